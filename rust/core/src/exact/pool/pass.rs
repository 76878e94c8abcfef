//! A pricing pass: it collects the pairs whose `cost + both potentials` is below a horizon.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::costs::Edge;
use crate::exact::run::Potentials;
use crate::{Node, Result, Value, Workers};

/// Costs that a pool can be filled from, without tiles.
pub trait Poolable {
    /// The size of the pool. The dearer a pass, the larger it is.
    fn pairs_per_node(&self) -> usize;

    fn pricer(&self) -> Result<impl Pricer>;
}

/// Makes passes over one kind of cost.
pub trait Pricer: Send {
    fn cost(&self, row: Node, column: Node) -> f64;

    fn price(&self, pass: Pass, pairs: &mut Pairs, workers: &mut Workers) -> Result<()>;

    /// Writes the costs of some `nodes` of one side, a line for each.
    fn lines(&self, nodes: &[Node], lines: &mut [f64]);

    /// About the work of so many rows' and columns' lines, where a pass has 1 per pair.
    fn work_of_lines(&self, counts: [usize; 2]) -> usize;
}

/// What a pass looks for.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    /// Per node. An infinite potential lets no pair of its node pass.
    pub potentials: &'a [f64],
    pub horizon: f64,
}

/// The pairs that have passed, in an order that does not depend on the threads.
pub struct Pairs {
    /// One per band of the costs. They keep their memory from pass to pass.
    bins: Vec<Vec<Edge<f64>>>,
    capacity: usize,
    passed: usize,
    work: usize,
    /// In all passes so far.
    priced: usize,
}

/// Where the pairs of one band go.
pub struct Bin<'a> {
    edges: &'a mut Vec<Edge<f64>>,
    room: usize,
    pub priced: usize,
}

impl Bin<'_> {
    #[inline(always)]
    pub fn extend(&mut self, edges: impl Iterator<Item = Edge<f64>>) {
        if self.edges.len() < self.room {
            self.edges.extend(edges);
        }
    }

    #[inline(always)]
    pub fn push(&mut self, edge: Edge<f64>) {
        if self.edges.len() < self.room {
            self.edges.push(edge);
        }
    }
}

impl Pairs {
    pub fn new(capacity: usize) -> Self {
        Self { bins: Vec::new(), capacity, passed: 0, work: 0, priced: 0 }
    }

    /// Runs `price` on every band, each worth about `work`.
    pub fn run<T>(
        &mut self,
        bands: impl ExactSizeIterator<Item = T> + Send,
        work: usize,
        workers: &mut Workers,
        price: impl Fn(T, &mut Bin) + Sync,
    ) -> Result<()> {
        self.bins.resize_with(bands.len(), Vec::new);
        let [passed, priced] = [0; 2].map(AtomicUsize::new);
        workers.for_each(bands.zip(&mut self.bins), work, |(band, edges)| {
            edges.clear();
            let room = self.capacity.saturating_sub(passed.load(Relaxed));
            if room > 0 {
                let mut bin = Bin { edges, room, priced: 0 };
                price(band, &mut bin);
                passed.fetch_add(bin.edges.len(), Relaxed);
                priced.fetch_add(bin.priced, Relaxed);
            }
        })?;
        [self.passed, self.work] = [passed, priced].map(AtomicUsize::into_inner);
        self.priced += self.work;
        Ok(())
    }

    /// The work of the last pass; `None` if it reached the capacity, and so lost pairs.
    pub fn work(&self) -> Option<usize> {
        (self.passed < self.capacity).then_some(self.work + 4 * self.passed + self.bins.len())
    }

    /// No pair that has passed gets tight sooner.
    pub fn earliest(&self, potentials: &Potentials<f64>) -> f64 {
        self.bins().flatten().map(|&edge| potentials.time(edge)).fold(f64::INFINITY, f64::least)
    }

    pub fn priced(&self) -> usize {
        self.priced
    }

    pub fn passed(&self) -> usize {
        self.passed
    }

    pub fn bins(&self) -> impl Iterator<Item = &[Edge<f64>]> + Clone {
        self.bins.iter().map(Vec::as_slice)
    }
}
