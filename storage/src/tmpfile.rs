//! Linux's `O_TMPFILE`: a file that is linked into its directory only when it is complete, so a
//! killed process leaves nothing behind.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rustix::fs::{AtFlags, CWD, Mode, OFlags};
use rustix::io::Errno;

use crate::attributes;
use crate::file_system::NewFile;

/// How file systems without hard links, and sandboxes that forbid them, refuse `linkat`.
const LINK_REFUSALS: [Errno; 8] = [
    Errno::PERM,
    Errno::ACCESS,
    Errno::OPNOTSUPP,
    Errno::NOSYS,
    Errno::INVAL,
    Errno::MLINK,
    Errno::XDEV,
    Errno::NOENT,
];

/// The last device that refused a link. Later files there are named from the start, which saves
/// copying each of them.
static DEVICE_WITHOUT_LINKS: AtomicU64 = AtomicU64::new(u64::MAX);

pub(crate) struct UnnamedFile {
    file: File,
    device: u64,
    /// The file's entry in `/proc/self/fd`, through which it can be linked without privileges.
    proc_path: PathBuf,
    name: PathBuf,
}

impl UnnamedFile {
    /// Returns `None` if the file system lacks `O_TMPFILE` or is known to lack hard links, or if
    /// `/proc` is not mounted.
    pub(crate) fn create(name: &Path) -> Option<Self> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = rustix::fs::open(name.parent()?, flags, Mode::from_raw_mode(0o666)).ok()?;
        let proc_path = PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
        let device = fs::metadata(&proc_path).ok()?.dev();
        (device != DEVICE_WITHOUT_LINKS.load(Relaxed)).then(|| Self {
            file: file.into(),
            device,
            proc_path,
            name: name.to_owned(),
        })
    }

    /// The fallback for a refused link: copies the content to an ordinary file, and fsyncs that.
    fn copy_to_name(&mut self) -> io::Result<()> {
        let mut named =
            File::options().write(true).create_new(true).mode(0o600).open(&self.name)?;
        attributes::copy(&self.proc_path, &named)
            .and_then(|()| self.file.rewind())
            .and_then(|()| io::copy(&mut self.file, &mut named))
            .and_then(|_| named.sync_all())
            .inspect_err(|_| _ = fs::remove_file(&self.name))
    }
}

impl NewFile for UnnamedFile {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn is_named(&self) -> bool {
        false
    }

    fn copy_attributes_from(&mut self, path: &Path) -> io::Result<()> {
        self.file.copy_attributes_from(path)
    }

    fn fsync(mut self: Box<Self>) -> io::Result<()> {
        // This also gives the file its name. The slow fsync comes first, while a crash would leave
        // no name behind. The second, quick one makes the new link count durable.
        self.file.sync_all()?;
        match rustix::fs::linkat(CWD, &self.proc_path, CWD, &self.name, AtFlags::SYMLINK_FOLLOW) {
            Ok(()) => self.file.sync_all().inspect_err(|_| _ = fs::remove_file(&self.name)),
            Err(error) if LINK_REFUSALS.contains(&error) => {
                self.copy_to_name().inspect(|()| DEVICE_WITHOUT_LINKS.store(self.device, Relaxed))
            }
            Err(error) => Err(error.into()),
        }
    }
}
