//! Which search a kind of cost gets, and when one hands over to the next.

use std::sync::OnceLock;

use super::full::Full;
use super::narrow::{Hubs, is_narrow};
use super::pool::{Budget, MAX_SIZE, Pool, Poolable};
use super::run::{Run, Search, Stop};
use super::tiles::{Tileable, Tiles, Tiling};
use crate::blocks::{self, Arranged};
use crate::costs::{self, Costs, Entry, Matrix, Points, Sparse, View};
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
const SPARSE_EARNINGS: [usize; 2] = [64, 8];

/// Costs that the exact solver takes.
pub trait Searchable: Arranged {
    /// Takes a run to its end.
    #[doc(hidden)]
    fn search(
        &self,
        run: Run<Self::Value>,
        masses: &Masses,
        by: &mut Workers,
    ) -> Result<Run<Self::Value>>;
}

/// Costs for all pairs.
pub trait Dense: Searchable + Poolable + Tileable {}

impl<T: Entry> Dense for Matrix<'_, T> {}
impl Dense for Points<'_> {}

impl<V: Value, T: Entry<Value = V>> Searchable for Matrix<'_, T> {
    fn search(&self, mut run: Run<V>, masses: &Masses, by: &mut Workers) -> Result<Run<V>> {
        let given = self.view();
        if given.entries.len() > SMALL || is_narrow(given.shape) {
            return dense(self, run, masses, by);
        }
        let copy = self.transpose(by)?;
        let (along, across) = (T::values(given.entries), T::values(&copy));
        let lines = if given.by_column { [&*across, &*along] } else { [&*along, &*across] };
        run.trace(&mut Full::new(lines, self.is_whole(), run.potentials()), by).map(|_| run)
    }
}

impl Searchable for Points<'_> {
    fn search(&self, run: Run<f64>, masses: &Masses, by: &mut Workers) -> Result<Run<f64>> {
        let (shape, [x, y]) = (self.shape(), self.clouds());
        if shape.0 * shape.1 > SMALL {
            return dense(self, run, masses, by);
        }
        let mut entries = vec![0.0; shape.0 * shape.1];
        costs::distances(x, y, self.metric(), &mut entries, by)?;
        let view = View { entries: &entries, shape, by_column: false };
        Matrix::new(view, by)?.search(run, masses, by)
    }
}

impl<V: Value, T: Entry<Value = V>> Searchable for Sparse<'_, T> {
    fn search(&self, mut run: Run<V>, masses: &Masses, by: &mut Workers) -> Result<Run<V>> {
        if is_narrow(self.shape()) {
            return run.trace(&mut Hubs::new(self, &run, by)?, by).map(|_| run);
        }
        // There are no tiles to take turns with, so a pool that gives up is followed by a larger one.
        let (nodes, pairs) = (masses.of_node().len(), self.rows().entries.len());
        for per_node in (0..24).map(|doublings| self.pairs_per_node() << doublings) {
            let size = per_node.saturating_mul(nodes).min(MAX_SIZE);
            let credit = if size >= pairs.min(MAX_SIZE) { usize::MAX } else { credit(pairs, size) };
            let [per_pivot, per_move] = SPARSE_EARNINGS.map(|it| it * per_node);
            let budget = Budget { size, credit, per_pivot, per_move };
            let mut pool = Pool::new(self, self.pricer()?, run.potentials(), budget);
            if run.trace(&mut pool, by)? != Stop::GaveUp {
                return Ok(run);
            } else if size == MAX_SIZE {
                break;
            }
        }
        Err(Error::Invalid("over 400 million pairs of the sparse cost are tied".into()))
    }
}

fn dense<V: Value, C: Dense<Value = V>>(
    costs: &C,
    mut run: Run<V>,
    masses: &Masses,
    by: &mut Workers,
) -> Result<Run<V>> {
    if run.has_budget() && can_pool(costs) {
        let budget = budget(costs, TRIAL_PATIENCE);
        let mut pool = Pool::new(costs, costs.pricer()?, run.potentials(), budget);
        return run.trace(&mut pool, by).map(|_| run);
    }
    let searches = Searches::new(costs, masses, false, by)?;
    let mut tracer = Tracer::new(run, searches.first_turn());
    searches.trace(&mut tracer, usize::MAX, by).map(|_| tracer.run)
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
    /// Hubs need no order, so for them it is only arranged if the caller `wants_order`.
    pub fn new(costs: &'a C, masses: &Masses, wants_order: bool, by: &mut Workers) -> Result<Self> {
        let (mut order, mut roughness) = (masses.members([true; 2]), 0.0);
        if wants_order || !is_narrow(costs.shape()) {
            costs.arrange(&mut order, [TERM_WEIGHT; 2], by)?;
            roughness = blocks::roughness(costs, &order);
        }
        Ok(Self { costs, order, roughness, tiling: OnceLock::new() })
    }

    pub fn first_turn(&self) -> Turn {
        let can_pool = can_pool(self.costs) && !is_narrow(self.costs.shape());
        Turn(usize::from(!(can_pool && self.roughness > MOST_TILED)))
    }

    /// Goes on with a run for about this much `work`. Returns whether it has finished.
    pub fn trace<'b>(
        &'b self,
        tracer: &mut Tracer<'b, C::Value>,
        work: usize,
        by: &mut Workers,
    ) -> Result<bool> {
        let Tracer { run, search, turn } = tracer;
        run.pause_after(work);
        loop {
            let current = match search {
                Some(search) => search,
                None => search.insert(self.search(run, *turn, by)?),
            };
            match current.go_on(run, by)? {
                Stop::GaveUp => (*search, turn.0) = (None, turn.0 + 1),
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
        if is_narrow(costs.shape()) {
            return Ok(Box::new(Hubs::new(costs, run, by)?));
        }
        let slowing = 1.0 + (ROUGH_TILES - 1.0) * self.roughness.min(1.0);
        let mut budget = budget(costs, (slowing.round() as usize * costs.dearness()) << turn.0);
        if turn.0 > 0 {
            // Near ties move many nodes in either search, which must not hide what they cost.
            (budget.credit, budget.per_move) = (2 * budget.credit, budget.per_move / 8);
        }
        if turn.is_pooled() && can_pool(costs) {
            run.restore_names();
            return Ok(Box::new(Pool::new(costs, costs.pricer()?, run.potentials(), budget)));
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
