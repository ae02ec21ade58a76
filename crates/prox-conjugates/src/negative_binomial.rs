use crate::error::require;
use crate::tangent::BOUNDARY_FRACTION;
use crate::{Float, Logistic, Loss, ParameterError, Tangent, graph};

/// The loss of negative binomial regression with the log link, for one count `y ≥ 0` and a dispersion
/// `θ > 0`: `(y + 1/θ)·ln(1 + θeᶻ) − yz`.
///
/// The mean is `μ = eᶻ`, and the variance `μ + θμ²`. It is the [`Logistic`] loss of `y` successes and
/// `1/θ` failures at the log-odds `t = z + ln θ`, so its conjugate is an entropy on `[−y, 1/θ]`. Each row
/// of a data set has a loss of its own.
///
/// ```
/// use prox_conjugates::{Loss, NegativeBinomial};
///
/// // The derivative is (μ − y)/(1 + θμ).
/// assert!((NegativeBinomial::new(0.5, 4.0)?.subgradient(0.0) + 2.0_f64).abs() < 1e-15);
/// # Ok::<(), prox_conjugates::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NegativeBinomial<T> {
    successes: T,
    failures: T,
    log_dispersion: f64,
}

impl<T: Float> NegativeBinomial<T> {
    /// # Errors
    /// If `dispersion` or its reciprocal is not positive and finite, or `y` is negative or not finite.
    pub fn new(dispersion: T, y: T) -> Result<Self, ParameterError> {
        let is_positive = T::MIN_POSITIVE <= dispersion && dispersion <= T::MAX;
        require("dispersion", dispersion, is_positive, "positive and finite")?;
        require("y", y, T::ZERO <= y && y <= T::MAX, "finite and not negative")?;
        let failures = dispersion.recip();
        Ok(Self { successes: y, failures, log_dispersion: -failures.widen().ln() })
    }

    #[inline]
    fn counts(&self) -> (f64, f64) {
        (self.successes.widen(), self.failures.widen())
    }

    /// `h′(z)` and `h″(z)`.
    #[inline]
    fn differentiate(&self, z: f64) -> (f64, f64) {
        let ((y, r), t) = (self.counts(), z + self.log_dispersion);
        let odds = (-t.abs()).exp();
        let larger = (1.0 + odds).recip();
        let (p, q) = if t > 0.0 { (larger, odds * larger) } else { (odds * larger, larger) };
        (r * p - y * q, (y + r) * (p * q))
    }
}

impl<T: Float> Loss<T> for NegativeBinomial<T> {
    #[inline]
    fn value(&self, z: T) -> T {
        let ((y, r), z) = (self.counts(), z.widen());
        let t = z + self.log_dispersion;
        let linear = match () {
            _ if t > 0.0 => r * t + y * self.log_dispersion,
            _ if y > 0.0 => -y * z,
            _ => 0.0,
        };
        T::of((y + r) * (-t.abs()).exp().ln_1p() + linear)
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        T::of(self.differentiate(z.widen()).0)
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        let ((y, r), s) = (self.counts(), s.widen());
        let (below, above) = (s + y, r - s);
        if !(below >= 0.0 && above >= 0.0) {
            return T::INFINITY;
        }
        let entropy = Logistic.conjugate(below.min(above) / (y + r));
        T::of((y + r) * entropy - below * self.log_dispersion)
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (T::ZERO - self.successes, self.failures)
    }

    /// It counts from the nearer end of the domain, where the logistic loss keeps its digits.
    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        let ((y, r), alpha, beta) = (self.counts(), alpha.widen(), beta.widen());
        let (step, t) = (alpha * (y + r), beta + self.log_dispersion);
        if alpha * y.min(r) > 1.0 || !step.is_finite() {
            // The subtraction of that end would cancel by more than a rounding of the margin.
            return T::of(graph::meet_line(|z| self.differentiate(z).0, alpha, beta).dual);
        }
        T::of(match t + alpha * y <= alpha * r - t {
            true => (y + r) * Logistic.solve_dual(step, t + alpha * y) - y,
            false => r - (y + r) * Logistic.solve_dual(step, alpha * r - t),
        })
    }

    #[inline]
    fn derivatives(&self, z: T) -> Option<(T, T)> {
        let (first, second) = self.differentiate(z.widen());
        Some((T::of(first), T::of(second)))
    }

    #[inline]
    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        let rooms = [s + self.successes, self.failures - s];
        let least = |end: T| (T::of(0.5) * T::EPSILON * end).max(T::MIN_POSITIVE);
        let below = rooms[0].max(least(self.successes));
        let above = rooms[1].max(least(self.failures));
        let margin = T::of(below.widen().ln() - above.widen().ln() - self.log_dispersion);
        if (rooms[0] < below && z <= margin) || (rooms[1] < above && z >= margin) {
            return Tangent::fixed(s, z);
        }
        let [down, up] = rooms.map(|room| T::of(1.0 - BOUNDARY_FRACTION) * room.max(T::ZERO));
        Tangent::new(margin, below.recip() + above.recip(), (s - down, s + up))
    }
}
