//! The library as a user calls it, against solutions found by other means.

mod bad_input;
mod cluster;
mod dependent;
mod ellipsoid;
mod full_batch;
mod generated;
mod incremental;
mod memory;
mod metrics;
mod models;
mod one_pass;
mod optima;
mod own;
mod path;
mod penalties;
mod planted;
mod search;
mod softmax;
mod streams;
mod sweep;
mod table;
