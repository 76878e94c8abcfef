//! Full pricing of a matrix, as in Dijkstra's search: a key per column, and vector passes.
//!
//! ```text
//! key(column) ≤ cost + potential(row), for every active row and active column
//! follow: lower the keys for rows that wake; make them anew for columns that wake
//! next:   price the column of least key + potential; if its key was right, it enters
//! ```
//!
//! It keeps no bounds that a leap of the slope could outrun, and has nothing to set up. So it takes
//! small problems.

use fearless_simd::{Simd, dispatch};

use super::run::{Move, Next, Potentials, Search, due_by, shortcut};
use crate::costs::Edge;
use crate::kernels::{self, first_least_sum, least_of_sums, lower_keys};
use crate::profile::Forest;
use crate::{Node, Result, Value, Workers};

pub struct Full<'a, V> {
    by_row: &'a [V],
    by_column: &'a [V],
    is_whole: bool,
    rows: usize,
    keys: Vec<V>,
    active_columns: usize,
    priced: usize,
}

impl<'a, V: Value> Full<'a, V> {
    /// It takes a matrix in both of its layouts.
    pub fn new(
        [by_row, by_column]: [&'a [V]; 2],
        is_whole: bool,
        potentials: &Potentials<V>,
    ) -> Self {
        let (rows, of_columns) = (potentials.rows(), potentials.sides()[1]);
        let active_columns = of_columns.iter().filter(|it| it.below_infinity()).count();
        let keys = vec![V::INFINITY; of_columns.len()];
        let mut full = Self { by_row, by_column, is_whole, rows, keys, active_columns, priced: 0 };
        dispatch!(kernels::best_isa(), simd => for column in 0..of_columns.len() {
            full.renew_column(simd, column, potentials);
        });
        full
    }

    #[inline(always)]
    fn renew_column<S: Simd>(&mut self, simd: S, column: usize, potentials: &Potentials<V>) {
        let costs = &self.by_column[column * self.rows..][..self.rows];
        self.keys[column] = least_of_sums(simd, costs, potentials.sides()[0]);
        self.priced += self.rows;
    }

    #[inline(always)]
    fn catch_up<S: Simd>(&mut self, simd: S, change: Move<V>, potentials: &Potentials<V>) {
        let (rows, columns) = (self.rows, self.keys.len());
        let moved = change.nodes.iter().map(|&node| node as usize);
        let moved_rows = moved.clone().filter(|&node| node < rows).count();
        let moved_columns = change.nodes.len() - moved_rows;
        if !change.rows_wake {
            self.active_columns += moved_columns;
            for column in moved.filter(|&node| node >= rows) {
                self.renew_column(simd, column - rows, potentials);
            }
            return;
        }
        self.active_columns -= moved_columns;
        // Either the rows that woke or the active columns will do, whichever have fewer costs.
        if moved_rows * columns <= self.active_columns * rows {
            for row in moved.filter(|&node| node < rows) {
                let costs = &self.by_row[row * columns..][..columns];
                lower_keys(simd, &mut self.keys, costs, potentials.frozen(row as Node));
            }
            self.priced += moved_rows * columns;
        } else {
            for column in (0..columns).filter(|it| potentials.is_active((rows + it) as Node)) {
                self.renew_column(simd, column, potentials);
            }
        }
    }

    #[inline(always)]
    fn next_pair<S: Simd>(
        &mut self,
        simd: S,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
    ) -> Next<V> {
        let [of_rows, of_columns] = potentials.sides();
        loop {
            let (bound, at) = first_least_sum(simd, &self.keys, of_columns);
            if !bound.below_infinity() {
                return Next::Finished;
            }
            let costs = &self.by_column[at * self.rows..][..self.rows];
            let (key, row) = first_least_sum(simd, costs, of_rows);
            self.keys[at] = key;
            self.priced += of_rows.len() + of_columns.len();
            if key + of_columns[at] <= bound.greatest(potentials.clock()) {
                let column = (self.rows + at) as Node;
                let edge = Edge { row: row as Node, column, cost: costs[row] };
                let cost = |row, column| {
                    self.by_column[(column as usize - self.rows) * self.rows + row as usize]
                };
                let due = due_by(bound.greatest(potentials.clock()), self.is_whole);
                return Next::Enter(shortcut((edge, due), forest, potentials, cost), bound);
            }
        }
    }
}

impl<V: Value> Search<V> for Full<'_, V> {
    const NAME: &'static str = "full";

    fn next_edge(
        &mut self,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<Next<V>> {
        workers.tick(4 * potentials.len())?;
        Ok(dispatch!(kernels::best_isa(), simd => self.next_pair(simd, forest, potentials)))
    }

    fn follow(&mut self, change: Move<V>, _: &Forest<V>, potentials: &mut Potentials<V>) {
        potentials.flip_all(change.nodes);
        dispatch!(kernels::best_isa(), simd => self.catch_up(simd, change, potentials));
    }

    fn priced(&self) -> usize {
        self.priced
    }
}
