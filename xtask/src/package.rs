//! The check that the crates can be published, and that each install gives a working `prox`.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::{self, cargo, root};
use crate::{python, wheel};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const COMMAND_CRATE: &str = "prox-cli";

/// Cargo's flags for the trial builds, which show only that no file is missing. A package has lost
/// the workspace's profile, and with one profile for all, the dependencies are built once.
pub(crate) fn unoptimized() -> String {
    let headers =
        include_str!("../../Cargo.toml").lines().filter_map(|line| line.strip_prefix('['));
    let profiles = headers.filter_map(|header| header.strip_suffix(']'));
    let flags = (profiles.filter(|table| table.starts_with("profile.dev")))
        .map(|profile| format!("--config {profile}.opt-level=0 "));
    flags.collect::<String>() + "--config profile.dev.debug=false"
}

pub(crate) fn run() -> Result<()> {
    let target = root().join("target/packaging");
    // Cargo would take anything inside the checkout for a part of its workspace.
    let outside = tempfile::tempdir()?;
    let outside = outside.path();

    // The install below builds from the packages, so cargo need not build each of them first.
    let package = "package --workspace --exclude xtask --exclude prox-benches --locked --no-verify";
    process::run(
        cargo(package).args(["--exclude", python::CRATE]).arg("--target-dir").arg(&target),
    )?;
    let mut patches = String::from("[patch.crates-io]\n");
    for entry in fs::read_dir(root().join("crates"))? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if name == python::CRATE {
            continue;
        }
        let archive = target.join(format!("package/{name}-{VERSION}.crate"));
        // With fresh times (-m), cargo cannot mistake the sources for those of an earlier run.
        process::run(Command::new("tar").arg("-xzmf").arg(archive).current_dir(outside))?;
        // Cargo never rebuilds a crate from git, even if an earlier run built another commit.
        let clean = format!("clean --quiet --package {name} --target-dir");
        process::run(cargo(&clean).arg(&target))?;
        check_contents(&name, &outside.join(format!("{name}-{VERSION}")))?;
        patches += &format!("{name} = {{ path = \"{name}-{VERSION}\" }}\n");
    }
    // The paths in a configuration start from the parent of its folder.
    fs::create_dir(outside.join("config"))?;
    let config = outside.join("config/patches.toml");
    fs::write(&config, patches)?;

    let install = |name: &str, source: &mut Command| {
        let prefix = outside.join(name);
        source.arg("--root").arg(&prefix).arg("--target-dir").arg(&target);
        process::run(source.args(unoptimized().split(' ')).current_dir(outside))?;
        try_command(&prefix).with_context(|| format!("the prox installed from {name} is broken"))
    };
    let url = format!("file://{}", root().display());
    install("git", cargo("install --debug --locked --git").args([&url, COMMAND_CRATE]))?;
    let packaged = format!("install --debug --locked --path {COMMAND_CRATE}-{VERSION} --config");
    install("packages", cargo(&packaged).arg(config))?;
    wheel::run(outside, &target)?;
    println!("The packages are complete, and every install works. The wheel is in target/wheels.");
    Ok(())
}

/// Checks that a package has its licences and every tracked file of its crate, byte for byte.
fn check_contents(name: &str, unpacked: &Path) -> Result<()> {
    let source = root().join("crates").join(name);
    let tracked =
        process::output(Command::new("git").args(["ls-files", "-z"]).current_dir(&source))?;
    // Cargo writes a manifest of its own.
    let files = tracked.split_terminator('\0').filter(|&file| file != "Cargo.toml");
    for file in files.chain(["README.md", "LICENSE-APACHE", "LICENSE-MIT"]) {
        let packed = unpacked.join(file);
        let is_same = packed.symlink_metadata().is_ok_and(|packed| packed.is_file())
            && fs::read(packed)? == fs::read(source.join(file))?;
        ensure!(is_same, "the package of {name} has no true copy of {file}");
    }
    Ok(())
}

/// Runs the `prox` under `prefix`, in that folder.
pub(crate) fn try_command(prefix: &Path) -> Result<()> {
    let prox = |arguments: &str| {
        let mut command = Command::new(prefix.join("bin/prox"));
        process::output(command.current_dir(prefix).args(arguments.split(' ')))
    };
    // The line y = 2x + 1.
    fs::write(prefix.join("line.csv"), "x,y\n0,1\n1,3\n2,5\n3,7\n")?;
    fs::write(prefix.join("ten.csv"), "x\n10\n")?;
    prox("train line.csv --target y --loss squared --model line.json")?;
    let prediction: f64 = prox("predict line.json ten.csv")?.trim().parse()?;
    ensure!((prediction - 21.0).abs() < 1e-3, "the line 2x + 1 is {prediction} at 10");

    prox("sweep line.csv --target y --plot sweep.svg")?;
    ensure!(fs::read_to_string(prefix.join("sweep.svg"))?.contains("</svg>"), "sweep drew nothing");
    Ok(())
}
