//! Dual weights that follow the clock without being touched.
//!
//! The clock is the current slope (`y_max`). A row's level is its gap, `clock − y`; a column's is
//! its price, `−y`. A pair is tight when `cost + both levels = clock`.
//!
//! A node is *active* if it can be an end of the next tight edge: a row that free supply reaches,
//! or a column that it does not. An active node's level stands still, and any other rises with
//! the clock. No level ever falls, so whatever is computed from levels stays a lower bound.

use std::ops::Range;

use crate::{Node, Value};

pub struct Levels<V> {
    /// The level of an active node; infinite for the others.
    frozen: Vec<V>,
    /// `clock − level` of an inactive node; minus infinity for the others.
    lag: Vec<V>,
    rows: usize,
    pub clock: V,
}

impl<V: Value> Levels<V> {
    /// Nodes with mass start active at level 0. Those without stay at an infinite level.
    pub fn new(has_mass: impl Iterator<Item = bool>, rows: usize) -> Self {
        let frozen: Vec<V> = has_mass.map(|has| if has { V::ZERO } else { V::INFINITY }).collect();
        let lag = vec![V::NEG_INFINITY; frozen.len()];
        Self { frozen, lag, rows, clock: V::LOWEST }
    }

    #[inline(always)]
    pub fn is_row(&self, node: Node) -> bool {
        (node as usize) < self.rows
    }

    #[inline(always)]
    pub fn frozen(&self, node: Node) -> V {
        self.frozen[node as usize]
    }

    #[inline(always)]
    pub fn is_active(&self, node: Node) -> bool {
        self.frozen(node).below_infinity()
    }

    #[inline(always)]
    pub fn of(&self, node: Node) -> V {
        self.frozen(node).least(self.clock - self.lag[node as usize])
    }

    /// Makes an active node inactive or the reverse, at the level it has now.
    #[inline(always)]
    pub fn flip(&mut self, node: Node) {
        self.flipper()(node);
    }

    /// `flip` for a loop: it keeps the arrays' addresses in registers.
    #[inline(always)]
    pub fn flipper(&mut self) -> impl FnMut(Node) {
        let (clock, lag) = (self.clock, &mut self.lag[..self.frozen.len()]);
        let frozen = &mut self.frozen[..];
        move |node| {
            let (frozen, lag) = (&mut frozen[node as usize], &mut lag[node as usize]);
            (*frozen, *lag) = (clock - *lag, clock - *frozen);
        }
    }

    pub fn all(&self) -> Side<'_, V> {
        Side { first: 0, frozen: &self.frozen, lag: &self.lag, clock: self.clock }
    }

    /// The columns if `node` is a row, else the rows.
    pub fn opposite(&self, node: Node) -> Side<'_, V> {
        self.all().part(if self.is_row(node) { self.rows..self.frozen.len() } else { 0..self.rows })
    }
}

/// The levels of consecutive nodes on one side, as a scan reads them.
#[derive(Clone, Copy)]
pub struct Side<'a, V> {
    pub first: Node,
    pub frozen: &'a [V],
    pub lag: &'a [V],
    pub clock: V,
}

impl<V: Value> Side<'_, V> {
    #[must_use]
    pub fn part(self, range: Range<usize>) -> Self {
        let first = self.first + range.start as Node;
        Self { first, frozen: &self.frozen[range.clone()], lag: &self.lag[range], ..self }
    }

    #[inline(always)]
    pub fn level(self, index: usize) -> V {
        self.frozen[index].least(self.clock - self.lag[index])
    }
}
