use std::sync::Arc;

use prox_regularizers::*;

use crate::{prox, value};

/// A user's regularizer, `Σ xⱼ`, with no `Debug`, no `Clone` and no Jacobian.
struct Linear;

impl Regularizer<f64> for Linear {
    fn value(&self, x: &[f64], _: &mut Scratch<f64>) -> f64 {
        x.iter().sum()
    }

    fn prox(&self, eta: f64, x: &mut [f64], _: &mut Scratch<f64>) {
        x.iter_mut().for_each(|x| *x -= eta);
    }

    fn is_separable(&self) -> bool {
        true
    }
}

fn l1() -> L1<f64> {
    L1::new(1.0).unwrap()
}

#[test]
fn one_penalized_block_keeps_its_shrinkage() -> Result<(), ParameterError> {
    let range = |r: &Blocks<f64>| r.shrinkage().map(|shrinkage| shrinkage.range(9));
    let intercept = Blocks::new().with(1.., l1())?;
    assert_eq!(range(&intercept), Some(1..9));
    assert_eq!(range(&intercept.clone().with(..1, Zero)?), Some(1..9));
    assert_eq!(range(&intercept.clone().with(..1, l1())?), None);
    assert_eq!(range(&intercept.clone().with(..1, Linear)?), None);
    assert_eq!(range(&Blocks::new().with(..1, Linear)?.with(1.., l1())?), None);
    assert_eq!(range(&Blocks::new().with(2..=5, intercept)?), Some(3..6));
    Ok(())
}

#[test]
fn blocks_must_be_disjoint_and_fit() -> Result<(), ParameterError> {
    let r = Blocks::new().with(2.., GroupL2::new(1.0, &[3])?)?;
    let overlap = r.clone().with(..3, l1()).err();
    assert!(matches!(overlap, Some(ParameterError::OverlappingBlocks { coordinate: 2, .. })));
    let (start, end) = (1, 0);
    assert!(r.clone().with(start..end, l1()).is_err());
    assert_eq!(r.check_dimension(5), Ok(()));
    assert_eq!(r.check_dimension(1), Err(DimensionError::TooShort { least: 2, found: 1 }));
    assert_eq!(
        r.check_dimension(6).unwrap_err().to_string(),
        "in the block 2..6: the regularizer is made for 3 coordinates, but x has 4"
    );
    Ok(())
}

#[test]
fn rows_are_untouched_when_a_part_has_no_jacobian() -> Result<(), ParameterError> {
    let parts: [AnyRegularizer<f64>; 3] = [
        Blocks::new().with(..1, l1())?.with(1.., Linear)?.into(),
        Bounded::new(Linear, &[0.0; 2], &[0.0; 2])?.into(),
        Weighted::new(Linear, &[1.0, 2.0])?.into(),
    ];
    for r in parts {
        let (x, mut row) = ([0.5, 0.5], [1.0, 2.0]);
        assert!(!r.jacobian_factor(1.0, &x, &prox(&r, 1.0, &x), &mut row, &mut Scratch::new()));
        assert_eq!(row, [1.0, 2.0]);
    }
    Ok(())
}

#[test]
fn weights_apply_to_any_separable_regularizer() -> Result<(), ParameterError> {
    let r = Weighted::new(Linear, &[0.0, 2.0])?;
    assert_eq!((prox(&r, 0.5, &[1.0, 3.0]), value(&r, &[1.0, 3.0])), (vec![1.0, 2.0], 6.0));
    let r = Weighted::new(Blocks::new().with(1.., l1())?, &[1.0, 2.0])?;
    assert_eq!(prox(&r, 1.0, &[3.0, 3.0]), [3.0, 1.0]);
    assert!(r.check_dimension(3).is_err());

    let norm = L2Norm::new(1.0)?;
    assert_eq!(Weighted::new(norm, &[1.0]).err(), Some(ParameterError::NotSeparable));
    assert_eq!(Bounded::new(norm, &[0.0], &[1.0]).err(), Some(ParameterError::NotSeparable));
    Ok(())
}

#[test]
fn bounds_must_meet_the_inner_set() -> Result<(), ParameterError> {
    let unit = Bounds::new(0.0, 1.0)?;
    let moved = Shifted::new(unit, &[0.0, 5.0])?;
    let refusal = Some(ParameterError::InfeasibleBounds);
    assert_eq!(Bounded::new(unit, &[0.0, 2.0], &[1.0, 3.0]).err(), refusal);
    assert_eq!(Bounded::new(moved.clone(), &[0.0; 2], &[1.0; 2]).err(), refusal);
    // One shared point is enough, and a value that only overflows is no refusal.
    assert_eq!(prox(&Bounded::new(unit, &[1.0], &[3.0])?, 1.0, &[9.0]), [1.0]);
    assert_eq!(prox(&Bounded::new(moved, &[0.0; 2], &[5.0; 2])?, 1.0, &[9.0; 2]), [1.0, 5.0]);
    assert!(Bounded::new(SquaredL2::new(1.0)?, &[1e200], &[f64::INFINITY]).is_ok());
    Ok(())
}

#[test]
fn a_small_set_far_away_holds_its_own_projections() -> Result<(), ParameterError> {
    let r = Shifted::new(L2Ball::new(1e-3)?, &[1e6, -3e6])?;
    for turn in 0..100 {
        let (sin, cos) = f64::from(turn).sin_cos();
        let x = [1e6 + sin, -3e6 + cos];
        assert_eq!((value(&r, &x), value(&r, &prox(&r, 1.0, &x))), (f64::INFINITY, 0.0));
    }
    Ok(())
}

#[test]
fn a_far_centre_does_not_round_a_small_x() -> Result<(), ParameterError> {
    let r = Shifted::new(l1(), &[1024.0, 0.1])?;
    let eta = 2.0_f64.powi(-30);
    assert_eq!(prox(&r, eta, &[1e-15, 0.1 + eta / 2.0]), [1e-15 + eta, 0.1]);
    Ok(())
}

#[test]
fn pointers_pass_on_the_provided_methods() -> Result<(), ParameterError> {
    fn check(r: impl Regularizer<f64>) {
        let mut row = [1.0, 1.0];
        assert!(r.jacobian_factor(1.0, &[0.5, 2.0], &[0.0, 1.0], &mut row, &mut Scratch::new()));
        assert_eq!(row, [0.0, 1.0]);
        assert!(r.shrinkage().is_some() && r.check_dimension(3).is_err());
    }
    fn portable<R: Clone + std::fmt::Debug + Send + Sync>(r: R) -> R {
        r
    }
    let r = Blocks::new().with(..2, l1())?.with(4..4, Zero)?;
    check(&r as &dyn Regularizer<f64>);
    check(Box::new(r.clone()) as Box<dyn Regularizer<f64>>);
    check(Arc::new(r.clone()) as Arc<dyn Regularizer<f64>>);
    check(portable(AnyRegularizer::from(r)));
    Ok(())
}

#[test]
fn a_term_that_is_an_elastic_net_says_so() -> Result<(), ParameterError> {
    let terms = |r: &dyn Regularizer<f64>| {
        [0, 1, 2].map(|j| {
            let mut found = None;
            r.with_block(j, &mut |term| found = term.shrinkage().map(|s| (s.l1(), s.l2())));
            found
        })
    };
    let net = ElasticNet::new(1.0, 2.0)?;
    let (free, plain, doubled) = (Some((0.0, 0.0)), Some((1.0, 2.0)), Some((2.0, 4.0)));
    let weighted = Weighted::new(net, &[0.0, 1.0, 2.0])?;
    assert_eq!(terms(&weighted), [free, plain, doubled]);
    assert_eq!(terms(&Scaled::new(&weighted, 0.5)?), [free, Some((0.5, 1.0)), plain]);
    assert_eq!(terms(&Blocks::new().with(2.., net)?.with(..1, Linear)?), [None, free, plain]);
    assert_eq!(terms(&Shifted::new(&weighted, &[1.0, 1.0, 0.0])?), [free, None, doubled]);
    let lower = [f64::NEG_INFINITY, f64::NEG_INFINITY, 0.0];
    assert_eq!(terms(&Bounded::new(&weighted, &lower, &[f64::INFINITY; 3])?), [free, plain, None]);
    let groups = GroupLasso::new(3, [(0.0, vec![0, 2]), (3.0, vec![1])])?;
    assert_eq!(terms(&groups), [free, Some((3.0, 0.0)), free]);
    let sparse =
        SparseGroupLasso::new(1.0, groups)?.with_l2(2.0)?.with_factors(&[0.0, 1.0, 2.0])?;
    assert_eq!(terms(&sparse), [free, Some((4.0, 2.0)), doubled]);
    Ok(())
}
