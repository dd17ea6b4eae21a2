//! A file that gets its name only when it is whole, and so leaves nothing behind if the process is
//! killed. Only Linux has those.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, Mode, OFlags};

use crate::NewFile;

pub(crate) struct UnnamedFile {
    file: File,
    handle: PathBuf,
    name: PathBuf,
}

impl UnnamedFile {
    /// `None` where the file system has no such files, or `/proc` is not mounted.
    pub(crate) fn create(name: &Path) -> Option<Self> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = rustix::fs::open(name.parent()?, flags, Mode::from_raw_mode(0o666)).ok()?;
        let handle = PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
        handle.exists().then(|| Self { file: file.into(), handle, name: name.to_owned() })
    }
}

impl NewFile for UnnamedFile {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn is_named(&self) -> bool {
        false
    }

    fn take_permissions_of(&mut self, path: &Path) -> io::Result<()> {
        self.file.take_permissions_of(path)
    }

    fn sync(self: Box<Self>) -> io::Result<()> {
        // The long sync is done while there is no name to leave behind. The short one makes
        // the new link count durable.
        self.file.sync_all()?;
        rustix::fs::linkat(CWD, &self.handle, CWD, &self.name, AtFlags::SYMLINK_FOLLOW)?;
        self.file.sync_all().inspect_err(|_| _ = std::fs::remove_file(&self.name))
    }
}
