//! The check that each way of installing the Python package gives one that works.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::UNIX_EPOCH;

use anyhow::{Context, Result};

use crate::package::{try_command, unoptimized};
use crate::process::{self, root};
use crate::python;

/// Uses each part of the package, on the line y = 2x + 1.
const TRIAL: &str = "
import importlib.metadata, importlib.resources, sys
import numpy as np, proxpoint as pp, proxpoint.paper
assert pp.__file__.startswith(sys.prefix), pp.__file__
for name in ('py.typed', '_core.pyi', 'torch.py'):
    assert (importlib.resources.files(pp) / name).is_file(), name
files = {file.name for file in importlib.metadata.files('proxpoint')}
assert {'LICENSE-APACHE', 'LICENSE-MIT'} <= files, files
x = np.zeros(2)
pp.ProxPoint(pp.HalfSquared()).step_batch(x, 1e9, [[0, 1], [1, 1]], [-1, -3])
assert np.allclose(x, [2, 1]), x
model = pp.ProxRegressor().fit([[0], [1], [2]], [1, 3, 5])
assert np.allclose(model.predict([[10]]), 21), model.coef_
";

/// Builds the wheel and the source distribution into `target/wheels`, and tries them and the
/// repository, each in a new environment under `outside`. Builds from source go to `target`.
pub(crate) fn run(outside: &Path, target: &Path) -> Result<()> {
    let folder = root().join("target/wheels");
    let wheel = maturin("build --release --locked", &folder, "whl")?;
    let sdist = maturin("sdist", &folder, "gz")?;
    let url = format!("git+file://{}#subdirectory=crates/prox-python", root().display());
    let sources: [OsString; 3] = [wheel.into(), sdist.into(), url.into()];
    for (name, source) in ["wheel", "sdist", "repository"].into_iter().zip(sources) {
        let prefix = outside.join(name);
        let programs = python::environment(&prefix, "pip")?;
        let mut pip = python::pip_install(&programs);
        pip.arg(source).env("MATURIN_PEP517_ARGS", format!("--profile dev {}", unoptimized()));
        // A user outside the checkout has none of the settings in .cargo/config.toml.
        pip.env_remove("PYO3_NO_PYTHON").env_remove("PYO3_BUILD_EXTENSION_MODULE");
        process::run(pip.env("CARGO_TARGET_DIR", target).current_dir(outside))?;
        let mut python = Command::new(programs.join("python3"));
        process::run(python.args(["-I", "-c", TRIAL]).current_dir(outside))
            .and_then(|()| try_command(&prefix))
            .with_context(|| format!("the Python package installed from the {name} is broken"))?;
    }
    Ok(())
}

/// Runs maturin, and returns the file with this extension that it writes to `folder`.
fn maturin(arguments: &str, folder: &Path, extension: &str) -> Result<PathBuf> {
    let (programs, draft) = (python::tools()?, tempfile::tempdir()?);
    let mut maturin = Command::new(programs.join("maturin"));
    maturin.args(arguments.split(' ')).arg("--out").arg(draft.path());
    // With maturin's fixed date, cargo would take the sources for those of an earlier run.
    maturin.env("SOURCE_DATE_EPOCH", UNIX_EPOCH.elapsed()?.as_secs().to_string());
    process::run(maturin.current_dir(python::package()))?;
    let mut files = fs::read_dir(&draft)?.flatten().map(|entry| entry.path());
    let file = files.find(|file| file.extension().is_some_and(|found| found == extension));
    let file = file.with_context(|| format!("maturin {arguments} wrote no .{extension} file"))?;
    let kept = folder.join(file.strip_prefix(&draft)?);
    fs::create_dir_all(folder)?;
    fs::copy(file, &kept)?;
    Ok(kept)
}
