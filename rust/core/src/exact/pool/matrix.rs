//! Prices a matrix.

use super::pass::{Pairs, Pass, Poolable, Pricer};
use crate::costs::{Edge, Entry, Matrix, View};
use crate::{Node, Result, Value, Workers, kernels};

/// Entries per band.
const BAND: usize = 1 << 16;
/// Across the layout, costs are fetched this many lines ahead.
const AHEAD: usize = 8;

impl<T: Entry> Poolable for Matrix<'_, T> {
    fn pricer(&self) -> Result<impl Pricer<T::Value>> {
        Ok(self.view())
    }
}

impl<T: Entry> Pricer<T::Value> for View<'_, T> {
    fn lines(&self, nodes: &[Node], lines: &mut [T::Value]) {
        let (rows, columns) = self.shape;
        let are_rows = nodes.first().is_some_and(|&node| (node as usize) < rows);
        let (first, length) = if are_rows { (0, columns) } else { (rows, rows) };
        if are_rows == self.by_column {
            for (at, across) in self.entries.chunks(rows + columns - length).enumerate() {
                for (line, &node) in nodes.iter().enumerate() {
                    kernels::prefetch(across, node as usize - first + AHEAD * across.len(), 1);
                    lines[line * length + at] = across[node as usize - first].value();
                }
            }
        } else {
            for (line, &node) in lines.chunks_mut(length).zip(nodes) {
                line.copy_from_slice(&T::values(
                    &self.entries[(node as usize - first) * length..][..length],
                ));
            }
        }
    }

    fn work_of_lines(&self, counts: [usize; 2]) -> usize {
        let (along, lengths) = (usize::from(self.by_column), [self.shape.1, self.shape.0]);
        // Across the layout, each cost is in a cache line of its own, unless they are many.
        let across = (20 * counts[1 - along]).min(lengths[along] + 4 * counts[1 - along]);
        2 * counts[along] * lengths[along] + across * lengths[1 - along]
    }

    fn price(
        &self,
        pass: Pass<T::Value>,
        pairs: &mut Pairs<T::Value>,
        workers: &mut Workers,
    ) -> Result<()> {
        let (&View { entries, shape: (rows, _), by_column }, isa) = (self, kernels::best_isa());
        let (of_rows, of_columns) = pass.potentials.split_at(rows);
        let (own, opposite) = if by_column { (of_columns, of_rows) } else { (of_rows, of_columns) };
        let (width, height) = (opposite.len(), BAND.div_ceil(opposite.len()));
        pairs.run((0..own.len()).step_by(height), height * width, workers, |top, bin| {
            let mut found = vec![0; width + kernels::SPARE];
            for line in
                (top..own.len().min(top + height)).filter(|&line| own[line].below_infinity())
            {
                let (costs, potentials) =
                    (T::values(&entries[line * width..][..width]), (own[line], opposite));
                let found = kernels::price_line(isa, &costs, potentials, pass.horizon, &mut found);
                bin.extend(found.iter().map(|&at| {
                    let (row, column) =
                        if by_column { (at, line as u32) } else { (line as u32, at) };
                    Edge { row, column: rows as Node + column, cost: costs[at as usize] }
                }));
                bin.priced += width;
            }
        })
    }
}
