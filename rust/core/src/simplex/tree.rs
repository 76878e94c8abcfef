//! A basis as a spanning tree with its flows, and the pivot.
//!
//! Invariant: an arc that points towards the root carries mass. Such a tree is *strongly feasible*
//! (Cunningham, 1976): a pivot that moves nothing lowers potentials and raises none, so no tree
//! comes back. It is the invariant of the profile's `Forest`, with the same rule for ties.
//!
//! At the optimum the potentials are then the distances from the root. So they depend on the
//! problem alone, and their slope is that of the segment that ends at the mass.

use fearless_simd::Simd;

use super::tour::Tour;
use crate::Node;
use crate::profile::Basis;

/// Arcs that are climbed between two looks for the top of the cycle.
const STRIDE: usize = 8;

pub struct Tree {
    pub basis: Basis,
    /// The mass on the arc between a node and its parent.
    pub flows: Vec<u64>,
    /// Whether the spare column hangs on the root by the arc for mass that is missing.
    pub is_short: bool,
    pub tour: Tour,
    /// The two sides of the last cycle, from the entering arc's tail and head upwards.
    sides: [Vec<Node>; 2],
}

impl Tree {
    /// `order` has every node after its parent.
    pub fn new(basis: Basis, flows: Vec<u64>, is_short: bool, order: &[Node]) -> Self {
        let tour = Tour::new(&basis.parents, order);
        Self { basis, flows, is_short, tour, sides: [Vec::new(), Vec::new()] }
    }

    /// How much less than the mass has moved.
    pub fn missing(&self) -> u64 {
        if self.is_short { self.flows[self.basis.network.spare_column() as usize] } else { 0 }
    }

    /// The basis with its spare column on the root, as the profile's run has it between two pivots.
    /// If the tree is within one, that is undone, and its edge is returned too.
    pub fn forest(&self) -> (Basis, Option<[Node; 2]>) {
        let mut basis = self.basis.clone();
        let (spare, root) = (basis.network.spare_column(), basis.network.spare_row());
        let above = |&node: &Node| Some(self.basis.parents[node as usize]).filter(|&it| it != root);
        let rows = std::iter::successors(Some(spare), above).filter(|&it| basis.network.is_row(it));
        // Of equals it must be the last, or a row would be left on an empty edge.
        let cut = rows.max_by_key(|&row| std::cmp::Reverse(self.flows[row as usize]));
        basis.rehang(spare, root, cut.unwrap_or(spare));
        (basis, cut.map(|row| self.arc(row)))
    }

    /// The nodes whose arc joins a row and a column.
    pub fn pairs(&self) -> impl Iterator<Item = Node> {
        let Basis { network, parents } = &self.basis;
        (0..network.spare_column()).filter(|&node| !network.is_spare(parents[node as usize]))
    }

    #[inline(always)]
    pub fn points_up(&self, node: Node) -> bool {
        self.basis.network.is_row(node)
            | (self.is_short & (node == self.basis.network.spare_column()))
    }

    #[inline(always)]
    pub fn has(&self, [tail, head]: [Node; 2]) -> bool {
        (self.basis.parents[tail as usize] == head) || (self.basis.parents[head as usize] == tail)
    }

    /// The tail and the head of the arc between a node and its parent.
    pub fn arc(&self, node: Node) -> [Node; 2] {
        let parent = self.basis.parents[node as usize];
        if self.points_up(node) { [node, parent] } else { [parent, node] }
    }

    /// Takes in an arc of negative reduced cost. Returns the nodes that it had to visit.
    #[inline(always)]
    pub fn pivot<S: Simd>(&mut self, simd: S, [tail, head]: [Node; 2], reduced: f64) -> usize {
        let mut sides = std::mem::take(&mut self.sides);
        let [of_tail, of_head] = &mut sides;
        of_tail.clear();
        let mut cut = (1, 0);
        let mut amount = 0;
        match self.climb(head, self.tour.entry(tail), of_head) {
            None => cut.1 = of_head.len() - 1,
            Some(top) => {
                let mut node = tail;
                while node != top {
                    of_tail.push(node);
                    node = self.basis.parents[node as usize];
                }
                (amount, cut) = self.push([of_tail, of_head]);
            }
        }
        let stem = &sides[cut.0][..=cut.1];
        let (parent, by) = if cut.0 == 0 { (head, -reduced) } else { (tail, reduced) };
        self.tour.rehang(simd, stem, parent, by);
        let mut upward = (parent, amount);
        for &node in stem {
            let flow = std::mem::replace(&mut self.flows[node as usize], upward.1);
            self.basis.parents[node as usize] = upward.0;
            upward = (node, flow);
        }
        let spare = self.basis.network.spare_column();
        self.is_short = tail == spare
            || self.is_short
                && self.basis.parents[spare as usize] == self.basis.network.spare_row();
        let visited = sides[0].len() + sides[1].len();
        self.sides = sides;
        visited
    }

    /// Lists the path from `node` up to the first whose subtree has `position`, and returns that
    /// one. It stops early, with `None`, at an empty arc: that one leaves.
    #[inline(always)]
    fn climb(&self, mut node: Node, position: u32, path: &mut Vec<Node>) -> Option<Node> {
        path.clear();
        loop {
            let known = path.len();
            let mut is_blocked = false;
            for _ in 0..STRIDE {
                path.push(node);
                // The root's flow is 0.
                is_blocked = self.flows[node as usize] == 0;
                if is_blocked {
                    break;
                }
                node = self.basis.parents[node as usize];
            }
            if self.tour.covers(path[path.len() - 1], position) {
                let below = path[known..].partition_point(|&it| !self.tour.covers(it, position));
                let top = path[known + below];
                path.truncate(known + below);
                return Some(top);
            }
            if is_blocked {
                return None;
            }
        }
    }

    /// Sends all that the cycle can carry. Returns that, and the side and the place of the node
    /// whose arc leaves: of those that empty, the first on the way round from the top.
    #[inline(always)]
    fn push(&mut self, [of_tail, of_head]: [&[Node]; 2]) -> (u64, (usize, usize)) {
        let (mut amount, mut cut) = (u64::MAX, (1, 0));
        for (at, &node) in of_head.iter().enumerate() {
            let flow = if self.points_up(node) { u64::MAX } else { self.flows[node as usize] };
            if flow < amount {
                (amount, cut) = (flow, (1, at));
            }
        }
        for (at, &node) in of_tail.iter().enumerate() {
            if self.points_up(node) && self.flows[node as usize] <= amount {
                (amount, cut) = (self.flows[node as usize], (0, at));
            }
        }
        for (side, by) in [(of_tail, amount.wrapping_neg()), (of_head, amount)] {
            for &node in side {
                let by = if self.points_up(node) { by } else { by.wrapping_neg() };
                self.flows[node as usize] = self.flows[node as usize].wrapping_add(by);
            }
        }
        (amount, cut)
    }

    /// Panics unless the tour is that of the tree, and the invariant holds.
    pub fn check(&self) {
        for (node, &parent) in (0..).zip(self.basis.parents()) {
            let entry = self.tour.entry(node);
            assert!(self.tour.covers(parent, entry));
            assert!(!self.tour.covers(node, self.tour.entry(parent)));
            assert!(self.flows[node as usize] > 0 || !self.points_up(node), "an empty arc goes up");
        }
    }
}
