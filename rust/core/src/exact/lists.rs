//! Finds the next tight edge from a short list of candidates per node.
//!
//! Of a pair of active nodes, the one that became active last *answers* for it: its key is no
//! later than the time at which the pair gets tight. A key is sharpened only when it comes up, in
//! three steps of rising price: the node's floor, its list, and a full scan.

use std::cmp::Ordering;
use std::hint::{black_box, select_unpredictable};

use super::Search;
use crate::costs::{Candidate, Costs, Edge, Levels, Selector};
use crate::forest::{Forest, Pivot};
use crate::queue::Queue;
use crate::{NO_NODE, Node, Result, Value, Workers};

/// Bounds are on `cost + level` of the opposite node.
#[derive(Clone)]
struct List<V> {
    candidates: Box<[Candidate<V>]>,
    /// A bound for all unlisted nodes.
    bound: V,
    /// A bound for the unlisted nodes that this node answers for.
    reach: V,
    /// The node that gave the key, if any did.
    partner: Candidate<V>,
}

impl<V> List<V> {
    #[inline(always)]
    fn touch(&self) {
        black_box(self.candidates.iter().step_by(4).fold(0, |all, one| all | one.node));
    }
}

pub struct Lists<'a, C, V> {
    costs: &'a mut C,
    levels: Levels<V>,
    of_node: Vec<List<V>>,
    /// A bound for all nodes but the neighbours in the forest, which are never both active.
    floor: Vec<V>,
    /// Whether a node has been reactivated since its `reach` and `partner` were set.
    woken: Vec<bool>,
    queue: Queue<V>,
    length: usize,
    /// How many nodes the last pivot moved.
    moved: usize,
    subtree: Vec<Node>,
    due: Vec<Node>,
}

impl<'a, V: Value, C: Costs<Value = V>> Lists<'a, C, V> {
    pub fn new(
        costs: &'a mut C,
        levels: Levels<V>,
        length: usize,
        workers: &mut Workers,
    ) -> Result<Self> {
        let nodes = levels.len();
        let unscanned = List {
            candidates: Box::default(),
            bound: V::NEG_INFINITY,
            reach: V::NEG_INFINITY,
            partner: Candidate::NONE,
        };
        let mut lists = Self {
            costs,
            levels,
            of_node: vec![unscanned; nodes],
            floor: vec![V::NEG_INFINITY; nodes],
            woken: vec![false; nodes],
            queue: Queue::new(nodes),
            length,
            moved: 0,
            subtree: vec![0; nodes + 2],
            due: vec![0; nodes + 1],
        };
        // At the start the rows answer for every pair.
        let rows = 0..lists.costs.shape().0 as Node;
        let rows: Vec<Node> = rows.filter(|&row| lists.levels.is_active(row)).collect();
        for some in rows.chunks(4096) {
            lists.scan(some, workers)?;
        }
        Ok(lists)
    }

    /// Renews the key and the floor of an active node from its list.
    fn consult_list(&mut self, node: Node, forest: &Forest<V>) {
        let list = &mut self.of_node[node as usize];
        if std::mem::take(&mut self.woken[node as usize]) {
            list.reach = list.bound;
        }
        // Touching each cache line first lets their misses overlap.
        list.touch();
        let parent = forest.parent(node);
        let (mut best, mut best_at, mut floor) = (V::INFINITY, 0, list.bound);
        for (at, &Candidate { node: other, cost }) in list.candidates.iter().enumerate() {
            let if_active = cost + self.levels.frozen(other);
            best_at = select_unpredictable(if_active < best, at, best_at);
            best = best.least(if_active);
            // Any plainer choice between two floats compiles to a branch.
            let links = usize::from(other == parent) + usize::from(forest.parent(other) == node);
            let exempt = [V::ZERO, V::INFINITY, V::INFINITY][links];
            floor = floor.least(cost + exempt + self.levels.of(other));
        }
        let is_settled = best <= list.reach && best.below_infinity();
        list.partner = if is_settled { list.candidates[best_at] } else { Candidate::NONE };
        self.floor[node as usize] = floor;
        self.queue.set(node, best.least(list.reach) + self.levels.frozen(node));
    }

    /// `node`, and the active nodes of its side whose lists run out soonest.
    fn batch_with(&self, node: Node, size: usize) -> Vec<Node> {
        if size == 1 {
            return vec![node];
        }
        let is_row = self.levels.is_row(node);
        let expiry = |other: Node| {
            let list = &self.of_node[other as usize];
            let reach = if self.woken[other as usize] { list.bound } else { list.reach };
            (reach + self.levels.frozen(other), other)
        };
        let mut others: Vec<_> = (0..self.of_node.len() as Node)
            .filter(|&other| other != node && self.levels.is_row(other) == is_row)
            .filter(|&other| self.levels.is_active(other))
            .map(expiry)
            .filter(|(time, _)| time.below_infinity())
            .collect();
        if others.len() >= size {
            others.select_nth_unstable_by(size - 1, |a, b| {
                a.partial_cmp(b).unwrap_or(Ordering::Equal)
            });
            others.truncate(size - 1);
        }
        others.into_iter().map(|(_, other)| other).chain([node]).collect()
    }

    fn scan(&mut self, nodes: &[Node], workers: &mut Workers) -> Result<()> {
        let mut selectors: Vec<_> =
            nodes.iter().map(|&node| Selector::new(node, self.length)).collect();
        self.costs.scan(&mut selectors, &self.levels, workers)?;
        for (&node, selector) in nodes.iter().zip(selectors) {
            let found = selector.finish();
            let partner = found.best_active;
            let reach = match partner.node {
                NO_NODE => V::INFINITY,
                other => partner.cost + self.levels.frozen(other),
            };
            let list = List { candidates: found.candidates, bound: found.bound, reach, partner };
            self.of_node[node as usize] = List { reach: reach.greatest(list.bound), ..list };
            self.woken[node as usize] = false;
            self.queue.set(node, reach + self.levels.frozen(node));
        }
        Ok(())
    }
}

impl<V: Value, C: Costs<Value = V>> Search<V> for Lists<'_, C, V> {
    fn next_edge(&mut self, forest: &Forest<V>, workers: &mut Workers) -> Result<Option<Edge<V>>> {
        workers.tick(8 * self.moved)?;
        while let Some((key, node)) = self.queue.least() {
            let level = self.levels.frozen(node);
            let Candidate { node: other, cost } = self.of_node[node as usize].partner;
            if !self.woken[node as usize]
                && other != NO_NODE
                && cost + self.levels.frozen(other) + level <= key
            {
                self.levels.clock = self.levels.clock.greatest(key);
                return Ok(Some(Edge { row: node.min(other), column: node.max(other), cost }));
            }
            self.consult_list(node, forest);
            if self.of_node[node as usize].partner.node == NO_NODE && self.queue.key(node) <= key {
                let batch = self.batch_with(node, self.costs.scanning().batch);
                self.scan(&batch, workers)?;
            }
            self.queue.replace(node, self.queue.key(node));
            workers.tick(4 * self.length + 16)?;
        }
        Ok(None)
    }

    fn follow(&mut self, pivot: &Pivot<V>, forest: &Forest<V>) {
        if pivot.cut_from != NO_NODE {
            // These two are no longer neighbours, so their floors must cover each other.
            self.floor[pivot.cut as usize] = V::NEG_INFINITY;
            self.floor[pivot.cut_from as usize] = V::NEG_INFINITY;
        }
        let moved = forest.subtree(pivot.top, &mut self.subtree);
        self.moved = moved.len();
        let mut waking = 0;
        self.levels.flip_all(moved);
        for &node in moved {
            self.queue.remove(node);
            self.due[waking] = node;
            waking += usize::from(forest.is_row(node) != forest.is_row(pivot.top));
        }
        let mut due = 0;
        for at in 0..waking {
            let node = self.due[at];
            let level = self.levels.frozen(node);
            let key = self.floor[node as usize] + level;
            self.woken[node as usize] = true;
            if key <= self.levels.clock {
                self.due[due] = node;
                due += 1;
            } else {
                self.queue.set(node, key);
            }
        }
        self.due[..due].iter().for_each(|&node| self.of_node[node as usize].touch());
        for at in 0..due {
            self.consult_list(self.due[at], forest);
        }
    }

    fn level(&self, node: Node) -> f64 {
        self.levels.of(node).to_f64()
    }
}
