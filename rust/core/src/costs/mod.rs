//! What a cost is: a matrix, distances between points, or sparse entries.
//!
//! A solver that needs more than one cost at a time has its own trait for that.

mod copies;
mod entry;
mod matrix;
mod nearest;
mod neighbourhoods;
mod points;
mod sparse;
mod survey;
mod targets;

pub use copies::confirm_copies;
pub use entry::Entry;
pub use matrix::{Matrix, View};
pub use nearest::nearest;
pub use points::{Points, distances};
pub use sparse::{Compressed, Sparse};
pub(crate) use targets::{STRETCH, Targets};

use crate::{Node, Value};

/// A pair of a row and a column, both as nodes.
#[derive(Clone, Copy, Debug)]
pub struct Edge<V> {
    pub row: Node,
    pub column: Node,
    pub cost: V,
}

impl<V: Value> Edge<V> {
    /// It never gets tight.
    pub(crate) const NONE: Self = Self { row: 0, column: 0, cost: V::INFINITY };

    /// `cost + both potentials`, given a potential per node.
    #[inline(always)]
    pub(crate) fn sum(&self, potentials: &[V]) -> V {
        self.cost + potentials[self.row as usize] + potentials[self.column as usize]
    }
}

pub trait Costs: Sync {
    type Value: Value;

    fn shape(&self) -> (usize, usize);

    /// Whether all costs are whole numbers, small enough that no sum of them is rounded.
    fn is_whole(&self) -> bool;

    /// Infinite for a forbidden pair.
    fn cost(&self, row: Node, column: Node) -> Self::Value;

    /// About how many times as long as in a matrix a block of costs takes to read.
    fn dearness(&self) -> usize {
        1
    }
}
