//! Every built-in loss with every built-in regularizer.

use prox_conjugates::*;
use prox_laws::Checker;
use prox_regularizers::{
    AnyRegularizer, Blocks, Bounded, Bounds, ElasticNet, FusedLasso, GroupL2, GroupLasso,
    HalfSpace, L1, L1Ball, L2Ball, L2Norm, LinfNorm, Monotone, ParameterError, Scaled,
    SecondOrderCone, Shifted, Simplex, SortedL1, SparseGroupLasso, SquaredL2, Tilted,
    TotalVariation, Weighted,
};

/// For each family of each pair. With a seed for each pair, that is some 50,000 different steps.
const CASES: u32 = 24;

fn regularizers<T: Float>() -> Result<Vec<AnyRegularizer<T>>, ParameterError> {
    let (half, one) = (T::of(0.5), T::ONE);
    let descending = [2.0, 1.0, 1.0, 0.3, 0.0].map(T::of);
    Ok(vec![
        L1::new(half)?.into(),
        SquaredL2::new(half)?.into(),
        ElasticNet::new(half, one)?.into(),
        L2Norm::new(half)?.into(),
        GroupL2::new(half, &[2, 1, 3])?.into(),
        LinfNorm::new(half)?.into(),
        TotalVariation::new(half)?.into(),
        SortedL1::new(&descending)?.into(),
        Bounds::new(-half, one)?.into(),
        L2Ball::new(one)?.into(),
        L1Ball::new(one)?.into(),
        Simplex::new(one)?.into(),
        Blocks::new().with(1.., ElasticNet::new(half, one)?)?.into(),
        Blocks::new().with(..2, L2Norm::new(one)?)?.with(3.., Simplex::new(one)?)?.into(),
        Weighted::new(L1::new(half)?, &descending)?.into(),
        Bounded::new(L1::new(half)?, &[T::ZERO; 5], &descending)?.into(),
        Shifted::new(L2Norm::new(half)?, &descending)?.into(),
        FusedLasso::new(half, one)?.into(),
        Monotone::increasing().into(),
        Scaled::new(GroupLasso::new(5, [(one, [0, 3]), (half, [4, 1])])?, half)?.into(),
        SparseGroupLasso::new(half, GroupL2::new(half, &[1, 4])?)?
            .with_l2(one)?
            .with_factors(&descending)?
            .with_nonnegative(true)
            .into(),
        HalfSpace::new(&descending, -half)?.into(),
        SecondOrderCone.into(),
        Tilted::new(L1::new(T::of(2.5))?, &descending)?.into(),
    ])
}

/// Reports every pair that fails, so that one fault does not hide another.
fn failures<T: Float>(name: &str, loss: &dyn Loss<T>) -> Vec<String> {
    let check = |(position, r): (usize, AnyRegularizer<T>)| {
        let seed = 1000 * name.bytes().map(u64::from).sum::<u64>()
            + (100 * size_of::<T>() + position) as u64;
        let outcome = Checker::new().with_cases(CASES).with_seed(seed).pair(loss, &r);
        outcome.err().map(|violation| format!("{name} with {r:?}: {violation}"))
    };
    regularizers().unwrap().into_iter().enumerate().filter_map(check).collect()
}

macro_rules! with_every_regularizer {
    ($name:ident, $loss:expr) => {
        #[test]
        fn $name() -> Result<(), prox_conjugates::ParameterError> {
            let name = stringify!($loss);
            let failures = [failures::<f64>(name, &$loss), failures::<f32>(name, &$loss)].concat();
            assert!(failures.is_empty(), "\n{}", failures.join("\n"));
            Ok(())
        }
    };
}

with_every_regularizer!(half_squared, HalfSquared);
with_every_regularizer!(logistic, Logistic);
with_every_regularizer!(hinge, Hinge);
with_every_regularizer!(absolute, Absolute);
with_every_regularizer!(quantile, Quantile::new(0.9)?);
with_every_regularizer!(huber, Huber::new(1.5)?);
with_every_regularizer!(squared_hinge, SquaredHinge);
with_every_regularizer!(epsilon_insensitive, EpsilonInsensitive::new(0.5)?);
with_every_regularizer!(exponential, Exponential);
with_every_regularizer!(neg_log, NegLog);
with_every_regularizer!(interval, Interval::new(-1.0, 0.5)?);
with_every_regularizer!(tweedie, Tweedie::new(1.6, 2.0)?);
with_every_regularizer!(negative_binomial, NegativeBinomial::new(0.5, 3.0)?);
