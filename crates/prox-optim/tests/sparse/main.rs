//! The sparse optimizer, against the dense one and against closed forms.

mod agreement;
mod drift;
mod linear;
mod promises;
