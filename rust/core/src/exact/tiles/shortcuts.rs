//! Among tied pairs, finds one whose path is short.
//!
//! A path carries no more than its emptiest edge. So where many pairs are tied, any one of them
//! moves little, and a segment takes dozens of pivots. A pair nearer the roots skips those edges.

use super::Tiles;
use crate::costs::Edge;
use crate::exact::run::Potentials;
use crate::profile::Forest;
use crate::{NO_NODE, Value};

/// Looking further up a path finds little more, and costs a read for each node. Measured.
const MOST_MISSES: usize = 3;

impl<V: Value> Tiles<'_, V> {
    /// Moves each end of a tight `edge` towards its root, as far as tight pairs lead.
    pub(super) fn shortcut(
        &self,
        mut edge: Edge<V>,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
    ) -> Edge<V> {
        for (mut node, is_row) in [(edge.column, false), (edge.row, true)] {
            let mut misses = 0;
            // Every second node of a path is active.
            while misses < MOST_MISSES && forest.parent(node) != NO_NODE {
                node = forest.parent(forest.parent(node));
                let (row, column) = if is_row { (node, edge.column) } else { (edge.row, node) };
                let other = Edge { row, column, cost: self.tiling.cost(row, column) };
                let is_tight = potentials.time(other) <= self.due_by();
                (edge, misses) = if is_tight { (other, 0) } else { (edge, misses + 1) };
            }
        }
        edge
    }
}
