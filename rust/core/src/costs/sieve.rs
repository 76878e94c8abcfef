//! Collects, from a pass over the costs, the pairs whose `cost + both levels` is below a horizon.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Edge, Levels};
use crate::{Node, Result, Value, Workers};

/// Costs that can be sifted.
pub trait Sift {
    fn cost(&self, row: Node, column: Node) -> f64;

    /// A pair that passes may come with a lower bound on its cost, unless the costs are tiled.
    fn sift(&mut self, mesh: Mesh, sieve: &mut Sieve, workers: &mut Workers) -> Result<()>;
}

/// What a pass looks for.
#[derive(Clone, Copy)]
pub struct Mesh<'a> {
    /// Per node. An infinite level lets no pair of its node pass.
    pub levels: &'a [f64],
    pub horizon: f64,
    /// The clock, if these are its levels. No later pass has lower ones then.
    pub clock: Option<f64>,
}

/// The pairs that have passed, in an order that does not depend on the threads.
pub struct Sieve {
    /// One per band of the costs. They keep their memory from pass to pass.
    bins: Vec<Vec<Edge<f64>>>,
    capacity: usize,
    passed: usize,
    work: usize,
}

/// Where the pairs of one band go.
pub struct Bin<'a> {
    edges: &'a mut Vec<Edge<f64>>,
    room: usize,
    /// Costs read, or the like of them.
    pub work: usize,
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

impl Sieve {
    pub fn new(capacity: usize) -> Self {
        Self { bins: Vec::new(), capacity, passed: 0, work: 0 }
    }

    /// Runs `sift` on every band, each worth about `work`.
    pub fn run<T>(
        &mut self,
        bands: impl ExactSizeIterator<Item = T> + Send,
        work: usize,
        workers: &mut Workers,
        sift: impl Fn(T, &mut Bin) + Sync,
    ) -> Result<()> {
        self.bins.resize_with(bands.len(), Vec::new);
        let [passed, done] = [0; 2].map(AtomicUsize::new);
        workers.for_each(bands.zip(&mut self.bins), work, |(band, edges)| {
            edges.clear();
            let room = self.capacity.saturating_sub(passed.load(Relaxed));
            if room > 0 {
                let mut bin = Bin { edges, room, work: 0 };
                sift(band, &mut bin);
                passed.fetch_add(bin.edges.len(), Relaxed);
                done.fetch_add(bin.work, Relaxed);
            }
        })?;
        [self.passed, self.work] = [passed, done].map(AtomicUsize::into_inner);
        Ok(())
    }

    /// The work of the last pass; `None` if it reached the capacity, and so lost pairs.
    pub fn work(&self) -> Option<usize> {
        (self.passed < self.capacity).then_some(self.work + 4 * self.passed + self.bins.len())
    }

    /// No pair that has passed gets tight sooner.
    pub fn earliest(&self, levels: &Levels<f64>) -> f64 {
        self.bins().flatten().map(|&edge| levels.time(edge)).fold(f64::INFINITY, f64::least)
    }

    pub fn passed(&self) -> usize {
        self.passed
    }

    pub fn bins(&self) -> impl Iterator<Item = &[Edge<f64>]> + Clone {
        self.bins.iter().map(Vec::as_slice)
    }
}
