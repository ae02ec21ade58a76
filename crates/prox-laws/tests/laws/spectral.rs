use prox_laws::{test_pair, test_regularizer};
use prox_regularizers::{Float, Tilted};
use prox_spectral::{Affine, Error, NuclearNorm, Quadratic};

/// Two equations in five unknowns, and their sum.
fn plane<T: Float>() -> Result<Affine<T>, Error> {
    let a = [[1.0, 1.0, 1.0, 1.0, 1.0], [2.0, -1.0, 0.0, 0.5, 0.0], [3.0, 0.0, 1.0, 1.5, 1.0]];
    Affine::new(a.map(|row| row.map(T::of)).as_flattened(), &[1.0, -0.5, 0.5].map(T::of))
}

/// The Laplacian of a path of three, and a fourth weight that is free, plus this ridge.
fn laplacian<T: Float>(ridge: f64) -> Result<Quadratic<T>, Error> {
    let q = [[1.0, -1.0, 0.0, 0.0], [-1.0, 2.0, -1.0, 0.0], [0.0, -1.0, 1.0, 0.0], [0.0; 4]];
    let entry = |k: usize| T::of(q[k / 4][k % 4] + if k.is_multiple_of(5) { ridge } else { 0.0 });
    Quadratic::new(&Vec::from_iter((0..16).map(entry)))
}

test_regularizer!(affine, plane()?);
test_regularizer!(one_point, Affine::new(&[1.0, 2.0, 0.0, 1.0], &[1.0, -1.0])?);
test_regularizer!(no_equation, Affine::new(&[0.0; 3], &[0.0])?);
test_regularizer!(quadratic, laplacian(0.5)?);
test_regularizer!(singular_quadratic, laplacian(0.0)?);
test_regularizer!(tilted_quadratic, Tilted::new(laplacian(0.5)?, &[1.0, 0.0, -2.0, 0.5])?);
test_regularizer!(wide_nuclear_norm, NuclearNorm::new(0.5, (2, 4))?);
test_regularizer!(tall_nuclear_norm, NuclearNorm::new(0.5, (4, 3))?);
test_regularizer!(square_nuclear_norm, NuclearNorm::new(2.0, (3, 3))?);
test_regularizer!(nuclear_norm_of_zero, NuclearNorm::new(0.0, (2, 2))?);

test_pair!(logistic_on_a_plane, prox_conjugates::Logistic, plane()?);
test_pair!(hinge_on_a_plane, prox_conjugates::Hinge, plane()?);
test_pair!(smoothed_squares, prox_conjugates::HalfSquared, laplacian(0.0)?);
test_pair!(smoothed_median, prox_conjugates::Absolute, laplacian(0.0)?);
test_pair!(low_rank_squares, prox_conjugates::HalfSquared, NuclearNorm::new(0.5, (2, 3))?);
test_pair!(low_rank_hinge, prox_conjugates::Hinge, NuclearNorm::new(0.5, (3, 2))?);
