//! Files that are written whole or not at all.

mod access;
mod draft;

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use self::draft::Draft;
use crate::failure::Usage;

/// As many links as Linux follows. A longer chain is a loop, which opening it reports.
const MOST_LINKS: usize = 40;

/// A path that was writable when the work began.
pub(crate) struct Destination {
    given: PathBuf,
    /// With links followed, so that a link's target is replaced rather than the link.
    resolved: PathBuf,
}

impl Destination {
    /// Checks that `path` can be written and is none of `inputs`, and leaves nothing behind.
    pub(crate) fn check(path: &Path, inputs: &[Option<&Path>]) -> Result<Self> {
        if path == Path::new("-") {
            return Err(Usage("\"-\" is for input only; name a file to write".into()).into());
        }
        let resolved = fs::canonicalize(path).unwrap_or_else(|_| end_of_links(path));
        let is_input = |input: &&Path| fs::canonicalize(input).is_ok_and(|input| input == resolved);
        if resolved.is_file() && inputs.iter().flatten().any(is_input) {
            return Err(
                Usage(format!("{} is an input, and would be overwritten", path.display())).into()
            );
        }
        if is_own_output(&resolved) {
            let cause = "is where standard output or standard error goes, and would be replaced";
            return Err(Usage(format!("{} {cause}", path.display())).into());
        }
        let destination = Self { given: path.to_owned(), resolved };
        destination.probe().with_context(|| destination.complaint())?;
        Ok(destination)
    }

    /// Writes a draft beside the destination, runs `report`, and only then renames it, so
    /// that any error leaves the destination as it was. A closed pipe is no error.
    pub(crate) fn write(
        &self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        report: impl FnOnce() -> io::Result<()>,
    ) -> Result<()> {
        let write = || -> io::Result<_> {
            if self.is_device() {
                return content(&mut File::create(&self.resolved)?).map(|()| None);
            }
            let mut draft = Draft::new(&self.resolved)?;
            content(&mut draft.file)?;
            draft.sync()?;
            Ok(Some(draft))
        };
        let draft = write().with_context(|| self.complaint())?;
        let reported = report();
        let is_reported =
            reported.as_ref().err().is_none_or(|error| error.kind() == io::ErrorKind::BrokenPipe);
        if let Some(draft) = draft.filter(|_| is_reported) {
            draft.publish().with_context(|| self.complaint())?;
        }
        Ok(reported?)
    }

    /// Whether both would write one regular file, which need not exist yet.
    pub(crate) fn is_same_file(&self, other: &Self) -> bool {
        let place = |path: &Path| {
            let path = std::path::absolute(path).ok()?;
            Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?))
        };
        !self.is_device() && place(&self.resolved) == place(&other.resolved)
    }

    fn probe(&self) -> io::Result<()> {
        let ends_in_separator = self.given.to_string_lossy().ends_with(std::path::is_separator);
        if self.resolved.is_dir() || ends_in_separator || self.resolved.file_name().is_none() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        if self.is_device() {
            return Ok(());
        }
        match OpenOptions::new().write(true).open(&self.resolved) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => Draft::new(&self.resolved)?.check_rename(),
        }
    }

    /// Whether it is a pipe or such as `/dev/null`, which a rename would destroy.
    fn is_device(&self) -> bool {
        fs::metadata(&self.resolved).is_ok_and(|metadata| !metadata.is_file())
    }

    fn complaint(&self) -> String {
        format!("cannot write {}", self.given.display())
    }
}

/// Puts `/dev/null` on any of the descriptors 0 to 2 that is closed, as Rust's `main` does and
/// Python's does not. The next file to be opened would take its place, and get what is printed.
pub(crate) fn reopen_standard_streams() {
    #[cfg(unix)]
    while let Ok(null) = File::options().read(true).write(true).open("/dev/null")
        && std::os::fd::AsRawFd::as_raw_fd(&null) <= 2
    {
        std::mem::forget(null);
    }
}

/// Whether `path` is a regular file that standard output or standard error is redirected to.
#[cfg(unix)]
fn is_own_output(path: &Path) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let Ok(file) = fs::metadata(path) else { return false };
    let streams =
        [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let mut streams =
        streams.into_iter().flatten().flat_map(|stream| File::from(stream).metadata());
    file.is_file() && streams.any(|stream| (stream.dev(), stream.ino()) == (file.dev(), file.ino()))
}

/// Other systems refuse to rename over a file that is open.
#[cfg(not(unix))]
fn is_own_output(_: &Path) -> bool {
    false
}

/// Where `path` leads, for a file that does not exist yet.
fn end_of_links(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    let chain = std::iter::successors(Some(path.to_owned()), follow);
    chain.take(MOST_LINKS).last().unwrap_or_default()
}
