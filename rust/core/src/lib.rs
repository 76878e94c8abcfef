//! The OT-profile: the least cost of moving each amount of mass from supply to demand.
//!
//! Source: Phatak, Raghvendra, Tripathy and Zhang, "Computing all Optimal Partial Transports",
//! ICLR 2023. Rows are supply and columns are demand. Masses are integers.
//!
//! Imports point one way: `kernels`, `costs`, `blocks`, `profile`, the solvers, and then `pieces`.

pub mod approximate;
mod blocks;
mod buffer;
pub mod costs;
mod error;
pub mod exact;
pub mod gromov;
mod kernels;
mod lanes;
pub mod line;
mod masses;
pub mod pieces;
pub mod profile;
mod queue;
pub mod simplex;
#[cfg(test)]
mod testing;
pub mod trees;
mod value;
mod workers;

pub use error::{Error, Result};
pub use kernels::{Cloud, Metric};
pub use masses::{Masses, rounded_masses};
pub use profile::{Crossing, Options, Profile};
pub use value::Value;
pub use workers::Workers;

/// Rows are numbered from 0, and the columns follow them.
pub type Node = u32;

const NO_NODE: Node = Node::MAX;
