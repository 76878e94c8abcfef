//! The exact profile: Algorithm 1 of the paper, with a search that outlives its augmentations.
//!
//! The plan is a `Forest` of tight edges, and the duals are `Levels` that follow one clock, the
//! slope. Each round advances the clock until an edge from the supply side to the demand side is
//! tight, and pivots on it. Condition (C) holds throughout, so every plan is optimal for its mass.
//!
//! Finding that edge is nearly all the work, and there are two searches: `Lists` for any costs,
//! and `Tiles` for costs with low-dimensional structure. Neither has a tolerance. A slope is the
//! compensated sum of the costs on its path, so no rounding builds up from one to the next.
//!
//! Flows never exceed `Masses::movable`. Sums of costs are bounded in `Survey`.

mod board;
mod lists;
#[cfg(test)]
mod tests;
mod tiles;

use lists::Lists;
use tiles::Tiles;

use crate::costs::{Costs, Edge};
use crate::error::require;
use crate::forest::{Forest, Pivot};
use crate::plans::History;
use crate::profile::Recorder;
use crate::{Masses, Node, Options, Profile, Result, Value, Workers};

/// Which search to use. All give the same curve.
#[derive(Clone, Copy, Debug)]
pub enum Strategy {
    Fastest,
    Lists {
        length: usize,
    },
    /// Falls back on lists if the costs cannot be tiled.
    Tiles,
}

trait Search<V: Value> {
    /// Advances the clock to the next edge from the supply side to the demand side.
    fn next_edge(
        &mut self,
        costs: &mut impl Costs<Value = V>,
        forest: &Forest<V>,
        workers: &mut Workers,
    ) -> Result<Option<Edge<V>>>;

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
    require(costs.shape() == masses.shape(), "the masses do not match the costs")?;
    let (tiling, length) = match strategy {
        Strategy::Lists { length } => (None, length),
        _ => (
            costs.tiling(matches!(strategy, Strategy::Tiles), workers)?,
            costs.scanning().list_length,
        ),
    };
    if let Some(tiling) = tiling {
        trace(Tiles::new(tiling, masses), costs, masses, options, workers, |_, _, _| ())
    } else {
        trace(
            Lists::new(costs, masses, length, workers)?,
            costs,
            masses,
            options,
            workers,
            |_, _, _| (),
        )
    }
}

/// `inspect` sees the state after every pivot.
fn trace<V: Value, S: Search<V>>(
    mut search: S,
    costs: &mut impl Costs<Value = V>,
    masses: &Masses,
    options: Options<V>,
    workers: &mut Workers,
    mut inspect: impl FnMut(&S, &Forest<V>, &Pivot<V>),
) -> Result<Profile<V>> {
    let mut recorder = Recorder::new(masses, options, costs.is_whole());
    let mut forest = Forest::new(masses);
    let mut log = Vec::new();
    while !recorder.is_done()
        && let Some(edge) = search.next_edge(costs, &forest, workers)?
    {
        let pivot = forest.probe(edge);
        if pivot.amount > 0 {
            if recorder.is_too_steep(pivot.slope) {
                break;
            }
            recorder.advance(pivot.amount, pivot.slope, pivot.amount as f64 * pivot.slope.to_f64());
            workers.report(recorder.share_done());
        }
        if let Some(row) = forest.apply(&pivot) {
            recorder.use_up(row);
        }
        recorder.log(&mut log, &[[edge.row, edge.column]])?;
        search.follow(&pivot, &forest);
        inspect(&search, &forest, &pivot);
    }
    let prices = forest.nodes().skip(masses.shape().0).map(|column| search.level(column)).collect();
    Ok(recorder.finish(prices, History::Pivots(log)))
}
