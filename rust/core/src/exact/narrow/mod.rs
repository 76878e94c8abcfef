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
//! The first terms never change, so a heap per pair of hubs holds them (Tokuyama and Nakano). A
//! pivot then takes about hubs² steps, however many leaves change sides.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use fearless_simd::dispatch;

use super::run::{Move, Next, Potentials, Run, Search};
use crate::costs::{Costs, Edge};
use crate::profile::{Forest, Pivot};
use crate::{NO_NODE, Node, Result, Value, Workers, kernels};

/// Each pair has a place in a heap, so this bounds the memory.
const MOST_PAIRS: usize = 1 << 25;
/// An entry takes about as long to add to a heap, and to drop later, as this many tops take to read.
const PUSHING: usize = 48;

/// Whether hubs are quicker than the other searches. Measured.
pub fn suits((rows, columns): (usize, usize)) -> bool {
    let (hubs, leaves) = (rows.min(columns), rows.max(columns));
    leaves >= (64 * hubs).max(3 * hubs * hubs).max(256) && hubs * leaves <= MOST_PAIRS
}

/// Ordered so that a heap gives the least key, and of equal ones the first leaf.
#[derive(Clone, Copy, PartialEq)]
struct Entry<V> {
    key: V,
    leaf: Node,
}

impl<V: Value> Eq for Entry<V> {}

impl<V: Value> PartialOrd for Entry<V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<V: Value> Ord for Entry<V> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.partial_cmp(&self.key).unwrap_or(Ordering::Equal).then(other.leaf.cmp(&self.leaf))
    }
}

pub struct Hubs<'a, C, V> {
    costs: &'a C,
    first: Node,
    count: usize,
    /// Line `a` has a heap per hub for the leaves on hub `a`, and the last line one for the roots.
    /// An entry whose leaf has left stays until it comes up.
    heaps: Vec<BinaryHeap<Entry<V>>>,
    /// Per heap, a lower bound on its keys.
    tops: Vec<V>,
    /// Per line, the leaves that are on it.
    sizes: Vec<usize>,
    /// The nodes on the entering edge's paths, with their parents. A pivot turns one path round.
    path: Vec<(Node, Node)>,
    priced: usize,
}

impl<'a, V: Value, C: Costs<Value = V>> Hubs<'a, C, V> {
    pub fn new(costs: &'a C, run: &Run<V>, workers: &mut Workers) -> Result<Self> {
        let ((rows, columns), forest) = (costs.shape(), run.forest());
        let (first, count) = if rows < columns { (0, rows) } else { (rows, columns) };
        let mut hubs = Self {
            costs,
            first: first as Node,
            count,
            heaps: Vec::new(),
            tops: Vec::new(),
            sizes: Vec::new(),
            path: Vec::new(),
            priced: 0,
        };
        let mut lines = vec![Vec::new(); count + 1];
        for leaf in
            forest.nodes().filter(|&it| !hubs.has(it) && run.potentials().of(it).below_infinity())
        {
            let line = hubs.line_of(forest.parent(leaf));
            lines[line]
                .push((leaf, if line < count { hubs.edge(leaf, line).cost } else { V::ZERO }));
        }
        for (line, leaves) in lines.iter().enumerate() {
            for hub in 0..count {
                let entry =
                    |&(leaf, own): &(Node, V)| Entry { key: hubs.edge(leaf, hub).cost - own, leaf };
                let entries =
                    leaves.iter().map(entry).filter(|it| hub != line && it.key.below_infinity());
                let heap: BinaryHeap<_> = entries.collect();
                hubs.tops.push(heap.peek().map_or(V::INFINITY, |top| top.key));
                hubs.heaps.push(heap);
                workers.tick(16 * leaves.len())?;
            }
            hubs.sizes.push(leaves.len());
        }
        Ok(hubs)
    }

    fn has(&self, node: Node) -> bool {
        (node.wrapping_sub(self.first) as usize) < self.count
    }

    fn edge(&self, leaf: Node, hub: usize) -> Edge<V> {
        let hub = self.first + hub as Node;
        let (row, column) = (leaf.min(hub), leaf.max(hub));
        Edge { row, column, cost: self.costs.cost(row, column) }
    }

    fn line_of(&self, parent: Node) -> usize {
        if parent == NO_NODE { self.count } else { (parent - self.first) as usize }
    }

    /// The pair that gets tight first, and when. Roots win ties, which keeps the paths short.
    fn next_pair(
        &mut self,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
    ) -> Option<(Edge<V>, V)> {
        let hubs = self.first as usize..self.first as usize + self.count;
        let (frozen, lags) = (&potentials.frozen[hubs.clone()], &potentials.lag[hubs]);
        loop {
            let (mut time, mut line) = (V::INFINITY, 0);
            self.priced += self.tops.len();
            let tops = |line: usize| &self.tops[line * self.count..][..self.count];
            let (least, first) = dispatch!(kernels::best_isa(), simd => {
                // The last line is that of the roots.
                for (at, &lag) in lags.iter().chain(&[V::ZERO]).enumerate().filter(|it| (V::ZERO - *it.1).below_infinity()) {
                    let least = kernels::least_of_sums(simd, tops(at), frozen) + lag;
                    if least < time || (least == time && at == self.count) {
                        (time, line) = (least, at);
                    }
                }
                kernels::first_least_sum(simd, tops(line), frozen)
            });
            if !time.below_infinity() {
                return None;
            }
            let is_tied_root = |&hub: &usize| {
                tops(line)[hub] + frozen[hub] <= least
                    && forest.parent(self.first + hub as Node) == NO_NODE
            };
            let hub = (first..self.count).find(is_tied_root).unwrap_or(first);
            let at = line * self.count + hub;
            self.compact(line, hub, forest);
            while self.heaps[at]
                .peek()
                .is_some_and(|top| self.line_of(forest.parent(top.leaf)) != line)
            {
                self.heaps[at].pop();
            }
            match self.heaps[at].peek() {
                Some(top) if top.key <= self.tops[at] => {
                    return Some((self.edge(top.leaf, hub), time));
                }
                top => self.tops[at] = top.map_or(V::INFINITY, |top| top.key),
            }
        }
    }

    fn rehang(&mut self, leaf: Node, old_parent: Node, forest: &Forest<V>) {
        let (old, line) = (self.line_of(old_parent), self.line_of(forest.parent(leaf)));
        self.sizes[old] -= 1;
        self.sizes[line] += 1;
        self.priced += PUSHING * self.count;
        let own = self.edge(leaf, line).cost;
        for hub in (0..self.count).filter(|&hub| hub != line) {
            let (at, key) = (line * self.count + hub, self.edge(leaf, hub).cost - own);
            if key.below_infinity() {
                self.heaps[at].push(Entry { key, leaf });
                self.tops[at] = self.tops[at].least(key);
            }
            self.compact(line, hub, forest);
        }
    }

    /// Once most entries of a heap are stale, one pass is quicker than popping them.
    fn compact(&mut self, line: usize, hub: usize, forest: &Forest<V>) {
        let at = line * self.count + hub;
        if self.heaps[at].len() > self.sizes[line] * 3 / 2 + 64 {
            let mut entries = std::mem::take(&mut self.heaps[at]).into_vec();
            entries.retain(|entry| self.line_of(forest.parent(entry.leaf)) == line);
            // A leaf that has left and come back is there twice.
            if entries.len() > self.sizes[line] * 5 / 4 {
                entries.sort_unstable();
                entries.dedup();
            }
            self.heaps[at] = entries.into();
        }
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
        workers.tick(self.tops.len() + 64)?;
        let Some((edge, time)) = self.next_pair(forest, potentials) else {
            return Ok(Next::Finished);
        };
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
        for hub in self.first..self.first + self.count as Node {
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
            if !self.has(node) && forest.parent(node) != parent {
                self.rehang(node, parent, forest);
            }
        }
    }

    fn priced(&self) -> usize {
        self.priced
    }
}
