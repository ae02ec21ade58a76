//! The solver, against reference optima and against mathematics.

mod cases;
mod catalogue;
