//! A pass over all pairs, which finds each node's most negative ones.

mod boxes;
mod scan;
mod screen;

pub use boxes::Boxes;
pub use scan::{Band, Bests, Lines};
pub use screen::Screen;

use super::anchor::{Anchor, Exact};
use crate::Node;
use crate::profile::Network;

/// What a pass needs. A pair passes if its residual plus both `potentials` is below `limit`.
pub struct Pass<'a> {
    pub network: Network,
    /// As in the tree: a column's is subtracted.
    pub potentials: &'a [f64],
    pub anchor: &'a Anchor,
    pub limit: f64,
    /// The pairs below this are counted. It is at least `limit`.
    pub margin: f64,
    /// Whether a node may get pairs that are not quite its best, so that nodes get different ones.
    pub varies: bool,
}

pub struct Priced {
    /// Some of each node's pairs that pass. A node that has any gets one.
    pub arcs: Vec<[Node; 2]>,
    /// How many pairs are below the margin.
    pub count: usize,
}

impl Pass<'_> {
    #[inline(always)]
    pub fn reduced(&self, ends @ [tail, head]: [Node; 2], cost: Exact) -> f64 {
        self.anchor.residual(ends, cost)
            + (self.potentials[tail as usize] - self.potentials[head as usize])
    }
}
