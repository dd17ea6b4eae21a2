//! Finds the file that an output path refers to.
//!
//! An output is renamed into place. Unlike `open`, `rename` neither follows a symbolic link nor
//! checks the old file's write permission. Both are done here, so that an output path means what it
//! does to `sort -o` or to the shell's `>`.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf, is_separator};

use crate::file_system::require_regular;

/// The most symbolic links that Linux follows in one path.
const MAX_LINKS: usize = 40;

/// The path that a new file must be renamed to, in order to appear at `path`.
pub(crate) fn resolve(path: &Path) -> io::Result<PathBuf> {
    // This comes first so that the system's own limits on following links apply.
    let exists = match fs::metadata(path) {
        Ok(metadata) => require_regular(&metadata).map(|()| true)?,
        Err(error) if error.kind() == ErrorKind::NotFound => false,
        Err(error) => return Err(error),
    };
    // The `.` gives a bare file name a parent. Joining leaves an absolute path unchanged.
    let target = follow_links(Path::new(".").join(path))?;
    let (Some(directory), Some(name), false) =
        (target.parent(), target.file_name(), names_directory(&target))
    else {
        return Err(ErrorKind::IsADirectory.into());
    };
    if exists {
        require_writable(&target)?;
    }
    match fs::canonicalize(directory).and_then(|absolute| absolute.metadata().map(|_| absolute)) {
        // An absolute path stays valid if the process changes its working directory.
        Ok(absolute) => Ok(absolute.join(name)),
        // A relative path can work although a directory above it is closed, as after `sudo -u`.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(target),
        Err(error) => Err(error),
    }
}

/// Follows links in the last component. Unlike `canonicalize`, it accepts a missing target.
fn follow_links(mut path: PathBuf) -> io::Result<PathBuf> {
    for _ in 0..=MAX_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        let target = fs::read_link(&path)?;
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// Whether `path` ends in `/` or `/.`, which `Path::file_name` ignores.
fn names_directory(path: &Path) -> bool {
    let text = path.to_string_lossy();
    text.strip_suffix('.').unwrap_or(&text).ends_with(is_separator)
}

fn require_writable(path: &Path) -> io::Result<()> {
    // Opening for writing is the exact test, but it wakes file watchers, and overlayfs copies the
    // whole file up. So it only confirms a refusal by `faccessat`, which some sandboxes block.
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{Access, AtFlags, CWD, accessat};
        if accessat(CWD, path, Access::WRITE_OK, AtFlags::EACCESS).is_ok() {
            return Ok(());
        }
    }
    File::options().write(true).open(path).map(drop)
}
