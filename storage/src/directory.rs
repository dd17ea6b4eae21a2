//! Creating directories, and making changes to their entries durable.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

/// Makes the creations, renames and removals in `directory` durable, as far as the system can.
///
/// A directory cannot always be fsynced. Opening it needs read permission, which writing to it does
/// not (mode 0733), and some network and FUSE file systems refuse the call. Neither is a failure
/// of the disk, so both fall back on [`sync_file_system`].
pub(crate) fn fsync(directory: &Path) -> io::Result<()> {
    // Only Unix can open a directory as a file.
    if !cfg!(unix) {
        return Ok(());
    }
    let result = match File::open(directory) {
        Ok(opened) => opened.sync_all(),
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {
            return sync_file_system(directory);
        }
        Err(error) => Err(error),
    };
    match result {
        Err(error) if is_unsupported(&error) => sync_file_system(directory),
        result => result,
    }
}

/// Whether `error` is `EINVAL`, `ENOSYS` or `EOPNOTSUPP`.
fn is_unsupported(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported)
}

/// Flushes the whole file system that holds `directory`, with `syncfs`.
#[cfg(target_os = "linux")]
fn sync_file_system(directory: &Path) -> io::Result<()> {
    use std::os::unix::fs::MetadataExt;

    // `syncfs` accepts any open file on the same file system.
    let device = fs::metadata(directory)?.dev();
    let ancestor = directory
        .ancestors()
        .filter_map(|path| File::open(path).ok())
        .find(|file| file.metadata().is_ok_and(|metadata| metadata.dev() == device));
    let file = match ancestor.map_or_else(|| tempfile::tempfile_in(directory), Ok) {
        // This process cannot write to the directory, so it has no changes there to flush.
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem
            ) =>
        {
            return Ok(());
        }
        file => file?,
    };
    match rustix::fs::syncfs(file).map_err(io::Error::from) {
        Err(error) if is_unsupported(&error) => Ok(()),
        result => result,
    }
}

/// Other systems have no call that flushes one file system and waits for it.
#[cfg(not(target_os = "linux"))]
fn sync_file_system(_directory: &Path) -> io::Result<()> {
    Ok(())
}

/// Creates `directory` and its missing parents, like `mkdir -p`.
///
/// The new parents are made durable. For `directory` itself, the caller fsyncs its parent.
pub(crate) fn create_all(directory: &Path) -> io::Result<()> {
    let is_missing =
        |path: &&Path| !path.as_os_str().is_empty() && matches!(path.try_exists(), Ok(false));
    let missing = Vec::from_iter(directory.ancestors().skip(1).take_while(is_missing));
    for parent in missing.into_iter().rev() {
        create(parent)?;
        fsync(&parent.join(".."))?;
    }
    create(directory)
}

/// Succeeds if the directory already exists, as another process may have just created it.
fn create(directory: &Path) -> io::Result<()> {
    match fs::create_dir(directory) {
        Err(_) if directory.is_dir() => Ok(()),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            let reason = match directory.exists() {
                true => "a file is in its place".to_owned(),
                false => format!("{} is a dangling symbolic link", directory.display()),
            };
            Err(io::Error::new(ErrorKind::NotADirectory, reason))
        }
        result => result,
    }
}
