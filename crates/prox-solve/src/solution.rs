//! What a solve reports.

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The duality gap is at most the tolerance times a scale, but for rounding. The scale is the
    /// least of the objective, its excess over the loss's infimum, and what the model gains over a
    /// constant one plus a typical row's loss.
    Converged,
    /// No bound was to be had, but the Newton decrement puts the objective within the tolerance.
    Estimated,
    /// The objective keeps falling along a ray, as for separable classes without a penalty.
    ///
    /// If it has a finite infimum, the gap bounds the distance to that.
    NoMinimizer,
    /// No point was found at which both the loss and the regularizer are finite, and the
    /// iterates came no nearer to one.
    Infeasible,
    /// The cap on the iterations was reached.
    IterationLimit,
    /// Rounding stopped the progress short of the tolerance.
    Stalled,
    /// The cancellation flag was set.
    Cancelled,
}

/// The best point that a solve found, with its certificate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution<T> {
    /// The weights. They are feasible for the regularizer, and have its exact zeros and ties.
    pub x: Vec<T>,
    /// The intercept x₀, which is 0 unless it was asked for.
    pub intercept: T,
    /// The subgradient of each row's cost in its margin, with the row's weight and count, as a step
    /// reports it. These are the dual variables behind the gap, if the solve has converged.
    pub duals: Vec<T>,
    /// The mean cost of the rows plus the regularizer, at `x` and `intercept`.
    pub objective: f64,
    /// A bound on `objective` minus its infimum, true up to rounding.
    pub gap: Option<f64>,
    /// How the solve ended.
    pub status: Status,
    /// The number of Newton steps, or of rounds of an accelerator.
    pub iterations: usize,
    /// Which methods ran, and how often they read the matrix.
    pub work: Work,
}

/// The best point that a solve of a [`Datafit`](crate::Datafit) found. See [`Solution`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SoftmaxSolution {
    /// The weights of each output, such as a class, in turn.
    pub x: Vec<f64>,
    /// The intercept of each output. For softmax they add up to 0.
    pub intercepts: Vec<f64>,
    /// The loss plus the regularizer.
    pub objective: f64,
    /// A bound on `objective` minus its infimum, true up to rounding.
    pub gap: Option<f64>,
    /// The largest gap that meets the tolerance here, as [`Status::Converged`] defines it.
    pub allowed_gap: f64,
    /// How the solve ended.
    pub status: Status,
    /// The number of Newton steps, or of rounds of an accelerator.
    pub iterations: usize,
    /// Which methods ran, and how often they read the matrix.
    pub work: Work,
}

/// The solution of a [`DatafitProblem`](crate::DatafitProblem), of which softmax is one.
pub type DatafitSolution = SoftmaxSolution;

/// A way to minimize. All but [`Multipliers`](Self::Multipliers) are accelerators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Proximal Newton steps by coordinate descent, on a working set of columns.
    ProximalNewton,
    /// Dual coordinate ascent.
    DualAscent,
    /// The general method, on a working set of columns.
    Subproblems,
    /// The primal-dual hybrid gradient method, with restarts.
    PrimalDual,
    /// The general method: the proximal method of multipliers, with semismooth Newton steps.
    Multipliers,
}

/// What a solve did, after the preparation of its rows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// The methods that ran, in order. Each but the last has handed over.
    pub methods: Vec<Method>,
    /// The entries that products with the matrix have read, in whole matrices and rounded up.
    pub passes: usize,
    /// The Gram and kernel matrices that were formed.
    pub hessians: usize,
}

/// The state of a solve after an iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The number of iterations so far, from 1.
    pub iteration: usize,
    /// The least objective so far.
    pub objective: f64,
    /// A bound on its distance from the optimum, if one has been computed.
    pub gap: Option<f64>,
}
