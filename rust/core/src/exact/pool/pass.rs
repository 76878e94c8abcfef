//! A pricing pass: it collects the pairs whose `cost + both potentials` is below a horizon.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::costs::{Costs, Edge};
use crate::exact::run::Potentials;
use crate::{Node, Result, Value, Workers};

/// Costs that a pool can be filled from.
pub trait Poolable: Costs {
    /// The size of the pool. The dearer a pass, the larger it is.
    fn pairs_per_node(&self) -> usize {
        11
    }

    fn pricer(&self) -> Result<impl Pricer<Self::Value>>;
}

/// Makes passes over one kind of cost.
pub trait Pricer<V>: Send {
    fn price(&self, pass: Pass<V>, pairs: &mut Pairs<V>, workers: &mut Workers) -> Result<()>;

    /// Writes the costs of some `nodes` of one side, a line for each.
    fn lines(&self, nodes: &[Node], lines: &mut [V]);

    /// About the work of so many rows' and columns' lines, where a pass has 1 per pair.
    fn work_of_lines(&self, counts: [usize; 2]) -> usize;
}

/// What a pass looks for.
#[derive(Clone, Copy)]
pub struct Pass<'a, V> {
    /// Per node. An infinite potential lets no pair of its node pass.
    pub potentials: &'a [V],
    pub horizon: V,
}

/// The pairs that have passed, in an order that does not depend on the threads.
pub struct Pairs<V> {
    /// One per band of the costs. They keep their memory from pass to pass.
    bins: Vec<Vec<Edge<V>>>,
    capacity: usize,
    passed: usize,
    work: usize,
    /// In all passes so far.
    priced: usize,
}

/// Where the pairs of one band go.
pub struct Bin<'a, V> {
    edges: &'a mut Vec<Edge<V>>,
    room: usize,
    pub priced: usize,
}

impl<V> Bin<'_, V> {
    #[inline(always)]
    pub fn extend(&mut self, edges: impl IntoIterator<Item = Edge<V>>) {
        if self.edges.len() < self.room {
            self.edges.extend(edges);
        }
    }
}

impl<V: Value> Pairs<V> {
    pub fn new(capacity: usize) -> Self {
        Self { bins: Vec::new(), capacity, passed: 0, work: 0, priced: 0 }
    }

    /// Runs `price` on every band, each worth about `work`.
    pub fn run<T>(
        &mut self,
        bands: impl ExactSizeIterator<Item = T> + Send,
        work: usize,
        workers: &mut Workers,
        price: impl Fn(T, &mut Bin<V>) + Sync,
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
    pub fn earliest(&self, potentials: &Potentials<V>) -> V {
        self.bins().flatten().map(|&edge| potentials.time(edge)).fold(V::INFINITY, V::least)
    }

    pub fn priced(&self) -> usize {
        self.priced
    }

    pub fn passed(&self) -> usize {
        self.passed
    }

    pub fn bins(&self) -> impl Iterator<Item = &[Edge<V>]> + Clone {
        self.bins.iter().map(Vec::as_slice)
    }
}
