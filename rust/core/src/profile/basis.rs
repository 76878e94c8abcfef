//! The basis that both exact solvers can go on from: a spanning tree of one network.
//!
//! ```text
//!     rows ───── cost ─────▶ columns
//!       │ 0                     ▲ 0
//!       ▼                       │
//!  spare column ── toll ──▶ spare row
//! ```
//!
//! In it a partial transport is a full one. To move the mass `m`, the spare column takes all the
//! supply but `m`, and the spare row gives all the demand but `m`. What does not move after all
//! goes from the one to the other, and pays the toll.
//!
//! Less the two spare nodes, such a tree is a `Forest`: its supply roots hang on the spare column,
//! and its demand roots on the spare row. In the middle of a pivot, the entering edge takes the
//! place of the toll's arc. Flows and potentials follow from the masses and the costs.

use crate::{NO_NODE, Node};

/// The rows are numbered first, then the columns, the spare column and the spare row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Network {
    pub rows: usize,
    pub columns: usize,
}

impl Network {
    /// With the two spare ones.
    pub fn nodes(self) -> usize {
        self.rows + self.columns + 2
    }

    #[inline(always)]
    pub fn is_row(self, node: Node) -> bool {
        (node as usize) < self.rows
    }

    #[inline(always)]
    pub fn is_spare(self, node: Node) -> bool {
        node >= self.spare_column()
    }

    #[inline(always)]
    pub fn spare_column(self) -> Node {
        (self.rows + self.columns) as Node
    }

    /// The root of every tree.
    #[inline(always)]
    pub fn spare_row(self) -> Node {
        self.spare_column() + 1
    }

    /// Where a node hangs while none of its mass moves.
    pub fn home(self, node: Node) -> Node {
        if self.is_row(node) { self.spare_column() } else { self.spare_row() }
    }

    /// Whether it is a row or the spare row.
    fn sends(self, node: Node) -> bool {
        self.is_row(node) || node == self.spare_row()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Basis {
    pub(crate) network: Network,
    /// The root's is `NO_NODE`.
    pub(crate) parents: Vec<Node>,
}

impl Basis {
    /// Every node is at home.
    pub fn idle(network: Network) -> Self {
        let homes = (0..network.spare_row()).map(|node| network.home(node));
        Self { network, parents: homes.chain([NO_NODE]).collect() }
    }

    /// Any numbers will do. A node goes home if it has no `parent`, or one that is on its own side
    /// or does not lead to the root.
    pub fn new(network: Network, parent: impl Fn(Node) -> Option<Node>) -> Self {
        let checked = |node: Node| {
            let is_opposite = |&it: &Node| network.sends(it) != network.sends(node);
            let parent = parent(node).filter(|&it| it <= network.spare_row()).filter(is_opposite);
            parent.unwrap_or(network.home(node))
        };
        let parents = (0..network.spare_row()).map(checked).chain([NO_NODE]).collect();
        let mut basis = Self { network, parents };
        if basis.downwards().len() == network.nodes() {
            return basis;
        }
        // The spare column goes first, as the rows' home.
        for nodes in [network.spare_column()..network.spare_row(), 0..network.spare_column()] {
            let mut is_reached = vec![false; network.nodes()];
            basis.downwards().into_iter().for_each(|node| is_reached[node as usize] = true);
            for node in nodes.filter(|&node| !is_reached[node as usize]) {
                basis.parents[node as usize] = network.home(node);
            }
        }
        basis
    }

    /// Per node but the root.
    pub fn parents(&self) -> &[Node] {
        &self.parents[..self.parents.len() - 1]
    }

    /// The nodes from the root down, each after its parent.
    pub(crate) fn downwards(&self) -> Vec<Node> {
        let nodes = self.parents.len();
        let (mut first, mut next) = (vec![NO_NODE; nodes], vec![NO_NODE; nodes]);
        for (node, &parent) in (0..).zip(self.parents()) {
            next[node as usize] = std::mem::replace(&mut first[parent as usize], node);
        }
        let (mut order, mut done) = (Vec::with_capacity(nodes), 0);
        order.push(self.network.spare_row());
        while let Some(&node) = order.get(done) {
            let mut child = first[node as usize];
            while child != NO_NODE {
                order.push(child);
                child = next[child as usize];
            }
            done += 1;
        }
        order
    }

    /// Hangs `node` on `parent`, and turns round the path from it up to `last`, whose arc goes.
    pub(crate) fn rehang(&mut self, mut node: Node, mut parent: Node, last: Node) {
        while parent != last {
            (parent, node) = (node, std::mem::replace(&mut self.parents[node as usize], parent));
        }
    }
}
