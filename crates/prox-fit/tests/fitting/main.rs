//! The library as a user calls it, against solutions found by other means.

mod bad_input;
mod dependent;
mod ellipsoid;
mod generated;
mod incremental;
mod metrics;
mod one_pass;
mod planted;
mod sweep;
mod table;
mod whole;
