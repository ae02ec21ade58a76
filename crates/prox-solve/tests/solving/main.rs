//! The solver, against reference optima and against mathematics.

mod accelerators;
mod bad_input;
mod cases;
mod catalogue;
mod certificates;
mod cluster;
mod datafits;
mod generated;
mod layouts;
mod outcomes;
mod softmax;
