//! The exact profile: Algorithm 1 of the paper, with a search that outlives its augmentations.
//!
//! The plan is a `Forest` of tight edges, and the duals are `Levels` that follow one clock, the
//! slope. Each round advances the clock until an edge from the supply side to the demand side is
//! tight, and pivots on it. Condition (C) holds throughout, so every plan is optimal for its mass.
//!
//! Finding that edge is nearly all the work, and there are three searches: `Lists` for any costs,
//! `Tiles` for costs with low-dimensional structure, and a `Pool` that stands in for either while
//! it is cheaper. None has a tolerance. A slope is the compensated sum of the costs on its path,
//! so no rounding builds up from one to the next.
//!
//! Flows never exceed `Masses::movable`. Sums of costs are bounded in `Survey`.

mod board;
mod lists;
mod pool;
mod run;
mod tally;
#[cfg(test)]
mod tests;
mod tiles;

use lists::Lists;
use pool::{Budget, ByNode, ByPatch, Pool};
use run::{Run, Watch};
use tiles::Tiles;

use crate::costs::{Costs, Edge, Floors, Levels, Tiling};
use crate::error::require;
use crate::forest::{Forest, Pivot};
use crate::profile::Recorder;
use crate::{Masses, Node, Options, Profile, Result, Value, Workers};

/// The pairs per node in a pool that is filled from tiles.
const TILED_POOL_SHARE: usize = 10;
/// With fewer nodes on a side, a scan is quicker than a node's part of the pool.
const LEAST_POOLED: usize = 32;
/// Tiles give way to the pool once the mean pivot moves this many nodes.
const LARGE_MOVE: f64 = 900.0;

/// About the work that each pair takes to get into a pool.
const FILLING: usize = 32;
/// Less work than this is not worth a change of search.
const LEAST_CREDIT: usize = 1 << 20;

/// Which searches to use. All give the same curve.
#[derive(Clone, Copy, Debug)]
pub enum Strategy {
    Fastest,
    Lists {
        length: usize,
    },
    /// Falls back on lists if the costs cannot be tiled.
    Tiles,
    /// A pool of this size, from the first pivots on.
    Pool {
        size: usize,
        is_tiled: bool,
    },
}

trait Search<V: Value> {
    /// Advances the clock to the next edge from the supply side to the demand side. `None` if
    /// there is none, or if the search stops early.
    fn next_edge(&mut self, forest: &Forest<V>, workers: &mut Workers) -> Result<Option<Edge<V>>>;

    /// Follows a pivot that the forest has made.
    fn follow(&mut self, pivot: &Pivot<V>, forest: &Forest<V>);

    fn level(&self, node: Node) -> f64;
}

pub fn solve<C: Costs>(
    costs: &mut C,
    masses: &Masses,
    options: Options<C::Value>,
    strategy: Strategy,
    workers: &mut Workers,
) -> Result<Profile<C::Value>> {
    solve_watched(costs, masses, options, strategy, None, workers)
}

fn solve_watched<C: Costs>(
    costs: &mut C,
    masses: &Masses,
    options: Options<C::Value>,
    strategy: Strategy,
    watch: Option<Watch<C::Value>>,
    workers: &mut Workers,
) -> Result<Profile<C::Value>> {
    require(costs.shape() == masses.shape(), "the masses do not match the costs")?;
    let tiling = match strategy {
        Strategy::Fastest => costs.tiling(false, workers)?,
        Strategy::Tiles | Strategy::Pool { is_tiled: true, .. } => costs.tiling(true, workers)?,
        Strategy::Lists { .. } | Strategy::Pool { .. } => None,
    };
    let recorder = Recorder::new(masses, options, costs.is_whole());
    let mut run = Run::new(masses, tiling.as_ref().map(Tiling::names), recorder, watch)?;
    match tiling {
        Some(tiling) => with_tiles(&mut run, &tiling, strategy, workers)?,
        None => without_tiles(&mut run, costs, strategy, workers)?,
    }
    Ok(run.finish())
}

/// Tiles while the moves are small, then the pool, and tiles again if that gives up.
fn with_tiles<V: Value>(
    run: &mut Run<V>,
    tiling: &Tiling,
    strategy: Strategy,
    workers: &mut Workers,
) -> Result<()> {
    let levels = run.first_levels();
    let (size, large_move) = match strategy {
        Strategy::Fastest => (TILED_POOL_SHARE * levels.len(), LARGE_MOVE),
        Strategy::Pool { size, .. } => (size, 0.01),
        _ => (0, f64::INFINITY),
    };
    let mut tiles = Tiles::new(tiling, levels, large_move);
    run.trace(&mut tiles, workers)?;
    let Some((levels, per_move)) = tiles.hand_over() else { return Ok(()) };

    let tiles: usize = tiling.blocks().iter().product();
    let at_start = 8 * (tiles + FILLING * size) + LEAST_CREDIT;
    let budget = Budget { size, at_start, per_pivot: 0, per_move };
    let mut floors = Floors::new(tiling);
    let mut pool = Pool::new(&mut floors, ByPatch::new(&levels), levels, budget);
    run.trace(&mut pool, workers)?;
    let Some(levels) = pool.hand_over() else { return Ok(()) };
    run.trace(&mut Tiles::new(tiling, levels, f64::INFINITY), workers)
}

/// The pool, and lists if that gives up.
fn without_tiles<C: Costs>(
    run: &mut Run<C::Value>,
    costs: &mut C,
    strategy: Strategy,
    workers: &mut Workers,
) -> Result<()> {
    let (mut levels, (rows, columns)) = (run.first_levels(), costs.shape());
    let nodes = rows + columns;
    let (size, length) = match strategy {
        Strategy::Fastest if rows.min(columns) >= LEAST_POOLED => {
            (costs.scanning().pool_share * nodes, None)
        }
        Strategy::Pool { size, .. } => (size, None),
        Strategy::Lists { length } => (0, Some(length)),
        Strategy::Fastest | Strategy::Tiles => (0, None),
    };
    if size > 0
        && rows.min(columns) > 0
        && let Some(mut sifter) = costs.sifter()?
    {
        // Lists take up to a few scans per pivot, and more when many nodes move.
        let at_start = 4 * (rows * columns + FILLING * size) + LEAST_CREDIT;
        let budget = Budget { size, at_start, per_pivot: 8 * nodes, per_move: 16 + nodes / 32 };
        let mut pool = Pool::new(&mut *sifter, ByNode::new(nodes), run.first_levels(), budget);
        run.trace(&mut pool, workers)?;
        let Some(reached) = pool.hand_over().map(Levels::cast) else { return Ok(()) };
        levels = reached;
    }
    let length = length.unwrap_or(costs.scanning().list_length);
    run.trace(&mut Lists::new(costs, levels, length, workers)?, workers)
}
