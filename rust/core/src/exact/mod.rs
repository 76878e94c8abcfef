//! The exact profile: Algorithm 1 of the paper, as a parametric network simplex.
//!
//! ```text
//! loop:
//!     find the pair from the supply side to the demand side whose reduced cost reaches 0 first
//!     advance the clock to then
//!     pivot on it: send what the path can carry, and move one subtree across
//! ```
//!
//! The basis is a `Forest` of tight edges, and the `Potentials` follow one clock, the slope. No
//! reduced cost is ever negative, so every plan is optimal for its mass (condition (C)).
//!
//! Pricing is nearly all the work. The searches are `Tiles` for costs with low-dimensional structure
//! or with ties, a `Pool` for near ties, rough costs and sparse ones, `Full` for small matrices, and
//! `Hubs` when one side is tiny. Each runs in floats or in 128-bit integers. A slope is the
//! compensated sum of the costs on its path, so no rounding builds up from one to the next.
//!
//! Flows never exceed `Masses::movable`. Sums of costs are bounded in `costs::survey`.

mod choice;
mod full;
mod narrow;
mod pool;
mod run;
mod statistics;
#[cfg(test)]
mod tests;
mod tiles;

pub use choice::{Dense, Searchable};
pub(crate) use choice::{Searches, Tracer, Turn};
pub(crate) use narrow::{hubs_and_leaves, is_narrow};
pub(crate) use run::Run;
pub use statistics::Statistics;

use crate::costs::{Costs, Matrix, View};
use crate::error::require;
use crate::profile::Recorder;
use crate::{Error, Masses, Options, Profile, Result, Workers};

/// A profile, and the statistics of each search that took part.
pub type Solved<V> = (Profile<V>, Vec<Statistics>);

pub fn solve<C: Searchable>(
    costs: &C,
    masses: &Masses,
    options: Options<C::Value>,
    workers: &mut Workers,
) -> Result<Solved<C::Value>> {
    require(costs.shape() == masses.shape(), "the masses do not match the costs")?;
    let run = Run::new(masses, Recorder::new(masses, options, costs.is_whole()));
    Ok(if masses.movable() == 0 { run } else { costs.search(run, masses, workers)? }.finish())
}

/// A problem's profile, and whether its slopes are exact.
pub type Outcome = Result<(Profile<f64>, bool)>;

/// Many small matrices of one shape, one after another, shared among the workers' threads.
///
/// There is one `masses` for all, or one for each.
pub fn solve_batch(
    entries: &[f64],
    masses: &[(Masses, Options<f64>)],
    workers: &mut Workers,
) -> Result<Vec<Outcome>> {
    let shape = masses.first().map_or((0, 0), |first| first.0.shape());
    let size = shape.0 * shape.1;
    require(size > 0 && entries.len().is_multiple_of(size), "the masses do not match the costs")?;
    let mut found: Vec<_> = entries.chunks(size).map(|_| Err(Error::Interrupted)).collect();
    let problems = entries.chunks(size).zip(&mut found).enumerate();
    workers.for_each(problems, 32 * size, |(at, (entries, found))| {
        let ((masses, options), alone) =
            (&masses[at % masses.len()], &mut Workers::new(1, |_| true));
        *found = Matrix::new(View { entries, shape, by_column: false }, alone)
            .and_then(|costs| Ok((solve(&costs, masses, *options, alone)?.0, costs.is_whole())));
    })?;
    Ok(found)
}
