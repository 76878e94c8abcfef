//! The one interface through which the solvers read costs: a matrix, points, or sparse entries.

mod blocks;
mod cloud;
mod coherence;
mod entry;
mod matrix;
mod points;
mod selector;
mod sparse;
mod strips;
mod survey;
mod tiling;

pub use cloud::{Cloud, distances};
pub(crate) use coherence::scatter;
pub use entry::Entry;
pub use matrix::{Matrix, View};
pub use points::Points;
pub use selector::{Candidate, Selector, Shortlist};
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

/// How these costs are best scanned. The dearer a scan, the larger both numbers.
#[derive(Clone, Copy, Debug)]
pub struct Scanning {
    /// How many nodes of one side to scan together.
    pub batch: usize,
    pub list_length: usize,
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
