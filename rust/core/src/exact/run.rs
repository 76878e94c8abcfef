//! The main loop: it makes the pivots that a search finds, and records them.

use super::Search;
use crate::costs::Levels;
use crate::forest::{Forest, Pivot};
use crate::plans::History;
use crate::profile::Recorder;
use crate::{Masses, NO_NODE, Node, Profile, Result, Value, Workers};

/// Sees the forest, the pivot, and each node's name and level, after every pivot.
pub type Watch<'a, V> = &'a mut dyn FnMut(&Forest<V>, &Pivot<V>, &[Node], &[f64]);

pub struct Run<'a, V> {
    forest: Forest<V>,
    recorder: Recorder<V>,
    log: Vec<[Node; 2]>,
    /// Per node of the forest, the caller's node; `NO_NODE` for padding.
    names: Vec<Node>,
    /// Per node of the caller, its level when the last search stopped.
    levels: Vec<f64>,
    rows: usize,
    watch: Option<Watch<'a, V>>,
}

impl<'a, V: Value> Run<'a, V> {
    /// With `names`, the searches see the caller's rows, and its columns, in that order.
    pub fn new(
        masses: &Masses,
        names: Option<[Vec<Node>; 2]>,
        recorder: Recorder<V>,
        watch: Option<Watch<'a, V>>,
    ) -> Result<Self> {
        let (rows, nodes) = (masses.shape().0, masses.of_node().len());
        let names = names.unwrap_or_else(|| {
            [0..rows as Node, rows as Node..nodes as Node].map(Iterator::collect)
        });
        let mass = |&name: &Node| masses.of_node().get(name as usize).copied().unwrap_or(0);
        let [supply, demand]: [Vec<_>; 2] =
            names.each_ref().map(|side| side.iter().map(mass).collect());
        let forest = Forest::new(&Masses::new(&supply, &demand)?);
        let (names, levels) = (names.concat(), vec![0.0; nodes]);
        Ok(Self { forest, recorder, log: Vec::new(), names, levels, rows, watch })
    }

    /// The levels before the first pivot.
    pub fn first_levels<W: Value>(&self) -> Levels<W> {
        let forest = &self.forest;
        let rows = forest.nodes().filter(|&node| forest.is_row(node)).count();
        Levels::new(forest.nodes().map(|node| forest.flow(node) > 0), rows)
    }

    /// Pivots until the run is over or the search stops.
    pub fn trace(&mut self, search: &mut impl Search<V>, workers: &mut Workers) -> Result<()> {
        let Self { forest, recorder, log, names, .. } = self;
        while !recorder.is_done()
            && let Some(edge) = search.next_edge(forest, workers)?
        {
            let pivot = forest.probe(edge);
            if pivot.amount > 0 {
                if recorder.is_too_steep(pivot.slope) {
                    break;
                }
                let cost = pivot.amount as f64 * pivot.slope.to_f64();
                recorder.advance(pivot.amount, pivot.slope, cost);
                workers.report(recorder.share_done());
            }
            if let Some(row) = forest.apply(&pivot) {
                recorder.use_up(names[row as usize]);
            }
            recorder.log(log, &[[edge.row, edge.column].map(|node| names[node as usize])])?;
            search.follow(&pivot, forest);
            if let Some(watch) = &mut self.watch {
                let levels: Vec<_> = forest.nodes().map(|node| search.level(node)).collect();
                watch(forest, &pivot, names, &levels);
            }
        }
        for (node, &name) in (0..).zip(&*names).filter(|&(_, &name)| name != NO_NODE) {
            self.levels[name as usize] = search.level(node);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Profile<V> {
        self.recorder.finish(self.levels.split_off(self.rows), History::Pivots(self.log))
    }
}
