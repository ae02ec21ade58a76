//! Who may use a file: its owner, group, mode and ACL.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// Gives `draft` the access rights of the file at `path`, or fewer where that is not allowed.
#[cfg(unix)]
pub(super) fn copy(path: &Path, earlier: &Metadata, draft: &File) -> io::Result<()> {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    const GROUP: u32 = 0o070;
    // Only a member of the group may pass it on, and only root the owner.
    let _ = fchown(draft, None, Some(earlier.gid()));
    let is_alike = draft.metadata()?.gid() == earlier.gid() && copy_acl(path, draft).is_ok();
    // Otherwise the group's bits would go to other people, who get no more than everyone has.
    let mode = earlier.mode();
    let mode = if is_alike { mode } else { mode & (!GROUP | mode << 3) };
    let permitted = draft.set_permissions(Permissions::from_mode(mode));
    let _ = fchown(draft, Some(earlier.uid()), None);
    permitted
}

#[cfg(not(unix))]
pub(super) fn copy(_: &Path, earlier: &Metadata, draft: &File) -> io::Result<()> {
    draft.set_permissions(earlier.permissions())
}

/// Under an ACL the group's bits of a mode are its mask, so the mode alone would grant too much.
#[cfg(target_os = "linux")]
fn copy_acl(path: &Path, draft: &File) -> rustix::io::Result<()> {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr};
    use rustix::io::Errno;

    const NAME: &str = "system.posix_acl_access";
    /// The longest attribute that Linux allows.
    const MOST_BYTES: usize = 1 << 16;
    let mut acl = vec![0; MOST_BYTES];
    let removed = match getxattr(path, NAME, &mut acl[..]) {
        Ok(length) => return fsetxattr(draft, NAME, &acl[..length], XattrFlags::empty()),
        // The draft may have inherited one from its folder.
        Err(Errno::NODATA) => fremovexattr(draft, NAME),
        Err(error) => Err(error),
    };
    if matches!(removed, Err(Errno::NODATA | Errno::NOTSUP)) { Ok(()) } else { removed }
}

#[cfg(all(unix, not(target_os = "linux")))]
fn copy_acl(_: &Path, _: &File) -> rustix::io::Result<()> {
    Ok(())
}
