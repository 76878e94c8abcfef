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
//!
//! Each update reads either rows or columns, whichever are fewer. Roots have potential 0 until they
//! are used up, so their minima are kept, in groups.

use fearless_simd::{Simd, dispatch};

use super::run::{Move, Next, Potentials, Search};
use crate::costs::Edge;
use crate::kernels::{self, first_least_sum, least_of_sums, lower_keys};
use crate::profile::Forest;
use crate::{NO_NODE, Node, Result, Value, Workers};

pub struct Full<'a, V> {
    by_row: &'a [V],
    by_column: &'a [V],
    rows: usize,
    keys: Vec<V>,
    /// Per group of rows and per column, the least cost from a root; and the least of all groups.
    root_minima: Vec<V>,
    root_keys: Vec<V>,
    group: usize,
    /// The groups that have lost a root since then.
    stale: Vec<usize>,
    /// The active rows that are no roots, while they are needed.
    others: Vec<usize>,
    active_columns: usize,
    priced: usize,
    work: usize,
}

impl<'a, V: Value> Full<'a, V> {
    pub fn new(
        [by_row, by_column]: [&'a [V]; 2],
        rows: usize,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
    ) -> Self {
        let (columns, group) = (potentials.len() - rows, rows.isqrt().max(1));
        let active = potentials.sides()[1].iter().filter(|it| it.below_infinity());
        let mut full = Self {
            by_row,
            by_column,
            rows,
            keys: vec![V::INFINITY; columns],
            root_minima: vec![V::INFINITY; rows.div_ceil(group) * columns],
            root_keys: vec![V::INFINITY; columns],
            group,
            stale: (0..rows.div_ceil(group)).collect(),
            others: Vec::with_capacity(rows),
            active_columns: active.count(),
            priced: 0,
            work: 0,
        };
        full.list_others(forest, potentials);
        dispatch!(kernels::best_isa(), simd => full.renew_by_rows(simd, forest, potentials));
        full
    }

    fn list_others(&mut self, forest: &Forest<V>, potentials: &Potentials<V>) {
        let mut count = 0;
        self.others.resize(self.rows, 0);
        for row in 0..self.rows as Node {
            self.others[count] = row as usize;
            count += usize::from(potentials.is_active(row) & (forest.parent(row) != NO_NODE));
        }
        self.others.truncate(count);
    }

    #[inline(always)]
    fn renew_by_rows<S: Simd>(&mut self, simd: S, forest: &Forest<V>, potentials: &Potentials<V>) {
        let columns = self.keys.len();
        let line = |row: usize| &self.by_row[row * columns..][..columns];
        if !self.stale.is_empty() && columns > 0 {
            for group in self.stale.drain(..) {
                let minima = &mut self.root_minima[group * columns..][..columns];
                minima.fill(V::INFINITY);
                for row in group * self.group..self.rows.min((group + 1) * self.group) {
                    if forest.parent(row as Node) == NO_NODE && potentials.is_active(row as Node) {
                        lower_keys(simd, minima, line(row), V::ZERO);
                    }
                }
                self.work += 2 * self.group * columns;
            }
            self.root_keys.fill(V::INFINITY);
            for minima in self.root_minima.chunks_exact(columns) {
                lower_keys(simd, &mut self.root_keys, minima, V::ZERO);
            }
        }
        self.keys.copy_from_slice(&self.root_keys);
        for &row in &self.others {
            lower_keys(simd, &mut self.keys, line(row), potentials.frozen(row as Node));
        }
        self.work += self.others.len() * columns;
    }

    #[inline(always)]
    fn renew_column<S: Simd>(&mut self, simd: S, column: usize, potentials: &Potentials<V>) {
        let costs = &self.by_column[column * self.rows..][..self.rows];
        self.keys[column] = least_of_sums(simd, costs, potentials.sides()[0]);
        self.work += self.rows;
    }

    #[inline(always)]
    fn catch_up<S: Simd>(
        &mut self,
        simd: S,
        change: Move<V>,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
    ) {
        let (rows, columns) = (self.rows, self.keys.len());
        let moved = change.nodes.iter().map(|&node| node as usize);
        let moved_rows = moved.clone().filter(|&node| node < rows).count();
        let moved_columns = change.nodes.len() - moved_rows;
        if change.rows_wake {
            self.active_columns -= moved_columns;
            if moved_rows * columns <= self.active_columns * rows {
                for row in moved.filter(|&node| node < rows) {
                    let costs = &self.by_row[row * columns..][..columns];
                    lower_keys(simd, &mut self.keys, costs, potentials.frozen(row as Node));
                }
                self.work += moved_rows * columns;
                return;
            }
            for column in (0..columns).filter(|it| potentials.is_active((rows + it) as Node)) {
                self.renew_column(simd, column, potentials);
            }
            return;
        }
        self.active_columns += moved_columns;
        let group = change.pivot.cut as usize / self.group;
        if change.pivot.cut_from == NO_NODE && !self.stale.contains(&group) {
            self.stale.push(group);
        }
        self.list_others(forest, potentials);
        // Rows make all keys right, which spares pricing stale ones later.
        if self.others.len() * columns <= (2 * moved_columns + 4) * rows {
            return self.renew_by_rows(simd, forest, potentials);
        }
        for column in moved.filter(|&node| node >= rows) {
            self.renew_column(simd, column - rows, potentials);
        }
    }

    #[inline(always)]
    fn next_pair<S: Simd>(&mut self, simd: S, potentials: &Potentials<V>) -> Next<V> {
        let [of_rows, of_columns] = potentials.sides();
        loop {
            let (bound, at) = first_least_sum(simd, &self.keys, of_columns);
            if !bound.below_infinity() {
                return Next::Finished;
            }
            let costs = &self.by_column[at * self.rows..][..self.rows];
            let (key, row) = first_least_sum(simd, costs, of_rows);
            self.keys[at] = key;
            self.work += of_rows.len() + of_columns.len();
            if key + of_columns[at] <= bound.greatest(potentials.clock()) {
                let column = (self.rows + at) as Node;
                return Next::Enter(Edge { row: row as Node, column, cost: costs[row] }, bound);
            }
        }
    }
}

impl<V: Value> Search<V> for Full<'_, V> {
    const NAME: &'static str = "full";

    fn next_edge(
        &mut self,
        _: &Forest<V>,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<Next<V>> {
        self.priced += self.work;
        workers.tick(std::mem::take(&mut self.work))?;
        Ok(dispatch!(kernels::best_isa(), simd => self.next_pair(simd, potentials)))
    }

    fn follow(&mut self, change: Move<V>, forest: &Forest<V>, potentials: &mut Potentials<V>) {
        potentials.flip_all(change.nodes);
        dispatch!(kernels::best_isa(), simd => self.catch_up(simd, change, forest, potentials));
    }

    fn priced(&self) -> usize {
        self.priced + self.work
    }
}
