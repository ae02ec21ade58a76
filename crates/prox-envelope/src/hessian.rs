//! The generalized Hessian of the envelope, `(I − J)/τ`, where `J` is a Jacobian of the prox.

use prox_kernels::{axpy, dot, norm, row_dots};

use crate::envelope::{Envelope, Tau};
use crate::error::Result;
use crate::penalty::{Block, Penalty};
use crate::tuning::{DIFFERENCE_FRACTION, PROX_ROUNDINGS, SMALL_BLOCK};

pub struct Hessian<'a> {
    penalty: &'a Penalty<'a>,
    tau: f64,
    /// All of it, but for the blocks of several unknowns.
    pub diagonal: Vec<f64>,
    pub blocks: Vec<Jacobian<'a>>,
}

/// The Jacobian of one block's prox, in the regularizer's units.
pub struct Jacobian<'a> {
    block: &'a Block,
    pub members: &'a [usize],
    input: Vec<f64>,
    output: Vec<f64>,
    /// The length of a finite difference, unless the regularizer offers a symmetric factor.
    difference: Option<f64>,
    /// The differences along each axis, if the block is small.
    matrix: Vec<f64>,
    /// A typical eigenvalue of `I − J`.
    stiffness: f64,
}

/// Numbers of mean 0 with no pattern that a regularizer could share: a Weyl sequence.
fn probe(length: usize, stride: f64) -> impl Iterator<Item = f64> {
    (1..=length).map(move |k| (k as f64 * stride).fract() - 0.5)
}

fn identity(size: usize) -> Vec<f64> {
    (0..size * size).map(|k| f64::from(k % (size + 1) == 0)).collect()
}

impl<'a> Hessian<'a> {
    /// The Hessian at `y + τv`, whose envelope is `at`. Unknowns are about as large as `distance`.
    pub fn new(penalty: &'a Penalty<'a>, at: &Envelope, tau: Tau, distance: f64) -> Result<Self> {
        let mut diagonal = penalty.l2.clone();
        for (j, _) in penalty.l1.iter().enumerate().filter(|(_, l1)| **l1 > 0.0) {
            diagonal[j] += if at.point[j] == 0.0 { penalty.net_step(j, tau).recip() } else { 0.0 };
        }
        let tau = tau.value;
        let mut hessian = Self { penalty, tau, diagonal, blocks: Vec::new() };
        for block in &penalty.blocks {
            let jacobian = hessian.jacobian(block, at, distance)?;
            // A block that the prox sends to one point, or leaves alone, is diagonal too.
            if jacobian.members.len() == 1 || [0.0, 1.0].contains(&jacobian.stiffness) {
                jacobian.members.iter().for_each(|&j| {
                    hessian.diagonal[j] += jacobian.stiffness / penalty.step(block, j, tau);
                });
            } else {
                hessian.blocks.push(jacobian);
            }
        }
        Ok(hessian)
    }

    fn jacobian(&self, block: &'a Block, at: &Envelope, distance: f64) -> Result<Jacobian<'a>> {
        let (penalty, members) = (self.penalty, self.penalty.members(block));
        let (mut input, mut output) = (Vec::new(), Vec::new());
        let moved = |j: usize| penalty.step(block, j, self.tau) * at.multipliers[j];
        penalty.gather(block, |j| at.point[j] + moved(j), &mut input);
        penalty.gather(block, |j| at.point[j], &mut output);

        let size = members.len();
        let probes: Vec<f64> = probe(size, 5_f64.sqrt()).chain(probe(size, 2_f64.sqrt())).collect();
        let mut images = probes.clone();
        let is_offered =
            penalty.terms.factor(block.name, self.eta(block), [&input, &output], &mut images);
        let skew = dot(&probes[..size], &images[size..]) - dot(&probes[size..], &images[..size]);
        let is_symmetric = skew.abs() <= 2.0 * PROX_ROUNDINGS * penalty.epsilon() * size as f64;
        let mut jacobian = Jacobian {
            block,
            members,
            input,
            output,
            difference: None,
            matrix: Vec::new(),
            stiffness: 0.0,
        };
        let (probe, image) = (&probes[..size], &mut images[..size]);
        let quotient = if is_offered && is_symmetric {
            dot(image, image)
        } else {
            // Kinks lie about as far apart as the prox moves the input.
            let moved: Vec<f64> = members.iter().map(|&j| moved(j) / penalty.units[j]).collect();
            let or = |size: f64, other: f64| if size > 0.0 { size } else { other };
            let length = or(norm(&jacobian.input), distance / block.unit);
            let moved = or(norm(&moved), length).max(penalty.epsilon().sqrt() * length);
            let difference = (penalty.epsilon().sqrt() * length).min(DIFFERENCE_FRACTION * moved);
            jacobian.difference = Some(difference);
            if size <= SMALL_BLOCK {
                let mut matrix = self.differences(&jacobian, difference)?;
                for (a, b) in
                    (0..size).flat_map(|a| (0..a).map(move |b| (a * size + b, b * size + a)))
                {
                    matrix[a] = 0.5 * (matrix[a] + matrix[b]);
                    matrix[b] = matrix[a];
                }
                jacobian.matrix = matrix;
            }
            image.copy_from_slice(probe);
            self.apply(&jacobian, image)?;
            dot(probe, image)
        };
        jacobian.stiffness = (1.0 - quotient / dot(probe, probe)).clamp(0.0, 1.0);
        Ok(jacobian)
    }

    /// The Jacobian by a difference along each axis. A line search ends just past a kink, and differences that
    /// cross it would mix the Jacobians of both sides. So an axis goes the way in which the prox bends less.
    fn differences(&self, jacobian: &Jacobian<'_>, difference: f64) -> Result<Vec<f64>> {
        let Jacobian { block, input, output, .. } = jacobian;
        let quotient = |axis: usize, length: f64| {
            let mut point = input.clone();
            point[axis] += length;
            self.penalty.terms.prox(block.name, self.eta(block), &mut point)?;
            Ok(Vec::from_iter(point.iter().zip(output).map(|(new, old)| (new - old) / length)))
        };
        let with_bend = |axis: usize, length: f64| {
            let (whole, mut half) = (quotient(axis, length)?, quotient(axis, 0.5 * length)?);
            axpy(-1.0, &whole, &mut half);
            Ok((whole, norm(&half)))
        };
        let noise = PROX_ROUNDINGS * self.penalty.epsilon() * norm(input) / difference;
        let mut matrix = Vec::with_capacity(input.len().pow(2));
        for axis in 0..input.len() {
            let forward = with_bend(axis, difference)?;
            let backward = (forward.1 > noise).then(|| with_bend(axis, -difference)).transpose()?;
            matrix.extend(backward.filter(|own| own.1 < forward.1).unwrap_or(forward).0);
        }
        Ok(matrix)
    }

    fn eta(&self, block: &Block) -> f64 {
        self.tau / block.unit / block.unit
    }

    /// Replaces each of the `rows` by its product with the Jacobian.
    fn apply(&self, jacobian: &Jacobian<'_>, rows: &mut [f64]) -> Result<()> {
        let Jacobian { block, input, output, .. } = jacobian;
        let (terms, eta) = (&self.penalty.terms, self.eta(block));
        let Some(difference) = jacobian.difference else {
            (0..2).for_each(|_| _ = terms.factor(block.name, eta, [input, output], rows));
            return Ok(());
        };
        for row in rows.chunks_exact_mut(input.len()) {
            let length = norm(row);
            if !jacobian.matrix.is_empty() {
                let w = row.to_vec();
                row_dots(&jacobian.matrix, &w, row);
            } else if length > 0.0 {
                row.iter_mut().zip(input).for_each(|(w, x)| *w = x + difference * (*w / length));
                terms.prox(block.name, eta, row)?;
                row.iter_mut().zip(output).for_each(|(w, p)| *w = (*w - p) / difference * length);
            }
        }
        Ok(())
    }

    /// Replaces each of the `rows`, a vector of the block's unknowns, by its product with the Hessian.
    fn block_times(&self, jacobian: &Jacobian<'_>, rows: &mut [f64]) -> Result<()> {
        let unit = jacobian.block.unit;
        let ratios = jacobian.members.iter().map(|&j| unit / self.penalty.units[j]).cycle();
        rows.iter_mut().zip(ratios.clone()).for_each(|(w, ratio)| *w *= ratio);
        let mut images = rows.to_vec();
        self.apply(jacobian, &mut images)?;
        for ((w, image), ratio) in rows.iter_mut().zip(images).zip(ratios) {
            *w = (*w - image) * ratio / self.tau;
        }
        Ok(())
    }

    /// A block of the Hessian, row after row.
    pub fn block(&self, jacobian: &Jacobian<'_>) -> Result<Vec<f64>> {
        let mut rows = identity(jacobian.members.len());
        self.block_times(jacobian, &mut rows)?;
        Ok(rows)
    }

    /// `product ← product + H·y`.
    pub fn add_product(&self, y: &[f64], product: &mut [f64]) -> Result<()> {
        product.iter_mut().zip(y.iter().zip(&self.diagonal)).for_each(|(p, (y, h))| *p += h * y);
        for jacobian in &self.blocks {
            let mut row: Vec<f64> = jacobian.members.iter().map(|&j| y[j]).collect();
            self.block_times(jacobian, &mut row)?;
            jacobian.members.iter().zip(row).for_each(|(&j, term)| product[j] += term);
        }
        Ok(())
    }

    /// Adds an estimate of a block's diagonal.
    pub fn add_diagonal(&self, jacobian: &Jacobian<'_>, diagonal: &mut [f64]) {
        for &j in jacobian.members {
            diagonal[j] += jacobian.stiffness / self.penalty.step(jacobian.block, j, self.tau);
        }
    }
}
