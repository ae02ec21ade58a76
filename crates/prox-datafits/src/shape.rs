//! What a solver may assume of a datafit.

/// How many derivatives a datafit has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Smoothness {
    /// It has kinks or a domain, as the hinge does, and must be [`Separable`](crate::Separable).
    Kinked,
    /// Its gradient is continuous but its curvature may jump to 0, as for the Huber loss.
    Once,
    /// It is twice differentiable everywhere.
    Twice,
}

/// What a datafit states about itself. Start from [`Shape::default`] and set fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    /// Default [`Smoothness::Twice`].
    pub smoothness: Smoothness,
    /// Whether the curvature is the same everywhere. Default `false`.
    pub is_quadratic: bool,
    /// Whether adding one number to all the scores of a row changes nothing. Default `false`.
    pub is_shift_invariant: bool,
    /// Whether it may fall for ever towards an infimum that it does not attain. Default `false`.
    pub has_open_end: bool,
    /// Whether it is +∞ for some scores, and not by overflow. Default `false`.
    pub has_domain: bool,
    /// The precision of its arithmetic. Default `f64::EPSILON`.
    pub epsilon: f64,
    /// The gradient is as accurate as if each score `z` were rounded at `|z|` plus this. Default 1.
    pub score_unit: f64,
}

impl Default for Shape {
    fn default() -> Self {
        Self {
            smoothness: Smoothness::Twice,
            is_quadratic: false,
            is_shift_invariant: false,
            has_open_end: false,
            has_domain: false,
            epsilon: f64::EPSILON,
            score_unit: 1.0,
        }
    }
}
