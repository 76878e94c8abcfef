//! Which searches a kind of cost gets, and when one hands over to the next.

use super::full::Full;
use super::lists::{Lists, Scannable};
use super::pool::{Budget, ByNode, ByPatch, Pool, Poolable, TilePricer};
use super::run::{Run, Stop};
use super::tiles::{Tileable, Tiles, Tiling};
use super::{Solved, narrow};
use crate::costs::{Costs, Entry, Matrix, Points, Sparse};
use crate::profile::Recorder;
use crate::{Masses, Result, Workers};

/// Up to this many pairs, full pricing is quicker than setting up anything else.
const SMALL: usize = 1 << 16;
/// The pairs per node in a pool that is filled from tiles.
const TILED_POOL_SHARE: usize = 10;
/// With fewer nodes on a side, a scan is quicker than a node's part of the pool.
const LEAST_POOLED: usize = 32;
/// Tiles give way to the pool once the mean pivot moves this many nodes.
const LARGE_MOVE: f64 = 150.0;
/// By the end of a run, tiles would take about this many times the work per node that they did then.
const GROWTH: usize = 4;

/// About the work that each pair takes to get into a pool.
const FILLING: usize = 32;
/// Less work than this is not worth a change of search.
const LEAST_CREDIT: usize = 1 << 20;

/// Costs that the exact solver takes.
pub trait Searchable: Costs {
    #[doc(hidden)]
    fn search(
        &self,
        masses: &Masses,
        recorder: Recorder<Self::Value>,
        workers: &mut Workers,
    ) -> Result<Solved<Self::Value>>;
}

impl Searchable for Matrix<'_, f64> {
    fn search(&self, masses: &Masses, to: Recorder<f64>, by: &mut Workers) -> Result<Solved<f64>> {
        if self.view().entries.len() <= SMALL && !narrow::suits(self.shape()) {
            return with_full(Run::new(masses, None, to)?, self, by).map(Run::finish);
        }
        dense(self, masses, to, by, with_full)
    }
}

impl Searchable for Points<'_> {
    fn search(&self, masses: &Masses, to: Recorder<f64>, by: &mut Workers) -> Result<Solved<f64>> {
        dense(self, masses, to, by, with_lists)
    }
}

impl Searchable for Matrix<'_, i64> {
    fn search(
        &self,
        masses: &Masses,
        to: Recorder<i128>,
        by: &mut Workers,
    ) -> Result<Solved<i128>> {
        with_lists(Run::new(masses, None, to)?, self, by).map(Run::finish)
    }
}

impl<T: Entry> Searchable for Sparse<'_, T> {
    fn search(
        &self,
        masses: &Masses,
        to: Recorder<T::Value>,
        by: &mut Workers,
    ) -> Result<Solved<T::Value>> {
        with_lists(Run::new(masses, None, to)?, self, by).map(Run::finish)
    }
}

/// `last` finishes a run on which the pool gives up.
fn dense<C: Scannable<Value = f64> + Poolable + Tileable>(
    costs: &C,
    masses: &Masses,
    recorder: Recorder<f64>,
    workers: &mut Workers,
    last: impl FnOnce(Run<f64>, &C, &mut Workers) -> Result<Run<f64>>,
) -> Result<Solved<f64>> {
    let ((rows, columns), has_budget) = (costs.shape(), recorder.has_budget());
    let can_pool = rows.min(columns) >= LEAST_POOLED;
    // The narrow solver heeds no budget.
    if narrow::suits((rows, columns)) && !(has_budget && can_pool) {
        return narrow::solve(costs, masses, recorder, workers);
    }
    if !has_budget && let Some(blocks) = costs.coherent_blocks()? {
        let tiling = costs.tiling(blocks, workers)?;
        return with_tiles(Run::new(masses, Some(tiling.names()), recorder)?, &tiling, workers)
            .map(Run::finish);
    }
    let mut run = Run::new(masses, None, recorder)?;
    if can_pool {
        let (nodes, size) = (rows + columns, costs.pairs_per_node() * (rows + columns));
        // Lists take up to a few scans per pivot, and more when many nodes move.
        let at_start = 4 * (rows * columns + FILLING * size) + LEAST_CREDIT;
        let budget = Budget { size, at_start, per_pivot: 8 * nodes, per_move: 16 + nodes / 32 };
        let mut pool = Pool::new(costs.pricer()?, ByNode::new(nodes), run.potentials(), budget);
        if run.trace(&mut pool, workers)? == Stop::Finished || has_budget {
            return Ok(run.finish());
        }
    }
    last(run, costs, workers).map(Run::finish)
}

pub(super) fn with_full(
    mut run: Run<f64>,
    costs: &Matrix<f64>,
    workers: &mut Workers,
) -> Result<Run<f64>> {
    let (given, copy) = (costs.view(), costs.transpose(workers)?);
    let lines =
        if given.by_column { [&copy[..], given.entries] } else { [given.entries, &copy[..]] };
    run.trace(&mut Full::new(lines, given.shape.0, run.forest(), run.potentials()), workers)?;
    Ok(run)
}

/// Tiles while the moves are small, then the pool, and tiles again if that gives up.
fn with_tiles(mut run: Run<f64>, tiling: &Tiling, workers: &mut Workers) -> Result<Run<f64>> {
    let mut tiles = Tiles::new(tiling, run.potentials(), LARGE_MOVE);
    if run.trace(&mut tiles, workers)? == Stop::Finished {
        return Ok(run);
    }
    let (per_move, size) = (tiles.work_per_move(), TILED_POOL_SHARE * run.potentials().len());
    drop(tiles);
    let at_start = 8 * (tiling.blocks().iter().product::<usize>() + FILLING * size) + LEAST_CREDIT;
    let budget = Budget { size, at_start, per_pivot: 0, per_move: GROWTH * per_move };
    let index = ByPatch::new(run.potentials());
    let mut pool = Pool::new(TilePricer::new(tiling), index, run.potentials(), budget);
    if run.trace(&mut pool, workers)? == Stop::GaveUp {
        drop(pool);
        run.trace(&mut Tiles::new(tiling, run.potentials(), f64::INFINITY), workers)?;
    }
    Ok(run)
}

pub(super) fn with_lists<C: Scannable>(
    mut run: Run<C::Value>,
    costs: &C,
    workers: &mut Workers,
) -> Result<Run<C::Value>> {
    let mut lists = Lists::new(costs, run.potentials(), costs.scanning().list_length, workers)?;
    run.trace(&mut lists, workers)?;
    Ok(run)
}
