//! Candidate-list pricing: each node keeps a few best partners, and a lower bound on the rest.
//!
//! Of a pair of active nodes, the one that became active last *answers* for it:
//!
//! ```text
//! key(node) ≤ cost + both potentials, for each active pair that the node answers for.
//! ```
//!
//! So the least key is a lower bound on when the next pair gets tight. A key is sharpened only
//! when it comes up, in three steps, each dearer than the last: the node's lower bound, its list,
//! and a full scan.

mod selector;
mod sources;
#[cfg(test)]
mod tests;

use std::hint::{black_box, select_unpredictable};

use selector::{Candidate, Selector, Shortlist};
pub use sources::Scannable;

use super::run::{Move, Next, Potentials, Search};
use crate::costs::Edge;
use crate::profile::Forest;
use crate::queue::Queue;
use crate::{NO_NODE, Node, Result, Value, Workers};

/// Bounds are on `cost + potential` of the opposite node.
#[derive(Clone)]
struct List<V> {
    candidates: Box<[Candidate<V>]>,
    /// A bound for all unlisted nodes.
    bound: V,
    /// A bound for the unlisted nodes that this node answers for.
    own_bound: V,
    /// The node that gave the key, if any did.
    partner: Candidate<V>,
}

impl<V> List<V> {
    #[inline(always)]
    fn touch(&self) {
        black_box(self.candidates.iter().step_by(4).fold(0, |all, one| all | one.node));
    }
}

pub struct Lists<'a, C: Scannable, V> {
    costs: &'a C,
    cache: C::Cache,
    of_node: Vec<List<V>>,
    /// A bound for all nodes but the neighbours in the forest, which are never both active.
    lower_bounds: Vec<V>,
    /// Whether a node has been reactivated since its `own_bound` and `partner` were set.
    woken: Vec<bool>,
    queue: Queue<V>,
    length: usize,
    /// How many nodes the last pivot moved.
    moved: usize,
    priced: usize,
    due: Vec<Node>,
}

impl<'a, V: Value, C: Scannable<Value = V>> Lists<'a, C, V> {
    pub fn new(costs: &'a C, potentials: &Potentials<V>, workers: &mut Workers) -> Result<Self> {
        Self::with_length(costs, potentials, C::LIST_LENGTH, workers)
    }

    pub fn with_length(
        costs: &'a C,
        potentials: &Potentials<V>,
        length: usize,
        workers: &mut Workers,
    ) -> Result<Self> {
        let nodes = potentials.len();
        let unscanned = List {
            candidates: Box::default(),
            bound: V::NEG_INFINITY,
            own_bound: V::NEG_INFINITY,
            partner: Candidate::NONE,
        };
        let mut lists = Self {
            costs,
            cache: C::Cache::default(),
            of_node: vec![unscanned; nodes],
            lower_bounds: vec![V::NEG_INFINITY; nodes],
            woken: vec![false; nodes],
            queue: Queue::new(nodes),
            length,
            moved: 0,
            priced: 0,
            due: vec![0; nodes + 1],
        };
        // At the start the rows answer for every pair.
        for row in (0..costs.shape().0 as Node).filter(|&row| potentials.is_active(row)) {
            lists.scan(row, potentials, workers)?;
        }
        Ok(lists)
    }

    /// Renews the key and the lower bound of an active node from its list.
    fn consult_list(&mut self, node: Node, forest: &Forest<V>, potentials: &Potentials<V>) {
        let list = &mut self.of_node[node as usize];
        if std::mem::take(&mut self.woken[node as usize]) {
            list.own_bound = list.bound;
        }
        // Touching each cache line first lets their misses overlap.
        list.touch();
        self.priced += list.candidates.len();
        let parent = forest.parent(node);
        let (mut best, mut best_at, mut lower_bound) = (V::INFINITY, 0, list.bound);
        for (at, &Candidate { node: other, cost }) in list.candidates.iter().enumerate() {
            let if_active = cost + potentials.frozen(other);
            best_at = select_unpredictable(if_active < best, at, best_at);
            best = best.least(if_active);
            // Any plainer choice between two floats compiles to a branch.
            let links = usize::from(other == parent) + usize::from(forest.parent(other) == node);
            let exempt = [V::ZERO, V::INFINITY, V::INFINITY][links];
            lower_bound = lower_bound.least(cost + exempt + potentials.of(other));
        }
        let is_settled = best <= list.own_bound && best.below_infinity();
        list.partner = if is_settled { list.candidates[best_at] } else { Candidate::NONE };
        self.lower_bounds[node as usize] = lower_bound;
        self.queue.set(node, best.least(list.own_bound) + potentials.frozen(node));
    }

    fn scan(
        &mut self,
        node: Node,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<()> {
        let (mut selector, side) = (Selector::new(node, self.length), potentials.opposite(node));
        let offers = self.costs.scan(&mut self.cache, &mut selector, side, workers)?;
        let Shortlist { candidates, bound, best_active: partner } = selector.finish();
        let best = match partner.node {
            NO_NODE => V::INFINITY,
            other => partner.cost + potentials.frozen(other),
        };
        self.of_node[node as usize] =
            List { candidates, bound, own_bound: best.greatest(bound), partner };
        self.woken[node as usize] = false;
        self.queue.set(node, best + potentials.frozen(node));
        self.priced += offers;
        workers.tick(8 * offers)
    }
}

impl<V: Value, C: Scannable<Value = V>> Search<V> for Lists<'_, C, V> {
    const NAME: &'static str = "lists";

    fn next_edge(
        &mut self,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<Next<V>> {
        workers.tick(8 * self.moved)?;
        while let Some((key, node)) = self.queue.least() {
            let potential = potentials.frozen(node);
            let Candidate { node: other, cost } = self.of_node[node as usize].partner;
            if !self.woken[node as usize]
                && other != NO_NODE
                && cost + potentials.frozen(other) + potential <= key
            {
                let edge = Edge { row: node.min(other), column: node.max(other), cost };
                return Ok(Next::Enter(edge, key));
            }
            self.consult_list(node, forest, potentials);
            if self.of_node[node as usize].partner.node == NO_NODE && self.queue.key(node) <= key {
                self.scan(node, potentials, workers)?;
            }
            self.queue.replace(node, self.queue.key(node));
            workers.tick(4 * self.length + 16)?;
        }
        Ok(Next::Finished)
    }

    fn follow(&mut self, change: Move<V>, forest: &Forest<V>, potentials: &mut Potentials<V>) {
        let Move { pivot, nodes: moved, rows_wake } = change;
        if pivot.cut_from != NO_NODE {
            // These two are no longer neighbours, so their lower bounds must cover each other.
            self.lower_bounds[pivot.cut as usize] = V::NEG_INFINITY;
            self.lower_bounds[pivot.cut_from as usize] = V::NEG_INFINITY;
        }
        self.moved = moved.len();
        let mut waking = 0;
        potentials.flip_all(moved);
        for &node in moved {
            self.queue.remove(node);
            self.due[waking] = node;
            waking += usize::from(forest.is_row(node) == rows_wake);
        }
        let mut due = 0;
        for at in 0..waking {
            let node = self.due[at];
            let potential = potentials.frozen(node);
            let key = self.lower_bounds[node as usize] + potential;
            self.woken[node as usize] = true;
            if key <= potentials.clock() {
                self.due[due] = node;
                due += 1;
            } else {
                self.queue.set(node, key);
            }
        }
        self.due[..due].iter().for_each(|&node| self.of_node[node as usize].touch());
        for at in 0..due {
            self.consult_list(self.due[at], forest, potentials);
        }
    }

    fn priced(&self) -> usize {
        self.priced
    }
}
