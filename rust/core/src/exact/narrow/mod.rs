//! The search for many *leaves* on one side, and a few *hubs* on the other.
//!
//! The pivots are those of any search, but no leaf is ever moved. A leaf is a root, with potential
//! 0, or hangs on a hub by a tight edge, which fixes its potential. It is active when that hub is
//! not. So a pair of a leaf and a hub `b` gets tight at
//!
//! ```text
//! cost(leaf, b) + potential(b)                                         for a root,
//! cost(leaf, b) − cost(leaf, a) + clock − potential(a) + potential(b)  for a leaf on hub a.
//! ```
//!
//! The first terms never change, so their least is kept per pair of hubs (Tokuyama and Nakano). A
//! pivot then takes about hubs² steps, however many leaves change sides.

mod line;

use std::ops::Range;

use fearless_simd::{Simd, dispatch};
use line::Line;

use super::run::{Move, Next, Potentials, Run, Search};
use crate::costs::{Costs, Edge};
use crate::profile::{Forest, Pivot};
use crate::{NO_NODE, Node, Result, Value, Workers, kernels};

/// The lines take about 3 bytes for each pair, so this bounds the memory.
const MOST_PAIRS: usize = 1 << 27;
/// Per hub, a leaf takes about as long to move to another line as this many keys take to read.
const REHANGING: usize = 24;

/// Whether hubs are quicker than the other searches. Measured.
pub fn is_narrow((rows, columns): (usize, usize)) -> bool {
    let (hubs, leaves) = (rows.min(columns), rows.max(columns));
    leaves >= (32 * hubs).max(hubs * hubs).max(256) && hubs * leaves <= MOST_PAIRS
}

pub fn hubs_and_leaves((rows, columns): (usize, usize)) -> [Range<Node>; 2] {
    let (first, second) = (0..rows as Node, rows as Node..(rows + columns) as Node);
    if rows < columns { [first, second] } else { [second, first] }
}

/// The costs from leaves to hubs. Hubs are numbered from 0.
struct Spokes<'a, C> {
    costs: &'a C,
    hubs: Range<Node>,
}

impl<C: Costs> Spokes<'_, C> {
    #[inline(always)]
    fn edge(&self, leaf: Node, hub: usize) -> Edge<C::Value> {
        let hub = self.hubs.start + hub as Node;
        let (row, column) = (leaf.min(hub), leaf.max(hub));
        Edge { row, column, cost: self.costs.cost(row, column) }
    }

    fn line_of(&self, parent: Node) -> usize {
        (parent.min(self.hubs.end) - self.hubs.start) as usize
    }
}

pub struct Hubs<'a, C, V> {
    spokes: Spokes<'a, C>,
    /// One per hub, and the last for the leaves that are roots.
    lines: Vec<Line<V>>,
    /// Per leaf, its place on its line.
    places: Vec<u32>,
    /// The nodes on the entering edge's paths, with their parents. A pivot turns one path round.
    path: Vec<(Node, Node)>,
    priced: usize,
}

impl<'a, V: Value, C: Costs<Value = V>> Hubs<'a, C, V> {
    pub fn new(costs: &'a C, run: &Run<V>, workers: &mut Workers) -> Result<Self> {
        let ([hubs, leaves], forest) = (hubs_and_leaves(costs.shape()), run.forest());
        let lines = (0..=hubs.len()).map(|_| Line::new(hubs.len(), leaves.len())).collect();
        let (spokes, places) = (Spokes { costs, hubs }, vec![0; forest.nodes().len()]);
        let mut search = Self { spokes, lines, places, path: Vec::new(), priced: 0 };
        for leaf in leaves.filter(|&it| run.potentials().of(it).below_infinity()) {
            search.hang(leaf, forest.parent(leaf));
            workers.tick(4 * search.lines.len())?;
        }
        Ok(search)
    }

    fn hang(&mut self, leaf: Node, parent: Node) {
        let (spokes, line) = (&self.spokes, self.spokes.line_of(parent));
        let cost = |leaf, hub| spokes.edge(leaf, hub).cost;
        let own = if parent == NO_NODE { V::ZERO } else { cost(leaf, line) };
        self.places[leaf as usize] = self.lines[line].add(leaf, own, cost);
    }

    /// The pair that gets tight first, and when. Roots win ties, which keeps the paths short.
    #[inline(always)]
    fn next_pair<S: Simd>(
        &self,
        simd: S,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
    ) -> Option<(Edge<V>, V)> {
        let hubs = self.spokes.hubs.start as usize..self.spokes.hubs.end as usize;
        let (frozen, lags) = (&potentials.frozen[hubs.clone()], &potentials.lag[hubs]);
        let (mut time, mut first) = (V::INFINITY, 0);
        for (at, (line, &lag)) in self.lines.iter().zip(lags.iter().chain(&[V::ZERO])).enumerate() {
            if (V::ZERO - lag).below_infinity() {
                let least = kernels::least_of_sums(simd, line.best().0, frozen) + lag;
                if least < time || (least == time && at == lags.len()) {
                    (time, first) = (least, at);
                }
            }
        }
        let (keys, leaves) = self.lines[first].best();
        let (least, hub) = kernels::first_least_sum(simd, keys, frozen);
        let is_tied_root = |&hub: &usize| {
            keys[hub] + frozen[hub] <= least
                && forest.parent(self.spokes.hubs.start + hub as Node) == NO_NODE
        };
        let hub = (hub..keys.len()).find(is_tied_root).unwrap_or(hub);
        time.below_infinity().then(|| (self.spokes.edge(leaves[hub], hub), time))
    }
}

impl<V: Value, C: Costs<Value = V>> Search<V> for Hubs<'_, C, V> {
    const NAME: &'static str = "hubs";
    const MOVES_ALL: bool = false;

    fn next_edge(
        &mut self,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<Next<V>> {
        self.priced += self.lines.len().pow(2) / 2;
        workers.tick(self.lines.len().pow(2) + 64)?;
        let next = dispatch!(kernels::best_isa(), simd => self.next_pair(simd, forest, potentials));
        let Some((edge, time)) = next else { return Ok(Next::Finished) };
        self.path.clear();
        for mut node in [edge.row, edge.column] {
            while node != NO_NODE {
                self.path.push((node, forest.parent(node)));
                node = forest.parent(node);
            }
        }
        Ok(Next::Enter(edge, time))
    }

    fn moved<'a>(
        &self,
        _: &Pivot<V>,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
        space: &'a mut [Node],
    ) -> &'a [Node] {
        let mut count = 0;
        for hub in self.spokes.hubs.clone() {
            let is_active = forest.is_row(forest.root(hub)) == forest.is_row(hub);
            space[count] = hub;
            count += usize::from(
                is_active != potentials.is_active(hub) && potentials.of(hub).below_infinity(),
            );
        }
        &space[..count]
    }

    fn follow(&mut self, change: Move<V>, forest: &Forest<V>, potentials: &mut Potentials<V>) {
        potentials.flip_all(change.nodes);
        while let Some((node, parent)) = self.path.pop() {
            if !self.spokes.hubs.contains(&node) && forest.parent(node) != parent {
                let (spokes, place) = (&self.spokes, self.places[node as usize]);
                let cost = |leaf, hub| spokes.edge(leaf, hub).cost;
                self.lines[spokes.line_of(parent)].remove(place, cost);
                self.hang(node, forest.parent(node));
                self.priced += REHANGING * self.lines.len();
            }
        }
    }

    fn priced(&self) -> usize {
        self.priced
    }
}
