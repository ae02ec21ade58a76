//! The Python process that runs the other libraries: a line of JSON in, a line of JSON out.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/worker.py");

pub(crate) struct Worker {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Worker {
    pub(crate) fn start() -> Result<Self> {
        Self::of_script(SCRIPT)
    }

    /// Starts the first `python3` on the path, which `cargo xtask peers` has set up.
    pub(crate) fn of_script(script: &str) -> Result<Self> {
        let mut command = Command::new("python3");
        // An idle pool of BLAS threads would spin while the other side is timed.
        command.arg(script).env("OPENBLAS_NUM_THREADS", "1").env("OMP_NUM_THREADS", "1");
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().context("cannot start python3")?;
        let answers = BufReader::new(child.stdout.take().context("python3 has no output")?);
        Ok(Self { child, answers })
    }

    /// Calls a function of the script with named arguments.
    pub(crate) fn call(&mut self, function: &str, arguments: &Value) -> Result<Value> {
        let requests = self.child.stdin.as_mut().context("python3 has no input")?;
        requests.write_all(format!("[\"{function}\", {arguments}]\n").as_bytes())?;
        let mut line = String::new();
        ensure!(self.answers.read_line(&mut line)? > 0, "python3 failed in {function}");
        serde_json::from_str(&line).with_context(|| format!("{function} answered {line:?}"))
    }

    /// Calls a function that returns a time.
    pub(crate) fn seconds(&mut self, function: &str, arguments: &Value) -> Result<f64> {
        Ok(serde_json::from_value(self.call(function, arguments)?)?)
    }

    pub(crate) fn versions(&mut self) -> Result<String> {
        Ok(serde_json::from_value(self.call("versions", &json!({}))?)?)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Waiting closes the script's input, at which it ends.
        let _ = self.child.wait();
    }
}
