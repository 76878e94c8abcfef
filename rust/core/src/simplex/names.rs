//! The simplex sees only the nodes that have mass, in an order of its own.

use super::Start;
use super::flows::Load;
use crate::profile::{Basis, Network};
use crate::{Masses, NO_NODE, Node};

pub struct Names {
    /// The caller's network, and the simplex's.
    given: Network,
    pub own: Network,
    /// Per side, the caller's row or column of each of the simplex's.
    pub sides: [Vec<u32>; 2],
}

impl Names {
    /// For the `Masses::members` with that `has_mass`.
    pub fn new(masses: &Masses, has_mass: [bool; 2]) -> Self {
        let (sides, (rows, columns)) = (masses.members(has_mass), masses.shape());
        let own = Network { rows: sides[0].len(), columns: sides[1].len() };
        Self { given: Network { rows, columns }, own, sides }
    }

    pub fn has_pairs(&self) -> bool {
        self.own.rows > 0 && self.own.columns > 0
    }

    /// The caller's node for one of the simplex's.
    pub fn of(&self, node: Node) -> Node {
        if self.own.is_spare(node) {
            node - self.own.spare_column() + self.given.spare_column()
        } else if self.own.is_row(node) {
            self.sides[0][node as usize]
        } else {
            self.given.rows as Node + self.sides[1][node as usize - self.own.rows]
        }
    }

    /// The reverse, per node of the caller's; `NO_NODE` if there is none.
    fn nodes(&self) -> Vec<Node> {
        let mut nodes = vec![NO_NODE; self.given.nodes()];
        (0..=self.own.spare_row()).for_each(|node| nodes[self.of(node) as usize] = node);
        nodes
    }

    pub fn load(&self, masses: &Masses, mass: u64) -> Load {
        let own = (0..self.own.spare_column()).map(|node| masses.of_node()[self.of(node) as usize]);
        Load { network: self.own, of_node: own.collect(), mass }
    }

    /// Pairs are dropped unless they are a row and a column that have mass.
    pub fn taken(&self, given: &Start) -> Start {
        let (nodes, own) = (self.nodes(), self.own);
        let node = |name: Node| nodes.get(name as usize).copied().unwrap_or(NO_NODE);
        let basis = Basis::new(own, |it| Some(node(given.basis.parents[self.of(it) as usize])));
        let is_pair = |&[row, column]: &[Node; 2]| {
            own.is_row(row) && !own.is_row(column) && !own.is_spare(column)
        };
        Start { basis, pairs: given.pairs.iter().map(|it| it.map(node)).filter(is_pair).collect() }
    }

    pub fn returned(&self, basis: &Basis, pairs: &[[Node; 2]]) -> Start {
        let mut start = Start::empty(self.given);
        for (node, &parent) in (0..).zip(basis.parents()) {
            start.basis.parents[self.of(node) as usize] = self.of(parent);
        }
        start.pairs.extend(pairs.iter().map(|pair| pair.map(|end| self.of(end))));
        start
    }
}
