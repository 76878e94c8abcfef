//! How the costs repeat, from a sample.

use super::Layered;
use crate::{Node, Value};

/// The costs that are read.
const SAMPLE: usize = 512;
/// From this share of equal costs, as under a cap, prices of 0 are better than an auction's.
const CAPPED: f64 = 0.4;
/// From this share, or with no more distinct costs than this, coarse levels are of little help.
const MOSTLY_CAPPED: f64 = 0.65;
const FEW_VALUES: usize = 24;
/// From this share, the other pairs are few enough for the profile's run to be quick.
const NEARLY_ALL_CAPPED: f64 = 0.95;
/// Costs that differ by less than this share of their size may differ only by rounding.
const NOISE: f64 = 1e-6;
/// A grain must divide this share of the steps between costs, each up to the second share of it.
const DIVIDED: f64 = 0.8;
const REMAINDER: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Ties {
    /// The share of the costs that have the commonest value.
    share: f64,
    /// Whether that value is only the middle of rounded costs, with another a grain to each side.
    is_peak: bool,
    distinct: usize,
    /// What the costs seem to be rounded to; 0 if nothing.
    pub grain: f64,
}

impl Ties {
    pub fn of(costs: &impl Layered) -> Self {
        let (rows, columns) = costs.shape();
        let mut random = fastrand::Rng::with_seed(0);
        let cost = |_| {
            let (row, column) = (random.u32(..rows as Node), random.u32(..columns as Node));
            costs.cost(row, rows as Node + column).to_f64()
        };
        let count = SAMPLE.min(rows);
        let mut sample: Vec<_> = (0..count).map(cost).filter(|it| it.is_finite()).collect();
        sample.sort_unstable_by(f64::total_cmp);
        let (runs, grain): (Vec<_>, _) = (sample.chunk_by(|a, b| a == b).collect(), grain(&sample));
        let longest = runs.iter().map(|run| run.len()).max().unwrap_or(1);
        let is_peak = |it: &[&[f64]]| it[1].len() == longest && it[2][0] - it[0][0] < 2.5 * grain;
        let (share, is_peak) = ((longest - 1) as f64 / count as f64, runs.windows(3).any(is_peak));
        Self { share, is_peak, distinct: runs.len(), grain }
    }

    pub fn are_capped(self) -> bool {
        self.share >= CAPPED && !self.is_peak
    }

    pub fn leave_few(self) -> bool {
        self.share >= NEARLY_ALL_CAPPED
    }

    /// Whether the simplex would make many pivots that move nothing, whatever its start.
    pub fn abound(self) -> bool {
        self.share >= MOSTLY_CAPPED || (self.distinct <= FEW_VALUES && self.grain > 0.0)
    }
}

fn grain(sorted: &[f64]) -> f64 {
    let step = |pair: &[f64]| Some(pair[1] - pair[0]).filter(|&it| it > NOISE * pair[1].abs());
    let steps: Vec<_> = sorted.windows(2).filter_map(step).collect();
    let least = steps.iter().copied().reduce(f64::min).unwrap_or(0.0);
    let is_divided = |step: &&f64| (*step / least - (*step / least).round()).abs() < REMAINDER;
    let divided = steps.iter().filter(is_divided).count();
    if divided as f64 >= DIVIDED * steps.len() as f64 { least } else { 0.0 }
}
