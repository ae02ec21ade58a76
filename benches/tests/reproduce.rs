//! A quick run of the paper's experiments.

use std::fs;
use std::process::Command;

#[test]
fn a_quick_run_draws_six_figures_in_which_only_gradient_steps_diverge() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_reproduce"));
    let output = command.args(["--quick", "--out"]).arg(folder.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    for experiment in ["stability", "timing"] {
        for family in ["rows", "regularized", "batches"] {
            let stem = folder.path().join(format!("{experiment}-{family}"));
            let read = |extension| fs::read_to_string(stem.with_extension(extension)).unwrap();
            let (svg, table) = (read("svg"), read("csv"));
            assert!(svg.contains("<polygon") && svg.trim_end().ends_with("</svg>"), "{stem:?}");
            assert!(!table.contains("NaN") && !table.contains("inf"), "{table}");

            // A gradient step on squares is unstable once η·‖a‖²/m > 2, as it is at the largest η₀.
            let diverged: Vec<_> = table.lines().filter(|line| line.contains("diverged")).collect();
            assert_eq!(diverged.is_empty(), experiment == "timing", "{table}");
            assert_eq!(svg.contains("\ndiverged\n"), experiment == "stability", "{stem:?}");
            assert!(diverged.iter().all(|line| line.contains("gradient steps")), "{table}");
        }
    }
}
