//! One exact transport, at a mass or a slope: a primal network simplex, from coarse to fine.
//!
//! ```text
//! order each side so that neighbours are alike, and join them in pairs, level by level
//! for each level, from the coarsest:
//!     split the basis of the level before
//!     repeat:
//!         pivot until no arc of a shortlist has a negative reduced cost
//!         price all pairs, and add each node's most negative ones to the shortlist
//!     until there are none
//! ```
//!
//! The network is that of a `Basis`, and `reduced cost = cost + potential(tail) − potential(head)`
//! is 0 on its arcs. An earlier basis, or that of the profile's run, can stand in for the coarse
//! levels. Whatever the start, the finest level alone decides that the plan is optimal.
//!
//! Flows are integers within the masses. The sums of costs are bounded in `costs::survey`.

mod flows;
mod goal;
mod levels;
mod names;
mod pricing;
mod reference;
mod shortlist;
mod solution;
mod stage;
mod starts;
#[cfg(test)]
mod tests;
mod tour;
mod tree;

pub use levels::Layered;
pub use solution::{Plan, Transport};

use goal::Goal;
use names::Names;
use stage::{Stage, Tolls};

use crate::error::require;
use crate::profile::{Basis, Network};
use crate::{Masses, Result, Value, Workers};

/// Pivots per node after which an earlier basis has cost about what a fresh start does.
const WARM_PIVOTS: usize = 4;
/// The share of the progress that the coarse levels get.
const COARSE_SHARE: f64 = 0.4;

/// How much to move.
#[derive(Clone, Copy, Debug)]
pub enum Target<V> {
    /// This much, or all that can move if that is less. It is at least 1.
    Mass(u64),
    /// All whose slope is at most `limit`. That is `slope`, rounded down if the costs are whole.
    Slope { slope: f64, limit: V },
}

pub fn solve<C: Layered>(
    costs: &C,
    masses: &Masses,
    target: Target<C::Value>,
    start: Option<&Basis>,
    workers: &mut Workers,
) -> Result<Transport> {
    let (rows, columns) = masses.shape();
    require(costs.shape() == (rows, columns), "the masses do not match the costs")?;
    require(
        start.is_none_or(|it| it.network == Network { rows, columns }),
        "the start has another shape",
    )?;
    let mut names = Names::new(masses, [true; 2]);
    let mut found = if names.has_pairs() {
        costs.arrange(&mut names.sides, workers)?;
        Problem::new(costs, masses, names, target).solve(start, workers)?
    } else {
        Transport::empty(masses, target.slope())
    };
    found.price_empty_nodes(costs, masses, workers)?;
    Ok(found)
}

impl<V> Target<V> {
    fn slope(&self) -> Option<f64> {
        if let Self::Slope { slope, .. } = self { Some(*slope) } else { None }
    }
}

struct Problem<'a, C: Layered> {
    costs: &'a C,
    masses: &'a Masses,
    names: Names,
    /// The most that is to move, and the steepest slope.
    limits: (u64, C::Value),
    slope: Option<f64>,
    tolls: Tolls,
    goal: Goal,
    favours_run: bool,
}

impl<'a, C: Layered> Problem<'a, C> {
    fn new(costs: &'a C, masses: &'a Masses, names: Names, target: Target<C::Value>) -> Self {
        // A path has one more edge forward than back, and visits no node twice.
        let edges = 2 * names.own.rows.min(names.own.columns) + 2;
        let steep = if costs.largest() > 0.0 { edges as f64 * costs.largest() } else { 1.0 };
        let (limits, short) = match target {
            Target::Mass(mass) => {
                ((mass.clamp(1, masses.movable()), C::Value::INFINITY), [steep, 0.0])
            }
            Target::Slope { limit, .. } => {
                let toll = limit.just_above(costs.is_whole());
                let within = toll[0].clamp(-0.75 * steep, steep);
                ((masses.movable(), limit), if within == toll[0] { toll } else { [within, 0.0] })
            }
        };
        let goal = match (costs.is_whole(), costs.is_computed()) {
            (true, _) => Goal::Whole,
            (false, true) => Goal::Computed,
            (false, false) => Goal::Exact,
        };
        let tolls = Tolls { short, over: steep };
        let favours_run = starts::favours_run(costs, &names);
        Self { costs, masses, names, limits, slope: target.slope(), tolls, goal, favours_run }
    }

    fn solve(&self, start: Option<&Basis>, workers: &mut Workers) -> Result<Transport> {
        let Self { costs, masses, ref names, tolls, goal, slope, .. } = *self;
        let (level, mut load) = (costs.level(&names.sides)?, names.load(masses, self.limits.0));
        let mut stage = self.optimal(&*level, &load, start, workers)?;
        if slope.is_none() && stage.tree.is_short {
            // Forbidden pairs hold mass back. Without it, the toll leaves the duals.
            load.mass -= stage.tree.missing();
            if load.mass == 0 {
                return Ok(Transport::empty(masses, None));
            }
            let pairs = stage.tightest_pairs(4);
            stage = starts::from_basis(&*level, (&load, tolls), stage.tree.basis, &pairs)?;
            stage.solve(goal, [1.0; 2], workers)?;
        }
        Ok(Transport::of((&stage.tree, &stage.tree_costs()), (masses, names), load.mass, slope))
    }

    /// Tries the starts in turn.
    fn optimal<'b>(
        &self,
        level: &'b dyn levels::Level,
        load: &flows::Load,
        start: Option<&Basis>,
        workers: &mut Workers,
    ) -> Result<Stage<'b>> {
        let resumed =
            |basis| starts::from_basis(level, (load, self.tolls), self.names.taken(basis), &[]);
        if let Some(basis) = start {
            let mut stage = resumed(basis)?;
            stage.allowance = WARM_PIVOTS * load.network.nodes();
            if stage.solve(self.goal, [0.0, 1.0], workers)? {
                return Ok(stage);
            }
        }
        let mut walked = None;
        if self.favours_run {
            let (basis, has_arrived) =
                starts::from_run(self.costs, self.masses, self.limits, workers)?;
            walked = (has_arrived || !C::HAS_LEVELS).then_some(basis);
        }
        let mut stage = match &walked {
            Some(basis) => resumed(basis)?,
            None => starts::from_levels(level, (load, self.tolls), COARSE_SHARE, workers)?,
        };
        stage.solve(self.goal, [COARSE_SHARE, 1.0], workers)?;
        Ok(stage)
    }
}
