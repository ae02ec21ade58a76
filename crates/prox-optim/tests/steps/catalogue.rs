//! The built-ins by name, and wrappers that hide all but their required methods.

use prox_conjugates::*;
use prox_optim::{Float, ProxPoint};
use prox_regularizers::*;
use serde_json::Value;

/// One type for every pair, so that the tests compile each step once.
pub(crate) type Optimizer<T> = ProxPoint<T, Box<dyn Loss<T>>, Box<dyn Regularizer<T>>>;

/// A loss or a regularizer as a user might write it, with no method overridden.
pub(crate) struct Bare<F>(pub(crate) F);

impl<T: Float> Loss<T> for Bare<Box<dyn Loss<T>>> {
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

impl<T: Float> Regularizer<T> for Bare<Box<dyn Regularizer<T>>> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.0.value(x, scratch)
    }
    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.0.prox(eta, x, scratch);
    }
}

/// Which side of a pair is known only by its required methods.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hidden {
    pub(crate) loss: bool,
    pub(crate) regularizer: bool,
}

impl Hidden {
    pub(crate) const ALL: [Self; 4] = [
        Self { loss: false, regularizer: false },
        Self { loss: true, regularizer: false },
        Self { loss: false, regularizer: true },
        Self { loss: true, regularizer: true },
    ];
}

pub(crate) fn optimizer<T: Float>(h: &Value, r: &Value, hidden: Hidden) -> Optimizer<T> {
    let (h, r) = (loss(h), regularizer(r));
    let h: Box<dyn Loss<T>> = if hidden.loss { Box::new(Bare(h)) } else { h };
    let r: Box<dyn Regularizer<T>> = if hidden.regularizer { Box::new(Bare(r)) } else { r };
    ProxPoint::new(h).with_regularizer(r)
}

pub(crate) fn number<T: Float>(value: &Value) -> T {
    T::of(value.as_f64().unwrap())
}

pub(crate) fn numbers<T: Float>(value: &Value) -> Vec<T> {
    value.as_array().unwrap().iter().map(number).collect()
}

pub(crate) fn loss<T: Float>(spec: &Value) -> Box<dyn Loss<T>> {
    let get = |name: &str| number::<T>(&spec[name]);
    match spec["name"].as_str().unwrap() {
        "half_squared" => Box::new(HalfSquared),
        "logistic" => Box::new(Logistic),
        "hinge" => Box::new(Hinge),
        "absolute" => Box::new(Absolute),
        "quantile" => Box::new(Quantile::new(get("p")).unwrap()),
        "huber" => Box::new(Huber::new(get("delta")).unwrap()),
        "squared_hinge" => Box::new(SquaredHinge),
        "epsilon_insensitive" => Box::new(EpsilonInsensitive::new(get("epsilon")).unwrap()),
        "exponential" => Box::new(Exponential),
        "neg_log" => Box::new(NegLog),
        "interval" => Box::new(Interval::new(get("lower"), get("upper")).unwrap()),
        other => panic!("unknown loss {other}"),
    }
}

pub(crate) fn regularizer<T: Float>(spec: &Value) -> Box<dyn Regularizer<T>> {
    let get = |name: &str| number::<T>(&spec[name]);
    match spec["name"].as_str().unwrap_or("zero") {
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
