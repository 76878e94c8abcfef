//! A profile as a row of pieces, each of which starts where the simplex has *landed* on the curve.
//!
//! ```text
//! run from mass 0, for a third of the time of a landing; many problems end there
//! then, for the whole curve:  cut the rest into pieces, and land and run on all threads   `cuts`
//!       within a tolerance:   join landings by chords, where the run would be slower      `chords`
//!       for one crossing:     land ever nearer to it, and run the last stretch            `crossing`
//! ```
//!
//! Every choice follows from counts of work, never from a clock or the number of threads. So the
//! result has the same bits on any.

mod chords;
mod crossing;
mod cuts;
mod pilot;
#[cfg(test)]
mod tests;

use std::time::Instant;

use crate::costs::Edge;
use crate::error::require;
use crate::exact::{self, Dense, Run, Searches, Solved, Statistics, Tracer};
use crate::profile::{Forest, Keeping, Recorder};
use crate::simplex::{self, Landing, Layered, Target};
use crate::{Error, Masses, Options, Result, Workers};

/// Up to this many pairs, a problem is one piece.
const SMALL: usize = 1 << 16;
/// So it is with fewer nodes on a side, where a landing takes about as long as the whole run.
const NARROW: usize = 32;

/// What the caller needs of the curve.
#[derive(Clone, Copy, Debug)]
pub enum Need {
    Whole,
    /// Bounds that differ by at most this share of the cost.
    Within(f64),
    /// Only the segment that has the options' crossing is exact.
    Crossing,
}

struct Problem<'a, C: Dense> {
    costs: &'a C,
    masses: &'a Masses,
    options: Options<f64>,
    searches: Searches<'a, C>,
    /// About the work of one landing, in costs read.
    landing_work: usize,
}

pub fn solve<C: Dense<Value = f64> + Layered>(
    costs: &C,
    masses: &Masses,
    options: Options<f64>,
    need: Need,
    workers: &mut Workers,
) -> Result<Solved<f64>> {
    require(costs.shape() == masses.shape(), "the masses do not match the costs")?;
    let (rows, columns) = costs.shape();
    if rows * columns <= SMALL as f64 as usize
        || rows.min(columns) < NARROW
        || masses.movable() == 0
    {
        return exact::solve(costs, masses, options, workers);
    }
    let searches = Searches::new(costs, masses, workers)?;
    let landing_work = simplex::landing_work(costs, searches.roughness);
    Problem { costs, masses, options, searches, landing_work }.solve(need, workers)
}

impl<C: Dense<Value = f64> + Layered> Problem<'_, C> {
    fn solve(&self, need: Need, workers: &mut Workers) -> Result<Solved<f64>> {
        let recorder = Recorder::new(self.masses, self.options, self.costs.is_whole());
        let mut first = Tracer::new(Run::new(self.masses, recorder));
        if self.searches.trace(&mut first, self.landing_work / 3, workers)? {
            return Ok(first.run.finish());
        }
        match (need, self.options.crossing) {
            (Need::Within(tolerance), _) => self.by_chords(first, tolerance, workers),
            (Need::Crossing, Some(crossing)) => self.to_crossing(first, crossing, workers),
            (Need::Whole, Some(_)) => {
                self.searches.trace(&mut first, usize::MAX, workers)?;
                Ok(first.run.finish())
            }
            _ => self.by_cuts(first, workers),
        }
    }

    /// The mass at which the profile ends, unless a slope or forbidden pairs hold some back.
    fn last_mass(&self) -> u64 {
        self.masses.movable().min(self.options.max_mass)
    }

    fn keeping(&self) -> Keeping {
        Keeping { is_whole: self.costs.is_whole(), log_bytes: self.options.log_bytes }
    }

    fn land(&self, target: Target<f64>, workers: &mut Workers) -> Result<(Landing, Statistics)> {
        let start = Instant::now();
        let landing =
            simplex::land(self.costs, self.masses, &self.searches.order, target, workers)?;
        Ok((
            landing,
            Statistics { search: "simplex", time: start.elapsed(), ..Statistics::default() },
        ))
    }

    /// A run that has just reached a landing.
    fn run_from(&self, landing: &Landing, options: Options<f64>) -> Result<Run<f64>> {
        let cost = |row, column| self.costs.cost(row, column);
        let forest = Forest::of(&landing.basis, self.masses, cost);
        let forest =
            forest.ok_or_else(|| Error::Invalid("a basis does not fit the masses".into()))?;
        let recorder = Recorder::new(self.masses, options, self.costs.is_whole());
        let edge = landing.edge.map(|[row, column]| Edge { row, column, cost: cost(row, column) });
        Run::resumed(self.masses, (forest, edge), landing.slope, recorder)
    }
}
