//! Steps on any differentiable model, from its value and gradient at x.

use prox_conjugates::{Hinge, Loss};
use prox_kernels::dot;
use prox_regularizers::Regularizer;

use crate::{BatchStep, Error, Float, ProxPoint, Sample, Step, check};

/// The prox-linear step on `h(g(x))`: the model `g` is linearized at x, and the loss `h` is kept.
///
/// ```text
/// x ← argmin_y  h(g(x) + ∇g(x)ᵀ(y − x)) + r(y) + ‖y − x‖²/(2η)
/// ```
///
/// ```
/// use prox_conjugates::Absolute;
/// use prox_optim::{ProxPoint, prox_linear};
///
/// // With a large step size, minimizing |x² − 2| this way is Newton's method.
/// let (mut optimizer, mut x) = (ProxPoint::new(Absolute), [1.0_f64]);
/// for _ in 0..6 {
///     let (value, gradient) = (x[0] * x[0] - 2.0, [2.0 * x[0]]);
///     prox_linear(&mut optimizer, &mut x, 10.0, value, &gradient)?;
/// }
/// assert!((x[0] - 2.0_f64.sqrt()).abs() < 1e-15);
/// # Ok::<(), prox_optim::Error>(())
/// ```
///
/// # Errors
/// As for [`ProxPoint::step`].
pub fn prox_linear<T: Float, L: Loss<T>, R: Regularizer<T>>(
    optimizer: &mut ProxPoint<T, L, R>,
    x: &mut [T],
    eta: T,
    value: T,
    gradient: &[T],
) -> Result<Step<T>, Error> {
    check::length("gradient", gradient.len(), x.len())?;
    check::finite("value", &[value])?;
    let b = value - dot(gradient, x);
    if !b.is_finite() {
        return Err(check::blame(x, "gradient", gradient));
    }
    let step = optimizer.step(x, eta, gradient, b)?;
    // The step's own loss has the rounding of b in it, which can exceed a small value.
    Ok(Step { loss: optimizer.loss().value(value), ..step })
}

/// [`prox_linear`] on the mean loss of a batch. `gradients` holds one row for each value.
///
/// # Errors
/// As for [`ProxPoint::step_batch`].
pub fn prox_linear_batch<T: Float, L: Loss<T>, R: Regularizer<T>>(
    optimizer: &mut ProxPoint<T, L, R>,
    x: &mut [T],
    eta: T,
    values: &[T],
    gradients: &[T],
) -> Result<BatchStep<T>, Error> {
    let (count, width) = (values.len(), x.len());
    optimizer.with_samples(gradients.len(), count, width, |optimizer, samples| {
        check::finite("values", values)?;
        let offset = |i: usize| values[i] - dot(&gradients[i * width..][..width], x);
        samples.extend((0..count).map(offset).map(Sample::new));
        if samples.iter().any(|sample| !sample.offset.is_finite()) {
            return Err(check::blame(x, "gradients", gradients));
        }
        let step = optimizer.step_batch_with(x, eta, gradients, samples)?;
        for (i, &value) in values.iter().enumerate() {
            optimizer.batch.losses[i] = optimizer.loss().value(value);
        }
        Ok(BatchStep { loss: optimizer.batch.mean_loss(), ..step })
    })
}

/// The step on the truncated model (APROX) of a cost `φ ≥ 0`: its linearization, cut off at 0.
///
/// ```text
/// x ← argmin_y  max(0, φ(x) + ∇φ(x)ᵀ(y − x)) + r(y) + ‖y − x‖²/(2η)
/// ```
///
/// Without a regularizer this is a gradient step of size `min(η, φ/‖∇φ‖²)`. For a cost with another
/// lower bound, subtract that bound from `value`.
///
/// ```
/// use prox_conjugates::Hinge;
/// use prox_optim::{ProxPoint, aprox};
///
/// // φ(x) = x⁴ at x = 2, where a gradient step of this size would land at −3198.
/// let mut x = [2.0];
/// aprox(&mut ProxPoint::new(Hinge), &mut x, 100.0, 16.0, &[32.0])?;
/// assert_eq!(x, [1.5]);
/// # Ok::<(), prox_optim::Error>(())
/// ```
///
/// # Errors
/// As for [`ProxPoint::step`].
pub fn aprox<T: Float, R: Regularizer<T>>(
    optimizer: &mut ProxPoint<T, Hinge, R>,
    x: &mut [T],
    eta: T,
    value: T,
    gradient: &[T],
) -> Result<Step<T>, Error> {
    prox_linear(optimizer, x, eta, value, gradient)
}

/// [`aprox`] on the mean of a batch's truncated models. `gradients` holds one row for each value.
///
/// # Errors
/// As for [`ProxPoint::step_batch`].
pub fn aprox_batch<T: Float, R: Regularizer<T>>(
    optimizer: &mut ProxPoint<T, Hinge, R>,
    x: &mut [T],
    eta: T,
    values: &[T],
    gradients: &[T],
) -> Result<BatchStep<T>, Error> {
    prox_linear_batch(optimizer, x, eta, values, gradients)
}
