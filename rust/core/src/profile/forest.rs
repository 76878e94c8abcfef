//! The plan as a spanning forest of tight edges: a basis of the parametric network simplex.
//!
//! Each tree is rooted at a row (the *supply side*) or at a column (the *demand side*). Only roots
//! have mass left. A pivot sends as much as it can along the path from a supply root through a new
//! edge to a demand root, then swaps the first edge that emptied for the new one. The subtree
//! under that edge changes sides.
//!
//! Invariant: a row's edge to its parent carries mass. So mass can reach every node of the supply
//! side, a pivot that moves nothing makes that side grow, and the method cannot cycle.
//!
//! Saved files hold only the pivots' edges, so the rule in `probe` is part of `docs/format.md`.

use std::hint::select_unpredictable;

use super::{Basis, Flow, Network};
use crate::costs::Edge;
use crate::value::Sum;
use crate::{Masses, NO_NODE, Node, Value};

/// The nodes whose links are read together.
const BATCH: usize = 4;

#[derive(Clone)]
pub struct Forest<V> {
    rows: Node,
    parent: Vec<Node>,
    /// The mass on the edge to the parent; for a root, the mass it has left.
    flow: Vec<u64>,
    /// The cost of the edge to the parent.
    cost: Vec<V>,
    /// The first child and the next sibling. One more entry has neither, and the last is a sink for
    /// writes that concern no node.
    links: Vec<[Node; 2]>,
    /// Where among the flattened `links` the one to a node is; in the sink for a root.
    linked_at: Vec<u32>,
}

/// A pivot that is worked out but not yet made.
#[derive(Clone, Copy, Debug)]
pub struct Pivot<V> {
    pub edge: Edge<V>,
    pub amount: u64,
    /// The net cost of the path. It is worked out only if `amount` is positive.
    pub slope: V,
    /// The node that loses the edge to its parent, or stops being a root.
    pub cut: Node,
    /// Its parent before the pivot; `NO_NODE` for a root.
    pub cut_from: Node,
    /// The end of the new edge that changes sides, and so the top of the subtree that moves.
    pub top: Node,
}

impl<V: Value> Forest<V> {
    pub fn new(masses: &Masses) -> Self {
        Self::of_flows(masses.of_node().to_vec(), masses.shape().0)
    }

    fn of_flows(flow: Vec<u64>, rows: usize) -> Self {
        let nodes = flow.len();
        Self {
            rows: rows as Node,
            parent: vec![NO_NODE; nodes],
            flow,
            cost: vec![V::ZERO; nodes],
            links: vec![[NO_NODE; 2]; nodes + 2],
            linked_at: vec![u32::MAX; nodes + 1],
        }
    }

    /// The forest that is left of `basis` without the spare nodes. `None` unless those are joined,
    /// and the flows are feasible and keep the invariant, as when a slope holds mass back.
    pub fn of(basis: &Basis, masses: &Masses, cost: impl Fn(Node, Node) -> V) -> Option<Self> {
        if basis.parents[basis.network.spare_column() as usize] != basis.network.spare_row() {
            return None;
        }
        let mut forest = Self::new(masses);
        for node in basis.downwards().into_iter().rev() {
            let parent = basis.parents[node as usize];
            if !(basis.network.is_spare(node) || basis.network.is_spare(parent)) {
                let own = Some(forest.flow(node)).filter(|&it| it > 0 || !forest.is_row(node))?;
                forest.flow[parent as usize] = forest.flow(parent).checked_sub(own)?;
                forest.cost[node as usize] = cost(node.min(parent), node.max(parent));
                forest.move_under(node, parent);
            }
        }
        Some(forest)
    }

    /// The same forest, in which node `i` is the old `names[i]`. `NO_NODE` makes one without mass.
    #[must_use]
    pub fn renamed(&self, names: &[Node], rows: usize) -> Self {
        let (mut forest, mut nodes) =
            (Self::of_flows(vec![0; names.len()], rows), self.parent.clone());
        let listed = || (0..).zip(names).filter(|it| *it.1 != NO_NODE);
        listed().for_each(|(node, &name)| nodes[name as usize] = node);
        for (node, &name) in listed() {
            forest.flow[node as usize] = self.flow(name);
            forest.cost[node as usize] = self.cost[name as usize];
            if let Some(&parent) = nodes.get(self.parent(name) as usize) {
                forest.move_under(node, parent);
            }
        }
        forest
    }

    pub fn basis(&self) -> Basis {
        let rows = self.rows as usize;
        let network = Network { rows, columns: self.parent.len() - rows };
        Basis::new(network, |node| self.parent.get(node as usize).copied())
    }

    pub fn nodes(&self) -> std::ops::Range<Node> {
        0..self.parent.len() as Node
    }

    #[inline(always)]
    pub fn is_row(&self, node: Node) -> bool {
        node < self.rows
    }

    #[inline(always)]
    pub fn parent(&self, node: Node) -> Node {
        self.parent[node as usize]
    }

    /// Whether a node has no edge.
    pub fn is_alone(&self, node: Node) -> bool {
        self.parent(node) == NO_NODE && self.links[node as usize][0] == NO_NODE
    }

    pub fn flow(&self, node: Node) -> u64 {
        self.flow[node as usize]
    }

    pub fn root(&self, mut node: Node) -> Node {
        while self.parent(node) != NO_NODE {
            node = self.parent(node);
        }
        node
    }

    /// The edges that carry mass.
    pub fn flows(&self) -> impl Iterator<Item = Flow> {
        let carrying = self.edges().filter(|&(node, _)| self.flow(node) > 0);
        carrying.map(|(node, Edge { row, column, .. })| Flow { row, column, mass: self.flow(node) })
    }

    /// Each node that is no root, with the edge to its parent.
    pub fn edges(&self) -> impl Iterator<Item = (Node, Edge<V>)> {
        self.nodes().filter(|&node| self.parent(node) != NO_NODE).map(|node| {
            let (parent, cost) = (self.parent(node), self.cost[node as usize]);
            (node, Edge { row: node.min(parent), column: node.max(parent), cost })
        })
    }

    /// Panics unless the links agree, edges join the two sides, and the invariant holds.
    pub fn check(&self) {
        for (node, Edge { row, column, .. }) in self.edges() {
            assert!(self.is_row(row) && !self.is_row(column));
            assert!(node == column || self.flow(node) > 0, "a row hangs on an empty edge");
            let (at, before) = (self.linked_at[node as usize], self.linked_at[node as usize] / 2);
            assert_eq!(self.links.as_flattened()[at as usize], node);
            assert_eq!(self.parent(node), if at % 2 == 0 { before } else { self.parent(before) });
        }
    }

    /// Room for any `subtree`.
    pub fn space(&self) -> Vec<Node> {
        vec![0; self.parent.len() + 2 * BATCH + 1]
    }

    /// The subtree of `top`, each node after its parent.
    pub fn subtree<'a>(&self, top: Node, space: &'a mut [Node]) -> &'a [Node] {
        // The path that a pivot has turned round is a line of first children. It can be most of the
        // subtree, and would leave the batches below nearly empty.
        let (mut node, mut next) = (top, 0);
        while node != NO_NODE {
            (space[next], node, next) = (node, self.links[node as usize][0], next + 1);
        }
        // Missing links are written and then overwritten, so no branch depends on the shape. The
        // processor makes each read of `space` wait for all writes before it, so reads go in batches.
        let ((line, rest), mut added) = (space.split_at_mut(next), 0);
        for &node in &line[1..] {
            let sibling = self.links[node as usize][1];
            rest[added] = sibling;
            added += usize::from(sibling != NO_NODE);
        }
        let (mut found, unlinked) = (next + added, self.parent.len() as Node);
        while next < found {
            let mut links = [[NO_NODE; 2]; BATCH];
            for (at, (links, &node)) in links.iter_mut().zip(&space[next..next + BATCH]).enumerate()
            {
                *links =
                    self.links[select_unpredictable(next + at < found, node, unlinked) as usize];
            }
            next = found.min(next + BATCH);
            let (free, mut added) = (&mut space[found..=found + 2 * BATCH], 0);
            for link in links.as_flattened() {
                free[added] = *link;
                added += usize::from(*link != NO_NODE);
            }
            found += added;
        }
        &space[..found]
    }

    /// Works out the pivot on an edge from a supply-side row to a demand-side column.
    pub fn probe(&self, edge: Edge<V>) -> Pivot<V> {
        let (mut amount, mut cut) = (u64::MAX, edge.column);
        let mut slope = Sum::new(edge.cost);
        // Ties go to the edge nearest the supply root, which keeps the invariant.
        self.climb(edge.column, &mut slope, |node, flow| {
            if flow < amount {
                (amount, cut) = (flow, node);
            }
            flow > 0
        });
        if amount > 0 {
            self.climb(edge.row, &mut slope, |node, flow| {
                if flow <= amount {
                    (amount, cut) = (flow, node);
                }
                true
            });
        }
        let top = if self.is_row(cut) { edge.row } else { edge.column };
        Pivot { edge, amount, slope: slope.total(), cut, cut_from: self.parent(cut), top }
    }

    /// Visits every second node from `node` to its root: those whose flow a pivot lowers.
    #[inline(always)]
    fn climb(&self, mut node: Node, slope: &mut Sum<V>, mut visit: impl FnMut(Node, u64) -> bool) {
        while visit(node, self.flow(node)) && self.parent(node) != NO_NODE {
            let above = self.parent(node);
            slope.add(V::ZERO - self.cost[node as usize]);
            slope.add(self.cost[above as usize]);
            node = self.parent(above);
        }
    }

    /// Makes the pivot, and returns the supply root that gave mass, with what it has left.
    pub fn apply(&mut self, pivot: &Pivot<V>) -> Option<(Node, u64)> {
        let Edge { row, column, cost } = pivot.edge;
        let mut giver = None;
        if pivot.amount > 0 {
            self.push(column, pivot.amount);
            giver = Some(self.push(row, pivot.amount)).map(|root| (root, self.flow(root)));
        }
        // Turn the path from `top` to `cut` upside down, and hang it on the new edge.
        let mut node = pivot.top;
        let mut upward = (if node == row { column } else { row }, pivot.amount, cost);
        loop {
            let at = node as usize;
            let old = (self.parent[at], self.flow[at], self.cost[at]);
            self.move_under(node, upward.0);
            (self.flow[at], self.cost[at]) = (upward.1, upward.2);
            if node == pivot.cut {
                return giver;
            }
            upward = (node, old.1, old.2);
            node = old.0;
        }
    }

    /// Sends `amount` between `node` and its root, and returns the root.
    pub fn push(&mut self, mut node: Node, amount: u64) -> Node {
        loop {
            self.flow[node as usize] -= amount;
            let above = self.parent(node);
            if above == NO_NODE {
                return node;
            }
            self.flow[above as usize] += amount;
            node = self.parent(above);
        }
    }

    #[inline(always)]
    fn move_under(&mut self, node: Node, parent: Node) {
        let (at, links) = (node as usize, self.links.as_flattened_mut());
        let (last_link, last) = (links.len() - 1, self.linked_at.len() - 1);
        let (old, after) = (self.linked_at[at], links[2 * at + 1]);
        links[(old as usize).min(last_link)] = after;
        self.linked_at[(after as usize).min(last)] = old;
        let first = std::mem::replace(&mut links[2 * parent as usize], node);
        self.linked_at[(first as usize).min(last)] = 2 * node + 1;
        (self.parent[at], self.linked_at[at], links[2 * at + 1]) = (parent, 2 * parent, first);
    }
}
