use prox_laws::test_regularizer;
use prox_regularizers::*;

test_regularizer!(zero, Zero);
test_regularizer!(l1, L1::new(0.5)?);
test_regularizer!(squared_l2, SquaredL2::new(0.5)?);
test_regularizer!(elastic_net, ElasticNet::new(0.3, 2.0)?);
test_regularizer!(l2_norm, L2Norm::new(0.5)?);
test_regularizer!(group_l2, GroupL2::new(0.5, &[2, 1, 4])?);
test_regularizer!(linf_norm, LinfNorm::new(0.5)?);
test_regularizer!(total_variation, TotalVariation::new(0.25)?);
test_regularizer!(sorted_l1, SortedL1::new(&[2.0, 1.0, 1.0, 0.3, 0.0, 0.0])?);
test_regularizer!(bounds, Bounds::new(-0.5, 1.0)?);
test_regularizer!(non_negative, Bounds::new(0.0, Float::INFINITY)?);
test_regularizer!(l2_ball, L2Ball::new(1.0)?);
test_regularizer!(l1_ball, L1Ball::new(1.0)?);
test_regularizer!(simplex, Simplex::new(1.0)?);
test_regularizer!(half_space, HalfSpace::new(&[1.0, -2.0, 0.0, 0.5], -1.0)?);
test_regularizer!(half_space_through_zero, HalfSpace::new(&[1.0; 3], 0.0)?);
test_regularizer!(second_order_cone, SecondOrderCone);
test_regularizer!(fused_lasso, FusedLasso::new(0.3, 0.7)?);
test_regularizer!(increasing, Monotone::increasing());
test_regularizer!(decreasing, Monotone::decreasing());
test_regularizer!(group_lasso, scattered_groups()?);
test_regularizer!(sparse_group_lasso, SparseGroupLasso::new(0.3, GroupL2::new(0.5, &[2, 1, 4])?)?);
test_regularizer!(chosen_at_run_time, AnyRegularizer::from(L1Ball::new(30.0)?));

fn scattered_groups<T: Float>() -> Result<GroupLasso<T>, ParameterError> {
    let groups = [(0.5, vec![6, 0, 3]), (2.0, vec![1]), (0.0, vec![2, 8]), (0.1, vec![7, 4])];
    GroupLasso::new(9, groups.map(|(mu, members)| (T::of(mu), members)))
}

mod sparse_groups_with {
    use super::*;

    fn factors<T: Float>() -> Result<SparseGroupLasso<T>, ParameterError> {
        let factors = [0.0, 1.0, 0.0, 3.0, 0.5, 1.0, 0.1, 2.0, 2.0].map(T::of);
        SparseGroupLasso::new(T::of(0.3), scattered_groups()?)?.with_factors(&factors)
    }

    test_regularizer!(l2, SparseGroupLasso::new(0.3, scattered_groups()?)?.with_l2(0.7)?);
    test_regularizer!(factors_of_l1, factors()?);
    test_regularizer!(factors_of_l2, factors()?.with_l2(0.7)?);
    test_regularizer!(a_sign, factors()?.with_nonnegative(true));
    test_regularizer!(everything, factors()?.with_l2(0.7)?.with_nonnegative(true));
}

mod with_a_parameter_of_zero {
    use super::*;

    test_regularizer!(l1, L1::new(0.0)?);
    test_regularizer!(l2_norm, L2Norm::new(0.0)?);
    test_regularizer!(linf_norm, LinfNorm::new(0.0)?);
    test_regularizer!(total_variation, TotalVariation::new(0.0)?);
    test_regularizer!(sorted_l1, SortedL1::new(&[0.0; 3])?);
    test_regularizer!(group_l2, GroupL2::new(0.0, &[2, 1])?);
    test_regularizer!(unfused_lasso, FusedLasso::new(0.5, 0.0)?);
    test_regularizer!(fusion_alone, FusedLasso::new(0.0, 0.5)?);
    test_regularizer!(bounds, Bounds::new(0.0, 0.0)?);
    test_regularizer!(l2_ball, L2Ball::new(0.0)?);
    test_regularizer!(l1_ball, L1Ball::new(0.0)?);
    test_regularizer!(simplex, Simplex::new(0.0)?);
}

mod combined {
    use super::*;

    test_regularizer!(shrinkage, ElasticNet::new(0.5, 0.1)?.shrinkage().unwrap().within(&(1..3)));
    test_regularizer!(free_intercept, Blocks::new().with(1.., ElasticNet::new(0.5, 0.1)?)?);
    test_regularizer!(
        blocks,
        Blocks::new().with(3.., L2Norm::new(1.0)?)?.with(..2, Simplex::new(1.0)?)?
    );
    test_regularizer!(
        permuted,
        Permuted::new(
            Blocks::new()
                .with(..3, TotalVariation::new(0.5)?)?
                .with(3..5, L2Norm::new(1.0)?)?
                .with(6.., L1::new(0.5)?)?,
            &[4, 0, 2, 1, 6, 5, 3]
        )?
    );
    test_regularizer!(weighted, Weighted::new(ElasticNet::new(0.5, 0.1)?, &[0.0, 1.0, 3.0])?);
    test_regularizer!(weighted_bounds, Weighted::new(Bounds::new(0.0, 1.0)?, &[0.0, 1.0, 3.0])?);
    test_regularizer!(bounded, Bounded::new(L1::new(0.5)?, &[0.0, -1.0, 2.0], &[9.0, 0.5, 2.0])?);
    test_regularizer!(shifted, Shifted::new(TotalVariation::new(0.5)?, &[0.1, -3.0, 0.7])?);
    test_regularizer!(shifted_ball, Shifted::new(L1Ball::new(0.01)?, &[10.1, -3.0, 0.7])?);
    test_regularizer!(
        shifted_groups,
        Shifted::new(scattered_groups()?, &[0.5, 0.0, -1.0, 2.0, 0.0, 1.0, 0.3, 0.0, 0.0])?
    );
    test_regularizer!(
        scaled,
        Scaled::new(Blocks::new().with(1.., ElasticNet::new(0.5, 0.1)?)?, 3.0)?
    );
    test_regularizer!(tilted, Tilted::new(L1::new(1.0)?, &[0.5, 0.0, -0.9])?);
    test_regularizer!(linear, Tilted::new(Zero, &[0.5, 0.0, -2.0])?);
    test_regularizer!(tilted_past_its_slope, Tilted::new(L2Norm::new(1.0)?, &[0.5, 1.0, -2.0])?);
    test_regularizer!(tilted_simplex, Tilted::new(Simplex::new(1.0)?, &[0.5, 1.0, -2.0])?);
    test_regularizer!(tilted_cone, Tilted::new(SecondOrderCone, &[2.0, 1.0, -1.0])?);
    test_regularizer!(
        tilted_groups,
        Tilted::new(scattered_groups()?, &[0.2, 1.0, 0.0, -0.1, 0.0, 0.0, 0.3, 0.05, 0.0])?
    );
    test_regularizer!(
        tilted_within_bounds,
        Bounded::new(Tilted::new(L1::new(1.0)?, &[0.5, -0.5])?, &[-1.0, 0.0], &[1.0, 2.0])?
    );
    test_regularizer!(scaled_groups, Scaled::new(scattered_groups()?, 0.3)?);
    test_regularizer!(scaled_ball, Scaled::new(L2Ball::new(1.0)?, 0.3)?);
    test_regularizer!(
        half_bounded,
        Bounded::new(ElasticNet::new(0.5, 0.1)?, &[0.0, -1.0, 2.0], &[Float::INFINITY; 3])?
    );
    test_regularizer!(
        nested,
        Bounded::new(
            Shifted::new(Weighted::new(L1::new(1.0)?, &[1.0, 2.0])?, &[0.3, 0.0])?,
            &[0.0; 2],
            &[1.0; 2]
        )?
    );
}
