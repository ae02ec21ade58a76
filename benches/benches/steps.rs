//! An epoch of each kind of step, beside an epoch of gradient steps.

#![allow(missing_docs)]

use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use prox_benches::{Case, Problem, ROWS, TABLE};
use prox_kernels::Float;

fn epochs<T: Float>(criterion: &mut Criterion) {
    let sizes = |case: Case| if case.m == 1 { &[1][..] } else { &[8, 32, 128] };
    let cases = TABLE.iter().flat_map(|&case| sizes(case).iter().map(move |&m| Case { m, ..case }));
    for case in cases {
        for d in [100, 1000, 6000] {
            let name = format!("{}/{case}/d = {d}", std::any::type_name::<T>());
            // A filter may skip the group, and then its rows need not be drawn.
            let problem = std::cell::LazyCell::new(|| Problem::<T>::new(case.kind, ROWS, d));
            let mut group = criterion.benchmark_group(name);
            group.throughput(Throughput::Elements(ROWS as u64));
            group.bench_function("proximal", |bencher| {
                let problem = &*problem;
                bencher.iter(|| case.proximal(problem));
            });
            group.bench_function("gradient", |bencher| {
                let problem = &*problem;
                bencher.iter(|| case.gradient(problem));
            });
        }
    }
}

criterion_group! {
    name = steps;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = epochs::<f64>, epochs::<f32>
}
criterion_main!(steps);
