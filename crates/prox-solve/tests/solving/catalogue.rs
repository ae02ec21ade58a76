//! Losses and regularizers by name, with their textbook formulas.

use prox_conjugates::*;
use prox_regularizers::*;
use prox_solve::{Float, Sample};
use serde_json::Value;

pub(crate) const LOSSES: [&str; 10] = [
    "squared",
    "logistic",
    "hinge",
    "absolute",
    "quantile",
    "huber",
    "squared-hinge",
    "epsilon-insensitive",
    "poisson",
    "gamma",
];

pub(crate) fn loss<T: Float>(name: &str) -> Box<dyn Loss<T> + Sync> {
    match name {
        "squared" => Box::new(HalfSquared),
        "logistic" => Box::new(Logistic),
        "hinge" => Box::new(Hinge),
        "absolute" => Box::new(Absolute),
        "quantile" => Box::new(Quantile::new(T::of(0.9)).unwrap()),
        "huber" => Box::new(Huber::new(T::ONE).unwrap()),
        "squared-hinge" => Box::new(SquaredHinge),
        "epsilon-insensitive" => Box::new(EpsilonInsensitive::new(T::of(0.1)).unwrap()),
        "poisson" | "gamma" => Box::new(Exponential),
        other => panic!("unknown loss {other}"),
    }
}

pub(crate) fn sample<T: Float>(name: &str, y: f64) -> Sample<T> {
    match name {
        "logistic" => Sample::new(T::ZERO).with_class(T::of(y)),
        "hinge" | "squared-hinge" => Sample::new(T::ONE).with_class(T::of(y)),
        "poisson" => Sample::new(T::ZERO).with_count(T::of(y)),
        "gamma" => Sample::new(T::of(y.ln())).with_class(T::ONE).with_count(T::ONE),
        _ => Sample::new(T::of(y)).with_class(T::ONE),
    }
}

/// The loss of the score `z` for the target `y`.
pub(crate) fn formula(name: &str, z: f64, y: f64) -> f64 {
    let error = (z - y).abs();
    match name {
        "squared" => error * error / 2.0,
        "logistic" => (-y * z).exp().ln_1p(),
        "hinge" => (1.0 - y * z).max(0.0),
        "absolute" => error,
        "quantile" => (0.9 * (y - z)).max(0.1 * (z - y)),
        "huber" if error <= 1.0 => error * error / 2.0,
        "huber" => error - 0.5,
        "squared-hinge" => (1.0 - y * z).max(0.0).powi(2) / 2.0,
        "epsilon-insensitive" => (error - 0.1).max(0.0),
        "poisson" => z.exp() - y * z,
        "gamma" => y * (-z).exp() + z,
        other => panic!("unknown loss {other}"),
    }
}

pub(crate) fn numbers<T: Float>(value: &Value) -> Vec<T> {
    value.as_array().unwrap().iter().map(|number| T::of(number.as_f64().unwrap())).collect()
}

pub(crate) fn regularizer<T: Float>(spec: &Value) -> Box<dyn Regularizer<T>> {
    let get = |name: &str| T::of(spec[name].as_f64().unwrap());
    match spec["name"].as_str().unwrap() {
        "zero" => Box::new(Zero),
        "l1" => Box::new(L1::new(get("mu")).unwrap()),
        "squared_l2" => Box::new(SquaredL2::new(get("mu")).unwrap()),
        "l2_norm" => Box::new(L2Norm::new(get("mu")).unwrap()),
        "elastic_net" => Box::new(ElasticNet::new(get("l1"), get("l2")).unwrap()),
        "group_l2" => {
            let sizes: Vec<usize> = serde_json::from_value(spec["sizes"].clone()).unwrap();
            Box::new(GroupL2::new(get("mu"), &sizes).unwrap())
        }
        "linf_norm" => Box::new(LinfNorm::new(get("mu")).unwrap()),
        "total_variation" => Box::new(TotalVariation::new(get("mu")).unwrap()),
        "sorted_l1" => Box::new(SortedL1::new(&numbers::<T>(&spec["weights"])).unwrap()),
        "bounds" => Box::new(Bounds::new(get("lower"), get("upper")).unwrap()),
        "l2_ball" => Box::new(L2Ball::new(get("radius")).unwrap()),
        "l1_ball" => Box::new(L1Ball::new(get("radius")).unwrap()),
        "simplex" => Box::new(Simplex::new(get("total")).unwrap()),
        other => panic!("unknown regularizer {other}"),
    }
}

/// A loss or a regularizer as a user might write it, with only the required methods.
pub(crate) struct Bare<F>(pub(crate) F);

impl<T: Float, L: Loss<T>> Loss<T> for Bare<L> {
    fn value(&self, z: T) -> T {
        self.0.value(z)
    }
    fn subgradient(&self, z: T) -> T {
        self.0.subgradient(z)
    }
    fn conjugate(&self, s: T) -> T {
        self.0.conjugate(s)
    }
    fn conjugate_domain(&self) -> (T, T) {
        self.0.conjugate_domain()
    }
}

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Bare<R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.0.value(x, scratch)
    }
    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.0.prox(eta, x, scratch);
    }
}
