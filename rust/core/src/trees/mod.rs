//! Trees that tell two sides apart, from which the detector learns its cost.
//!
//! Every row is scored only by trees that did not see it, and each score is split among the
//! features: a split earns the change of value that it causes on the row's way down (Saabas).
//! General libraries give neither for boosting, and would take most of the detector's time.

mod grower;
#[cfg(test)]
mod tests;

use grower::{Grower, Shape, Sums};

use crate::error::require;
use crate::{Result, Workers};

/// A feature's values are numbered in order, up to this many.
pub const BINS: usize = 64;

pub struct Rows<'a> {
    /// Feature after feature, each row's bin.
    bins: &'a [u8],
    is_positive: &'a [bool],
    weights: &'a [f64],
}

impl<'a> Rows<'a> {
    pub fn new(bins: &'a [u8], is_positive: &'a [bool], weights: &'a [f64]) -> Result<Self> {
        let rows = weights.len();
        let fits = rows > 0 && is_positive.len() == rows && bins.len().is_multiple_of(rows);
        require(fits && rows < 1 << 31, "the rows' bins, sides and weights do not match")?;
        require(bins.iter().all(|&bin| usize::from(bin) < BINS), "a bin is out of range")?;
        Ok(Self { bins, is_positive, weights })
    }

    fn len(&self) -> usize {
        self.weights.len()
    }

    fn features(&self) -> usize {
        self.bins.len() / self.len()
    }

    fn feature(&self, feature: usize) -> &[u8] {
        &self.bins[feature * self.len()..][..self.len()]
    }
}

/// Bags of boosted trees. A random forest is many bags of one deep tree, at a rate of 1.
#[derive(Clone, Copy, Debug)]
pub struct Ensemble {
    /// The rows are dealt into `folds` this many times, and a bag leaves out one fold.
    pub deals: usize,
    pub folds: usize,
    pub rounds: usize,
    pub rate: f64,
    pub depth: usize,
    pub least_leaf: usize,
    /// The features that a node looks at.
    pub tries: usize,
    /// Added to a leaf's weight, which shrinks its value.
    pub ridge: f64,
    pub seed: u64,
}

pub struct Votes {
    /// Per row, the estimated chance that it is positive, less that of its bags' rows as a whole.
    pub scores: Vec<f64>,
    /// Row after row, each feature's part in the score.
    pub parts: Vec<f32>,
    /// Per feature, how much its splits lowered the squared error.
    pub gains: Vec<f64>,
}

pub fn vote(rows: &Rows, ensemble: Ensemble, workers: &mut Workers) -> Result<Votes> {
    let Ensemble { deals, folds, rounds, rate, depth, least_leaf, tries, ridge, seed } = ensemble;
    require(deals > 0 && folds > 1, "an ensemble needs a deal and two folds")?;
    let mut grower = Grower::new(rows, Shape { depth, least_leaf, tries, ridge }, seed);
    let mut order: Vec<u32> = (0..rows.len() as u32).collect();
    let (mut scores, mut residuals) = (vec![0.0; rows.len()], vec![Sums::default(); rows.len()]);
    for _ in 0..deals {
        // Each fold gets its share of either side.
        grower.random.shuffle(&mut order);
        order.sort_by_key(|&row| rows.is_positive[row as usize]);
        for fold in 0..folds {
            let part = |is_held: bool| -> Vec<u32> {
                let dealt =
                    order.iter().enumerate().filter(|(at, _)| (at % folds == fold) == is_held);
                dealt.map(|(_, &row)| row).collect()
            };
            let (mut seen, mut held) = (part(false), part(true));
            centre(rows, &seen, &mut residuals);
            for _ in 0..rounds {
                let step = [rate, rate / deals as f64];
                grower.grow([&mut seen, &mut held], &mut residuals, step, &mut scores);
                workers.tick(8 * rows.len() * tries)?;
            }
        }
    }
    Ok(Votes { scores, parts: grower.parts, gains: grower.gains })
}

/// Each row's side less their mean, times its weight.
fn centre(rows: &Rows, seen: &[u32], residuals: &mut [Sums]) {
    let each = || seen.iter().map(|&row| row as usize);
    let side = |row: usize| f64::from(u8::from(rows.is_positive[row]));
    let total: f64 = each().map(|row| rows.weights[row]).sum();
    let mean = each().map(|row| rows.weights[row] * side(row)).sum::<f64>() / total;
    for row in each() {
        let weight = rows.weights[row];
        residuals[row] =
            Sums { residual: (weight * (side(row) - mean)) as f32, weight: weight as f32 };
    }
}
