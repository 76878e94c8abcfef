//! The approximate profile: the algorithm of Lahn, Mulchandani and Raghvendra (`NeurIPS` 2019), as
//! section 8 of the paper uses it.
//!
//! Costs are rounded down to multiples of `delta / 4`, the *unit*. The duals are 1-feasible:
//! `dual − potential ≤ rounded cost + 1` on every pair, and `≥ rounded cost` where mass moves. With
//! condition (C′) every plan is then within two units, per unit of its mass, of the optimum.
//! The masses are integers already, so the paper's rounding of them, and its error, fall away.
//!
//! A phase is one Hungarian search, which raises the clock (`y_max`) by at least one unit, and one
//! depth-first search, which leaves no admissible augmenting path. Duals are whole numbers in
//! `f64`, and the clock is kept within `CLOCK_RANGE`, so none of their sums is rounded.

mod augment;
mod frontier;
mod hungarian;
mod network;
mod scaled;
#[cfg(test)]
mod tests;

use frontier::{Blocks, Entries, Frontier};
use network::Network;
pub use scaled::Scalable;
use scaled::Scaled;

use crate::error::require;
use crate::profile::{Change, History, Recorder};
use crate::{Error, Masses, Node, Options, Profile, Result, Workers};

const CLOCK_RANGE: f64 = (1u64 << 50) as f64;

/// What a phase adds to its segment of the `Profile`.
#[derive(Clone, Copy, Debug)]
pub struct Phase {
    /// The true cost of the phase's last plan.
    pub cost: f64,
    /// A line below the optimum, from the phase's duals: its value at each end of the segment.
    pub lower: [f64; 2],
}

pub fn solve(
    costs: &impl Scalable,
    masses: &Masses,
    delta: f64,
    options: Options<f64>,
    workers: &mut Workers,
) -> Result<(Profile<f64>, Vec<Phase>)> {
    require(costs.shape() == masses.shape(), "the masses do not match the costs")?;
    require(delta > 0.0 && delta.is_finite(), "delta must be positive and finite")?;
    require(delta >= 1e-300, "delta is too small: the least is 1e-300")?;
    if masses.movable() == 0 {
        let history = History::Changes { changes: Vec::new(), ends: Vec::new() };
        let potentials = vec![0.0; masses.shape().1];
        return Ok((Recorder::new(masses, options, true).finish(potentials, history), Vec::new()));
    }
    match costs.scaled(4.0 / delta, workers)? {
        Scaled::Strips(strips) => {
            let frontier = Blocks::new(strips, masses, workers)?;
            Run::new(frontier, masses, delta, options).trace(costs, workers)
        }
        Scaled::Entries(rows) => {
            let frontier = Entries::new(rows, 4.0 / delta, masses);
            Run::new(frontier, masses, delta, options).trace(costs, workers)
        }
    }
}

struct Run<F> {
    network: Network<F>,
    recorder: Recorder<f64>,
    delta: f64,
    phases: Vec<Phase>,
    changes: Vec<Change>,
    /// Per phase that is logged, how many changes lead to its last plan.
    ends: Vec<u64>,
}

impl<F: Frontier> Run<F> {
    fn new(frontier: F, masses: &Masses, delta: f64, options: Options<f64>) -> Self {
        Self {
            network: Network::new(frontier, masses),
            recorder: Recorder::new(masses, options, true),
            delta,
            phases: Vec::new(),
            changes: Vec::new(),
            ends: Vec::new(),
        }
    }

    fn trace(
        mut self,
        costs: &impl Scalable,
        workers: &mut Workers,
    ) -> Result<(Profile<f64>, Vec<Phase>)> {
        while self.phase(costs, workers)? {}
        let frontier = &self.network.frontier;
        let mut potentials = vec![0.0; costs.shape().1];
        for (slot, potential) in (0..potentials.len() as Node).zip(frontier.potentials()) {
            potentials[frontier.column(slot) as usize] = potential * (self.delta / 4.0);
        }
        let history = History::Changes { changes: self.changes, ends: self.ends };
        Ok((self.recorder.finish(potentials, history), self.phases))
    }

    /// Runs one more phase and says so, unless the run is over.
    fn phase(&mut self, costs: &impl Scalable, workers: &mut Workers) -> Result<bool> {
        let unit = self.delta / 4.0;
        let clock =
            if self.recorder.is_done() { None } else { self.network.raise_duals(workers)? };
        let Some(clock) = clock.filter(|clock| !self.recorder.is_too_steep(clock * unit)) else {
            return Ok(false);
        };
        if clock.abs() >= CLOCK_RANGE {
            return Err(self.out_of_range());
        }
        let (amount, used_up) = self.network.augment(workers)?;
        let mut latest = Vec::new();
        let Phase { cost, lower } = self.network.settle(costs, &mut latest);
        let added_cost = cost - self.phases.last().map_or(0.0, |last| last.cost);
        self.recorder.advance(amount, clock * unit, added_cost);
        for row in used_up {
            self.recorder.use_up(row);
        }
        self.phases.push(Phase { cost, lower: lower.map(|bound| bound * unit) });
        if self.recorder.log(&mut self.changes, &latest)? {
            self.ends.push(self.changes.len() as u64);
        }
        workers.report(self.recorder.share_done());
        workers.tick(8 * (costs.shape().0 + costs.shape().1))?;
        Ok(true)
    }

    fn out_of_range(&self) -> Error {
        Error::Invalid(format!(
            "delta = {:e} is too small for these costs: a slope exceeds 2**48 times delta in \
             magnitude; use a larger delta, max_slope, or the exact solver",
            self.delta
        ))
    }
}
