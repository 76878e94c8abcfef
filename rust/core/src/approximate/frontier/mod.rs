//! The columns' potentials, and the search for a row's admissible edges.

mod blocks;
mod entries;
mod strips;

pub use blocks::Blocks;
pub use entries::Entries;
pub use strips::Strips;

use crate::Node;

/// Columns are known by *slots*, in an order of the frontier's choosing. A search closes those it
/// is done with. A pair is tight when `rounded cost + 1 + potential = dual`.
pub trait Frontier {
    /// The column in a slot, numbered from 0.
    fn column(&self, slot: Node) -> Node;

    /// Per slot. A column without demand has an infinite potential.
    fn potentials(&self) -> &[f64];

    fn raise_potentials(&mut self, rises: impl Iterator<Item = (Node, f64)>);

    /// Starts a search.
    fn open_all(&mut self);

    fn close(&mut self, slot: Node);

    /// Closes the open slots that are tight for `row`, and appends them to `tight`. Returns a
    /// positive lower bound on the slack of the open slots that are left.
    fn take_tight(&mut self, row: Node, dual: f64, tight: &mut Vec<Node>) -> f64;

    /// An open slot that is tight for `row`, whose dual must not change during the search.
    fn next_tight(&mut self, row: Node, dual: f64) -> Option<Node>;

    /// The work done since the last call.
    fn take_work(&mut self) -> usize;
}

fn first_potential(demand: u64) -> f64 {
    if demand > 0 { 0.0 } else { f64::INFINITY }
}
