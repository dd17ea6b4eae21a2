//! Gives a new file the owner, group, mode and extended attributes of the file that it will
//! replace.
//!
//! A tool that overwrites its output in place keeps all of these. A rename would lose them.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

const SET_ID_BITS: u32 = 0o6000;
const STICKY_BIT: u32 = 0o1000;
const GROUP_BITS: u32 = 0o070;
const OTHER_BITS: u32 = 0o007;

/// Copies what this process is allowed to from the file at `old_path`, if there is one, to `new`.
///
/// Only root can give a file away, and other users can only choose a group that they belong to. A
/// refusal of either is therefore not an error.
pub(crate) fn copy(old_path: &Path, new: &File) -> io::Result<()> {
    let Ok(old) = fs::metadata(old_path) else { return Ok(()) };
    let created = new.metadata()?;
    require_removable(old_path, &old, created.uid())?;

    let kept_group = created.gid() == old.gid() || fchown(new, None, Some(old.gid())).is_ok();
    let kept_acl = copy_extended_attributes(old_path, new);
    let mut mode = old.mode() & 0o7777;
    if !(kept_group && kept_acl) {
        // The group bits now apply to different users, who must not gain access.
        mode &= !GROUP_BITS | (mode & OTHER_BITS) << 3;
    }
    set_mode(new, mode & !SET_ID_BITS)?;

    // The owner changes last, since the steps above need this process to own the file.
    let kept_owner = created.uid() == old.uid() || fchown(new, Some(old.uid()), None).is_ok();
    if kept_owner && kept_group {
        // `chown` clears the set-ID bits, and they are only safe under the same owner and group.
        set_mode(new, mode)?;
    }
    Ok(())
}

fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    // Some file systems have one mode for all files, and refuse any `chmod`.
    if file.metadata()?.mode() & 0o7777 == mode {
        return Ok(());
    }
    file.set_permissions(Permissions::from_mode(mode))
}

/// In a sticky directory such as `/tmp`, `rename` refuses to replace another user's file. Failing
/// now saves writing the whole output first.
fn require_removable(path: &Path, file: &Metadata, user: u32) -> io::Result<()> {
    let Some(Ok(directory)) = path.parent().map(fs::metadata) else { return Ok(()) };
    if directory.mode() & STICKY_BIT == 0 || [0, file.uid(), directory.uid()].contains(&user) {
        return Ok(());
    }
    let reason = "another user's file in a sticky directory cannot be replaced";
    Err(io::Error::new(ErrorKind::PermissionDenied, reason))
}

/// Copies each attribute that can be read and set. Returns whether `new` has the old POSIX ACL, or
/// like the old file has none.
#[cfg(target_os = "linux")]
fn copy_extended_attributes(old_path: &Path, new: &File) -> bool {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr, listxattr};

    const ACL: &[u8] = b"system.posix_acl_access";
    /// These vouch for the old content, so a write in place would not keep them either.
    const CONTENT_BOUND: [&[u8]; 3] = [b"security.capability", b"security.evm", b"security.ima"];
    /// Linux's limit on a list of names, and on one value.
    const MAX_LEN: usize = 64 << 10;

    // The new file may have inherited an ACL from its directory.
    let _ = fremovexattr(new, ACL);
    let (mut names, mut value) = (vec![0; MAX_LEN], vec![0; MAX_LEN]);
    let names_len = listxattr(old_path, names.as_mut_slice()).unwrap_or(0);
    names.truncate(names_len);
    let mut kept_acl = true;
    for name in names.split(|&byte| byte == 0) {
        if name.is_empty() || CONTENT_BOUND.contains(&name) {
            continue;
        }
        let copied = getxattr(old_path, name, value.as_mut_slice())
            .and_then(|len| fsetxattr(new, name, value.split_at(len).0, XattrFlags::empty()));
        kept_acl &= name != ACL || copied.is_ok();
    }
    kept_acl
}

#[cfg(not(target_os = "linux"))]
fn copy_extended_attributes(_old_path: &Path, _new: &File) -> bool {
    true
}
