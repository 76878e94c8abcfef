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
//! Pricing is nearly all the work, and there are three searches: `Lists` for any costs, `Tiles` for
//! costs with low-dimensional structure, and a `Pool` that stands in for either while it is
//! cheaper. A slope is the compensated sum of the costs on its path, so no rounding builds up from
//! one to the next.
//!
//! Flows never exceed `Masses::movable`. Sums of costs are bounded in `costs::survey`.

mod block_sums;
mod choice;
mod lists;
mod pool;
mod run;
mod statistics;
#[cfg(test)]
mod tests;
mod tiles;

pub use choice::Searchable;
pub use statistics::Statistics;

use crate::error::require;
use crate::profile::Recorder;
use crate::{Masses, Options, Profile, Result, Workers};

/// Also returns the statistics of each search that took part.
pub fn solve<C: Searchable>(
    costs: &C,
    masses: &Masses,
    options: Options<C::Value>,
    workers: &mut Workers,
) -> Result<(Profile<C::Value>, Vec<Statistics>)> {
    require(costs.shape() == masses.shape(), "the masses do not match the costs")?;
    let recorder = Recorder::new(masses, options, costs.is_whole());
    Ok(costs.search(masses, recorder, workers)?.finish())
}
