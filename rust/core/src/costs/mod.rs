//! The one interface through which the solvers read costs: a matrix, points, or sparse entries.

mod blocks;
mod cloud;
mod coarse;
mod coherence;
mod entry;
mod floors;
mod matrix;
mod points;
mod selector;
mod sieve;
mod sparse;
mod strips;
mod survey;
mod targets;
mod tiling;

pub use cloud::{Cloud, distances};
pub(crate) use coherence::scatter;
pub use entry::Entry;
pub use floors::Floors;
pub use matrix::{Matrix, View};
pub use points::Points;
pub use selector::{Candidate, Selector, Shortlist};
pub use sieve::{Mesh, Sieve, Sift};
pub use sparse::{Compressed, Sparse};
pub use strips::Strips;
pub use survey::Survey;
pub use tiling::Tiling;

pub use crate::levels::{Levels, Side};
use crate::{Node, Result, Value, Workers};

/// A pair of a row and a column, both as nodes.
#[derive(Clone, Copy, Debug)]
pub struct Edge<V> {
    pub row: Node,
    pub column: Node,
    pub cost: V,
}

impl Edge<f64> {
    /// `cost + both levels`, given a level per node.
    #[inline(always)]
    pub(crate) fn sum(&self, levels: &[f64]) -> f64 {
        self.cost + levels[self.row as usize] + levels[self.column as usize]
    }

    pub(crate) fn cast<V: Value>(self) -> Edge<V> {
        Edge { row: self.row, column: self.column, cost: V::from_f64(self.cost) }
    }
}

/// How these costs are best scanned. The dearer a scan, the larger these numbers.
#[derive(Clone, Copy, Debug)]
pub struct Scanning {
    /// How many nodes of one side to scan together.
    pub batch: usize,
    pub list_length: usize,
    /// The pairs per node in a pool, if there is a `sifter`.
    pub pool_share: usize,
}

pub trait Costs: Sync {
    type Value: Value;

    fn shape(&self) -> (usize, usize);

    /// Whether all costs are whole numbers, small enough that no sum of them is rounded.
    fn is_whole(&self) -> bool;

    /// Infinite for a forbidden pair.
    fn cost(&self, row: Node, column: Node) -> Self::Value;

    fn scanning(&self) -> Scanning;

    /// Offers each selector every node opposite its owner. All owners are on one side.
    fn scan(
        &mut self,
        selectors: &mut [Selector<Self::Value>],
        levels: &Levels<Self::Value>,
        workers: &mut Workers,
    ) -> Result<()>;

    /// The costs as a pool reads them, if it can.
    fn sifter(&self) -> Result<Option<Box<dyn Sift + '_>>> {
        Ok(None)
    }

    /// The costs in tiles, if they have the structure for it to pay, or `always` if possible.
    fn tiling(&self, always: bool, workers: &mut Workers) -> Result<Option<Tiling>>;
}

/// Costs that the approximate solver can read, as `⌊cost × scale⌋`.
pub trait Scalable: Costs<Value = f64> {
    fn scaled(&self, scale: f64, workers: &mut Workers) -> Result<Scaled<'_>>;
}

pub enum Scaled<'a> {
    Strips(Strips<'a>),
    /// The rows' own entries, still to be scaled.
    Entries(Compressed<'a, f64>),
}
