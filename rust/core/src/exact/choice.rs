//! Which search a kind of cost gets, and when one hands over to the next.

use std::sync::OnceLock;

use super::Solved;
use super::full::Full;
use super::narrow::{self, Hubs};
use super::pool::{Budget, MAX_SIZE, Pool, Poolable};
use super::run::{Run, Search, Stop};
use super::tiles::{Tileable, Tiles, Tiling};
use crate::blocks::{self, Arranged};
use crate::costs::{self, Costs, Entry, Matrix, Points, Sparse, View};
use crate::profile::Recorder;
use crate::{Error, Masses, Result, Value, Workers};

/// Up to this many pairs, full pricing is quicker than setting up anything else.
const SMALL: usize = 1 << 14;
/// With fewer nodes on a side, a scan is quicker than a node's part of the pool.
const LEAST_POOLED: usize = 32;
/// Above this `blocks::roughness`, the pool is quicker than tiles. Measured.
const MOST_TILED: f64 = 0.13;
/// Tiles can park their unused nodes, so terms weigh little in the order. Measured.
const TERM_WEIGHT: f64 = 0.15;
/// Tiles of random costs take this many times as long as those that the pool's budget assumes.
const ROUGH_TILES: f64 = 4.0;
/// About the work that each pair takes to get into a pool.
const FILLING: usize = 32;
/// Less work than this is not worth a change of search.
const LEAST_CREDIT: usize = 1 << 20;
/// A run with a budget has no tiles to fall back on.
const TRIAL_PATIENCE: usize = 3;
/// A sparse cost's pool is to give up over its passes, and not over reading its lists. So a pivot,
/// and each node that it moves, earn this many times the pairs per node.
const SPARSE_PER_PIVOT: usize = 64;
const SPARSE_PER_MOVE: usize = 8;

/// Costs that the exact solver takes.
pub trait Searchable: Arranged {
    #[doc(hidden)]
    fn search(
        &self,
        masses: &Masses,
        recorder: Recorder<Self::Value>,
        workers: &mut Workers,
    ) -> Result<Solved<Self::Value>>;
}

/// Costs for all pairs.
pub trait Dense: Searchable + Poolable + Tileable {}

impl<T: Entry> Dense for Matrix<'_, T> {}
impl Dense for Points<'_> {}

impl<V: Value, T: Entry<Value = V>> Searchable for Matrix<'_, T> {
    fn search(&self, masses: &Masses, to: Recorder<V>, by: &mut Workers) -> Result<Solved<V>> {
        let given = self.view();
        if given.entries.len() > SMALL || narrow::suits(given.shape) {
            return dense(self, masses, to, by);
        }
        let (mut run, copy) = (Run::new(masses, to), self.transpose(by)?);
        let (along, across) = (T::values(given.entries), T::values(&copy));
        let lines = if given.by_column { [&*across, &*along] } else { [&*along, &*across] };
        run.trace(&mut Full::new(lines, self.is_whole(), run.potentials()), by)?;
        Ok(run.finish())
    }
}

impl Searchable for Points<'_> {
    fn search(&self, masses: &Masses, to: Recorder<f64>, by: &mut Workers) -> Result<Solved<f64>> {
        let (shape, [x, y]) = (self.shape(), self.clouds());
        if shape.0 * shape.1 > SMALL {
            return dense(self, masses, to, by);
        }
        let mut entries = vec![0.0; shape.0 * shape.1];
        costs::distances(x, y, self.metric(), &mut entries, by)?;
        Matrix::new(View { entries: &entries, shape, by_column: false }, by)?.search(masses, to, by)
    }
}

impl<V: Value, T: Entry<Value = V>> Searchable for Sparse<'_, T> {
    fn search(&self, masses: &Masses, to: Recorder<V>, by: &mut Workers) -> Result<Solved<V>> {
        let (mut run, pairs) = (Run::new(masses, to), self.rows().entries.len());
        if narrow::suits(self.shape()) {
            run.trace(&mut Hubs::new(self, &run, by)?, by)?;
            return Ok(run.finish());
        }
        // There are no tiles to fall back on, so a pool that gives up is followed by a larger one.
        let nodes = masses.of_node().len();
        for per_node in (0..24).map(|doublings| self.pairs_per_node() << doublings) {
            let size = per_node.saturating_mul(nodes).min(MAX_SIZE);
            let is_largest = size >= pairs.min(MAX_SIZE);
            let credit = if is_largest { usize::MAX } else { credit(pairs, size) };
            let budget = Budget {
                size,
                credit,
                per_pivot: SPARSE_PER_PIVOT * per_node,
                per_move: SPARSE_PER_MOVE * per_node,
            };
            let mut pool = Pool::new(self.pricer()?, self.is_whole(), run.potentials(), budget);
            if run.trace(&mut pool, by)? != Stop::GaveUp {
                return Ok(run.finish());
            }
            if size == MAX_SIZE {
                break;
            }
        }
        Err(Error::Invalid("over 400 million pairs of the sparse cost are tied".into()))
    }
}

fn dense<C: Dense>(
    costs: &C,
    masses: &Masses,
    recorder: Recorder<C::Value>,
    workers: &mut Workers,
) -> Result<Solved<C::Value>> {
    let (is_trial, mut run) = (recorder.has_budget(), Run::new(masses, recorder));
    if is_trial && can_pool(costs) {
        let budget = budget(costs, TRIAL_PATIENCE);
        let mut pool = Pool::new(costs.pricer()?, costs.is_whole(), run.potentials(), budget);
        run.trace(&mut pool, workers)?;
    } else if narrow::suits(costs.shape()) {
        run.trace(&mut Hubs::new(costs, &run, workers)?, workers)?;
    } else {
        let searches = Searches::new(costs, masses, workers)?;
        let mut tracer = Tracer::new(run, searches.first_turn());
        searches.trace(&mut tracer, usize::MAX, workers)?;
        run = tracer.run;
    }
    Ok(run.finish())
}

fn can_pool(costs: &impl Dense) -> bool {
    costs.shape().0.min(costs.shape().1) >= LEAST_POOLED
}

/// The work of a few passes over `pairs`, into a pool of this `size`.
fn credit(pairs: usize, size: usize) -> usize {
    6 * (pairs + FILLING * size) + LEAST_CREDIT
}

/// For a search that may cost about `patience` times what tiles of a matrix should.
fn budget(costs: &impl Dense, patience: usize) -> Budget {
    let (rows, columns) = costs.shape();
    let (nodes, size) = (rows + columns, costs.pairs_per_node() * (rows + columns));
    Budget {
        size,
        credit: patience * credit(rows * columns, size),
        // Tiles take about a scan of each side per pivot, and more when many nodes move.
        per_pivot: patience * nodes * 5 / 2,
        per_move: patience * (5 + nodes / 100),
    }
}

/// What all runs on one large problem share.
pub struct Searches<'a, C: Costs> {
    costs: &'a C,
    /// The rows and the columns that have mass, arranged.
    pub(crate) order: [Vec<u32>; 2],
    pub(crate) roughness: f64,
    /// The first run that needs it makes it.
    tiling: OnceLock<Result<Tiling<C::Value>>>,
}

impl<'a, C: Dense> Searches<'a, C> {
    pub fn new(costs: &'a C, masses: &Masses, workers: &mut Workers) -> Result<Self> {
        let mut order = masses.members([true; 2]);
        costs.arrange(&mut order, [TERM_WEIGHT; 2], workers)?;
        let roughness = blocks::roughness(costs, &order);
        Ok(Self { costs, order, roughness, tiling: OnceLock::new() })
    }

    /// Whether a run is one of hubs, and so does not move the many nodes.
    pub fn is_narrow(&self) -> bool {
        narrow::suits(self.costs.shape())
    }

    pub fn first_turn(&self) -> Turn {
        let is_pooled = !self.is_narrow() && self.roughness > MOST_TILED && can_pool(self.costs);
        Turn(usize::from(!is_pooled))
    }

    /// Goes on with a run for about this much `work`. Returns whether it has finished.
    pub fn trace<'b>(
        &'b self,
        tracer: &mut Tracer<'b, C::Value>,
        work: usize,
        by: &mut Workers,
    ) -> Result<bool> {
        let Tracer { run, search, turn } = tracer;
        let step = if can_pool(self.costs) { 1 } else { 2 };
        run.pause_after(work);
        loop {
            let current = match search {
                Some(search) => search,
                None => search.insert(self.search(run, *turn, by)?),
            };
            match current.go_on(run, by)? {
                Stop::GaveUp => (*search, turn.0) = (None, turn.0 + step),
                stop => return Ok(stop == Stop::Finished),
            }
        }
    }

    fn search(
        &self,
        run: &mut Run<C::Value>,
        turn: Turn,
        by: &mut Workers,
    ) -> Result<Boxed<'_, C::Value>> {
        let costs = self.costs;
        if self.is_narrow() {
            return Ok(Box::new(Hubs::new(costs, run, by)?));
        }
        let slowing = 1.0 + (ROUGH_TILES - 1.0) * self.roughness.min(1.0);
        let mut budget = budget(costs, (slowing.round() as usize * costs.dearness()) << turn.0);
        if turn.0 > 0 {
            // Near ties move many nodes in either search, which must not hide what they cost.
            (budget.credit, budget.per_move) = (2 * budget.credit, budget.per_move / 8);
        }
        if turn.is_pooled() {
            run.restore_names();
            return Ok(Box::new(Pool::new(
                costs.pricer()?,
                costs.is_whole(),
                run.potentials(),
                budget,
            )));
        }
        let tiling = self.tiling.get_or_init(|| costs.tiling(self.order.clone(), by));
        let tiling = tiling.as_ref().map_err(Clone::clone)?;
        run.rename(&tiling.names(costs.shape().0));
        Ok(Box::new(Tiles::new(tiling, run.potentials(), budget)))
    }
}

/// The pool and tiles take turns, each with twice the budget that the other has just spent.
#[derive(Clone, Copy)]
pub struct Turn(usize);

impl Turn {
    pub fn is_pooled(self) -> bool {
        self.0.is_multiple_of(2)
    }
}

/// A run with its search, which keeps what it has learned while the run pauses.
pub struct Tracer<'a, V = f64> {
    pub run: Run<V>,
    pub turn: Turn,
    search: Option<Boxed<'a, V>>,
}

impl<V> Tracer<'_, V> {
    pub fn new(run: Run<V>, turn: Turn) -> Self {
        Self { run, turn, search: None }
    }

    /// Frees the search's memory. The run is not to go on.
    pub fn close(&mut self) {
        self.search = None;
    }
}

type Boxed<'a, V> = Box<dyn AnySearch<V> + Send + 'a>;

trait AnySearch<V> {
    fn go_on(&mut self, run: &mut Run<V>, workers: &mut Workers) -> Result<Stop>;
}

impl<V: Value, S: Search<V>> AnySearch<V> for S {
    fn go_on(&mut self, run: &mut Run<V>, workers: &mut Workers) -> Result<Stop> {
        run.trace(self, workers)
    }
}
