//! Files of sparse labelled rows, of about 1 kB each.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::Result;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const FEATURES: usize = 47_000;
const NONZEROS: usize = 75;

/// Values are uniform up to this, which gives a row a length of about 1, as in text data.
const MOST_VALUE: f64 = 0.2;

/// The factor by which a wide file has more columns.
const WIDENING: usize = 100;

/// How the same rows are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Libsvm,
    VowpalWabbit,
    /// LIBSVM, with every index times 100.
    Stretched,
    /// LIBSVM, with each value in any of 100 columns, so that far more features are in use.
    Scattered,
}

/// Writes the first `rows` rows. A label is the sign of a planted score plus noise.
pub(crate) fn write(path: &Path, rows: usize, form: Form) -> Result<()> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let weights: Vec<f64> = (0..FEATURES).map(|_| rng.random_range(-1.0..1.0)).collect();
    let (mut file, mut entries) = (BufWriter::new(File::create(path)?), Vec::new());
    for _ in 0..rows {
        let mut score = rng.random_range(-0.3..0.3);
        entries.clear();
        // One feature from each band keeps the indices distinct and ascending.
        for band in 0..NONZEROS {
            let j = rng.random_range(band * FEATURES / NONZEROS..(band + 1) * FEATURES / NONZEROS);
            let (value, shift) = (rng.random_range(0.0..MOST_VALUE), rng.random_range(0..WIDENING));
            score += weights[j] * value;
            let index = match form {
                Form::Libsvm | Form::VowpalWabbit => j + 1,
                Form::Stretched => (j + 1) * WIDENING,
                Form::Scattered => (j + 1) * WIDENING - shift,
            };
            write!(entries, " {index}:{value:.5}")?;
        }
        let label = if score < 0.0 { -1 } else { 1 };
        write!(file, "{label}{}", if form == Form::VowpalWabbit { " |" } else { "" })?;
        file.write_all(&entries)?;
        writeln!(file)?;
    }
    Ok(file.flush()?)
}
