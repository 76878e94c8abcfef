//! Points on a line, where a plan never crosses itself and needs no search.

mod layers;
mod staircases;

use crate::error::require;
use crate::{Masses, Options, Profile, Result, Workers};

/// The cost is the distance to a `power` of at least 1. Also returns whether the slopes are exact.
pub fn solve(
    [x, y]: [&[f64]; 2],
    masses: &Masses,
    power: f64,
    options: Options<f64>,
    workers: &mut Workers,
) -> Result<(Profile<f64>, bool)> {
    require((x.len(), y.len()) == masses.shape(), "the masses do not match the points")?;
    require(x.iter().chain(y).all(|value| value.is_finite()), "the points must be finite")?;
    require(power >= 1.0, "the power must be at least 1")?;
    if power == 2.0 {
        staircases::solve([x, y], masses, |offset| offset * offset, options, workers)
    } else if power > 1.0 {
        let run =
            staircases::solve([x, y], masses, |offset| offset.abs().powf(power), options, workers)?;
        Ok((run.0, false))
    } else if masses.of_node().iter().all(|&mass| mass == 1) {
        layers::solve([x, y], masses, options, workers)
    } else {
        staircases::solve([x, y], masses, f64::abs, options, workers)
    }
}
