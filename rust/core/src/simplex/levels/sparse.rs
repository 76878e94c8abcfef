//! Sparse costs have one level.

use super::{Joins, Layered, Level, nodes_of};
use crate::costs::{Compressed, Costs, Entry, Sparse};
use crate::simplex::anchor::Exact;
use crate::simplex::pricing::{Bests, Lines, Pass, Priced};
use crate::{Node, Result, Workers};

struct Listed<'a, T> {
    rows: Compressed<'a, T>,
    /// Per side: each node's row or column, and the reverse.
    names: [Vec<u32>; 2],
    nodes: [Vec<Node>; 2],
}

impl<T: Entry> Layered for Sparse<'_, T> {
    const HAS_LEVELS: bool = false;

    fn largest(&self) -> f64 {
        T::LARGEST.unwrap_or(self.survey().largest)
    }

    fn level(&self, names: &[Vec<u32>; 2]) -> Result<Box<dyn Level + '_>> {
        let (names, nodes) = (names.clone(), nodes_of(self.shape(), names));
        Ok(Box::new(Listed { rows: self.rows(), names, nodes }))
    }
}

impl<T: Entry> Level for Listed<'_, T> {
    fn cost(&self, row: usize, column: usize) -> Exact {
        let (indices, entries) = self.rows.line(self.names[0][row] as usize);
        let found = indices.binary_search(&self.names[1][column]);
        found.map_or([f64::INFINITY, 0.0], |at| entries[at].exact())
    }

    fn price(&self, pass: &Pass, workers: &mut Workers) -> Result<Priced> {
        let lines = Lines::new(pass, [&self.nodes[0], &self.nodes[1]]);
        let work = 8 * (1 + self.rows.entries.len() / self.nodes[0].len());
        lines.in_bands((lines.band_height([work, 8 * work], workers), work), workers, |band| {
            for line in band.lines.clone().filter(|&it| lines.has(it)) {
                let ((indices, costs), mut bests) = (self.rows.line(line), Bests::EMPTY);
                for (&at, cost) in indices.iter().zip(costs) {
                    lines.offer([line, at as usize], cost.exact(), (&mut bests, band));
                }
                band.keep(line, bests);
            }
        })
    }

    fn coarser(&self, _: &Joins, _: &mut Workers) -> Result<Option<Box<dyn Level>>> {
        Ok(None)
    }
}
