//! Prices the stored pairs of a sparse cost.

use super::pass::{Pairs, Pass, Poolable, Pricer};
use crate::costs::{Costs, Edge, Entry, Sparse};
use crate::{Node, Result, Value, Workers};

/// Entries per band.
const BAND: usize = 1 << 14;
/// The work of a stored pair, whose column's potential is anywhere.
const GATHERING: usize = 4;

impl<T: Entry> Poolable for Sparse<'_, T> {
    fn pricer(&self) -> Result<impl Pricer<T::Value>> {
        Ok(self)
    }
}

impl<V: Value, T: Entry<Value = V>> Pricer<V> for &Sparse<'_, T> {
    fn lines(&self, nodes: &[Node], lines: &mut [V]) {
        let (rows, columns) = self.shape();
        for (at, &node) in nodes.iter().enumerate() {
            let length = if (node as usize) < rows { columns } else { rows };
            let (line, (indices, entries)) = (&mut lines[at * length..][..length], self.line(node));
            line.fill(V::INFINITY);
            indices.iter().zip(entries).for_each(|(&index, it)| line[index as usize] = it.value());
        }
    }

    fn work_of_lines(&self, [rows, columns]: [usize; 2]) -> usize {
        2 * (rows * self.shape().1 + columns * self.shape().0)
    }

    fn price(&self, pass: Pass<V>, pairs: &mut Pairs<V>, workers: &mut Workers) -> Result<()> {
        let (rows, horizon) = (self.shape().0, pass.horizon.least(V::ENDLESS));
        let height = (BAND * rows).div_ceil(self.rows().entries.len() + 1).max(1);
        pairs.run((0..rows).step_by(height), GATHERING * BAND, workers, |top, bin| {
            let band = top as Node..rows.min(top + height) as Node;
            for row in band.filter(|&row| pass.potentials[row as usize].below_infinity()) {
                let (indices, entries) = self.line(row);
                let edge =
                    |(&at, it): (_, &T)| Edge { row, column: rows as Node + at, cost: it.value() };
                let edges = indices.iter().zip(entries).map(edge);
                bin.extend(edges.filter(|edge| edge.sum(pass.potentials) < horizon));
                bin.priced += GATHERING * indices.len();
            }
        })
    }
}
