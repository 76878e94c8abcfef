//! The counts that explain a run's time.

use std::time::Duration;

use crate::profile::Pivot;

/// Moving a node takes about as long as reading this many costs, and a pivot as that many more.
const WORK_PER_MOVE: usize = 64;
const WORK_PER_PIVOT: usize = 2048;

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
    /// In costs read, given how many have been `priced`.
    pub(super) fn work(&self, priced: usize) -> usize {
        priced + WORK_PER_MOVE * self.moved + WORK_PER_PIVOT * self.pivots
    }

    pub(super) fn of(search: &'static str) -> Self {
        Self { search, ..Self::default() }
    }

    #[inline(always)]
    pub(super) fn count<V>(&mut self, pivot: &Pivot<V>, moved: usize) {
        self.pivots += 1;
        self.degenerate += usize::from(pivot.amount == 0);
        self.moved += moved;
    }
}
