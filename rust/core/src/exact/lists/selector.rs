//! Picks, from a stream of costs, the nodes of least `cost + potential`.

use std::cmp::Ordering;

use crate::exact::run::Side;
use crate::{NO_NODE, Node, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Candidate<V> {
    pub node: Node,
    pub cost: V,
}

impl<V: Value> Candidate<V> {
    pub const NONE: Self = Self { node: NO_NODE, cost: V::INFINITY };
}

/// The result of one scan.
#[derive(Clone, Debug, PartialEq)]
pub struct Shortlist<V> {
    pub candidates: Box<[Candidate<V>]>,
    /// No node outside `candidates` has a smaller `cost + potential`, now or later.
    pub bound: V,
    /// The active node of least `cost + potential`, listed or not.
    pub best_active: Candidate<V>,
}

/// A scan in progress on behalf of one node.
pub struct Selector<V> {
    pub owner: Node,
    length: usize,
    found: Vec<(V, Candidate<V>)>,
    /// Every node that was offered and not kept has at least this value. It only falls.
    limit: V,
    best_active: (V, Candidate<V>),
}

impl<V: Value> Selector<V> {
    pub fn new(owner: Node, length: usize) -> Self {
        let best_active = (V::INFINITY, Candidate::NONE);
        Self { owner, length, found: Vec::new(), limit: V::INFINITY, best_active }
    }

    #[inline(always)]
    pub fn offer(&mut self, side: Side<V>, index: usize, cost: V) {
        let candidate = Candidate { node: side.first + index as Node, cost };
        let (if_active, value) = (cost + side.frozen[index], cost + side.potential(index));
        if if_active < self.best_active.0 && if_active.below_infinity() {
            self.best_active = (if_active, candidate);
        }
        if value < self.limit && value.below_infinity() {
            self.found.push((value, candidate));
            if self.found.len() > 2 * self.length {
                self.prune();
            }
        }
    }

    #[inline(never)]
    fn prune(&mut self) {
        let by_value = |a: &(V, _), b: &(V, _)| a.0.partial_cmp(&b.0).unwrap_or(Ordering::Equal);
        let first_dropped = self.found.select_nth_unstable_by(self.length, by_value).1.0;
        self.limit = self.limit.least(first_dropped);
        self.found.truncate(self.length);
    }

    pub fn finish(self) -> Shortlist<V> {
        let candidates = self.found.iter().map(|&(_, candidate)| candidate).collect();
        Shortlist { candidates, bound: self.limit, best_active: self.best_active.1 }
    }
}
