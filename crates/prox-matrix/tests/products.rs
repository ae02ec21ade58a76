//! Every layout against the textbook formulas on a plain table.

use prox_matrix::design::{Cholesky, Design, Moments, Standardization};
use prox_matrix::{Block, Error, Matrix, describe};

/// Two columns of numbers, one of them far from 0, and two factors.
struct Table {
    numbers: [Vec<f64>; 2],
    codes: [Vec<u32>; 2],
    levels: [usize; 2],
    rows: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

impl Table {
    fn new(n: usize, levels: [usize; 2], offset: f64) -> Self {
        let wave = |i: usize, k: usize| f64::from(((i * i + k) as f64).sin() as f32 * 4.0).round();
        let numbers =
            [0, 1].map(|k| Vec::from_iter((0..n).map(|i| wave(i, k) + offset * k as f64)));
        // The last code of each factor has no column.
        let codes =
            [0, 1].map(|k| Vec::from_iter((0..n).map(|i| (i / (k + 1) % (levels[k] + 1)) as u32)));
        let row = |i: usize| {
            let hot =
                |k: usize| (0..levels[k]).map(|l| f64::from(codes[k][i] == l as u32)).collect();
            [vec![numbers[0][i], numbers[1][i]], hot(0), hot(1)].concat()
        };
        let (rows, weights) = ((0..n).map(row).collect(), (0..n).map(|i| (i % 3) as f64).collect());
        Self { numbers, codes, levels, rows, weights }
    }

    fn for_each_layout(&self, check: impl Fn(Matrix<'_>)) {
        let (n, d, dense) = (self.rows.len(), self.rows[0].len(), self.rows.concat());
        let single = Vec::from_iter(dense.iter().map(|&a| a as f32));
        let transposed = Vec::from_iter((0..n * d).map(|k| single[k % n * d + k / n]));
        let (mut starts, mut indices, mut values) = (vec![0_i64], Vec::new(), Vec::new());
        for row in &self.rows {
            for (j, &a) in row.iter().enumerate().rev().filter(|(_, a)| **a != 0.0) {
                indices.push(j);
                values.push(a);
            }
            starts.push(values.len() as i64);
        }
        let factor = |k: usize| Block::Codes { codes: &self.codes[k], levels: self.levels[k] };
        let nested = Block::Matrix(Matrix::dense(&self.numbers[1], n, 1).unwrap());
        let blocks = [Block::Numbers(&self.numbers[0]), nested, factor(0), factor(1)];
        check(Matrix::dense(&dense, n, d).unwrap());
        check(Matrix::dense(&single, n, d).unwrap());
        check(Matrix::by_columns(&transposed, n, d).unwrap());
        check(Matrix::sparse(&starts, &indices, &values, d).unwrap());
        check(Matrix::blocks(&blocks).unwrap());
    }
}

#[track_caller]
fn assert_near(found: impl IntoIterator<Item = f64>, expected: impl IntoIterator<Item = f64>) {
    let (found, expected) = (Vec::from_iter(found), Vec::from_iter(expected));
    let size = expected.iter().fold(1.0, |most: f64, value| most.max(value.abs()));
    let is_near = found.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-10 * size);
    assert!(is_near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[test]
fn every_layout_gives_the_products_of_the_standardized_table() {
    for table in
        [Table::new(70, [3, 4], 2.0), Table::new(70, [3, 4], 1e6), Table::new(700, [3, 210], 9.0)]
    {
        let (n, d, w) = (table.rows.len(), table.rows[0].len(), &table.weights);
        table.for_each_layout(|matrix| {
            let columns = Standardization::new(Moments::of(&matrix, w, true), None);
            let design = Design::new(matrix, &columns);
            let standardize = |row: &Vec<f64>| {
                let entry = |j: usize| (row[j] - columns.centre(j)) / columns.scale(j);
                Vec::from_iter((0..d).map(entry).chain([1.0]))
            };
            let a = Vec::from_iter(table.rows.iter().map(standardize));
            let y = Vec::from_iter((0..=d).map(|j| (j as f64).cos()));
            let entry = |j: usize, k: usize| (0..n).map(|i| w[i] * a[i][j] * a[i][k]).sum::<f64>();
            let product = Vec::from_iter(
                (0..=d).map(|j| (0..n).map(|i| w[i] * a[i][j] * dot(&a[i], &y)).sum()),
            );

            let mut scores = vec![0.0; n];
            design.times(&y, &mut scores);
            assert_near(scores.clone(), a.iter().map(|row| dot(row, &y)));
            assert_near(columns.standardize(design.sums(w, 1), 0.0), (0..=d).map(|j| entry(j, d)));
            assert_near(design.gram_times(w, &y), product.clone());
            assert_near(design.gram_diagonal(w), (0..=d).map(|j| entry(j, j)));
            let gram = design.gram(w, false).unwrap();
            assert_near(
                (0..=d).map(|j| (0..=d).map(|k| gram.entry(j, k) * y[k]).sum()),
                product.clone(),
            );
            let right = Vec::from_iter(product.iter().zip(&y).map(|(p, y)| p + 9.0 * y));
            assert_near(
                Cholesky::new(&gram, &vec![9.0; d + 1], &[]).unwrap().solve(&right),
                y.clone(),
            );

            // The second output has the opposite unknowns.
            let both = Vec::from_iter(
                y[..d].iter().copied().chain(y[..d].iter().map(|y| -y)).chain([y[d], -y[d]]),
            );
            let mut pairs = vec![0.0; 2 * n];
            design.times(&both, &mut pairs);
            assert_near(pairs, scores.iter().flat_map(|&z| [z, -z]));
            let mapped =
                design.mapped_times(&both, 2, &|i, z| z.iter_mut().for_each(|z| *z *= w[i]));
            assert_near(mapped[d..2 * d].iter().chain(&mapped[2 * d + 1..]).map(|p| -p), product);

            let part = design.gather(&[1, 3]);
            part.design().times(&[2.0, 3.0, 4.0], &mut scores);
            assert_near(scores, a.iter().map(|row| 2.0 * row[1] + 3.0 * row[3] + 4.0));
            let kernel = design.kernel(&[2, 5], &vec![2.0; d]);
            let pairs = [(2, 2), (2, 5), (5, 5)].map(|(i, l)| 2.0 * dot(&a[i][..d], &a[l][..d]));
            assert_near([kernel[0], kernel[1], kernel[3]], pairs);
        });
    }
}

#[test]
fn moments_survive_an_offset_any_size_and_a_constant() {
    let values = [1.0, 2.0, 6.0].map(|a| [a, 1e12 + a, 1e200 * a, 1e-200 * a, 0.1 * a / a]);
    let matrix = Matrix::dense(values.as_flattened(), 3, 5).unwrap();
    let columns = describe(&matrix, &[0.5, 0.25, 0.25]);
    let deviations =
        columns.iter().zip([1.0, 1.0, 1e200, 1e-200]).map(|(c, unit)| c.deviation / unit);
    assert_near(deviations, [4.25_f64.sqrt(); 4]);
    assert_eq!(
        (columns[1].mean(), columns[1].shift, columns[0].shift),
        (1e12 + 2.5, 1e12 + 2.5, 0.0)
    );
    assert_eq!((columns[4].deviation, columns[4].standard_unit()), (0.0, 1.0));
}

#[test]
fn blocks_are_checked() {
    let short = [Block::Numbers(&[1.0, 2.0]), Block::Codes { codes: &[0], levels: 1 }];
    assert!(matches!(Matrix::blocks(&short), Err(Error::Length { expected: 2, found: 1, .. })));
    let infinite =
        [Block::Codes { codes: &[0, 1], levels: 3 }, Block::Numbers(&[1.0, f64::INFINITY])];
    assert!(matches!(Matrix::blocks(&infinite), Err(Error::NotFinite { row: 1, column: 3, .. })));
}

/// Many rows of blocks go through contingency tables. The second case has a diagonal block.
#[test]
fn many_rows_of_factors_give_the_gram_matrix_of_their_one_hot_columns() {
    for (levels, has_intercept) in [([3, 4, 20], true), ([3, 210, 2], true), ([6, 40, 9], false)] {
        let n = 9000;
        let numbers =
            [1.0, 2.0].map(|pace| Vec::from_iter((0..n).map(|i| (pace * i as f64).sin() + 0.5)));
        let codes = [0, 1, 2]
            .map(|k| Vec::from_iter((0..n).map(|i| (i * i / (k + 7) % (levels[k] + 2)) as u32)));
        let factor = |k: usize| Block::Codes { codes: &codes[k], levels: levels[k] };
        let blocks = [
            factor(0),
            Block::Numbers(&numbers[0]),
            factor(1),
            factor(2),
            Block::Numbers(&numbers[1]),
        ];
        let (matrix, weights) =
            (Matrix::blocks(&blocks).unwrap(), Vec::from_iter((0..n).map(|i| (i % 3) as f64)));
        let columns = Standardization::new(Moments::of(&matrix, &weights, has_intercept), None);
        let (design, order) = (Design::new(matrix, &columns), columns.unknowns());
        let gram = design.gram(&weights, false).unwrap();
        for j in 0..order {
            let unit = Vec::from_iter((0..order).map(|k| f64::from(k == j)));
            assert_near((0..order).map(|k| gram.entry(j, k)), design.gram_times(&weights, &unit));
        }
    }
}
