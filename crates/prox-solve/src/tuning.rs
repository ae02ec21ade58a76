//! Every threshold and cost of the solver, each with one role. Times are estimates in nanoseconds, and
//! never measured, so that no result depends on the machine's load. A *product* is one with the Hessian.

// Rounding

/// A weight that is so many times the distance that a score has to go is cancelled by others, and may be
/// as many times as far again from its optimum.
pub(crate) const CANCELLED_WEIGHT: f64 = 100.0;
/// The residual of such a weight may be small by chance, so it counts as at least this fraction of its bound.
pub(crate) const LEAST_RESIDUAL: f64 = 0.25;

// The driver

/// So many iterations without progress end a solve.
pub(crate) const PATIENCE: usize = 25;
/// So many do if there is an answer already, or another method to hand over to.
pub(crate) const SHORT_PATIENCE: usize = 6;
/// A merit that falls to this fraction is progress: with patience, and without.
pub(crate) const SLOW_PROGRESS: f64 = 0.9;
pub(crate) const FAST_PROGRESS: f64 = 0.5;
/// One estimate of a gap is clearly less than another at this fraction of it.
pub(crate) const CLEARLY_LESS: f64 = 0.5;
/// The iterates are tested for a direction of recession at each power of two from here on.
pub(crate) const FIRST_RECESSION_TEST: usize = 8;
/// A solve is polished to the square of its tolerance if a Newton step takes at most this time.
pub(crate) const CHEAP_STEP_TIME: f64 = 1e7;
/// It is polished to rounding, and so is each point of a path, if a step takes at most this.
pub(crate) const NEGLIGIBLE_STEP_TIME: f64 = 1e5;
/// The tolerance of the solve behind a threshold, whose gradient then has half of these digits.
pub(crate) const THRESHOLD_TOLERANCE: f64 = 1e-9;

// Times

/// The time of an iteration of conjugate gradients besides its product: for each unknown, and in all.
pub(crate) const CONJUGATE_GRADIENT_TIMES: [f64; 2] = [8.0, 1e4];
/// The time of a coordinate's update: in any case, and for each dense and each sparse entry it moves.
pub(crate) const UPDATE_TIMES: [f64; 3] = [15.0, 0.15, 0.75];
/// The time of a call of a block's prox, however small it is.
pub(crate) const PROX_TIME: f64 = 60.0;
/// The time of an extrapolation, however few the coordinates.
pub(crate) const EXTRAPOLATION_TIME: f64 = 3e3;
/// The time that an iteration on a working set spends outside it: for each unknown, and in all.
pub(crate) const SELECTION_TIMES: [f64; 2] = [20.0, 1e5];

// The method of multipliers

/// `τ` at the start, in units of the inverse curvature, and `Δ`, in units of the curvature.
pub(crate) const FIRST_TAU: f64 = 10.0;
pub(crate) const FIRST_DAMPING: f64 = 1e-3;
/// The problem's curvature is taken anew once it has changed by this factor.
pub(crate) const STALE_CURVATURE: f64 = 10.0;
/// The damping falls by this factor while it slows the steps.
pub(crate) const DAMPING_DECAY: f64 = 0.01;
/// It slows a step if it accounts for this fraction of the decrement.
pub(crate) const DAMPED_FRACTION: f64 = 1e-3;
/// Only the centre has moved if the multipliers have less than this fraction of the movement.
pub(crate) const SETTLED_FRACTION: f64 = 1e-3;
/// An inner solve ends when the Newton decrement is below this fraction of the multipliers' movement.
pub(crate) const INNER_TOLERANCE: f64 = 0.1;
/// The factor for the smoothing after an inner solve of at most so many steps. The last ends it.
pub(crate) const SMOOTHING_FACTORS: [(usize, f64); 4] = [(3, 0.2), (8, 0.5), (49, 1.0), (50, 5.0)];
/// A step shorter than this has met kinks that the Hessian knew nothing of.
pub(crate) const SHORT_STEP: f64 = 0.1;
/// A full step multiplies the barrier by this, until it is below the least.
pub(crate) const BARRIER_DECAY: f64 = 0.1;
pub(crate) const LEAST_BARRIER: f64 = 1e-4;
/// A Hessian or a factor that costs fewer products than this is cheap.
pub(crate) const FEW_PRODUCTS: f64 = 20.0;
/// The most products for one system. What they reach is still a direction of descent.
pub(crate) const MOST_PRODUCTS: f64 = 2000.0;
/// The range of the forcing term, by which the squared residual of a system must fall.
pub(crate) const FORCING_TERMS: [f64; 2] = [1e-6, 1e-2];
/// The Woodbury identity cancels, so its diagonal is kept above this fraction of the rows' own.
pub(crate) const LEAST_WOODBURY_DIAGONAL: f64 = 1e-10;

// Working sets

/// The range of sizes of a first working set.
pub(crate) const FIRST_SET_SIZES: [usize; 2] = [32, 512];
/// A set has so many times the columns of the support, and one more if the last was nearly full.
pub(crate) const SET_GROWTH: usize = 2;
/// A Hessian costs the square of its order, so its set has at most so many times the columns that are not
/// held at 0.
pub(crate) const SET_SURPLUS: f64 = 1.4;
/// From this fraction on, a part is as good as the whole: a support fills its set, and a set takes all columns.
pub(crate) const FULL_FRACTION: f64 = 0.75;
/// While columns wait outside, a set is solved only to this fraction of the whole gap.
pub(crate) const GAP_FRACTION: f64 = 0.3;
/// Methods that find the zeros late aim at this fraction of the tolerance.
pub(crate) const SPARSITY_MARGIN: f64 = 0.1;
/// The most Newton steps within a set between two passes over all columns.
pub(crate) const MOST_SET_STEPS: usize = 8;
/// The Gram matrix of all columns takes the place of a round on a working set if it costs at most so many
/// products: for a curvature that changes, and for a constant one.
pub(crate) const GRAM_PRODUCTS: [f64; 2] = [8.0, 30.0];
/// Descent on a sparse set, or one of several outputs, uses a Gram matrix that costs at most so many.
pub(crate) const SET_GRAM_PRODUCTS: f64 = 30.0;
/// The folds of a cross-validation share a Gram matrix that costs at most so many products.
pub(crate) const SHARED_GRAM_PRODUCTS: f64 = 200.0;
/// The copies of it that all folds hold may have this many numbers, or as many as the data.
pub(crate) const SHARED_GRAM_LENGTH: usize = 1 << 23;
/// A step with a new Hessian cuts the gap by about this factor. An old one is kept, with BFGS updates, while
/// it does as well for its time.
pub(crate) const FRESH_HESSIAN_GAIN: f64 = 30.0;
/// An update is refused if the curvature along the step is this factor off the model's.
pub(crate) const SECANT_RATIO: f64 = 3.0;
/// The set is still being found while a step gains this fraction of the objective's scale.
pub(crate) const LARGE_GAIN: f64 = 0.01;
/// No coordinate's curvature counts as less than this fraction of the typical one.
pub(crate) const LEAST_CURVATURE: f64 = 1e-12;

// Coordinate descent

/// The range of the squared length of a sweep, relative to the first, at which a descent ends.
pub(crate) const SWEEP_TOLERANCES: [f64; 2] = [1e-12, 1e-3];
/// Where the curvature varies, the model itself errs by more than a sweep of this squared length.
pub(crate) const MODEL_ERROR: f64 = 1e-4;
/// It aims at this fraction of the target gap, which is in proportion to the length of a sweep.
pub(crate) const SWEEP_MARGIN: f64 = 0.03;
/// A descent takes at most so many times as long as the rest of an iteration.
pub(crate) const MOST_DESCENT_TIMES: f64 = 200.0;
/// A Newton step on the support is due once the sweeps have cost this fraction of it.
pub(crate) const NEWTON_SHARE: f64 = 0.3;
/// The sweeps between two extrapolations.
pub(crate) const ANDERSON_MEMORY: usize = 5;
/// Between two whole sweeps, the active coordinates get the time of so many.
pub(crate) const ACTIVE_SWEEPS: f64 = 2.0;
/// A coordinate is inactive if its gain for its time is below this fraction of the mean.
pub(crate) const INACTIVE_GAIN: f64 = 0.1;
/// The power iterations that bound a block's curvature: at first, and from where the last ended. Half of
/// the true bound would do.
pub(crate) const POWER_ITERATIONS: [usize; 2] = [4, 1];

// Dual coordinate ascent

/// It is tried where a factor of the Newton system would cost more products than this.
pub(crate) const EXPENSIVE_FACTOR: f64 = 200.0;
/// The time that a step of the general method spends on each unknown, besides that factor.
pub(crate) const NEWTON_UNKNOWN_TIME: f64 = 150.0;
/// For a smooth loss on a tall matrix, it is not tried beyond this squared length of a row.
pub(crate) const LONGEST_ROW: f64 = 30.0;
/// The whole sweeps between two certificates, at most.
pub(crate) const MOST_SWEEPS: f64 = 4.0;
/// A sweep counts as at least this fraction of a whole one, however few rows are active.
pub(crate) const LEAST_SWEEP: f64 = 0.05;
/// The intercept moves as freely as a column with this fraction of a row's squared length.
pub(crate) const INTERCEPT_FRACTION: f64 = 0.1;
/// Shrinking skips a row for ever more sweeps, up to this many: at a bound, and with a small gap.
pub(crate) const LONGEST_SKIPS: [u8; 2] = [16, 4];
/// A row's gap is small below this fraction of the mean.
pub(crate) const SMALL_GAP: f64 = 0.3;

// The primal-dual method

/// It is tried where a factor of the Newton system would cost more products than this.
pub(crate) const PRIMAL_DUAL_PRODUCTS: f64 = 50.0;
/// It goes on, however slowly, until it has cost as much as so many Newton steps.
pub(crate) const RIVAL_STEPS: f64 = 30.0;
/// The power iterations for the matrix's squared norm, and the factor that covers their error.
pub(crate) const NORM_ITERATIONS: usize = 30;
pub(crate) const NORM_MARGIN: f64 = 1.1;
/// It restarts once the residual has fallen to the first fraction, or to the second and then risen, or once
/// the steps since the last restart are the third fraction of all (Applegate et al., 2021).
pub(crate) const RESTART_FRACTIONS: [f64; 3] = [0.2, 0.8, 0.36];
/// The steps between two certificates are so many, or this fraction of all so far if that is more.
pub(crate) const FIRST_CHECK: usize = 100;
pub(crate) const CHECK_GROWTH: f64 = 0.2;
