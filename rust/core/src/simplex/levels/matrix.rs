//! Levels of a matrix: a coarse cost is the mean of a block. The finest is the caller's own array.

use std::ops::Deref;

use fearless_simd::dispatch;

use super::{Joins, Layered, Level, blend, nodes_of};
use crate::buffer::Buffer;
use crate::costs::{Entry, Matrix, View};
use crate::exact::Searchable;
use crate::profile::Basis;
use crate::simplex::anchor::Exact;
use crate::simplex::assignment;
use crate::simplex::pricing::{Bests, Lines, Pass, Priced, Screen};
use crate::simplex::ties::Ties;
use crate::{Node, Result, Workers, kernels};

struct Stored<A> {
    entries: A,
    shape: (usize, usize),
    by_column: bool,
    /// Per side: each node's row or column in `entries`, and the reverse.
    names: [Vec<u32>; 2],
    nodes: [Vec<Node>; 2],
}

impl<T: Entry> Layered for Matrix<'_, T>
where
    Self: Searchable,
{
    const HAS_ASSIGNMENT: bool = T::LARGEST.is_none();

    fn largest(&self) -> f64 {
        T::LARGEST.unwrap_or(Matrix::largest(self))
    }

    fn assignment(&self, ties: Ties, workers: &mut Workers) -> Result<Option<Basis>> {
        let View { entries, shape: (side, _), by_column } = self.view();
        let Some(given) = T::as_floats(entries) else { return Ok(None) };
        let copy = if by_column { Some(self.transpose(workers)?) } else { None };
        let rows = copy.as_deref().and_then(T::as_floats).unwrap_or(given);
        assignment::basis(rows, side, ties, workers)
    }

    fn level(&self, names: &[Vec<u32>; 2]) -> Result<Box<dyn Level + '_>> {
        let View { entries, shape, by_column } = self.view();
        let (names, nodes) = (names.clone(), nodes_of(shape, names));
        Ok(Box::new(Stored { entries, shape, by_column, names, nodes }))
    }
}

impl<T: Entry, A: Deref<Target = [T]> + Sync> Level for Stored<A> {
    fn cost(&self, row: usize, column: usize) -> Exact {
        let view = View { entries: &self.entries, shape: self.shape, by_column: self.by_column };
        view.get(self.names[0][row] as usize, self.names[1][column] as usize).exact()
    }

    fn price(&self, pass: &Pass, workers: &mut Workers) -> Result<Priced> {
        let outer = usize::from(self.by_column);
        let lines = Lines::new(pass, [&self.nodes[outer], &self.nodes[1 - outer]]);
        let (width, entries) = (self.nodes[1 - outer].len(), &self.entries[..]);
        let screen = Screen::new(&lines);
        lines.in_bands((lines.band_height([width, 8 * width], workers), width), workers, |band| {
            let mut open = Vec::from_iter(Some(0..width));
            dispatch!(kernels::best_isa(), simd => for line in band.lines.clone().filter(|&it| lines.has(it)) {
                let (costs, mut bests) = (&entries[line * width..][..width], Bests::EMPTY);
                if let Some(costs) = T::as_floats(costs) {
                    if let Some(screen) = &screen {
                        screen.open(simd, line, costs, &mut open);
                    }
                    for span in &open {
                        lines.scan(simd, (line, span.start), &costs[span.clone()], (&mut bests, band));
                    }
                } else {
                    for (at, cost) in costs.iter().enumerate() {
                        lines.offer([line, at], cost.exact(), (&mut bests, band));
                    }
                }
                band.keep(line, bests);
            });
        })
    }

    fn coarser(&self, joins: &Joins, workers: &mut Workers) -> Result<Option<Box<dyn Level>>> {
        const BAND: usize = 16;
        let (outer, counts) =
            (usize::from(self.by_column), [joins.load.network.rows, joins.load.network.columns]);
        let parts = |side: usize, index| {
            let (parts, share) = joins.parts(side, index);
            (parts.map(|it| self.names[side][it] as usize), share)
        };
        let across: Vec<_> = (0..counts[1 - outer]).map(|at| parts(1 - outer, at)).collect();
        let (width, fine) = (self.nodes[1 - outer].len(), &self.entries[..]);
        let mut entries = Buffer::<f64>::new(counts[0] * counts[1])?;
        let bands = entries.chunks_mut(BAND * across.len()).enumerate();
        workers.for_each(bands, 2 * BAND * width, |(band, out)| {
            let mut mean = vec![0.0; width];
            dispatch!(kernels::best_isa(), _simd => for (index, out) in (band * BAND..).zip(out.chunks_mut(across.len())) {
                let (lines, share) = parts(outer, index);
                let [first, second] = lines.map(|line| &fine[line * width..][..width]);
                for (mean, (first, second)) in mean.iter_mut().zip(first.iter().zip(second)) {
                    *mean = blend([first.exact()[0], second.exact()[0]], share);
                }
                for (out, &([first, second], share)) in out.iter_mut().zip(&across) {
                    *out = blend([mean[first], mean[second]], share);
                }
            });
        })?;
        let names = counts.map(|count| (0..count as u32).collect());
        let (shape, by_column) = (counts.into(), self.by_column);
        Ok(Some(Box::new(Stored {
            entries,
            shape,
            by_column,
            nodes: nodes_of(shape, &names),
            names,
        })))
    }
}
