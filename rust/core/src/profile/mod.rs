//! What a solver is asked for, and what a run leaves: segments, and a log that gives the plans.

mod audit;
mod basis;
mod forest;
mod piece;
mod recorder;
mod replay;
mod used_up;

pub use audit::audit;
pub use basis::{Basis, Network};
pub(crate) use forest::{Forest, Pivot};
pub(crate) use piece::Keeping;
pub use piece::Piece;
pub(crate) use recorder::Recorder;
pub use replay::{Change, Flow, History, Replay};

use crate::Value;

/// When to stop early, and what to keep.
#[derive(Clone, Copy, Debug)]
pub struct Options<V> {
    /// Stop once this much has moved. The last step may go past it.
    pub max_mass: u64,
    /// Stop before the first step that is steeper.
    pub max_slope: V,
    pub crossing: Option<Crossing>,
    /// The log of plans stops at this size.
    pub log_bytes: usize,
    /// With this, the exact solver tries only its first search for costs without structure, and
    /// gives up after about this much work, in costs read.
    pub budget: Option<usize>,
}

impl<V: Value> Default for Options<V> {
    fn default() -> Self {
        Self {
            max_mass: u64::MAX,
            max_slope: V::INFINITY,
            crossing: None,
            log_bytes: usize::MAX,
            budget: None,
        }
    }
}

/// Stop once `cost^(1/power) ≥ factor × (1 − mass)`, with the movable mass scaled to 1.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub power: f64,
    pub factor: f64,
}

impl Crossing {
    pub(crate) fn is_reached(self, mass: u64, cost: f64, movable: u64) -> bool {
        let left = (movable - mass) as f64 / movable as f64;
        (cost / movable as f64).powf(self.power.recip()) >= self.factor * left
    }
}

/// A piecewise linear curve from (0, 0), and the means to rebuild its plans.
#[derive(Clone, Debug)]
pub struct Profile<V> {
    /// The mass at the end of each segment, rising.
    pub masses: Vec<u64>,
    /// The slope of each segment, rising.
    pub slopes: Vec<V>,
    /// This many of the last segments are only chords. The slopes of the tangents at their ends.
    pub tangents: Vec<[f64; 2]>,
    /// Per row, or per copy of one, the mass moved when it ran out; `u64::MAX` if it never did.
    pub used_up_at: Vec<u64>,
    /// Per column, its potential (`−y`) when the run ended. Empty for points on a line.
    pub potentials: Vec<f64>,
    pub history: History,
    /// Where a log of pivots starts afresh.
    pub pieces: Vec<Piece>,
    /// The history reaches this mass.
    pub logged_mass: u64,
}
