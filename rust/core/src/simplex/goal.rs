//! When a level is solved.

use super::anchor::Exact;
use super::tree::Tree;

/// A coarse level may end with this many negative arcs per node: the next one undoes more than that.
const ROUGH_LEFTOVER: f64 = 0.1;
/// It must tell reduced costs apart down to this share of a typical cost in its plan.
const ROUGH_RESOLUTION: f64 = 1e-3;
/// A cycle of computed distances is off by up to about this many roundings of its longest ones.
const NOISE_OF_LONGEST: f64 = 64.0 * f64::EPSILON;
/// Whatever the longest are, the plan's cost stays within this share of the optimum.
const NOISE_OF_MEAN: f64 = 1024.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// Good enough to start the next level from.
    Rough,
    /// No reduced cost is negative.
    Exact,
    /// The same for costs that are multiples of ½, where none above −½ is.
    Whole,
    /// No reduced cost is negative by more than the rounding of the distances, which we computed.
    /// Under L1, a third of all pairs can be tied, and differ only in that rounding.
    Computed,
}

impl Goal {
    /// A reduced cost that is no further below 0 says nothing about the problem.
    pub fn noise(self, tree: &Tree, costs: &[Exact]) -> f64 {
        if self != Self::Computed {
            return 0.0;
        }
        let (longest, mean) = sizes(tree, costs, 0.99);
        (NOISE_OF_LONGEST * longest).min(NOISE_OF_MEAN * mean)
    }

    /// Whether floats alone seldom settle it.
    pub fn needs_proof(self) -> bool {
        matches!(self, Self::Exact | Self::Computed)
    }

    /// How many negative arcs the last pass may find.
    pub fn leftover(self, nodes: usize) -> usize {
        if self == Self::Rough { (ROUGH_LEFTOVER * nodes as f64) as usize } else { 0 }
    }

    /// Whether it will do that no reduced cost, with an error of up to `margin`, is below `−margin`.
    pub fn is_met(self, margin: f64, tree: &Tree, costs: &[Exact]) -> bool {
        match self {
            Self::Rough => {
                let typical = sizes(tree, costs, 0.5).0;
                typical == 0.0 || margin <= ROUGH_RESOLUTION * typical
            }
            Self::Exact => margin == 0.0,
            Self::Whole => margin < 0.25,
            // The plan, and so the noise, may have changed a little since the margin was set.
            Self::Computed => margin <= 2.0 * self.noise(tree, costs),
        }
    }
}

/// Of the magnitudes of the plan's costs: a quantile, and the mean by mass.
fn sizes(tree: &Tree, costs: &[Exact], quantile: f64) -> (f64, f64) {
    let used = || tree.pairs().filter(|&node| tree.flows[node as usize] > 0).map(|it| it as usize);
    let mut sizes: Vec<_> = used().map(|node| costs[node][0].abs()).collect();
    let per_unit = (used().map(|node| tree.flows[node]).sum::<u64>() as f64).recip();
    let mean =
        used().zip(&sizes).map(|(node, size)| tree.flows[node] as f64 * per_unit * size).sum();
    if sizes.is_empty() {
        return (0.0, 0.0);
    }
    let at = ((sizes.len() - 1) as f64 * quantile) as usize;
    (*sizes.select_nth_unstable_by(at, f64::total_cmp).1, mean)
}
