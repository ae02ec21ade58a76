//! `proxpoint._core`, the native module of the Python package.
//!
//! The Python side checks shapes and brings arrays into plain layouts. This side borrows them and
//! calls the other crates. `python/proxpoint/_core.pyi` lists what passes between the two.

mod array;
mod callback;
mod chunks;
mod cluster;
mod error;
mod exit;
mod file;
mod fit;
mod frame;
mod laws;
mod learner;
mod loss;
mod model;
mod one_class;
mod own_loss;
mod panics;
mod parameter;
mod path;
mod pool;
mod quadratic;
mod regularizer;
mod saga;
mod score;
mod settings;
mod softmax;
mod sparse;
mod spectral;
mod step;
mod weights;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `prox` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    // No exception carries the message of a panic here, so it is printed again.
    drop(std::panic::take_hook());
    py.detach(|| prox_cli::run(arguments))
}

#[pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        cluster::{answer, combine, fit_partitions, path_partitions, splits},
        command,
        file::{read_model, write_model},
        fit::{concordance, deviance, fit},
        frame::{Encoder, schema_columns},
        laws::find_violation,
        learner::{Learner, partial_fit},
        loss::{conjugate_domain, duals_from_gram, evaluate_loss},
        model::predict,
        one_class::one_class,
        path::path,
        quadratic::{evaluate_quadratic, quadratic_step},
        regularizer::{check_regularizer, evaluate_regularizer},
        saga::{saga_certify, saga_epoch},
        score::{merged_mean, score, score_sums},
        settings::{log_link_losses, loss_for_classes, named_losses},
        softmax::{softmax_epoch, softmax_step},
        sparse::LazyPoint,
        spectral::Decomposed,
        step::{Step, Stepper},
        weights::{balanced_factors, log_exposures, mean_weight},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const MAX_AVERAGING_POWER: u8 = prox_optim::MAX_AVERAGING_POWER;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::panics::record();
        crate::exit::register(module.py())
    }
}
