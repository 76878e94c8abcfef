//! Solves that give the profile's run a place to start from, anywhere on the curve.

use super::goal::Goal;
use super::names::Names;
use super::solution::Transport;
use super::{Layered, Problem, Target, VERY_ROUGH, starts};
use crate::profile::Basis;
use crate::{Masses, Node, Result, Workers};

/// A landing's work: per node and root of the nodes, and per pair. Measured.
const PIVOTS_WORK: f64 = 240.0;
const WORK_PER_PAIR: f64 = 10.0;
/// What each step of dearness adds to the latter. From this one on, a run slows down as much.
const DEARER: f64 = 0.2;
const DEAREST: usize = 24;

/// A point of the curve.
#[derive(Clone)]
pub struct Landing {
    pub mass: u64,
    pub cost: f64,
    /// Of a tangent there.
    pub slope: f64,
    /// A forest that is optimal at that slope, and moves at most that mass.
    pub basis: Basis,
    /// The pivot that reaches the mass, if the forest moves less.
    pub edge: Option<[Node; 2]>,
}

/// About the work of a solve by levels, in costs read, given the `blocks::roughness`.
pub fn landing_work<C: Layered>(costs: &C, roughness: f64) -> usize {
    let (rows, columns) = costs.shape();
    let (pairs, nodes) = (rows as f64 * columns as f64, (rows + columns) as f64);
    let rough = if roughness.is_nan() { 0.0 } else { (roughness / VERY_ROUGH).min(1.0) };
    // Boxes spare most pairs of points, as long as those are smooth.
    let read = if C::IS_PRICED_IN_ORDER { rough * rough } else { 1.0 };
    let dearness = costs.dearness().clamp(1, DEAREST);
    let per_pair = WORK_PER_PAIR * read * (1.0 + DEARER * (dearness - 1) as f64);
    // A pivot's work follows the tree's depth, and so the smaller side as much as the larger.
    let balanced = 2.0 * pairs.sqrt();
    ((1.0 + rough) * (PIVOTS_WORK * nodes * balanced.sqrt() + per_pair * pairs)) as usize
}

/// `order` has the rows and the columns with mass, arranged. Neither side is empty.
pub fn land<C: Layered>(
    costs: &C,
    masses: &Masses,
    order: &[Vec<u32>; 2],
    target: Target<C::Value>,
    workers: &mut Workers,
) -> Result<Landing> {
    let mut names = Names::new(masses, [true; 2]);
    names.sides.clone_from(order);
    let Problem { limits, tolls, slope, goal, .. } = Problem::new(costs, masses, names.own, target);
    // The run works in floats, so it would gain nothing from the last bits.
    let goal = if goal == Goal::Exact { Goal::Computed } else { goal };
    let (level, mut load) = (costs.level(order)?, names.load(masses, limits.0));
    let mut stage = starts::from_levels(&*level, (&load, tolls), 0.0, workers)?;
    stage.solve(goal, [0.0; 2], workers)?;
    if slope.is_none() && stage.tree.is_short && stage.tree.missing() < load.mass {
        // Forbidden pairs hold mass back. Without it, the toll leaves the slope.
        load.mass -= stage.tree.missing();
        stage = starts::from_basis(&*level, (&load, tolls), stage.tree.basis, &[])?;
        stage.solve(goal, [0.0; 2], workers)?;
    }
    let found =
        Transport::of((&stage.tree, &stage.tree_costs(), &[]), (masses, &names), load.mass, slope);
    let (basis, edge) = stage.tree.forest();
    Ok(Landing {
        mass: found.mass,
        cost: (found.plan.cost[0] + found.plan.cost[1]) * 2f64.powi(found.plan.exponent),
        slope: found.slope,
        basis: names.returned(&basis, &[]).basis,
        edge: edge.map(|ends| ends.map(|end| names.of(end))),
    })
}
