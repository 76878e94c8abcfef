//! The main loop. It owns the basis and the clock, and makes the pivots that a search finds.

mod potentials;
#[cfg(test)]
pub(super) mod tests;

use std::time::Instant;

pub use potentials::{Potentials, Side};

use super::Statistics;
use crate::costs::Edge;
use crate::profile::{Forest, History, Pivot, Recorder};
use crate::{Masses, NO_NODE, Node, Profile, Result, Value, Workers};

/// A pricing rule: it finds the pair of active nodes whose reduced cost reaches 0 first.
pub trait Search<V: Value> {
    const NAME: &'static str;

    fn next_edge(
        &mut self,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<Next<V>>;

    /// Flips the potentials of the nodes that a pivot has moved, and catches up.
    fn follow(&mut self, change: Move<V>, forest: &Forest<V>, potentials: &mut Potentials<V>);

    /// How many reduced costs, or bounds on single ones, it has computed.
    fn priced(&self) -> usize;
}

/// A search's answer.
pub enum Next<V> {
    /// This edge gets tight first, at this time.
    Enter(Edge<V>, V),
    /// No pair gets tight before this time. The search goes on once the clock is there.
    Advance(V),
    /// No pair ever gets tight.
    Finished,
    /// Another search would be quicker from here on.
    GivesUp,
}

/// Why a search was left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    Finished,
    GaveUp,
}

/// A pivot that has been made, and the subtree that changed sides.
#[derive(Clone, Copy)]
pub struct Move<'a, V> {
    pub pivot: &'a Pivot<V>,
    pub nodes: &'a [Node],
    /// Whether the rows among them become active, and not the columns.
    pub rows_wake: bool,
}

pub struct Run<V> {
    forest: Forest<V>,
    potentials: Potentials<V>,
    recorder: Recorder<V>,
    log: Vec<[Node; 2]>,
    /// Per node of the forest, the caller's node; `NO_NODE` for padding.
    names: Vec<Node>,
    shape: (usize, usize),
    subtree: Vec<Node>,
    /// One per search so far.
    statistics: Vec<Statistics>,
}

impl<V: Value> Run<V> {
    /// With `names`, the searches see the caller's rows, and its columns, in that order.
    pub fn new(
        masses: &Masses,
        names: Option<[Vec<Node>; 2]>,
        recorder: Recorder<V>,
    ) -> Result<Self> {
        let (rows, nodes) = (masses.shape().0, masses.of_node().len());
        let names = names.unwrap_or_else(|| {
            [0..rows as Node, rows as Node..nodes as Node].map(Iterator::collect)
        });
        let mass = |&name: &Node| masses.of_node().get(name as usize).copied().unwrap_or(0);
        let [supply, demand]: [Vec<_>; 2] =
            names.each_ref().map(|side| side.iter().map(mass).collect());
        let renamed = Masses::new(&supply, &demand)?;
        Ok(Self {
            forest: Forest::new(&renamed),
            potentials: Potentials::new(renamed.of_node().iter().map(|&it| it > 0), supply.len()),
            recorder,
            log: Vec::new(),
            names: names.concat(),
            shape: masses.shape(),
            subtree: vec![0; renamed.of_node().len() + 2],
            statistics: Vec::new(),
        })
    }

    /// Goes on from a `forest` that is optimal at `slope`.
    pub fn resumed(
        masses: &Masses,
        forest: Forest<V>,
        slope: V,
        mut recorder: Recorder<V>,
    ) -> Result<Self> {
        recorder.skip(forest.flows().map(|flow| flow.mass).sum());
        let potentials = Potentials::of_forest(&forest, masses, slope);
        Ok(Self { forest, potentials, ..Self::new(masses, None, recorder)? })
    }

    pub fn potentials(&self) -> &Potentials<V> {
        &self.potentials
    }

    pub fn forest(&self) -> &Forest<V> {
        &self.forest
    }

    /// Pivots until the run is over or the search gives up.
    pub fn trace<S: Search<V>>(&mut self, search: &mut S, workers: &mut Workers) -> Result<Stop> {
        let (start, mut statistics) = (Instant::now(), Statistics::of(S::NAME));
        let stop = loop {
            if let Some(stop) = self.step(search, &mut statistics, workers)? {
                break stop;
            }
            if self.recorder.is_over_budget(statistics.work(search.priced())) {
                break Stop::GaveUp;
            }
        };
        (statistics.priced, statistics.time) = (search.priced(), start.elapsed());
        statistics.gave_up = stop == Stop::GaveUp;
        self.statistics.push(statistics);
        Ok(stop)
    }

    #[inline(always)]
    fn step(
        &mut self,
        search: &mut impl Search<V>,
        statistics: &mut Statistics,
        workers: &mut Workers,
    ) -> Result<Option<Stop>> {
        let Self { forest, potentials, recorder, log, names, .. } = self;
        if recorder.is_done() {
            return Ok(Some(Stop::Finished));
        }
        let edge = match search.next_edge(forest, potentials, workers)? {
            Next::Enter(edge, time) => {
                potentials.advance(time);
                edge
            }
            Next::Advance(time) => {
                potentials.advance(time);
                return Ok(None);
            }
            Next::Finished => return Ok(Some(Stop::Finished)),
            Next::GivesUp => return Ok(Some(Stop::GaveUp)),
        };
        let Some(pivot) = recorder.pivot(forest, edge, log, |node| names[node as usize])? else {
            return Ok(Some(Stop::Finished));
        };
        workers.report(recorder.share_done());
        let nodes = forest.subtree(pivot.top, &mut self.subtree);
        statistics.count(&pivot, nodes.len());
        let change = Move { pivot: &pivot, nodes, rows_wake: !forest.is_row(pivot.top) };
        search.follow(change, forest, potentials);
        if cfg!(debug_assertions) {
            self.check();
        }
        Ok(None)
    }

    /// Panics unless the basis is sound, each of its edges has one active end, and every root
    /// with mass is active.
    fn check(&self) {
        let Self { forest, potentials, .. } = self;
        forest.check();
        for (_, Edge { row, column, .. }) in forest.edges() {
            assert_ne!(potentials.is_active(row), potentials.is_active(column));
        }
        let roots = forest.nodes().filter(|&node| forest.parent(node) == NO_NODE);
        for root in roots.filter(|&root| forest.flow(root) > 0) {
            assert!(potentials.frozen(root) == V::ZERO, "mass is left at a positive potential");
        }
    }

    pub fn finish(self) -> (Profile<V>, Vec<Statistics>) {
        let (rows, columns) = self.shape;
        let mut of_columns = vec![0.0; columns];
        for (node, &name) in (0..).zip(&self.names) {
            if name != NO_NODE && name as usize >= rows {
                of_columns[name as usize - rows] = self.potentials.of(node).to_f64();
            }
        }
        (self.recorder.finish(of_columns, History::Pivots(self.log)), self.statistics)
    }
}
