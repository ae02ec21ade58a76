//! Each scalar dual, and each prox, alone.

#![allow(missing_docs)]

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use prox_benches::{Kind, Problem};
use prox_conjugates::*;
use prox_regularizers::*;

/// The duals in a batch of timings, and the length of a prox's vector.
const LENGTH: usize = 1000;

/// The name of an enum's variant.
fn variant(value: &impl std::fmt::Debug) -> String {
    format!("{value:?}").chars().take_while(char::is_ascii_alphanumeric).collect()
}

fn duals<T: Float>(criterion: &mut Criterion) {
    let half = T::of(0.5);
    let losses: [AnyLoss<T>; 11] = [
        HalfSquared.into(),
        Logistic.into(),
        Hinge.into(),
        Absolute.into(),
        Quantile::new(half).unwrap().into(),
        Huber::new(half).unwrap().into(),
        SquaredHinge.into(),
        EpsilonInsensitive::new(half).unwrap().into(),
        Exponential.into(),
        NegLog.into(),
        Interval::new(-half, half).unwrap().into(),
    ];
    let normal = Problem::<T>::new(Kind::Squares, LENGTH, 2).rows;
    let spread = |pair: &[T]| ((pair[0] + pair[0]).exp(), T::of(4.0) * pair[1]);
    let inputs: Vec<(T, T)> = normal.chunks(2).map(spread).collect();
    let mut group = criterion.benchmark_group(format!("{}/dual", std::any::type_name::<T>()));
    group.throughput(Throughput::Elements(LENGTH as u64));
    for loss in losses {
        let solve = |&(alpha, beta): &(T, T)| loss.solve_dual(alpha, beta);
        group.bench_function(variant(&loss), |bencher| {
            bencher.iter(|| black_box(&inputs).iter().map(solve).sum::<T>());
        });
    }
}

fn proxes<T: Float>(criterion: &mut Criterion) {
    let (half, ten) = (T::of(0.5), T::of(10.0));
    let descending: Vec<T> = (0..LENGTH).map(|j| T::of(1.0 - j as f64 / LENGTH as f64)).collect();
    let regularizers: [AnyRegularizer<T>; 12] = [
        L1::new(half).unwrap().into(),
        SquaredL2::new(half).unwrap().into(),
        L2Norm::new(half).unwrap().into(),
        ElasticNet::new(half, half).unwrap().into(),
        GroupL2::new(half, &[10; LENGTH / 10]).unwrap().into(),
        LinfNorm::new(ten).unwrap().into(),
        TotalVariation::new(half).unwrap().into(),
        SortedL1::new(&descending).unwrap().into(),
        Bounds::new(-half, half).unwrap().into(),
        L2Ball::new(ten).unwrap().into(),
        L1Ball::new(ten).unwrap().into(),
        Simplex::new(ten).unwrap().into(),
    ];
    let input = Problem::<T>::new(Kind::Squares, 1, LENGTH).rows;
    let (mut x, mut scratch) = (input.clone(), Scratch::new());
    let mut group = criterion.benchmark_group(format!("{}/prox", std::any::type_name::<T>()));
    group.throughput(Throughput::Elements(LENGTH as u64));
    for regularizer in regularizers {
        group.bench_function(variant(&regularizer), |bencher| {
            bencher.iter(|| {
                x.copy_from_slice(&input);
                regularizer.prox(T::ONE, black_box(&mut x), &mut scratch);
            });
        });
    }
}

criterion_group! {
    name = parts;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(500));
    targets = duals::<f64>, duals::<f32>, proxes::<f64>, proxes::<f32>
}
criterion_main!(parts);
