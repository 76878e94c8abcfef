//! A profile as a row of pieces, each of which starts where a solve has *landed* on the curve.
//!
//! ```text
//! run from mass 0, for a quarter of the time of a landing; many problems end there
//! then, for the whole curve:  cut the rest into pieces, and land and run on all threads   `cuts`
//!       within a tolerance:   join landings by chords, where the run would be slower      `chords`
//!       for one crossing:     land ever nearer to it, and run the last stretch            `crossing`
//! ```
//!
//! Landings are the simplex's, or the `sieve`'s where many nodes meet a few.
//!
//! Every choice follows from counts of work, never from a clock or the number of threads. So the
//! result has the same bits on any.

mod chords;
mod crossing;
mod cuts;
mod pilot;
mod sieve;
#[cfg(test)]
mod tests;

use std::time::Instant;

use crate::costs::Edge;
use crate::error::require;
use crate::exact::{self, Dense, Run, Searches, Solved, Statistics, Tracer};
use crate::profile::{Forest, Keeping, Recorder};
use crate::simplex::{self, Landing, Layered, Target};
use crate::{Error, Masses, Options, Result, Value, Workers};

/// Up to this many pairs, a problem is one piece.
const SMALL: usize = 1 << 16;
/// With fewer nodes on a side, the simplex takes about as long to land as the whole run.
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
    options: Options<C::Value>,
    searches: Searches<'a, C>,
    /// About the work of one landing, in costs read.
    landing_work: usize,
    /// Whether those are a `sieve`'s, and not the simplex's.
    is_sieved: bool,
}

pub fn solve<C: Dense<Value = f64> + Layered>(
    costs: &C,
    masses: &Masses,
    options: Options<f64>,
    need: Need,
    workers: &mut Workers,
) -> Result<Solved<f64>> {
    match Problem::new(costs, masses, options, workers)? {
        Some(problem) => problem.solve(need, workers),
        None => exact::solve(costs, masses, options, workers),
    }
}

/// As `solve` for `Need::Whole`, but also in 128-bit integers.
pub fn solve_whole<C: Dense + Layered>(
    costs: &C,
    masses: &Masses,
    options: Options<C::Value>,
    workers: &mut Workers,
) -> Result<Solved<C::Value>> {
    match Problem::new(costs, masses, options, workers)? {
        Some(problem) => problem.whole(workers),
        None => exact::solve(costs, masses, options, workers),
    }
}

impl<C: Dense<Value = f64> + Layered> Problem<'_, C> {
    fn solve(&self, need: Need, workers: &mut Workers) -> Result<Solved<f64>> {
        match (need, self.options.crossing) {
            // A few landings would take as long as the whole run.
            _ if self.is_sieved => self.whole(workers),
            (Need::Within(tolerance), _) => {
                self.after_first_run(self.landing_work, workers, |first, by| {
                    self.by_chords(first, tolerance, by)
                })
            }
            (Need::Crossing, Some(crossing)) => {
                self.after_first_run(self.landing_work, workers, |first, by| {
                    self.to_crossing(first, crossing, by)
                })
            }
            _ => self.whole(workers),
        }
    }
}

impl<'a, V: Value, C: Dense<Value = V> + Layered> Problem<'a, C> {
    /// `None` if it is to be one piece.
    fn new(
        costs: &'a C,
        masses: &'a Masses,
        options: Options<V>,
        workers: &mut Workers,
    ) -> Result<Option<Self>> {
        require(costs.shape() == masses.shape(), "the masses do not match the costs")?;
        let (rows, columns) = costs.shape();
        let is_sieved = sieve::suits((rows, columns));
        let can_land = is_sieved || rows.min(columns) >= NARROW;
        if rows * columns <= SMALL || !can_land || masses.movable() == 0 {
            return Ok(None);
        }
        let searches = Searches::new(costs, masses, !is_sieved, workers)?;
        let landing_work = if is_sieved {
            sieve::work((rows, columns))
        } else {
            simplex::landing_work(costs, searches.roughness)
        };
        Ok(Some(Self { costs, masses, options, searches, landing_work, is_sieved }))
    }

    /// Runs from mass 0 for a quarter of this `work`, and leaves what remains to `finish`.
    fn after_first_run<'b>(
        &'b self,
        work: usize,
        workers: &mut Workers,
        finish: impl FnOnce(Tracer<'b, V>, &mut Workers) -> Result<Solved<V>>,
    ) -> Result<Solved<V>> {
        let recorder = Recorder::new(self.masses, self.options, self.costs.is_whole());
        let mut first = Tracer::new(Run::new(self.masses, recorder), self.searches.first_turn());
        if self.searches.trace(&mut first, work / 4, workers)? {
            return Ok(first.run.finish());
        }
        finish(first, workers)
    }

    fn whole(&self, workers: &mut Workers) -> Result<Solved<V>> {
        self.after_first_run(
            self.cut_work(self.searches.first_turn()),
            workers,
            |mut first, workers| {
                // A piece cannot tell whether a crossing lies before it.
                if self.options.crossing.is_none() {
                    return self.by_cuts(first, workers);
                }
                self.searches.trace(&mut first, usize::MAX, workers)?;
                Ok(first.run.finish())
            },
        )
    }

    /// The mass at which the profile ends, unless a slope or forbidden pairs hold some back.
    fn last_mass(&self) -> u64 {
        self.masses.movable().min(self.options.max_mass)
    }

    fn keeping(&self) -> Keeping {
        Keeping { is_whole: self.costs.is_whole(), log_bytes: self.options.log_bytes }
    }

    fn land(&self, target: Target<V>, workers: &mut Workers) -> Result<(Landing, Statistics)> {
        let start = Instant::now();
        let (search, landing) = match target {
            Target::Mass(mass) if self.is_sieved => ("sieve", self.sieve(mass, workers)?),
            _ => (
                "simplex",
                simplex::land(self.costs, self.masses, &self.searches.order, target, workers)?,
            ),
        };
        Ok((landing, Statistics { search, time: start.elapsed(), ..Statistics::default() }))
    }

    /// A run that has just reached a landing.
    fn run_from(&self, landing: &Landing, options: Options<V>) -> Result<Run<V>> {
        let cost = |row, column| self.costs.cost(row, column);
        let forest = Forest::of(&landing.basis, self.masses, cost);
        let forest =
            forest.ok_or_else(|| Error::Invalid("a basis does not fit the masses".into()))?;
        let recorder = Recorder::new(self.masses, options, self.costs.is_whole());
        let edge = landing.edge.map(|[row, column]| Edge { row, column, cost: cost(row, column) });
        // The landing's own slope is rounded to a float.
        let slope = edge.map_or(V::from_f64(landing.slope), |it| forest.probe(it).slope);
        Run::resumed(self.masses, (forest, edge), slope, recorder)
    }
}
