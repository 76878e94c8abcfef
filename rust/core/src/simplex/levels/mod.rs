//! A problem at several resolutions.
//!
//! Each side is put in an order in which neighbours are alike. The next coarser level joins the
//! nodes 2k and 2k + 1 of a side into its node k.

mod matrix;
mod points;
mod refine;
mod sparse;

pub use refine::{finer_basis, finer_pairs};

use super::anchor::Exact;
use super::flows::Load;
use super::pricing::{Pass, Priced};
use super::ties::Ties;
use crate::exact::Searchable;
use crate::profile::{Basis, Network};
use crate::{NO_NODE, Node, Result, Workers};

/// Costs that the simplex takes.
pub trait Layered: Searchable {
    #[doc(hidden)]
    const HAS_LEVELS: bool = true;

    /// Whether `assignment` can give a basis.
    #[doc(hidden)]
    const HAS_ASSIGNMENT: bool = false;

    /// Whether a pass over all pairs needs the order of `arrange` to be quick.
    #[doc(hidden)]
    const IS_PRICED_IN_ORDER: bool = false;

    /// No finite cost has a larger magnitude.
    #[doc(hidden)]
    fn largest(&self) -> f64;

    /// The costs between some rows and columns, each numbered from 0. Neither side is empty.
    #[doc(hidden)]
    fn level(&self, nodes: &[Vec<u32>; 2]) -> Result<Box<dyn Level + '_>>;

    /// A basis that matches each row to a column, if the costs are a square matrix and that is quick.
    #[doc(hidden)]
    fn assignment(&self, _: Ties, _: &mut Workers) -> Result<Option<Basis>> {
        Ok(None)
    }

    /// Whether the costs were rounded when they were computed.
    #[doc(hidden)]
    fn is_computed(&self) -> bool {
        false
    }
}

/// The costs of one level, whose rows and columns are each numbered from 0.
pub trait Level: Sync {
    /// Infinite for a forbidden pair.
    fn cost(&self, row: usize, column: usize) -> Exact;

    fn price(&self, pass: &Pass, workers: &mut Workers) -> Result<Priced>;

    /// `None` if these costs have no coarser form.
    fn coarser(&self, joins: &Joins, workers: &mut Workers) -> Result<Option<Box<dyn Level>>>;
}

/// How the nodes of a level make up those of the next coarser one.
pub struct Joins {
    fine: Network,
    /// The coarse masses.
    pub load: Load,
    /// Per side, the fine nodes in a coarse one: 1 or 2. The last may have fewer.
    widths: [usize; 2],
    /// Per coarse node, its first fine node's share of its mass.
    shares: Vec<f64>,
}

impl Joins {
    pub fn new(fine: &Load) -> Self {
        let sides: [_; 2] = fine.of_node.split_at(fine.network.rows).into();
        // A side waits until the other is about as small.
        let widths =
            [0, 1].map(|side| 1 + usize::from(2 * sides[side].len() > sides[1 - side].len()));
        let groups = || sides[0].chunks(widths[0]).chain(sides[1].chunks(widths[1]));
        // A total that is cut down is still more than can move, so its node keeps some either way.
        let total = |group: &[u64]| group.iter().fold(0u64, |sum, &it| sum.saturating_add(it));
        let shares = groups().map(|group| group[0] as f64 / total(group) as f64).collect();
        let [rows, columns] = [0, 1].map(|side| sides[side].len().div_ceil(widths[side]));
        let (network, of_node) = (Network { rows, columns }, groups().map(total).collect());
        Self {
            fine: fine.network,
            load: Load { network, of_node, mass: fine.mass },
            widths,
            shares,
        }
    }

    /// The first and the last fine node of a coarse one, on their side, and the first one's share.
    #[inline(always)]
    fn parts(&self, side: usize, index: usize) -> ([usize; 2], f64) {
        let (count, first) = ([self.fine.rows, self.fine.columns][side], index * self.widths[side]);
        (
            [first, count.min(first + self.widths[side]) - 1],
            self.shares[side * self.load.network.rows + index],
        )
    }

    /// The same as nodes, also for the spare ones.
    #[inline(always)]
    fn nodes(&self, node: Node) -> [Node; 2] {
        let (fine, coarse, at) = (self.fine, self.load.network, node as usize);
        if coarse.is_spare(node) {
            [node - coarse.spare_column() + fine.spare_column(); 2]
        } else if coarse.is_row(node) {
            self.parts(0, at).0.map(|it| it as Node)
        } else {
            self.parts(1, at - coarse.rows).0.map(|it| (fine.rows + it) as Node)
        }
    }
}

/// The weighted mean of two costs, or the lesser if one is forbidden.
#[inline(always)]
fn blend([first, second]: [f64; 2], share: f64) -> f64 {
    let mean = second + share * (first - second);
    if mean.abs() < f64::INFINITY { mean } else { crate::Value::least(first, second) }
}

/// Per row and per column of the costs, its node in a level; `NO_NODE` if it has none.
fn nodes_of((rows, columns): (usize, usize), names: &[Vec<u32>; 2]) -> [Vec<Node>; 2] {
    [(0, rows), (1, columns)].map(|(side, count)| {
        let mut nodes = vec![NO_NODE; count];
        for (node, &name) in ((side * names[0].len()) as Node..).zip(&names[side]) {
            nodes[name as usize] = node;
        }
        nodes
    })
}
