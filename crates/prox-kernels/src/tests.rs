//! Every kernel against a plain loop, at every length around the vector widths.
//!
//! The inputs are small integers, so every sum is exact and the results must be equal.

use std::cmp::Ordering;

use crate::dispatch::EMULATED_BITS;
use crate::*;

fn integers<T: Float>(length: usize, seed: usize) -> Vec<T> {
    (0..length).map(|j| T::of(((j * j * seed + 7 * j + seed) % 11) as f64 - 5.0)).collect()
}

fn zip<T: Float>(a: &[T], x: &[T], f: impl Fn(T, T) -> T) -> Vec<T> {
    a.iter().zip(x).map(|(&a, &x)| f(a, x)).collect()
}

fn sum<T: Float>(a: &[T], x: &[T], f: impl Fn(T, T) -> T) -> T {
    zip(a, x, f).into_iter().sum()
}

fn soft<T: Float>(v: T, threshold: T) -> T {
    v.signum() * (v.abs() - threshold).max(T::ZERO)
}

fn on_every_width(check: impl Fn(usize)) {
    for bits in [0, 1, 128, 512] {
        EMULATED_BITS.set(bits);
        (0..=140).chain([511, 512, 513, 1025, 2100]).for_each(&check);
    }
}

fn check_sums<T: Float>(length: usize) {
    let (a, x) = (&integers::<T>(length, 3), &integers::<T>(length, 5));
    let (ax, aa, xx) = (sum(a, x, |a, x| a * x), sum(a, x, |a, _| a * a), sum(a, x, |_, x| x * x));
    let size = sum(a, x, |_, x| x.abs());
    assert_eq!(dot(a, x), ax);
    assert_eq!(abs_dot(a, x), sum(a, x, |a, x| (a * x).abs()));
    assert_eq!((norm_squared(x), norm(x), abs_sum(x)), (xx, xx.sqrt(), size));
    assert_eq!(dot_and_square(a, x), [ax, aa]);
    assert_eq!(dot_and_squares(a, x), [ax, aa, xx]);
    let mut copy = vec![T::nan(); length];
    assert_eq!(shrink_sums(a, x, &mut copy), [ax, aa, xx, size]);
    assert_eq!(&copy, x);
    let [a, x] = [a, x].map(|own| Vec::from_iter(own.iter().map(|entry| entry.widen())));
    assert_eq!(totals([&a, &x], |[a, x]| [a * x, x.abs()]), [ax.widen(), size.widen()]);
}

fn check_updates<T: Float>(length: usize) {
    let (a, x) = (&integers::<T>(length, 3), &integers::<T>(length, 5));
    let (c, t, f) = (T::of(-2.0), T::of(3.0), T::of(0.5));
    let check = |kernel: &dyn Fn(&mut [T]), plain: &dyn Fn(T, T) -> T| {
        let mut y = x.clone();
        kernel(&mut y);
        assert_eq!(y, zip(a, x, plain));
    };
    check(&|y| axpy(c, a, y), &|a, x| x + c * a);
    check(&|y| axpy_scale(c, a, f, y), &|a, x| f * (x + c * a));
    check(&|y| scale(c, y), &|_, x| c * x);
    check(&|y| keep_nonzero(a, f, y), &|a, x| if a == T::ZERO { a } else { f * x });
    check(&|y| shrink(t, f, y), &|_, x| f * soft(x, t));
    check(&|y| axpy_shrink(c, a, t, f, y), &|a, x| f * soft(x + c * a, t));

    let (next, moved) = (&integers::<T>(length, 7), &zip(a, x, |a, x| f * (x + c * a)));
    let (mut y, dots) = (x.clone(), [moved, next, x].map(|other| sum(next, other, |a, b| a * b)));
    assert_eq!((axpy_scale_and_dots(c, a, f, &mut y, next, x), &y), (dots, moved));

    let expected = zip(a, x, |a, x| soft(x + c * a, t));
    let slope = sum(a, &expected, |a, y| if y == T::ZERO { y } else { a * a });
    let mut y = vec![T::nan(); length];
    assert_eq!(shrink_line(c, a, x, t, &mut y), [sum(a, &expected, |a, y| a * y), slope]);
    assert_eq!(y, expected);
    y.fill(T::nan());
    assert_eq!(shrink_dot(c, a, x, t, &mut y), sum(a, &expected, |a, y| a * y));
    assert_eq!(y, expected);

    let height = sum(a, &expected, |a, y| a * y);
    let flat = |a: &[T], y: &[T]| sum(a, y, |a, y| if y == T::ZERO { a * a } else { T::ZERO });
    assert_eq!(shrink_trial(c, a, x, t, &next[..length / 3]), [height, flat(a, &expected)]);
    let (scaled, later) = (&zip(a, &expected, |_, y| f * y), &integers::<T>(length, 11));
    let trial = &zip(next, scaled, |next, y| y - next - (y - next).max(-T::ONE).min(T::ONE));
    let [ay, yy, ny, nt, lt, ll] = [
        (a, scaled),
        (scaled, scaled),
        (next, scaled),
        (next, trial),
        (later, trial),
        (later, later),
    ]
    .map(|(u, v)| sum(u, v, |u, v| u * v));
    assert_eq!(
        shrink_and_try([c, t, f], [-T::ONE, T::ONE], [a, next, later], x, &mut y, &[]),
        [ay, yy, ny, nt, flat(next, trial), lt, ll]
    );
    assert_eq!(&y, scaled);
}

fn check_diagonals<T: Float>(length: usize) {
    let (a, x) = (&integers::<T>(length, 3), &integers::<T>(length, 5));
    let (c, signed) = (T::of(-2.0), &integers::<T>(length, 2));
    let direction = &zip(signed, a, |eta, a| eta * a);
    let positive = T::of(signed.iter().filter(|&&eta| eta > T::ZERO).count() as f64);
    let (alpha, size) = (sum(a, direction, |a, d| a * d), sum(a, direction, |_, d| d.abs()));
    assert_eq!(diagonal_sums(signed, a, x), [sum(a, x, |a, x| a * x), alpha, size, positive]);
    let mut y = x.clone();
    diagonal_axpy(c, signed, a, &mut y);
    assert_eq!(y, zip(direction, x, |d, x| x + c * d));

    // With these sizes, 1 + η is a power of two.
    let etas: Vec<T> = (0..length).map(|j| T::of([1.0, 3.0, 0.0][j % 3])).collect();
    let prox =
        |j: usize| soft(x[j] + c * etas[j] * a[j], T::of(2.0) * etas[j]) / (T::ONE + etas[j]);
    let expected: Vec<T> = (0..length).map(prox).collect();
    let moving = (0..length).filter(|&j| expected[j] != T::ZERO);
    let slope = moving.map(|j| etas[j] * a[j] * a[j] / (T::ONE + etas[j])).sum();
    let found = diagonal_shrink_line(c, &etas, a, x, [T::of(2.0), T::ONE], &mut y);
    assert_eq!(found, [sum(a, &expected, |a, y| a * y), slope]);
    assert_eq!(y, expected);
}

fn check_matrices<T: Float>(length: usize) {
    let count = length % 19;
    let rows: Vec<Vec<T>> = (0..count).map(|i| integers(length, i + 1)).collect();
    let (flat, x, c) = (rows.concat(), integers::<T>(length, 4), integers::<T>(count, 2));
    let product = |a: &[T], x: &[T]| sum(a, x, |a, x| a * x);

    let mut products = vec![T::nan(); count];
    row_dots(&flat, &x, &mut products);
    assert_eq!(products, rows.iter().map(|a| product(a, &x)).collect::<Vec<_>>());

    let mut y = x.clone();
    add_rows(&c, &flat, &mut y);
    assert_eq!(y, rows.iter().zip(&c).fold(x.clone(), |x, (a, &c)| zip(a, &x, |a, x| x + c * a)));

    let mut matrix = vec![f64::NAN; count * count];
    gram(&flat, count, &mut matrix);
    let expected = rows.iter().flat_map(|a| rows.iter().map(|b| product(a, b).widen()));
    assert_eq!(matrix, expected.collect::<Vec<_>>());

    let (mut again, mut dots) = (vec![f64::NAN; count * count], vec![f64::NAN; count]);
    gram_and_dots(&flat, &x, &mut again, &mut dots);
    assert_eq!((again, dots), (matrix, products.iter().map(|p| p.widen()).collect()));
}

#[test]
fn sums_match_plain_loops() {
    on_every_width(check_sums::<f32>);
    on_every_width(check_sums::<f64>);
}

#[test]
fn updates_match_plain_loops() {
    on_every_width(check_updates::<f32>);
    on_every_width(check_updates::<f64>);
}

#[test]
fn diagonal_passes_match_plain_loops() {
    on_every_width(check_diagonals::<f32>);
    on_every_width(check_diagonals::<f64>);
}

#[test]
fn matrix_products_match_plain_loops() {
    on_every_width(check_matrices::<f32>);
    on_every_width(check_matrices::<f64>);
}

/// With powers of two on the diagonal of an integer factor, every operation is exact.
#[test]
fn a_product_is_factored_into_its_factor() {
    let entry = |i: usize, k: usize| match i.cmp(&k) {
        Ordering::Less => 0.0,
        Ordering::Equal => f64::from(1 << (i % 3)),
        Ordering::Greater => ((i * i + 3 * k) % 7) as f64 - 3.0,
    };
    for (bits, order) in
        [0, 1, 128, 512].into_iter().flat_map(|bits| [0, 8, 16, 40].map(|order| (bits, order)))
    {
        EMULATED_BITS.set(bits);
        let lower = || (0..order).flat_map(|k| (k..order).map(move |i| (i, k)));
        let mut matrix = vec![f64::NAN; order * order];
        lower().for_each(|(i, k)| {
            matrix[k * order + i] = (0..order).map(|j| entry(i, j) * entry(k, j)).sum()
        });
        for k in 0..order {
            let mut singular = matrix.clone();
            singular[k * order + k] -= entry(k, k).powi(2);
            assert!(!small_cholesky(&mut singular, order));
        }
        assert!(small_cholesky(&mut matrix, order));
        assert!(lower().all(|(i, k)| matrix[k * order + i] == entry(i, k)));
    }
}

#[test]
fn a_long_sum_of_like_terms_keeps_its_digits() {
    for bits in [0, 1, 128, 512] {
        EMULATED_BITS.set(bits);
        for (length, term) in [(5000, 0.1), (100_000, 0.37), (1_000_000, 0.7)] {
            let (x, exact) = (vec![term; length], length as f64 * term);
            let [_, _, _, size] = shrink_sums(&x, &x, &mut vec![0.0; length]);
            for found in [abs_sum(&x), dot(&x, &vec![1.0; length]), size] {
                assert!((found - exact).abs() <= 8.0 * f64::EPSILON * exact, "{bits} {length}");
            }
        }
    }
}

#[test]
fn norm_survives_the_ends_of_the_range() {
    for scale in [2.0_f64.powi(-1060), 2.0_f64.powi(-600), 2.0_f64.powi(1000)] {
        assert_eq!(norm(&[3.0 * scale, -4.0 * scale]), 5.0 * scale);
    }
    assert_eq!(norm(&[0.0_f32, 1e-30]), 1e-30);
    assert_eq!(norm(&[1.0, f64::INFINITY]), f64::INFINITY);
    assert_eq!(norm(&[2.0_f64.powi(600); 4096]), 2.0_f64.powi(606));
    assert!(norm(&[0.0, f64::NAN]).is_nan());
}

#[test]
fn shrinking_keeps_a_nan() {
    let mut x = [f64::NAN, 0.5];
    shrink(1.0, 1.0, &mut x);
    assert!(x[0].is_nan() && x[1] == 0.0);
}

#[test]
#[should_panic(expected = "differ in length")]
fn unequal_lengths_are_not_truncated() {
    dot(&[1.0, 2.0], &[1.0]);
}
