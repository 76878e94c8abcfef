//! The main loop. It owns the basis and the clock, and makes the pivots that a search finds.

mod potentials;
mod shortcut;
#[cfg(test)]
mod tests;

use std::time::Instant;

pub use potentials::Potentials;
pub use shortcut::shortcut;

use super::Statistics;
use crate::costs::Edge;
use crate::profile::{Forest, History, Pivot, Recorder};
use crate::{Masses, NO_NODE, Node, Profile, Result, Value, Workers};

/// Times that differ by this share differ only by rounding, as those of ties under L1 do.
const TIED: f64 = 8.0 * f64::EPSILON;

/// A pair that gets tight by this time is taken to be so `now`.
#[inline(always)]
pub fn due_by<V: Value>(now: V, is_whole: bool) -> V {
    if is_whole { now } else { now + V::from_f64(TIED * now.to_f64().abs()) }
}

/// A pricing rule: it finds the pair of active nodes whose reduced cost reaches 0 first.
pub trait Search<V: Value> {
    const NAME: &'static str;
    /// Whether it keeps the potentials of all nodes.
    const MOVES_ALL: bool = true;
    /// The work of each cost that it counts as `priced`. Measured.
    const WORK_PER_PRICED: usize = 2;

    fn next_edge(
        &mut self,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<Next<V>>;

    /// Flips the potentials of the nodes that a pivot has moved, and catches up.
    fn follow(&mut self, change: Move<V>, forest: &Forest<V>, potentials: &mut Potentials<V>);

    /// Those nodes. `space` is the forest's.
    #[inline(always)]
    fn moved<'a>(
        &self,
        pivot: &Pivot<V>,
        forest: &Forest<V>,
        _: &Potentials<V>,
        space: &'a mut [Node],
    ) -> &'a [Node] {
        forest.subtree(pivot.top, space)
    }

    /// How many reduced costs, or bounds on single ones, it has computed.
    fn priced(&self) -> usize;
}

/// A search's answer.
pub enum Next<V> {
    /// This edge gets tight first, at this time.
    Enter(Edge<V>, V),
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
    /// The run has done the work that it was allowed.
    Paused,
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
    /// One per search so far.
    statistics: Vec<Statistics>,
    /// The work of those searches, and that at which the run pauses.
    work: usize,
    pause: usize,
}

impl<V: Value> Run<V> {
    pub fn new(masses: &Masses, recorder: Recorder<V>) -> Self {
        Self {
            forest: Forest::new(masses),
            potentials: Potentials::new(masses),
            recorder,
            log: Vec::new(),
            names: (0..masses.of_node().len() as Node).collect(),
            shape: masses.shape(),
            statistics: Vec::new(),
            work: 0,
            pause: usize::MAX,
        }
    }

    /// Goes on from a `forest` that is optimal at `slope`, with a pivot on a tight `edge`.
    pub fn resumed(
        masses: &Masses,
        (forest, edge): (Forest<V>, Option<Edge<V>>),
        slope: V,
        mut recorder: Recorder<V>,
    ) -> Result<Self> {
        recorder.skip_to(&forest, masses);
        let mut run = Self { forest, ..Self::new(masses, recorder) };
        if let Some(edge) = edge {
            run.recorder.pivot(&mut run.forest, edge, &mut run.log, |node| node)?;
        }
        run.potentials.advance(slope);
        run.potentials.fit(&run.forest);
        Ok(run)
    }

    /// From now on, searches see the caller's rows, and its columns, in that order.
    pub fn rename(&mut self, names: &[Vec<Node>; 2]) {
        let mut nodes = vec![NO_NODE; self.shape.0 + self.shape.1];
        self.named().for_each(|(node, name)| nodes[name] = node);
        self.names = names.concat();
        let node = |&name: &Node| nodes.get(name as usize).copied().unwrap_or(NO_NODE);
        let old: Vec<_> = self.names.iter().map(node).collect();
        self.forest = self.forest.renamed(&old, names[0].len());
        self.potentials = self.potentials.renamed(&old, names[0].len());
    }

    pub fn restore_names(&mut self) {
        let [rows, columns] = [self.shape.0, self.shape.1].map(|it| it as Node);
        self.rename(&[0..rows, rows..rows + columns].map(Vec::from_iter));
    }

    /// The nodes that are no padding, each with the caller's.
    fn named(&self) -> impl Iterator<Item = (Node, usize)> {
        (0..).zip(&self.names).filter(|it| *it.1 != NO_NODE).map(|it| (it.0, *it.1 as usize))
    }

    pub fn pause_after(&mut self, work: usize) {
        self.pause = self.work.saturating_add(work);
    }

    pub fn stop_at(&mut self, mass: u64) {
        self.recorder.stop_at(mass);
    }

    pub fn has_budget(&self) -> bool {
        self.recorder.has_budget()
    }

    pub fn work(&self) -> usize {
        self.work
    }

    pub fn moved(&self) -> u64 {
        self.recorder.moved()
    }

    pub fn cost(&self) -> f64 {
        self.recorder.cost()
    }

    pub fn potentials(&self) -> &Potentials<V> {
        &self.potentials
    }

    pub fn forest(&self) -> &Forest<V> {
        &self.forest
    }

    /// Pivots until the run is over or pauses, or the search gives up.
    pub fn trace<S: Search<V>>(&mut self, search: &mut S, workers: &mut Workers) -> Result<Stop> {
        let (start, mut statistics) = (Instant::now(), Statistics::default());
        // A search that goes on after a pause has counted before.
        let (mut space, known) = (self.forest.space(), search.priced());
        let stop = loop {
            if let Some(stop) = self.step(search, (&mut statistics, &mut space), workers)? {
                break stop;
            }
            let work = statistics.work(S::WORK_PER_PRICED * (search.priced() - known));
            let is_spent = self.work + work > self.pause.min(self.recorder.budget());
            if is_spent && !self.recorder.is_done() {
                break Stop::Paused;
            }
        };
        if !S::MOVES_ALL {
            self.potentials.fit(&self.forest);
        }
        self.work += statistics.work(S::WORK_PER_PRICED * (search.priced() - known));
        (statistics.priced, statistics.time) = (search.priced() - known, start.elapsed());
        statistics.gave_up =
            stop == Stop::GaveUp || (stop == Stop::Paused && self.recorder.has_budget());
        self.statistics.push(Statistics { search: S::NAME, ..statistics });
        Ok(stop)
    }

    #[inline(always)]
    fn step<S: Search<V>>(
        &mut self,
        search: &mut S,
        (statistics, space): (&mut Statistics, &mut [Node]),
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
            Next::Finished => return Ok(Some(Stop::Finished)),
            Next::GivesUp => return Ok(Some(Stop::GaveUp)),
        };
        let Some(pivot) = recorder.pivot(forest, edge, log, |node| names[node as usize])? else {
            return Ok(Some(Stop::Finished));
        };
        workers.report(recorder.share_done());
        let nodes = search.moved(&pivot, forest, potentials, space);
        statistics.count(&pivot, nodes.len());
        let change = Move { pivot: &pivot, nodes, rows_wake: !forest.is_row(pivot.top) };
        search.follow(change, forest, potentials);
        if cfg!(debug_assertions) && S::MOVES_ALL {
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
        let mut of_columns = vec![f64::INFINITY; columns];
        for (node, name) in self.named().filter(|it| it.1 >= rows) {
            of_columns[name - rows] = self.potentials.of(node).to_f64();
        }
        (self.recorder.finish(of_columns, History::Pivots(self.log)), self.statistics)
    }
}
