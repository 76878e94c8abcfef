//! Among tied pairs, finds one whose path is short.
//!
//! A path carries no more than its emptiest edge. So where many pairs are tied, any one of them
//! moves little, and a segment takes dozens of pivots. A pair nearer the roots skips those edges.

use super::Potentials;
use crate::costs::Edge;
use crate::profile::Forest;
use crate::{NO_NODE, Node, Value};

/// Looking further up a path finds little more, and costs a read for each node. Measured.
const MOST_MISSES: usize = 3;

/// Moves each end of an `edge` towards its root, along pairs that get tight by that `time` too.
#[inline(always)]
pub fn shortcut<V: Value>(
    (mut edge, time): (Edge<V>, V),
    forest: &Forest<V>,
    potentials: &Potentials<V>,
    cost: impl Fn(Node, Node) -> V,
) -> Edge<V> {
    for (mut node, is_row) in [(edge.column, false), (edge.row, true)] {
        let mut misses = 0;
        // Every second node of a path is active.
        while misses < MOST_MISSES && forest.parent(node) != NO_NODE {
            node = forest.parent(forest.parent(node));
            let (row, column) = if is_row { (node, edge.column) } else { (edge.row, node) };
            let other = Edge { row, column, cost: cost(row, column) };
            (edge, misses) =
                if potentials.time(other) <= time { (other, 0) } else { (edge, misses + 1) };
        }
    }
    edge
}
