use prox_regularizers::*;

use crate::{assert_close, prox, value};

#[test]
fn simplex_projection() {
    let r = Simplex::new(1.0).unwrap();
    assert_close(&prox(&r, 1.0, &[1.5, 2.0, 0.3]), &[0.25, 0.75, 0.0]);
    assert_close(&prox(&r, 1.0, &[0.5, 0.0, 0.0]), &[2.0 / 3.0, 1.0 / 6.0, 1.0 / 6.0]);
    assert_eq!(prox(&r, 1.0, &[1e30, -1e30, 1e30]), [0.5, 0.0, 0.5]);
    assert_eq!(prox(&r, 1.0, &[f64::MIN, f64::MAX]), [0.0, 1.0]);
}

#[test]
fn l1_ball_projection() {
    let r = L1Ball::new(1.0).unwrap();
    assert_eq!(prox(&r, 1.0, &[0.2, -0.3]), [0.2, -0.3]);
    assert_eq!(prox(&r, 1.0, &[2.0, -1.5]), [0.75, -0.25]);
    assert_eq!(prox(&r, 1.0, &[f64::MAX, f64::MIN]), [0.5, -0.5]);
}

#[test]
fn a_group_of_zeros() {
    let r = GroupL2::new(1.0, &[2, 2]).unwrap();
    assert_close(&prox(&r, 1.0, &[0.0, 0.0, 3.0, 4.0]), &[0.0, 0.0, 2.4, 3.2]);
}

#[test]
fn values_and_envelopes() {
    let x = [3.0, -4.0];
    assert_eq!(value(&L1::new(2.0).unwrap(), &x), 14.0);
    assert_eq!(value(&SquaredL2::new(2.0).unwrap(), &x), 25.0);
    assert_eq!(value(&ElasticNet::new(1.0, 2.0).unwrap(), &x), 32.0);
    assert_eq!(value(&L2Norm::new(2.0).unwrap(), &x), 10.0);
    assert_eq!(value(&GroupL2::new(2.0, &[1, 1]).unwrap(), &x), 14.0);
    assert_eq!(value(&LinfNorm::new(2.0).unwrap(), &x), 8.0);
    assert_eq!(value(&TotalVariation::new(2.0).unwrap(), &x), 14.0);
    assert_eq!(value(&SortedL1::new(&[2.0, 1.0]).unwrap(), &x), 11.0);
    assert_eq!(value(&L2Ball::new(5.0).unwrap(), &x), 0.0);
    assert_eq!(value(&L2Ball::new(5.0 - 1e-12).unwrap(), &x), f64::INFINITY);
    assert_eq!(value(&L1Ball::new(7.0 - 1e-12).unwrap(), &x), f64::INFINITY);
    assert_eq!(value(&Bounds::new(-4.0, 3.0 - 1e-12).unwrap(), &x), f64::INFINITY);
    assert_eq!(value(&Simplex::new(1.0).unwrap(), &[2.0, -1.0]), f64::INFINITY);

    // The envelope of |x| is the Huber function, and that of a set is distance²/(2η).
    let scratch = &mut Scratch::new();
    assert_close(&[L1::new(1.0).unwrap().envelope(2.0, &[1.0, -5.0], scratch)], &[0.25 + 4.0]);
    assert_close(&[L2Ball::new(1.0).unwrap().envelope(2.0, &x, scratch)], &[4.0]);
}

#[test]
fn norms_may_overflow_and_underflow() {
    let ball = L2Ball::new(5e-200).unwrap();
    assert_close(&prox(&ball, 1.0, &[1.2e308, 1.6e308]), &[3e-200, 4e-200]);
    assert_close(&prox(&ball, 1.0, &[6e-200, 8e-200]), &[3e-200, 4e-200]);
    assert_close(&[value(&L1::new(0.25).unwrap(), &[1e308; 4])], &[1e308]);
    assert_close(&[value(&SquaredL2::new(2e-300).unwrap(), &[3e200, 4e200])], &[25e100]);
    assert_eq!(value(&ElasticNet::new(0.0, 0.0).unwrap(), &[f64::MAX; 4]), 0.0);
    assert_eq!(value(&TotalVariation::new(0.25).unwrap(), &[-1e308, 1e308]), 5e307);
}

#[test]
fn tied_inputs_under_equal_weights_move_apart_freely() {
    let r = SortedL1::new(&[1.0, 1.0]).unwrap();
    let mut row = [1.0, 0.0];
    assert!(r.jacobian_factor(1.0, &[3.0, 3.0], &[2.0, 2.0], &mut row, &mut Scratch::new()));
    assert_eq!(row, [1.0, 0.0]);
}

#[test]
fn bad_parameters_are_named() {
    let message = |error: Option<ParameterError>| error.unwrap().to_string();
    assert_eq!(message(L1::new(-1.0).err()), "mu must be finite and not negative, but is -1.0");
    assert_eq!(
        message(SortedL1::new(&[1.0, 2.0]).err()),
        "weights[1] must be at most the one before it, but is 2.0"
    );
    assert_eq!(
        message(Bounded::new(Zero, &[0.0, 2.0], &[1.0, 1.0]).err()),
        "no real number lies between lower[1] = 2.0 and upper[1] = 1.0"
    );
    assert_eq!(
        message(GroupLasso::new(3, [(1.0, 0..1), (1.0, 2..4)]).err()),
        "a member of groups[1] must be below the dimension, but is 3.0"
    );
    assert_eq!(
        message(GroupLasso::new(3, [(0.0, 0..2), (1.0, 1..3)]).err()),
        "coordinate 1 is in two blocks, which must be disjoint"
    );
    let pair = || SparseGroupLasso::new(1.0, GroupL2::new(1.0, &[2]).unwrap()).unwrap();
    assert_eq!(
        message(pair().with_factors(&[1.0; 3]).err()),
        "there are 3 factors for 2 coordinates"
    );
    assert!(Scaled::new(Zero, 0.0).is_err());
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(pair().with_l2(bad).is_err() && pair().with_factors(&[1.0, bad]).is_err());
        assert!(FusedLasso::new(bad, 1.0).is_err() && FusedLasso::new(1.0, bad).is_err());
        assert!(GroupLasso::new(1, [(bad, 0..1)]).is_err() && Scaled::new(Zero, bad).is_err());
        assert!(SquaredL2::new(bad).is_err() && L2Norm::new(bad).is_err());
        assert!(ElasticNet::new(bad, 1.0).is_err() && ElasticNet::new(1.0, bad).is_err());
        assert!(LinfNorm::new(bad).is_err() && TotalVariation::new(bad).is_err());
        assert!(GroupL2::new(bad, &[1]).is_err() && SortedL1::new(&[bad]).is_err());
        assert!(L2Ball::new(bad).is_err() && L1Ball::new(bad).is_err());
        assert!(Simplex::new(bad).is_err() && Weighted::new(Zero, &[bad]).is_err());
    }
    assert!(Bounds::new(f64::INFINITY, f64::INFINITY).is_err());
    assert!(Bounds::new(0.0, f64::NAN).is_err());
    assert!(GroupL2::new(1.0, &[2, 0]).is_err() && GroupL2::new(1.0, &[2, usize::MAX]).is_err());
    assert!(Shifted::new(Zero, &[f64::NAN]).is_err());
}
