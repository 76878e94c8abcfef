//! Finds the next tight edge in one pool of all the pairs that are nearly tight.
//!
//! No level falls, so a pair is not tight before the clock reaches its `cost + both levels`. The
//! pool holds the pairs for which that sum is below a horizon. When the clock gets there, one pass
//! over the costs fills the pool again.
//!
//! Ties can crowd the pool, and wide gaps between slopes can empty it at every step. So its work
//! is metered, and it gives up once it has cost more than another search would have.

mod by_node;
mod by_patch;
mod sample;

pub use by_node::ByNode;
pub use by_patch::ByPatch;
use sample::Sample;

use super::Search;
use crate::costs::{Edge, Levels, Mesh, Sieve, Sift};
use crate::forest::{Forest, Pivot};
use crate::{Node, Result, Value, Workers};

/// It keeps the places in a pool within 32 bits.
const MAX_SIZE: usize = 1 << 27;

type Next = std::result::Result<(Edge<f64>, f64), f64>;

/// Keeps track of the pool's pairs between active nodes.
pub trait Index {
    /// Takes a new pool.
    fn fill(&mut self, pool: &Sieve, horizon: f64, levels: &Levels<f64>);

    /// The next pair to get tight, and when; or, if that is past the horizon, a time that none of
    /// the pool's pairs beats. The clock may advance, but not past either.
    fn next(&mut self, pool: &Sieve, source: &dyn Sift, levels: &mut Levels<f64>) -> Next;

    /// Flips the nodes that have moved. Either their rows or their columns become active.
    fn follow(&mut self, moved: &[Node], rows_wake: bool, levels: &mut Levels<f64>);

    /// The work since the last call, in costs read.
    fn take_work(&mut self) -> usize;
}

/// How many pairs the pool is to hold, and the work that another search would take.
#[derive(Clone, Copy)]
pub struct Budget {
    pub size: usize,
    pub at_start: usize,
    pub per_pivot: usize,
    pub per_move: usize,
}

pub struct Pool<'a, I> {
    source: &'a mut dyn Sift,
    index: I,
    levels: Levels<f64>,
    sieve: Sieve,
    sample: Sample,
    /// The clock when the pool was filled, and its horizon.
    span: Option<[f64; 2]>,
    budget: Budget,
    /// The work that may still be done; `None` once the pool has given up.
    credit: Option<usize>,
    subtree: Vec<Node>,
}

impl<'a, I: Index> Pool<'a, I> {
    pub fn new(source: &'a mut dyn Sift, index: I, levels: Levels<f64>, budget: Budget) -> Self {
        let size = budget.size.clamp(1, MAX_SIZE);
        Self {
            sample: Sample::new(source, &levels, size),
            subtree: vec![0; levels.len() + 2],
            source,
            index,
            levels,
            sieve: Sieve::new((sample::MOST_TIGHT + 3) * size),
            span: None,
            budget,
            credit: Some(budget.at_start),
        }
    }

    /// The levels from which another search must go on, if the pool has given up.
    pub fn hand_over(self) -> Option<Levels<f64>> {
        self.credit.is_none().then_some(self.levels)
    }

    fn charge(&mut self, work: Option<usize>) {
        self.credit = self.credit.zip(work).and_then(|(credit, work)| credit.checked_sub(work));
    }

    /// About when the next pair gets tight: no later than that, or than `latest`.
    fn next_time(&mut self, latest: f64, workers: &mut Workers) -> Result<f64> {
        let horizon = latest.min(sample::latest_time(self.source, &self.levels));
        let mesh = Mesh { levels: self.levels.all().frozen, horizon, clock: None };
        self.source.sift(mesh, &mut self.sieve, workers)?;
        self.charge(self.sieve.work().map(|work| work + self.levels.len()));
        Ok(self.sieve.earliest(&self.levels).min(horizon))
    }

    fn refill(&mut self, workers: &mut Workers) -> Result<()> {
        let present = self.levels.present();
        let Some(horizon) = self.sample.horizon(&present, self.levels.clock) else {
            self.credit = None;
            return Ok(());
        };
        let mesh = Mesh { levels: &present, horizon, clock: Some(self.levels.clock) };
        self.source.sift(mesh, &mut self.sieve, workers)?;
        // The first pass may have floors to sharpen, which the later ones inherit.
        let is_first = self.span.replace([self.levels.clock, horizon]).is_none();
        self.charge(self.sieve.work().map(|work| if is_first { 0 } else { work + present.len() }));
        if self.credit.is_some() {
            self.index.fill(&self.sieve, horizon, &self.levels);
        }
        Ok(())
    }
}

impl<V: Value, I: Index> Search<V> for Pool<'_, I> {
    fn next_edge(&mut self, _: &Forest<V>, workers: &mut Workers) -> Result<Option<Edge<V>>> {
        while self.credit.is_some() {
            if let Some([filled_at, horizon]) = self.span {
                let found = self.index.next(&self.sieve, self.source, &mut self.levels);
                let work = self.index.take_work();
                self.charge(Some(work));
                workers.tick(work + 64)?;
                let mut time = match found {
                    Ok((edge, time)) => {
                        self.levels.clock = self.levels.clock.max(time);
                        return Ok(Some(edge.cast()));
                    }
                    Err(_) if horizon == f64::INFINITY => break,
                    Err(time) => time,
                };
                // Across a wide gap, a pool that is filled at the horizon would be of no use.
                let is_near = time - horizon < (horizon - filled_at) / 4.0;
                time = if is_near { horizon } else { self.next_time(time, workers)? };
                if time == f64::INFINITY || self.credit.is_none() {
                    break;
                }
                self.levels.clock = self.levels.clock.max(time);
            }
            self.refill(workers)?;
        }
        Ok(None)
    }

    fn follow(&mut self, pivot: &Pivot<V>, forest: &Forest<V>) {
        let moved = forest.subtree(pivot.top, &mut self.subtree);
        self.index.follow(moved, !forest.is_row(pivot.top), &mut self.levels);
        let earned = self.budget.per_pivot + moved.len() * self.budget.per_move;
        self.credit = self.credit.map(|credit| credit.saturating_add(earned));
    }

    fn level(&self, node: Node) -> f64 {
        self.levels.of(node)
    }
}
