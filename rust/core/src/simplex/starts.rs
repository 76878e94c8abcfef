//! Where the simplex starts on the finest level: from an earlier basis, from the profile's run, or
//! from the coarser levels.

use super::flows::Load;
use super::goal::Goal;
use super::levels::{Joins, Layered, Level, finer_basis, finer_pairs};
use super::names::Names;
use super::stage::{Stage, Tolls};
use super::ties::Ties;
use super::{Start, VERY_ROUGH, landing_work};
use crate::profile::{Basis, History, Network, Replay};
use crate::{Masses, Node, Options, Result, Workers, blocks, exact};

/// A level with no more nodes than this starts from nothing.
const COARSEST: usize = 32;
/// The pairs per node that a level hands down, each as the four pairs within it.
const HANDED_DOWN: usize = 5;
/// Up to this many pairs, the run is quicker than setting up levels.
const SMALL: usize = 1 << 12;
/// So it is for k nodes against this many times k², where a pivot moves none of the many.
const NARROW: usize = 1 << 12;
/// Pivots per node after which an earlier basis has cost about what a fresh start does.
const WARM_PIVOTS: usize = 6;
/// The run's budget is what the levels would take. On small problems that is this much per node.
const WORK_PER_NODE: usize = 26_000;
/// A run that gives up after this share of the mass is still a better start than the levels.
/// Under a cap any share is, since the rest of the mass can go nearly anywhere.
const NEAR: f64 = 0.8;

/// A stage on `level` whose tree is that of `basis`, as far as the masses and the costs allow.
pub fn from_basis<'a>(
    level: &'a dyn Level,
    (load, tolls): (&Load, Tolls),
    mut basis: Basis,
    pairs: &[[Node; 2]],
) -> Result<Stage<'a>> {
    let network = load.network;
    let is_forbidden = |node: Node, parent: Node| {
        let (row, column) = (node.min(parent), node.max(parent));
        !network.is_spare(column)
            && level.cost(row as usize, column as usize - network.rows)[0].is_infinite()
    };
    if (0..).zip(basis.parents()).any(|(node, &parent)| is_forbidden(node, parent)) {
        // A row's home must not hang below it.
        let (spare, root) = (network.spare_column(), network.spare_row());
        let allowed =
            |node: Node| Some(basis.parents[node as usize]).filter(|&it| !is_forbidden(node, it));
        basis = Basis::new(network, |node| if node == spare { Some(root) } else { allowed(node) });
    }
    Stage::new(level, tolls, load.tree(basis), pairs)
}

/// The same with a limit on the pivots.
pub fn from_earlier<'a>(
    level: &'a dyn Level,
    given: (&Load, Tolls),
    start: Start,
) -> Result<Stage<'a>> {
    let Start { basis, mut pairs } = start;
    let network = basis.network;
    let edges = (0..).zip(basis.parents()).map(|(node, &up)| [up.min(node), up.max(node)]);
    pairs.extend(edges.filter(|&[_, column]| !network.is_spare(column)));
    let mut stage = from_basis(level, given, basis, &pairs)?;
    stage.allowance = WARM_PIVOTS * network.nodes();
    Ok(stage)
}

/// A stage on `level` that starts from the coarser ones. They take the progress up to `share`.
pub fn from_levels<'a>(
    level: &'a dyn Level,
    (load, tolls): (&Load, Tolls),
    share: f64,
    workers: &mut Workers,
) -> Result<Stage<'a>> {
    let joins = Joins::new(load);
    let coarser =
        if load.network.nodes() > COARSEST { level.coarser(&joins, workers)? } else { None };
    let Some(coarser) = coarser else {
        return from_basis(level, (load, tolls), Basis::idle(load.network), &[]);
    };
    let mut coarse = from_levels(&*coarser, (&joins.load, tolls), share / 2.0, workers)?;
    coarse.solve(Goal::Rough, [share / 2.0, share], workers)?;
    let pairs = finer_pairs(&coarse.tightest_pairs(HANDED_DOWN), &joins);
    from_basis(level, (load, tolls), finer_basis(&coarse.tree, &joins, level, load), &pairs)
}

/// How little coarse levels say about fine ones: the `blocks::roughness`.
/// Infinite where levels are not worth setting up. `names` are arranged.
pub fn roughness<C: Layered>(costs: &C, names: &Names) -> f64 {
    let Network { rows, columns } = names.own;
    let is_narrow = rows.max(columns) / NARROW >= rows.min(columns).pow(2);
    if !C::HAS_LEVELS || rows * columns <= SMALL || is_narrow {
        return f64::INFINITY;
    }
    blocks::roughness(costs, &names.sides)
}

/// The basis of the profile's run at `mass` or `slope`, or where its budget ran out. `None` if the
/// levels are a better start than that.
pub fn by_run<C: Layered>(
    costs: &C,
    masses: &Masses,
    (mass, slope): (u64, C::Value),
    workers: &mut Workers,
) -> Result<Option<Basis>> {
    let (rows, columns) = masses.shape();
    let budget = landing_work(costs, VERY_ROUGH).max(WORK_PER_NODE * (rows + columns));
    let options =
        Options { max_mass: mass, max_slope: slope, budget: Some(budget), ..Options::default() };
    let (profile, statistics) = exact::solve(costs, masses, options, workers)?;
    let is_near = profile.logged_mass as f64 >= NEAR * mass as f64;
    let gave_up = statistics.iter().any(|it| it.gave_up);
    if C::HAS_LEVELS && gave_up && !is_near && !Ties::of(costs).are_capped() {
        return Ok(None);
    }
    let History::Pivots(pivots) = profile.history else { unreachable!("the run logs pivots") };
    Replay::new(masses).basis(&pivots, mass.min(profile.logged_mass), workers).map(Some)
}
