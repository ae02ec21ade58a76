//! A file that replaces another once it is complete.
//!
//! The `atomic-write-file` crate is not used because it drops an ACL, fails on a file system without
//! `fsync` or modes, and does not name the draft if the rename fails.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::Path;

use tempfile::{Builder, TempPath};

use super::access;

/// The new content of `target`, in its folder and never readable by more users than it is.
pub(super) struct Draft<'a> {
    pub(super) file: File,
    target: &'a Path,
    /// Where the system allows, it has no name until it is published, so no signal leaves it behind.
    name: Option<TempPath>,
}

impl<'a> Draft<'a> {
    pub(super) fn new(target: &'a Path) -> io::Result<Self> {
        let earlier = fs::metadata(target).ok();
        // A new file gets the usual permissions, less the umask.
        let mode = if earlier.is_some() { 0o600 } else { 0o666 };
        let (file, name) = match unnamed::create(folder(target), mode) {
            Some(file) => (file, None),
            None => {
                let create = |path: &Path| with_mode(mode).write(true).create_new(true).open(path);
                let (file, name) = beside(target, create)?;
                (file, Some(name))
            }
        };
        if let Some(earlier) = earlier {
            unless_unsupported(access::copy(target, &earlier, &file))?;
        }
        Ok(Self { file, target, name })
    }

    /// Fails if the target is a file that can be written, but not renamed over.
    pub(super) fn check_rename(&self) -> io::Result<()> {
        // A trial hard link finds a mount point: like a rename, it cannot cross mounts. It is not
        // tried on another user's file in a sticky folder, where it could not be removed again.
        let link = || beside(self.target, |path| fs::hard_link(self.target, path));
        let cause = if is_protected(self.target) {
            "it belongs to another user in a sticky folder, and cannot be replaced"
        } else if link().is_err_and(|error| error.kind() == ErrorKind::CrossesDevices) {
            "it is a mount point, which cannot be replaced whole; mount its folder instead"
        } else {
            return Ok(());
        };
        Err(io::Error::other(cause))
    }

    /// Flushes the content to disk, as far as the file system can.
    pub(super) fn sync(&self) -> io::Result<()> {
        let synced = self.file.sync_all();
        // On macOS that is `F_FULLFSYNC`, which network drives refuse though they have `fsync`.
        #[cfg(target_vendor = "apple")]
        let synced = synced.or_else(|_| rustix::fs::fsync(&self.file).map_err(io::Error::from));
        unless_unsupported(synced)
    }

    /// Renames the draft to its target. If that fails, the draft is kept and the error names it.
    pub(super) fn publish(self) -> io::Result<()> {
        let name = match self.name {
            Some(name) => name,
            None => beside(self.target, |path| unnamed::link(&self.file, path))?.1,
        };
        drop(self.file);
        if let Err(failure) = name.persist(self.target) {
            let kept = failure.path.keep()?;
            let cause = format!("{}; the new content is in {}", failure.error, kept.display());
            return Err(io::Error::other(cause));
        }
        // This makes the rename durable. It has happened, whether or not a folder can be synced.
        let _ = File::open(folder(self.target)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Calls `create` on a fresh name in the folder of `target`, which is removed when dropped.
fn beside<T>(
    target: &Path,
    create: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    Ok(Builder::new().prefix(".prox-").make_in(folder(target), create)?.into_parts())
}

/// Passes over the errors by which a file system says that it lacks an operation.
fn unless_unsupported(result: io::Result<()>) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};

    result.or_else(|error| {
        #[cfg(unix)]
        if rustix::io::Errno::from_io_error(&error) == Some(rustix::io::Errno::NOTSUP) {
            return Ok(());
        }
        if matches!(error.kind(), Unsupported | InvalidInput | PermissionDenied) {
            Ok(())
        } else {
            Err(error)
        }
    })
}

#[cfg_attr(not(unix), allow(unused_variables, unused_mut))]
fn with_mode(mode: u32) -> OpenOptions {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
    options
}

/// Whether only the owner of `path` or of its folder may replace it, as in `/tmp`.
#[cfg(unix)]
fn is_protected(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    const STICKY: u32 = 0o1000;
    let (Ok(file), Ok(folder)) = (fs::metadata(path), fs::metadata(folder(path))) else {
        return false;
    };
    let user = rustix::process::geteuid().as_raw();
    folder.mode() & STICKY != 0 && ![0, file.uid(), folder.uid()].contains(&user)
}

#[cfg(not(unix))]
fn is_protected(_: &Path) -> bool {
    false
}

/// Files made with `O_TMPFILE`.
#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub(super) fn create(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(mode)).ok()?);
        handle(&file).exists().then_some(file)
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub(super) fn create(_: &Path, _: u32) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_missing_operation_is_passed_over() {
        assert!(unless_unsupported(Err(ErrorKind::InvalidInput.into())).is_ok());
        assert!(unless_unsupported(Err(ErrorKind::StorageFull.into())).is_err());
    }

    #[test]
    fn a_draft_that_cannot_be_renamed_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("m");
        let mut draft = Draft::new(&target).unwrap();
        io::Write::write_all(&mut draft.file, b"fit").unwrap();
        fs::create_dir(&target).unwrap();
        let error = draft.publish().unwrap_err().to_string();
        assert_eq!(fs::read(error.split_once(" is in ").unwrap().1).unwrap(), b"fit");
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_draft_is_private_and_has_no_name() {
        use std::os::unix::fs::PermissionsExt;

        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("m");
        with_mode(0o600).write(true).create(true).open(&target).unwrap();
        let draft = Draft::new(&target).unwrap();
        assert_eq!(draft.file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        if unnamed::create(folder.path(), 0o600).is_some() {
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        }
    }
}
