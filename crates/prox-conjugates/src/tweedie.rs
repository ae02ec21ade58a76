use crate::error::require;
use crate::graph::Point;
use crate::{Exponential, Float, Loss, ParameterError, Tangent};

/// The loss of Tweedie regression with the log link, for one amount `y ≥ 0` and a power `1 < p < 2`:
/// `y·e^((1−p)z)/(p − 1) + e^((2−p)z)/(2 − p)`.
///
/// The mean is `μ = eᶻ`, and the variance is in proportion to `μᵖ`. The conjugate is finite everywhere,
/// or on `[0, ∞)` for `y = 0`. Each row of a data set has a loss of its own.
///
/// ```
/// use prox_conjugates::{Loss, Tweedie};
///
/// // The loss is least where the mean is the amount.
/// let loss = Tweedie::new(1.5, 4.0)?;
/// assert_eq!(loss.subgradient(4.0_f64.ln()), 0.0);
/// assert!((loss.value(4.0_f64.ln()) - 8.0).abs() < 1e-14);
/// # Ok::<(), prox_conjugates::ParameterError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tweedie<T> {
    power: T,
    log_amount: f64,
}

/// Newton's method starts within about `−ln min(p − 1, 2 − p)` of the root, and gains 1 in a step
/// at least, until it converges quadratically.
const MOST_ITERATIONS: usize = 64;

impl<T: Float> Tweedie<T> {
    /// # Errors
    /// If `power` is not strictly between 1 and 2, or `y` is negative or not finite.
    pub fn new(power: T, y: T) -> Result<Self, ParameterError> {
        require("power", power, T::ONE < power && power < T::of(2.0), "between 1 and 2")?;
        require("y", y, T::ZERO <= y && y <= T::MAX, "finite and not negative")?;
        Ok(Self { power, log_amount: y.widen().ln() })
    }

    /// `a = p − 1` and `b = 2 − p`, so that `h′(z) = e^(bz) − y·e^(−az)`. They add up to 1.
    #[inline]
    fn rates(&self) -> (f64, f64) {
        (self.power.widen() - 1.0, 2.0 - self.power.widen())
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.log_amount == f64::NEG_INFINITY
    }

    /// `h(z)`, `h′(z)` and `h″(z)`.
    #[inline]
    fn evaluate(&self, z: f64) -> [f64; 3] {
        let (a, b) = self.rates();
        if self.is_zero() {
            let rising = (b * z).exp();
            return [rising / b, rising, b * rising];
        }
        let (rising, falling) = ((b * z).exp(), (self.log_amount - a * z).exp());
        // Their ratio is μ/y, so they cancel near μ = y.
        let derivative = match self.log_amount - z {
            distance if distance.abs() < 1.0 => rising * (0.0 - distance.exp_m1()),
            _ => rising - falling,
        };
        [rising / b + falling / a, derivative, b * rising + a * falling]
    }

    /// The root of a rising function, which is `excess(z, h′, h″)` with its derivative. `guess` is the
    /// root without the smaller term of `h′`, and `side` the sign of `h′` at the root.
    fn newton(&self, side: f64, guess: f64, excess: impl Fn(f64, f64, f64) -> [f64; 2]) -> f64 {
        let mut z = if side * (guess - self.log_amount) > 0.0 { guess } else { self.log_amount };
        for _ in 0..MOST_ITERATIONS {
            let [_, first, second] = self.evaluate(z);
            let [value, derivative] = excess(z, first, second);
            let step = value / derivative;
            // Where a term overflows, the other is far below its rounding.
            z -= if step.is_finite() { step } else { 0.0 };
            if !(step * step > f64::EPSILON * (z.abs() + self.log_amount.abs())) {
                break;
            }
        }
        z
    }

    /// The `z` with `h′(z) = s`, for `y > 0`.
    fn margin(&self, s: f64) -> f64 {
        let (a, b) = self.rates();
        let guess = if s >= 0.0 { s.ln() / b } else { (self.log_amount - (-s).ln()) / a };
        self.newton(if s >= 0.0 { 1.0 } else { -1.0 }, guess, |_, first, second| {
            [first - s, second]
        })
    }

    /// Solves `z + αh′(z) = β`. With one term of `h′` alone, that is the exponential loss's equation.
    fn solve(&self, alpha: f64, beta: f64) -> Point<f64> {
        let ((a, b), log_y) = (self.rates(), self.log_amount);
        let margin = if alpha == 0.0 {
            beta
        } else if self.is_zero() {
            Exponential.prox(b * alpha, b * beta) / b
        } else {
            let (side, guess) = match beta >= log_y {
                true => (1.0, Exponential.prox(b * alpha, b * beta) / b),
                false => (-1.0, (log_y - Exponential.prox(a * alpha, log_y - a * beta)) / a),
            };
            // Dividing by the larger keeps both terms finite.
            let (unit, alpha) = (alpha.max(1.0).recip(), alpha.min(1.0));
            self.newton(side, guess, |z, first, second| {
                [unit * (z - beta) + alpha * first, unit + alpha * second]
            })
        };
        // Of s = h′(z) and z + αs = β, the flatter one magnifies the rounding of z less.
        match self.evaluate(margin) {
            [.., second] if alpha * second > 1.0 => Point { margin, dual: (beta - margin) / alpha },
            [_, dual, _] if alpha > 0.0 => Point { margin: beta - alpha * dual, dual },
            [_, dual, _] => Point { margin, dual },
        }
    }
}

impl<T: Float> Loss<T> for Tweedie<T> {
    #[inline]
    fn value(&self, z: T) -> T {
        T::of(self.evaluate(z.widen())[0])
    }

    #[inline]
    fn subgradient(&self, z: T) -> T {
        T::of(self.evaluate(z.widen())[1])
    }

    #[inline]
    fn conjugate(&self, s: T) -> T {
        let s = s.widen();
        if self.is_zero() {
            return T::of(Exponential.conjugate(s) / self.rates().1);
        } else if s.is_infinite() {
            return T::INFINITY;
        }
        let z = self.margin(s);
        T::of(s * z - self.evaluate(z)[0].min(f64::MAX))
    }

    #[inline]
    fn conjugate_domain(&self) -> (T, T) {
        (if self.is_zero() { T::ZERO } else { -T::INFINITY }, T::INFINITY)
    }

    #[inline]
    fn solve_dual(&self, alpha: T, beta: T) -> T {
        T::of(self.solve(alpha.widen(), beta.widen()).dual)
    }

    #[inline]
    fn prox(&self, alpha: T, beta: T) -> T {
        T::of(self.solve(alpha.widen(), beta.widen()).margin)
    }

    #[inline]
    fn derivatives(&self, z: T) -> Option<(T, T)> {
        let [_, first, second] = self.evaluate(z.widen());
        Some((T::of(first), T::of(second)))
    }

    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        if self.is_zero() {
            let b = T::of(self.rates().1);
            let line = Exponential.tangent(s, b * z);
            return match line.curvature() {
                fixed if fixed == T::INFINITY => Tangent::fixed(s, z),
                own => Tangent::new(line.margin() / b, (own / b).min(T::MAX), line.range()),
            };
        }
        let margin = self.margin(s.widen());
        let curvature = T::of(self.evaluate(margin)[2].recip()).min(T::MAX);
        Tangent::new(T::of(margin), curvature, self.conjugate_domain())
    }
}
