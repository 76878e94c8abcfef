//! Node potentials that follow the clock without being touched.
//!
//! The *clock* is the current slope (the paper's `y_max`). With the paper's duals `y`, a row's
//! potential is `clock − y` and a column's is `−y`. A pair's reduced cost is
//!
//! ```text
//! cost + potential(row) + potential(column) − clock ≥ 0,
//! ```
//!
//! and the pair is *tight* when that is 0.
//!
//! A node is *active* if it can be an end of the next entering edge: a row that free supply
//! reaches, or a column that it does not. An active node's potential stands still, and any other
//! rises with the clock. None ever falls, so whatever is computed from them stays a lower bound.

use fearless_simd::{mask64x8, prelude::*};

use crate::costs::Edge;
use crate::kernels::{LANES, Lanes, load, splat};
use crate::profile::Forest;
use crate::{Masses, NO_NODE, Node, Value};

pub struct Potentials<V> {
    /// The potential of an active node; infinite for the others.
    pub(in crate::exact) frozen: Vec<V>,
    /// `clock − potential` of an inactive node; minus infinity for the others.
    pub(in crate::exact) lag: Vec<V>,
    rows: usize,
    clock: V,
}

impl<V: Value> Potentials<V> {
    /// Nodes with mass start active at potential 0. Those without stay at an infinite potential.
    pub fn new(masses: &Masses) -> Self {
        let first = |&mass: &u64| if mass > 0 { V::ZERO } else { V::INFINITY };
        let frozen: Vec<V> = masses.of_node().iter().map(first).collect();
        let lag = vec![V::NEG_INFINITY; frozen.len()];
        Self { frozen, lag, rows: masses.shape().0, clock: V::LOWEST }
    }

    /// Makes the edges of `forest` tight, given the potentials of its roots.
    pub fn fit(&mut self, forest: &Forest<V>) {
        let mut costs = vec![V::ZERO; self.len()];
        forest.edges().for_each(|(node, edge)| costs[node as usize] = edge.cost);
        let mut space = forest.space();
        for root in forest.nodes().filter(|&node| forest.parent(node) == NO_NODE) {
            // The nodes on the root's side are active, and each hangs on one that is not.
            for &node in &forest.subtree(root, &mut space)[1..] {
                let (at, parent) = (node as usize, forest.parent(node) as usize);
                (self.frozen[at], self.lag[at]) = if forest.is_row(node) == forest.is_row(root) {
                    (self.lag[parent] - costs[at], V::NEG_INFINITY)
                } else {
                    (V::INFINITY, self.frozen[parent] + costs[at])
                };
            }
        }
    }

    /// As `Forest::renamed`.
    pub fn renamed(&self, names: &[Node], rows: usize) -> Self {
        let pick = |values: &[V], padding: V| {
            names
                .iter()
                .map(|&name| values.get(name as usize).copied().unwrap_or(padding))
                .collect()
        };
        let (frozen, lag) = (pick(&self.frozen, V::INFINITY), pick(&self.lag, V::NEG_INFINITY));
        Self { frozen, lag, rows, clock: self.clock }
    }

    #[inline(always)]
    pub fn clock(&self) -> V {
        self.clock
    }

    /// Only the run can call this.
    pub(super) fn advance(&mut self, time: V) {
        self.clock = self.clock.greatest(time);
    }

    pub(crate) fn len(&self) -> usize {
        self.frozen.len()
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The `frozen` potentials of the rows, and of the columns.
    pub fn sides(&self) -> [&[V]; 2] {
        self.frozen.split_at(self.rows).into()
    }

    #[inline(always)]
    pub fn is_row(&self, node: Node) -> bool {
        (node as usize) < self.rows
    }

    #[inline(always)]
    pub fn frozen(&self, node: Node) -> V {
        self.frozen[node as usize]
    }

    #[inline(always)]
    pub fn is_active(&self, node: Node) -> bool {
        self.frozen(node).below_infinity()
    }

    #[inline(always)]
    pub fn of(&self, node: Node) -> V {
        self.at(node, self.clock)
    }

    /// The potential that a node will have at `time`, if no pivot comes first.
    #[inline(always)]
    pub fn at(&self, node: Node, time: V) -> V {
        self.frozen(node).least(time - self.lag[node as usize])
    }

    /// When a pair gets tight if both of its nodes stay active; infinite if either is not.
    #[inline(always)]
    pub fn time(&self, edge: Edge<V>) -> V {
        edge.cost + self.frozen(edge.row) + self.frozen(edge.column)
    }

    /// Makes each active node inactive and the reverse, at the potential it has now.
    #[inline(always)]
    pub fn flip_all(&mut self, nodes: &[Node]) {
        let (clock, lag) = (self.clock, &mut self.lag[..self.frozen.len()]);
        let frozen = &mut self.frozen[..];
        for &node in nodes {
            let (frozen, lag) = (&mut frozen[node as usize], &mut lag[node as usize]);
            (*frozen, *lag) = (clock - *lag, clock - *frozen);
        }
    }

    /// The potential of every node.
    pub fn present(&self) -> Vec<V> {
        (0..self.len() as Node).map(|node| self.of(node)).collect()
    }

    /// The potentials that the 16 nodes from `16 × group` on will have at `time`.
    #[inline(always)]
    pub fn of_group<S: Simd>(&self, simd: S, group: usize, time: V) -> [V; 16] {
        let (time, mut found) = (splat(simd, time), [V::ZERO; 16]);
        for (half, found) in found.as_chunks_mut().0.iter_mut().enumerate() {
            let frozen = load(simd, &self.frozen.as_chunks::<LANES>().0[2 * group + half], 0);
            let lag = load(simd, &self.lag.as_chunks::<LANES>().0[2 * group + half], 0);
            *found = frozen.least(time - lag).values();
        }
        found
    }

    /// Flips those of the 16 nodes from `16 × group` on that have a bit in `nodes`.
    #[inline(always)]
    pub fn flip_group<S: Simd>(&mut self, simd: S, group: usize, nodes: u32) {
        let clock = splat(simd, self.clock);
        for half in 0..2 {
            let frozen = &mut self.frozen.as_chunks_mut().0[2 * group + half];
            let lag = &mut self.lag.as_chunks_mut().0[2 * group + half];
            let old = [V::Lanes::of(simd, frozen), V::Lanes::of(simd, lag)];
            let flips = mask64x8::from_bitmask(simd, u64::from(nodes) >> (8 * half) & 255);
            *frozen = old[0].replaced(flips, clock - old[1]).values();
            *lag = old[1].replaced(flips, clock - old[0]).values();
        }
    }
}
