//! Dense steps: reference cases, hard inputs, the five promises and optimality conditions.

mod cases;
mod catalogue;
mod epoch;
mod faulty;
mod hard_inputs;
mod huge;
mod optimality;
mod per_coordinate;
mod problem;
mod promises;
mod schedule;
mod softmax;
