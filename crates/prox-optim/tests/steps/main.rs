//! Dense steps: reference cases, hard inputs, the five promises and optimality conditions.

mod cases;
mod catalogue;
mod hard_inputs;
mod huge;
mod optimality;
mod problem;
mod promises;
