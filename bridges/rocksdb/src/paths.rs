//! Paths and scratch directories.

use std::path::Path;

use crate::error::{Error, Result};

/// Creates a directory that is removed on drop. It is beside `path`, and so on the same file
/// system.
pub(crate) fn scratch_beside(path: &Path) -> Result<tempfile::TempDir> {
    named_scratch_beside(path, ".trieseg-")
}

/// The same as [`scratch_beside`], with a name that starts with `prefix`.
pub(crate) fn named_scratch_beside(path: &Path, prefix: &str) -> Result<tempfile::TempDir> {
    let scratch = tempfile::Builder::new().prefix(prefix).tempdir_in(parent_dir(path));
    scratch.map_err(Error::io("create a scratch directory beside", path))
}

/// The directory that contains `path`, which is `.` for a bare file name.
pub(crate) fn parent_dir(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether both paths exist and lead to the same place.
pub(crate) fn is_same_dir(left: &Path, right: &Path) -> bool {
    matches!((left.canonicalize(), right.canonicalize()), (Ok(left), Ok(right)) if left == right)
}
