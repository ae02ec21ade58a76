//! The built command, run as a user runs it.

mod contrasts;
mod dialect;
mod doubts;
mod effects;
mod faults;
mod forms;
mod glm;
mod learner;
mod model_file;
mod penalties;
mod predict;
#[cfg(target_os = "linux")]
mod saving;
mod stream;
mod sweep;
mod training;
mod update;

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

/// A scratch folder in which the command runs.
struct Folder(TempDir);

struct Run {
    status: i32,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_prox"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, arguments: &str) -> Run {
        self.pipe("", arguments)
    }

    fn pipe(&self, input: impl AsRef<[u8]>, arguments: &str) -> Run {
        let mut child = self.command(arguments).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        let output = std::thread::scope(|scope| {
            // The command may rightly stop before it has read everything.
            scope.spawn(move || stdin.write_all(input).is_ok());
            child.wait_with_output().unwrap()
        });
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }
}

impl Run {
    #[track_caller]
    fn ok(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.err);
        self
    }

    #[track_caller]
    fn fails(self, status: i32, cause: &str) {
        assert!(self.err.contains(cause), "{cause:?} is not in {:?}", self.err);
        assert_eq!((self.status, self.out.as_str()), (status, ""), "{}", self.err);
    }

    /// The number after `key` at the start of a line.
    #[track_caller]
    fn figure(&self, key: &str) -> f64 {
        let rest = self.out.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(' '));
        rest.expect(&self.out).split_whitespace().next().unwrap().parse().unwrap()
    }

    fn numbers(&self) -> Vec<f64> {
        self.out.split_whitespace().map(|word| word.parse().unwrap()).collect()
    }
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}
