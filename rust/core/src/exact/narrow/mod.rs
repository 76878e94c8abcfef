//! The exact solver for many *leaves* on one side, and a few *hubs* on the other.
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
use std::time::Instant;

use fearless_simd::dispatch;

use super::Statistics;
use crate::costs::{Costs, Edge};
use crate::profile::{Forest, History, Recorder};
use crate::{Masses, NO_NODE, Node, Profile, Result, Value, Workers, kernels};

/// Each pair has a place in a heap, so this bounds the memory.
const MOST_PAIRS: usize = 1 << 25;

pub fn suits((rows, columns): (usize, usize)) -> bool {
    let (hubs, leaves) = (rows.min(columns), rows.max(columns));
    leaves >= (16 * hubs).max(hubs * hubs / 2).max(256) && hubs * leaves <= MOST_PAIRS
}

/// Ordered so that a heap gives the least key, and of equal ones the first leaf.
#[derive(Clone, Copy, PartialEq)]
struct Entry {
    key: f64,
    leaf: Node,
}

impl Eq for Entry {}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.partial_cmp(&self.key).unwrap_or(Ordering::Equal).then(other.leaf.cmp(&self.leaf))
    }
}

struct Hubs<'a, C> {
    costs: &'a C,
    first: Node,
    count: usize,
    /// Line `a` has a heap per hub for the leaves on hub `a`, and the last line one for the roots.
    /// An entry whose leaf has left stays until it comes up.
    heaps: Vec<BinaryHeap<Entry>>,
    /// Per heap, a lower bound on its keys.
    tops: Vec<f64>,
    /// Per line, the leaves that are on it.
    sizes: Vec<usize>,
    /// As in `Potentials`. The last lag, which is that of the roots, is 0.
    frozen: Vec<f64>,
    lag: Vec<f64>,
    clock: f64,
}

pub fn solve(
    costs: &impl Costs<Value = f64>,
    masses: &Masses,
    mut recorder: Recorder<f64>,
    workers: &mut Workers,
) -> Result<(Profile<f64>, Vec<Statistics>)> {
    let (start, mut statistics) = (Instant::now(), Statistics::of("narrow"));
    let (mut forest, mut log, mut path) = (Forest::new(masses), Vec::new(), Vec::new());
    let mut hubs = Hubs::new(costs, masses, workers)?;
    while !recorder.is_done()
        && let Some(edge) = hubs.next_edge(&forest)
    {
        // The pivot turns round one of these two paths, and so gives its leaves other hubs.
        path.clear();
        for mut node in [edge.row, edge.column] {
            while node != NO_NODE {
                path.push((node, forest.parent(node)));
                node = forest.parent(node);
            }
        }
        let Some(pivot) = recorder.pivot(&mut forest, edge, &mut log, |node| node)? else { break };
        for &(node, parent) in &path {
            if !hubs.has(node) && forest.parent(node) != parent {
                hubs.rehang(node, parent, &forest);
            }
        }
        statistics.count(&pivot, hubs.follow(&forest));
        statistics.priced += hubs.tops.len();
        workers.report(recorder.share_done());
        workers.tick(hubs.tops.len() + 64)?;
    }
    statistics.time = start.elapsed();
    let columns = forest.nodes().filter(|&node| !forest.is_row(node));
    let potentials = columns.map(|node| hubs.potential(node, &forest, masses)).collect();
    Ok((recorder.finish(potentials, History::Pivots(log)), vec![statistics]))
}

impl<'a, C: Costs<Value = f64>> Hubs<'a, C> {
    fn new(costs: &'a C, masses: &Masses, workers: &mut Workers) -> Result<Self> {
        let (rows, columns) = masses.shape();
        let (first, count) = if rows < columns { (0, rows) } else { (rows, columns) };
        let has_mass = |node: &Node| masses.of_node()[*node as usize] > 0;
        let start = |hub| if has_mass(&(hub as Node)) { 0.0 } else { f64::INFINITY };
        let mut hubs = Self {
            costs,
            first: first as Node,
            count,
            heaps: vec![BinaryHeap::new(); (count + 1) * count],
            tops: vec![f64::INFINITY; (count + 1) * count],
            sizes: vec![0; count + 1],
            frozen: (first..first + count).map(start).collect(),
            lag: [vec![f64::NEG_INFINITY; count], vec![0.0]].concat(),
            clock: f64::LOWEST,
        };
        let leaves: Vec<_> =
            (0..(rows + columns) as Node).filter(|it| !hubs.has(*it) && has_mass(it)).collect();
        hubs.sizes[count] = leaves.len();
        for hub in 0..count {
            let entries = leaves.iter().map(|&leaf| Entry { key: hubs.edge(leaf, hub).cost, leaf });
            hubs.heaps[count * count + hub] = entries.filter(|it| it.key.is_finite()).collect();
            hubs.tops[count * count + hub] = f64::LOWEST;
            workers.tick(16 * leaves.len())?;
        }
        Ok(hubs)
    }

    fn has(&self, node: Node) -> bool {
        (node.wrapping_sub(self.first) as usize) < self.count
    }

    fn edge(&self, leaf: Node, hub: usize) -> Edge<f64> {
        let hub = self.first + hub as Node;
        let (row, column) = (leaf.min(hub), leaf.max(hub));
        Edge { row, column, cost: self.costs.cost(row, column) }
    }

    fn line_of(&self, parent: Node) -> usize {
        if parent == NO_NODE { self.count } else { (parent - self.first) as usize }
    }

    /// The pair that gets tight first. The clock is advanced to then.
    fn next_edge(&mut self, forest: &Forest<f64>) -> Option<Edge<f64>> {
        loop {
            let (mut time, mut line) = (f64::INFINITY, 0);
            let tops = |line: usize| &self.tops[line * self.count..][..self.count];
            let hub = dispatch!(kernels::best_isa(), simd => {
                for (at, &lag) in self.lag.iter().enumerate().filter(|it| it.1.is_finite()) {
                    let least = kernels::least_of_sums(simd, tops(at), &self.frozen) + lag;
                    if least < time {
                        (time, line) = (least, at);
                    }
                }
                kernels::first_least_sum(simd, tops(line), &self.frozen).1
            });
            if time == f64::INFINITY {
                return None;
            }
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
                    self.clock = self.clock.greatest(time);
                    return Some(self.edge(top.leaf, hub));
                }
                top => self.tops[at] = top.map_or(f64::INFINITY, |top| top.key),
            }
        }
    }

    fn rehang(&mut self, leaf: Node, old_parent: Node, forest: &Forest<f64>) {
        let (old, line) = (self.line_of(old_parent), self.line_of(forest.parent(leaf)));
        self.sizes[old] -= 1;
        self.sizes[line] += 1;
        let own = self.edge(leaf, line).cost;
        for hub in (0..self.count).filter(|&hub| hub != line) {
            let (at, key) = (line * self.count + hub, self.edge(leaf, hub).cost - own);
            if key.is_finite() {
                self.heaps[at].push(Entry { key, leaf });
                self.tops[at] = self.tops[at].least(key);
            }
            self.compact(line, hub, forest);
        }
    }

    /// Once most entries of a heap are stale, one pass is quicker than popping them.
    fn compact(&mut self, line: usize, hub: usize, forest: &Forest<f64>) {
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

    /// Flips the hubs that have changed sides, and counts them.
    fn follow(&mut self, forest: &Forest<f64>) -> usize {
        let mut moved = 0;
        for (hub, (frozen, lag)) in (self.first..).zip(self.frozen.iter_mut().zip(&mut self.lag)) {
            let is_active = forest.is_row(forest.root(hub)) == forest.is_row(hub);
            if is_active == lag.is_finite() && frozen.is_finite() != lag.is_finite() {
                (*frozen, *lag) = (self.clock - *lag, self.clock - *frozen);
                moved += 1;
            }
        }
        moved
    }

    fn potential(&self, node: Node, forest: &Forest<f64>, masses: &Masses) -> f64 {
        let of_hub = |hub: usize| self.frozen[hub].least(self.clock - self.lag[hub]);
        match self.line_of(if self.has(node) { node } else { forest.parent(node) }) {
            _ if masses.of_node()[node as usize] == 0 => f64::INFINITY,
            hub if self.has(node) => of_hub(hub),
            line if line == self.count => 0.0,
            hub => self.clock - self.edge(node, hub).cost - of_hub(hub),
        }
    }
}
