//! Benchmarks against a tuned gradient step.
