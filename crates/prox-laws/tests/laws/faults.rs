//! Each planted fault is caught, in both float types, by the law that names it.

use prox_conjugates::{Float, Huber, Loss, Tangent};
use prox_laws::{Checker, Violation};
use prox_regularizers::{
    ElasticNet, L1, Regularizer, Scratch, Shrinkage, Simplex, TotalVariation, Zero,
};

/// The Huber loss with δ = 1, or the elastic net with both weights 1, with one thing wrong.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    Concave,
    Subgradient,
    Domain,
    Conjugate,
    Dual,
    Margin,
    Tilt,
    Curvature,
    Threshold,
    Envelope,
    EnvelopeOffset,
    Jacobian,
    Shrinkage,
    Panic,
}

impl Fault {
    /// `factor` if this is the fault, and 1 if not.
    fn times<T: Float>(self, fault: Self, factor: f64) -> T {
        T::of(if self == fault { factor } else { 1.0 })
    }
}

fn huber<T: Float>() -> Huber<T> {
    Huber::new(T::ONE).unwrap()
}

impl<T: Float> Loss<T> for Fault {
    fn value(&self, z: T) -> T {
        if *self == Self::Concave { z.abs().sqrt() } else { huber().value(z) }
    }

    fn subgradient(&self, z: T) -> T {
        huber().subgradient(z * self.times(Self::Subgradient, 2.0))
    }

    fn conjugate(&self, s: T) -> T {
        huber().conjugate(s) * self.times(Self::Conjugate, 1.01)
    }

    fn conjugate_domain(&self) -> (T, T) {
        (-T::ONE, self.times(Self::Domain, 2.0))
    }

    fn solve_dual(&self, alpha: T, beta: T) -> T {
        huber().solve_dual(alpha * self.times(Self::Dual, 1.01), beta)
    }

    fn prox(&self, alpha: T, beta: T) -> T {
        huber().prox(alpha * self.times(Self::Margin, 1.01), beta)
    }

    fn solve_tilted_dual(&self, alpha: T, beta: T, y: T) -> T {
        huber().solve_tilted_dual(alpha, beta, y * self.times(Self::Tilt, -1.0))
    }

    fn tangent(&self, s: T, z: T) -> Tangent<T> {
        let right = huber().tangent(s, z);
        Tangent::new(
            right.margin(),
            right.curvature() * self.times(Self::Curvature, 2.0),
            right.range(),
        )
    }
}

fn net<T: Float>(l1: T) -> ElasticNet<T> {
    ElasticNet::new(l1, T::ONE).unwrap()
}

impl<T: Float> Regularizer<T> for Fault {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        assert!(*self != Self::Panic || x.len() < 3, "planted");
        net(T::ONE).value(x, scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        net(self.times(Self::Threshold, 1.1)).prox(eta, x, scratch);
    }

    fn envelope(&self, eta: T, x: &[T], scratch: &mut Scratch<T>) -> T {
        let mut p = x.to_vec();
        Regularizer::prox(self, eta, &mut p, scratch);
        let square: T = p.iter().zip(x).map(|(&p, &x)| (p - x) * (p - x)).sum();
        let weight = if *self == Self::Envelope { eta } else { eta.recip() } / T::of(2.0);
        let offset = self.times::<T>(Self::EnvelopeOffset, 2.0) - T::ONE;
        Regularizer::value(self, &p, scratch) + weight * square + offset
    }

    fn jacobian_factor(
        &self,
        eta: T,
        input: &[T],
        output: &[T],
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) -> bool {
        // Twice gives J itself, where a factor of it is asked for.
        let times = if *self == Self::Jacobian { 2 } else { 1 };
        (0..times).all(|_| net(T::ONE).jacobian_factor(eta, input, output, rows, scratch))
    }

    fn shrinkage(&self) -> Option<Shrinkage<T>> {
        L1::new(T::ONE).unwrap().shrinkage().filter(|_| *self == Self::Shrinkage)
    }
}

#[track_caller]
pub(crate) fn assert_broken(law: &str, outcomes: [Result<(), Violation>; 2]) {
    for outcome in outcomes {
        assert_eq!(outcome.as_ref().map_err(Violation::law), Err(law), "{outcome:?}");
    }
}

#[track_caller]
fn loss_breaks(law: &str, fault: Fault) {
    assert_broken(law, [Checker::new().loss::<f64>(&fault), Checker::new().loss::<f32>(&fault)]);
}

#[track_caller]
fn regularizer_breaks(law: &str, fault: Fault) {
    let checker = Checker::new();
    assert_broken(law, [checker.regularizer::<f64>(&fault), checker.regularizer::<f32>(&fault)]);
}

#[test]
fn a_wrong_conjugate() {
    loss_breaks("Fenchel–Young", Fault::Conjugate);
}

#[test]
fn an_envelope_with_eta_for_its_reciprocal() {
    regularizer_breaks("envelope's gradient", Fault::Envelope);
}

#[test]
fn a_prox_with_the_wrong_threshold() {
    regularizer_breaks("variational inequality", Fault::Threshold);
}

#[test]
fn other_wrong_formulas() {
    loss_breaks("convexity", Fault::Concave);
    loss_breaks("subgradient", Fault::Subgradient);
    loss_breaks("conjugate's domain", Fault::Domain);
}

#[test]
fn wrong_overrides() {
    loss_breaks("solve_dual", Fault::Dual);
    loss_breaks("prox", Fault::Margin);
    loss_breaks("solve_tilted_dual", Fault::Tilt);
    loss_breaks("tangent", Fault::Curvature);
    regularizer_breaks("envelope's value", Fault::EnvelopeOffset);
    regularizer_breaks("jacobian_factor", Fault::Jacobian);
    regularizer_breaks("shrinkage", Fault::Shrinkage);
}

/// A regularizer that claims to be absolutely symmetric.
struct Claims<R>(R);

impl<T: Float, R: Regularizer<T>> Regularizer<T> for Claims<R> {
    fn value(&self, x: &[T], scratch: &mut Scratch<T>) -> T {
        self.0.value(x, scratch)
    }

    fn prox(&self, eta: T, x: &mut [T], scratch: &mut Scratch<T>) {
        self.0.prox(eta, x, scratch);
    }

    fn is_absolutely_symmetric(&self) -> bool {
        true
    }
}

#[test]
fn a_false_claim_of_symmetry() {
    let checker = Checker::new();
    let of_order = checker.regularizer::<f64>(&Claims(TotalVariation::new(1.0).unwrap()));
    let of_signs = checker.regularizer::<f32>(&Claims(Simplex::new(1.0).unwrap()));
    assert_broken("is_absolutely_symmetric", [of_order, of_signs]);
    checker.regularizer::<f64>(&Claims(net(1.0))).unwrap();
}

#[test]
fn a_wrong_dual_spoils_the_step() {
    let (checker, h) = (Checker::new(), Fault::Dual);
    assert_broken(
        "optimality of one row",
        [checker.pair::<f64>(&h, &Zero), checker.pair::<f32>(&h, &Zero)],
    );
}

#[test]
fn a_report_names_the_law_and_shows_the_shrunk_input() {
    let violation = Checker::new().regularizer::<f32>(&Fault::Panic).unwrap_err();
    assert_eq!(
        violation.to_string(),
        "the law \"prox in the domain\" fails in f32\n  \
         input: Points { eta: 1.0, x: [0.0, 0.0, 0.0], w: [0.0, 0.0, 0.0] }\n  \
         found: planted"
    );
}
