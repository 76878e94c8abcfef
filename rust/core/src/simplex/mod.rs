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

mod anchor;
mod assignment;
mod flows;
mod goal;
mod landing;
mod levels;
mod names;
mod pricing;
mod shortlist;
mod solution;
mod stage;
mod starts;
#[cfg(test)]
mod tests;
mod ties;
mod tour;
mod tree;

pub(crate) use landing::{Landing, land, landing_work};
pub use levels::Layered;
pub use solution::{Plan, Transport};

use goal::Goal;
use names::Names;
use stage::Tolls;
use ties::Ties;

use crate::error::require;
use crate::profile::{Basis, Network};
use crate::{Masses, Node, Result, Value, Workers};

/// The pairs per node that a solve leaves for the next.
const KEPT_PAIRS: usize = 4;
/// Above this `starts::roughness` an auction beats the levels, as does the run if nearly all costs
/// are capped. Above the next the run does so on any costs. Measured.
const ROUGH: f64 = 0.06;
const VERY_ROUGH: f64 = 0.25;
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

/// What a solve leaves for the next one of the same shape.
#[derive(Clone, Debug, PartialEq)]
pub struct Start {
    pub basis: Basis,
    /// Rows and columns whose pairs were nearly tight. Any numbers will do.
    pub pairs: Vec<[Node; 2]>,
}

impl Start {
    fn empty(network: Network) -> Self {
        Self { basis: Basis::idle(network), pairs: Vec::new() }
    }
}

/// Where the simplex starts on the finest level.
#[derive(Clone, Copy)]
enum Way<'a> {
    Earlier(&'a Start),
    Assignment(Ties),
    Run,
    Levels,
}

pub fn solve<C: Layered>(
    costs: &C,
    masses: &Masses,
    target: Target<C::Value>,
    start: Option<&Start>,
    workers: &mut Workers,
) -> Result<Transport> {
    let (rows, columns) = masses.shape();
    require(costs.shape() == (rows, columns), "the masses do not match the costs")?;
    let has_shape = |start: &Start| start.basis.network == Network { rows, columns };
    require(start.is_none_or(has_shape), "the start has another shape")?;
    let (names, mut found) = (Names::new(masses, [true; 2]), None);
    if names.has_pairs() {
        found =
            Problem::new(costs, masses, names.own, target).try_each_way(names, start, workers)?;
    }
    let mut found = found.unwrap_or_else(|| Transport::empty(masses, target.slope()));
    found.price_empty_nodes(costs, masses, workers)?;
    Ok(found)
}

impl Target<f64> {
    pub fn at_slope(slope: f64) -> Self {
        Self::Slope { slope, limit: slope }
    }
}

impl<V> Target<V> {
    fn slope(&self) -> Option<f64> {
        if let Self::Slope { slope, .. } = self { Some(*slope) } else { None }
    }
}

struct Problem<'a, C: Layered> {
    costs: &'a C,
    masses: &'a Masses,
    /// The most that is to move, and the steepest slope.
    limits: (u64, C::Value),
    slope: Option<f64>,
    tolls: Tolls,
    goal: Goal,
}

impl<'a, C: Layered> Problem<'a, C> {
    fn new(costs: &'a C, masses: &'a Masses, own: Network, target: Target<C::Value>) -> Self {
        // A path has one more edge forward than back, and visits no node twice.
        let edges = 2 * own.rows.min(own.columns) + 2;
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
        Self { costs, masses, limits, slope: target.slope(), tolls, goal }
    }

    /// The last way always ends with a result.
    fn try_each_way(
        &self,
        mut names: Names,
        start: Option<&Start>,
        workers: &mut Workers,
    ) -> Result<Option<Transport>> {
        let costs = self.costs;
        if C::IS_PRICED_IN_ORDER {
            costs.arrange(&mut names.sides, self.is_partial().map(f64::from), workers)?;
        }
        let ties = (C::HAS_ASSIGNMENT && self.is_assignment()).then(|| Ties::of(costs));
        let first = ties.filter(|it| it.abound());
        for way in [start.map(Way::Earlier), first.map(Way::Assignment)].into_iter().flatten() {
            if let found @ Some(_) = self.solve(&names, way, workers)? {
                return Ok(found);
            }
        }
        if !C::IS_PRICED_IN_ORDER {
            costs.arrange(&mut names.sides, self.is_partial().map(f64::from), workers)?;
        }
        let roughness = starts::roughness(costs, &names);
        let second = ties.filter(|_| first.is_none() && roughness > ROUGH);
        let runs = roughness > VERY_ROUGH || (roughness > ROUGH && Ties::of(costs).leave_few());
        for way in [second.map(Way::Assignment), runs.then_some(Way::Run)].into_iter().flatten() {
            if let found @ Some(_) = self.solve(&names, way, workers)? {
                return Ok(found);
            }
        }
        self.solve(&names, Way::Levels, workers)
    }

    /// Per side, whether some of its mass may stay.
    fn is_partial(&self) -> [bool; 2] {
        let total = |side: &[u64]| side.iter().fold(0u64, |sum, &it| sum.saturating_add(it));
        [self.masses.supply(), self.masses.demand()]
            .map(|side| self.slope.is_some() || total(side) > self.limits.0)
    }

    /// Whether each row is to fill just one column.
    fn is_assignment(&self) -> bool {
        let of_node = self.masses.of_node();
        self.is_partial() == [false; 2] && of_node.iter().all(|&it| it == of_node[0])
    }

    /// `None` if that way takes too long.
    fn solve(&self, names: &Names, way: Way, workers: &mut Workers) -> Result<Option<Transport>> {
        let Self { costs, masses, tolls, goal, slope, .. } = *self;
        let (level, mut load) = (costs.level(&names.sides)?, names.load(masses, self.limits.0));
        let given = (&load, tolls);
        let from_basis = |basis| {
            let start = names.taken(&Start { basis, pairs: Vec::new() });
            starts::from_basis(&*level, given, start.basis, &[])
        };
        let (mut stage, begin) = match way {
            Way::Earlier(start) => (starts::from_earlier(&*level, given, names.taken(start))?, 0.0),
            Way::Assignment(ties) => match costs.assignment(ties, workers)? {
                Some(basis) => {
                    let mut stage = from_basis(basis)?;
                    // Floats have done what they can, and they do not settle ties.
                    if goal == Goal::Exact && (ties.are_capped() || ties.grain > 0.0) {
                        stage.renew_anchor()?;
                    }
                    (stage, COARSE_SHARE)
                }
                None => return Ok(None),
            },
            Way::Run => match starts::by_run(costs, masses, self.limits, workers)? {
                Some(basis) => (from_basis(basis)?, COARSE_SHARE),
                None => return Ok(None),
            },
            Way::Levels => {
                (starts::from_levels(&*level, given, COARSE_SHARE, workers)?, COARSE_SHARE)
            }
        };
        if !stage.solve(goal, [begin, 1.0], workers)? {
            return Ok(None);
        }
        let pairs = stage.unused_pairs(KEPT_PAIRS);
        if slope.is_none() && stage.tree.is_short {
            // Forbidden pairs hold mass back. Without it, the toll leaves the duals.
            load.mass -= stage.tree.missing();
            if load.mass == 0 {
                return Ok(Some(Transport::empty(masses, None)));
            }
            stage = starts::from_basis(&*level, (&load, tolls), stage.tree.basis, &pairs)?;
            stage.solve(goal, [1.0; 2], workers)?;
        }
        let optimum = (&stage.tree, &stage.tree_costs()[..], &pairs[..]);
        Ok(Some(Transport::of(optimum, (masses, names), load.mass, slope)))
    }
}
