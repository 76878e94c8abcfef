//! The counts that explain a run's time.

use std::time::Duration;

use crate::profile::Pivot;

/// Work is counted in about the time that a pass takes for one cost. This is that of moving a node,
/// and of the rest of a pivot. Measured.
const WORK_PER_MOVE: usize = 16;
const WORK_PER_PIVOT: usize = 800;

/// What one search did, from when it took over until it finished or gave up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Statistics {
    pub search: &'static str,
    pub pivots: usize,
    /// The pivots that moved no mass.
    pub degenerate: usize,
    /// Nodes that changed sides.
    pub moved: usize,
    /// Reduced costs, or bounds on single ones, that were computed.
    pub priced: usize,
    pub time: Duration,
    pub gave_up: bool,
}

impl Statistics {
    /// The work so far, given that of the `pricing`.
    pub(super) fn work(&self, pricing: usize) -> usize {
        pricing + WORK_PER_MOVE * self.moved + WORK_PER_PIVOT * self.pivots
    }

    #[inline(always)]
    pub(super) fn count<V>(&mut self, pivot: &Pivot<V>, moved: usize) {
        self.pivots += 1;
        self.degenerate += usize::from(pivot.amount == 0);
        self.moved += moved;
    }
}
