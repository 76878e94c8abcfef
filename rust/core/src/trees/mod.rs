//! Bags of boosted regression trees, for the detector.
//!
//! The rows are dealt into folds, and a bag is grown without each fold. A row is scored by the bags
//! that left its fold out, so a fitted row and a new one are scored alike. Each score is split among
//! the features: a split earns the change of value that it causes on the row's way down (Saabas).
//! General libraries give neither for boosting, and would take most of the detector's time.

mod grower;
#[cfg(test)]
mod tests;

use std::hint::select_unpredictable;

use grower::{Grower, Sums};

use crate::error::require;
use crate::{Result, Workers};

/// A feature's values are numbered in order, up to this many.
pub const BINS: usize = 64;

pub struct Rows<'a> {
    count: usize,
    /// Feature after feature, each row's bin.
    bins: &'a [u8],
    /// Deal after deal, each row's fold.
    folds: &'a [u8],
}

impl<'a> Rows<'a> {
    pub fn new(count: usize, bins: &'a [u8], folds: &'a [u8]) -> Result<Self> {
        let fits = |bytes: &[u8]| !bytes.is_empty() && bytes.len().is_multiple_of(count);
        require(count < 1 << 31 && fits(bins) && fits(folds), "the bins and folds do not match")?;
        require(bins.iter().all(|&bin| usize::from(bin) < BINS), "a bin is out of range")?;
        Ok(Self { count, bins, folds })
    }

    fn features(&self) -> usize {
        self.bins.len() / self.count
    }

    fn feature(&self, feature: usize) -> &[u8] {
        &self.bins[feature * self.count..][..self.count]
    }
}

/// A random forest is many deals with one deep tree a bag, at a rate of 1.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub folds: usize,
    pub rounds: usize,
    pub rate: f32,
    pub depth: usize,
    pub least_leaf: usize,
    /// The features that a node looks at.
    pub tries: usize,
    /// Added to a leaf's weight, which shrinks its value.
    pub ridge: f32,
    /// In each round, this share of the residuals is cut back to the size of the next (Huber).
    pub clipped: f32,
    pub seed: u64,
}

/// A node's feature, the last bin that goes left, and its left child, which is 0 at a leaf. The
/// right child follows the left.
pub type Link = [u32; 3];

#[derive(Default)]
pub struct Trees {
    /// By deal, fold and round.
    pub roots: Vec<u32>,
    pub links: Vec<Link>,
    pub values: Vec<f32>,
}

/// The trees, and per feature how much its splits lowered the squared error.
pub fn grow(
    rows: &Rows,
    [targets, weights]: [&[f64]; 2],
    shape: Shape,
    workers: &mut Workers,
) -> Result<(Trees, Vec<f64>)> {
    require(targets.len() == rows.count && weights.len() == rows.count, "a row has no target")?;
    require((0.0..1.0).contains(&shape.clipped), "the clipped share is out of range")?;
    let mut grower = Grower::new(rows, shape);
    let (mut sums, mut sizes) = (vec![Sums::default(); rows.count], Vec::new());
    for deal in rows.folds.chunks(rows.count) {
        for fold in 0..shape.folds {
            let is_seen = |&row: &u32| usize::from(deal[row as usize]) != fold;
            let mut seen: Vec<u32> = (0..rows.count as u32).filter(is_seen).collect();
            let mut residuals: Vec<f32> = targets.iter().map(|&target| target as f32).collect();
            for _ in 0..shape.rounds {
                let most = clipping_size(&seen, &residuals, shape.clipped, &mut sizes);
                for row in seen.iter().map(|&row| row as usize) {
                    let (residual, weight) = (residuals[row].min(most).max(-most), weights[row]);
                    sums[row] = Sums { residual: weight as f32 * residual, weight: weight as f32 };
                }
                grower.grow(&mut seen, &sums, &mut residuals);
                workers.tick(8 * rows.count * shape.tries)?;
            }
        }
    }
    Ok((grower.trees, grower.gains))
}

fn clipping_size(seen: &[u32], residuals: &[f32], share: f32, sizes: &mut Vec<f32>) -> f32 {
    let clipped = (share * seen.len() as f32) as usize;
    if clipped == 0 {
        return f32::INFINITY;
    }
    sizes.clear();
    sizes.extend(seen.iter().map(|&row| residuals[row as usize].abs()));
    *sizes.select_nth_unstable_by((seen.len() - 1).saturating_sub(clipped), f32::total_cmp).1
}

/// Rows that walk down at once, so that none waits for a load or for a branch of another.
const ABREAST: usize = 16;

/// Per row, the mean over the deals; and row after row, each feature's part in it.
pub fn predict(
    trees: &Trees,
    folds: usize,
    rows: &Rows,
    workers: &mut Workers,
) -> Result<(Vec<f64>, Vec<f32>)> {
    let (deals, width) = (rows.folds.len() / rows.count, rows.features());
    require(trees.fit(deals * folds, width), "the trees are damaged, or are for other rows")?;
    require(rows.folds.iter().all(|&fold| usize::from(fold) < folds), "a fold is out of range")?;
    let (rounds, share) = (trees.roots.len() / (deals * folds), 1.0 / deals as f32);
    let (mut scores, mut parts) = (vec![0.0; rows.count], vec![0.0; rows.count * width]);
    for (deal, dealt) in rows.folds.chunks(rows.count).enumerate() {
        for first in (0..rows.count).step_by(ABREAST) {
            let band = first..rows.count.min(first + ABREAST);
            for round in 0..rounds {
                let mut nodes = [0; ABREAST];
                for (node, &fold) in nodes.iter_mut().zip(&dealt[band.clone()]) {
                    *node = trees.roots[(deal * folds + usize::from(fold)) * rounds + round];
                }
                let mut is_moving = true;
                while std::mem::take(&mut is_moving) {
                    for (row, node) in band.clone().zip(&mut nodes) {
                        let [feature, threshold, left] = trees.links[*node as usize];
                        let feature = (feature as usize).min(width - 1);
                        let bin = u32::from(rows.bins[feature * rows.count + row]);
                        let child = left + u32::from(bin > threshold);
                        let next = select_unpredictable(left == 0, *node, child);
                        let change = trees.values[next as usize] - trees.values[*node as usize];
                        parts[row * width + feature] += share * change;
                        is_moving |= trees.links[next as usize][2] != 0;
                        *node = next;
                    }
                }
                for (score, node) in scores[band.clone()].iter_mut().zip(nodes) {
                    *score += f64::from(share * trees.values[node as usize]);
                }
            }
            workers.tick(8 * ABREAST * rounds)?;
        }
    }
    Ok((scores, parts))
}

impl Trees {
    /// Whether every walk down stays in range, and ends.
    fn fit(&self, bags: usize, features: usize) -> bool {
        let nodes = self.links.len();
        let leads_on = |(node, &[feature, _, left]): (usize, &Link)| {
            left == 0
                || ((node + 1..nodes - 1).contains(&(left as usize)) && feature < features as u32)
        };
        bags > 0
            && self.roots.len().is_multiple_of(bags)
            && self.values.len() == nodes
            && self.roots.iter().all(|&root| (root as usize) < nodes)
            && self.links.iter().enumerate().all(leads_on)
    }
}
