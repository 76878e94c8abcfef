//! Prices distances that are computed on demand.

use super::pass::{Pairs, Pass, Poolable, Pricer};
use crate::costs::{Edge, Points, STRETCH, Targets};
use crate::{Node, Result, Workers, kernels};

impl Poolable for Points<'_> {
    fn pairs_per_node(&self) -> usize {
        24
    }

    fn pricer(&self) -> Result<impl Pricer<f64>> {
        let [rows, columns] = self.clouds();
        Ok(PointsPricer {
            rows: Targets::exact(rows, self.metric())?,
            columns: Targets::new(columns, rows, self.metric())?,
        })
    }
}

struct PointsPricer<'a> {
    rows: Targets<'a>,
    columns: Targets<'a>,
}

impl Pricer<f64> for PointsPricer<'_> {
    fn lines(&self, nodes: &[Node], lines: &mut [f64]) {
        let rows = self.rows.cloud.len();
        let are_rows = nodes.first().is_some_and(|&node| (node as usize) < rows);
        let (own, first, opposite) = if are_rows {
            (&self.rows, 0, &self.columns)
        } else {
            (&self.columns, rows, &self.rows)
        };
        let queries: Vec<_> =
            nodes.iter().map(|&node| own.cloud.point(node as usize - first)).collect();
        opposite.distances(&queries, lines);
    }

    fn work_of_lines(&self, [rows, columns]: [usize; 2]) -> usize {
        // A pass has bounds in single precision, and uses each point that it loads many times.
        4 * (rows * self.columns.cloud.len() + columns * self.rows.cloud.len())
    }

    fn price(&self, pass: Pass<f64>, pairs: &mut Pairs<f64>, workers: &mut Workers) -> Result<()> {
        let (of_rows, of_columns) = pass.potentials.split_at(self.rows.cloud.len());
        let rows: Vec<_> = (0..of_rows.len()).filter(|&row| of_rows[row] < f64::INFINITY).collect();
        let height = self.columns.queries_per_sweep(64);
        let work = height * self.columns.cloud.coordinates().len() / 4;
        pairs.run(rows.chunks(height), work, workers, |rows, bin| {
            let queries: Vec<_> = rows.iter().map(|&row| self.rows.cloud.point(row)).collect();
            let mut found = [0; STRETCH + kernels::SPARE];
            self.columns.sweep(&queries, false, |line| {
                let row = rows[line.query];
                let potentials = (of_rows[row], &of_columns[line.range.clone()]);
                let found = kernels::price_line(
                    kernels::best_isa(),
                    line.values,
                    potentials,
                    pass.horizon,
                    &mut found,
                );
                for at in found.iter().map(|&at| at as usize) {
                    let cost = self.columns.distance(&line, queries[line.query], at);
                    if cost + potentials.0 + potentials.1[at] < pass.horizon {
                        let column = (of_rows.len() + line.range.start + at) as Node;
                        bin.extend([Edge { row: row as Node, column, cost }]);
                    }
                }
                found.len()
            });
            bin.priced = rows.len() * of_columns.len();
        })
    }
}
