//! The first rounds, which get to know the rows and prepare the partitions.

use std::sync::Arc;

use prox_matrix::design::{Moments, Standardization};

use super::link::{Link, Round};
use super::message::{Call, exactly, expect, push_list};
use super::remote::Remote;
use super::sums::Census;
use crate::error::{Error, Result};
use crate::summary::Summary;

pub struct Survey<'a> {
    link: Link<'a>,
    /// The number of rows, and their weight.
    pub rows: f64,
    pub mass: f64,
    /// The mean of the partitions' constant models.
    pub intercepts: Vec<f64>,
    /// Three for each column.
    sums: Vec<f64>,
}

impl<'a> Survey<'a> {
    pub fn new(round: Round<'a>, outputs: usize) -> Result<Self> {
        let mut link = Link::new(round);
        link.queue(Call::Survey, &[], 0);
        let sums = link.send()?;
        let (&[rows, mass], rest) = sums.split_first_chunk().ok_or(Error::NoRows)?;
        expect(rest.len() >= outputs && (rest.len() - outputs).is_multiple_of(3))?;
        if !mass.is_normal() {
            return Err(if mass == 0.0 { Error::NoRows } else { Error::Overflow });
        }
        let intercepts = rest[..outputs].iter().map(|sum| sum / mass).collect();
        Ok(Self { link, rows, mass, intercepts, sums: rest[outputs..].to_vec() })
    }

    pub fn columns(&self) -> usize {
        self.sums.len() / 3
    }

    /// The columns' moments, which take more rounds only if a column must be shifted or scaled.
    pub fn moments(&mut self, may_shift: bool) -> Result<Moments> {
        let head = 2 + self.intercepts.len();
        Moments::from_sums(may_shift, &mut |transform| {
            if transform.is_empty() {
                return Ok((self.sums.clone(), self.mass));
            }
            let length = head + self.sums.len();
            let mut sums = self.link.ask(Call::Survey, transform.as_flattened(), length)?;
            Ok((sums.split_off(head), self.mass))
        })
    }

    /// The rows with each weight over `divisor`, seen from the constant model `bases`.
    pub fn prepare(
        mut self,
        divisor: f64,
        bases: &[f64],
        columns: Arc<Standardization>,
    ) -> Result<(Summary, Remote<'a>)> {
        let constant = [&[divisor], bases].concat();
        let census =
            Census(exactly(&self.link.ask(Call::Summarize, &constant, Census::LENGTH)?)?);
        let (mut setup, summary) = (Vec::new(), census.summary(bases.len()));
        for list in [&constant[..], &census.0, &columns.encode()] {
            push_list(&mut setup, &[list]);
        }
        self.link.queue(Call::Prepare, &setup, 0);
        Ok((summary, Remote::new(self.link, columns, summary)))
    }
}
