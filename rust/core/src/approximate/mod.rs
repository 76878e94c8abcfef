//! The approximate profile: the algorithm of Lahn, Mulchandani and Raghvendra (`NeurIPS` 2019), as
//! section 8 of the paper uses it.
//!
//! Costs are rounded down to multiples of `delta / 4`, the *unit*. The duals are 1-feasible:
//! `dual − price ≤ rounded cost + 1` on every pair, and `≥ rounded cost` where mass moves. With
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
#[cfg(test)]
mod tests;

use frontier::{Blocks, Entries, Frontier};
use network::Network;

use crate::costs::{Scalable, Scaled};
use crate::error::require;
use crate::plans::History;
use crate::profile::Recorder;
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
        let prices = vec![0.0; masses.shape().1];
        return Ok((Recorder::new(masses, options, true).finish(prices, history), Vec::new()));
    }
    let run = Run { costs, masses, delta, options };
    match costs.scaled(4.0 / delta, workers)? {
        Scaled::Strips(strips) => run.trace(Blocks::new(strips, masses, workers)?, workers, |_| ()),
        Scaled::Entries(rows) => {
            run.trace(Entries::new(rows, 4.0 / delta, masses), workers, |_| ())
        }
    }
}

struct Run<'a, C> {
    costs: &'a C,
    masses: &'a Masses,
    delta: f64,
    options: Options<f64>,
}

impl<C: Scalable> Run<'_, C> {
    /// `inspect` sees the state after every phase.
    fn trace<F: Frontier>(
        &self,
        frontier: F,
        workers: &mut Workers,
        mut inspect: impl FnMut(&Network<F>),
    ) -> Result<(Profile<f64>, Vec<Phase>)> {
        let unit = self.delta / 4.0;
        let mut recorder = Recorder::new(self.masses, self.options, true);
        let mut network = Network::new(frontier, self.masses);
        let (mut phases, mut changes, mut ends) = (Vec::<Phase>::new(), Vec::new(), Vec::new());
        let mut latest = Vec::new();
        while !recorder.is_done()
            && let Some(clock) = network.raise_duals(workers)?
            && !recorder.is_too_steep(clock * unit)
        {
            if clock.abs() >= CLOCK_RANGE {
                return Err(self.out_of_range());
            }
            let (amount, used_up) = network.augment(workers)?;
            let Phase { cost, lower } = network.settle(self.costs, &mut latest);
            recorder.advance(
                amount,
                clock * unit,
                cost - phases.last().map_or(0.0, |last| last.cost),
            );
            for row in used_up {
                recorder.use_up(row);
            }
            phases.push(Phase { cost, lower: lower.map(|bound| bound * unit) });
            if recorder.log(&mut changes, &latest)? {
                ends.push(changes.len() as u64);
            }
            workers.report(recorder.share_done());
            workers.tick(8 * self.masses.of_node().len())?;
            inspect(&network);
        }
        let mut prices = vec![0.0; self.masses.shape().1];
        for (slot, price) in (0..prices.len() as Node).zip(network.frontier.prices()) {
            prices[network.frontier.column(slot) as usize] = price * unit;
        }
        Ok((recorder.finish(prices, History::Changes { changes, ends }), phases))
    }

    fn out_of_range(&self) -> Error {
        Error::Invalid(format!(
            "delta = {:e} is too small for these costs: a slope exceeds 2**48 times delta in \
             magnitude; use a larger delta, max_slope, or the exact solver",
            self.delta
        ))
    }
}
