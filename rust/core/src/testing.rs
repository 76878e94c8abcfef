//! Generated problems, and a slow solver that shares nothing with the real ones.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::costs::{Compressed, Entry, Matrix, View};
use crate::profile::Flow;
use crate::{Masses, Profile, Value, Workers};

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(0);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

pub fn quiet() -> Workers<'static> {
    Workers::new(1, |_| true)
}

/// Costs are whole or infinite, so that no sum in a test is rounded.
#[derive(Clone, Debug)]
pub struct Problem {
    pub costs: Vec<f64>,
    pub masses: Masses,
}

/// Any shape up to `side`, with ties, negative costs, forbidden pairs and zero masses.
pub fn problems(side: usize) -> impl Strategy<Value = Problem> {
    let spread = prop::sample::select(vec![1, 3, 1000]);
    (1..=side, 1..=side, spread, 0..3u32).prop_flat_map(|(rows, columns, spread, forbidden)| {
        let entry = (-spread / 3..=spread, 0..4u32).prop_map(move |(cost, draw)| {
            if draw < forbidden { f64::INFINITY } else { f64::from(cost) }
        });
        (vec(entry, rows * columns), masses(rows, columns))
            .prop_map(|(costs, masses)| Problem { costs, masses })
    })
}

/// Two clouds in the plane that lie apart: bounds expire, and whole regions change sides.
pub fn clouds(side: usize) -> impl Strategy<Value = ([Vec<f64>; 2], Problem)> {
    let cloud = |count: usize, shift| vec((shift..shift + 60).prop_map(f64::from), 2 * count);
    (side / 2..=side, side / 2..=side).prop_flat_map(move |(rows, columns)| {
        (cloud(rows, 30), cloud(columns, 0), masses(rows, columns)).prop_map(|(x, y, masses)| {
            let cost = |a: &[f64], b: &[f64]| (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2);
            let costs = x.chunks(2).flat_map(|a| y.chunks(2).map(move |b| cost(a, b))).collect();
            ([x, y], Problem { costs, masses })
        })
    })
}

fn masses(rows: usize, columns: usize) -> impl Strategy<Value = Masses> {
    prop_oneof![Just(1..2u64), Just(0..5u64)]
        .prop_flat_map(move |range| (vec(range.clone(), rows), vec(range, columns)))
        .prop_map(|(supply, demand)| Masses::new(&supply, &demand).unwrap())
}

impl Problem {
    pub fn matrix(&self) -> Matrix<'_, f64> {
        let view = View { entries: &self.costs, shape: self.masses.shape(), by_column: false };
        Matrix::new(view, &mut quiet()).unwrap()
    }

    /// Both numbered from 0.
    pub fn cost(&self, row: usize, column: usize) -> f64 {
        self.costs[row * self.masses.shape().1 + column]
    }

    /// The pairs that are allowed and have mass at both ends.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let (rows, columns) = self.masses.shape();
        (0..rows * columns).map(move |at| (at / columns, at % columns, self.costs[at])).filter(
            |&(row, column, cost)| {
                cost.is_finite() && self.masses.supply()[row] * self.masses.demand()[column] > 0
            },
        )
    }

    /// The cast turns infinity into the mark of a forbidden pair.
    pub fn integers(&self) -> Vec<i64> {
        self.costs.iter().map(|&cost| cost as i64).collect()
    }

    pub fn lines(&self) -> [Lines<f64>; 2] {
        Lines::of(&self.costs, self.masses.shape())
    }

    /// The least cost of 0, 1, 2, … units, by Bellman and Ford's search for each unit.
    pub fn optima(&self) -> Vec<f64> {
        let (rows, columns) = self.masses.shape();
        let pairs: Vec<_> = self.pairs().collect();
        let (mut left, mut flow) = (self.masses.of_node().to_vec(), vec![0; pairs.len()]);
        let mut optima = vec![0.0];
        loop {
            let start =
                |node: usize| if node < rows && left[node] > 0 { 0.0 } else { f64::INFINITY };
            let mut distance: Vec<_> = (0..rows + columns).map(start).collect();
            let mut via = vec![None; rows + columns];
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for (at, &(row, column, cost)) in pairs.iter().enumerate() {
                    let back = if flow[at] > 0 { -cost } else { f64::INFINITY };
                    for (from, to, step) in [(row, rows + column, cost), (rows + column, row, back)]
                    {
                        if distance[from] + step < distance[to] {
                            (distance[to], via[to]) = (distance[from] + step, Some((from, at)));
                            changed = true;
                        }
                    }
                }
            }
            let ends = (rows..rows + columns).filter(|&node| left[node] > 0 && via[node].is_some());
            let Some(mut node) = ends.min_by(|&a, &b| distance[a].total_cmp(&distance[b])) else {
                return optima;
            };
            optima.push(optima[optima.len() - 1] + distance[node]);
            left[node] -= 1;
            while let Some((from, at)) = via[node] {
                flow[at] += if from < rows { 1 } else { -1 };
                node = from;
            }
            left[node] -= 1;
        }
    }

    /// Checks that a plan is feasible. Returns the mass it leaves at each node, and its cost.
    pub fn weigh(&self, flows: impl IntoIterator<Item = Flow>) -> (Vec<u64>, f64) {
        let (mut left, mut cost) = (self.masses.of_node().to_vec(), 0.0);
        for Flow { row, column, mass } in flows {
            for node in [row, column] {
                left[node as usize] = left[node as usize].checked_sub(mass).expect("too much mass");
            }
            cost += mass as f64 * self.cost(row as usize, column as usize - self.masses.shape().0);
        }
        (left, cost)
    }
}

pub struct Lines<T>(Vec<u64>, Vec<u32>, Vec<T>);

impl<T: Entry> Lines<T> {
    /// The finite entries of a matrix, by row and by column.
    pub fn of(entries: &[T], (rows, columns): (usize, usize)) -> [Self; 2] {
        [
            Self::new(rows, columns, |row, column| entries[row * columns + column]),
            Self::new(columns, rows, |column, row| entries[row * columns + column]),
        ]
    }

    fn new(count: usize, width: usize, cost: impl Fn(usize, usize) -> T) -> Self {
        let mut lines = Self(vec![0], Vec::new(), Vec::new());
        for line in 0..count {
            for index in (0..width).filter(|&index| cost(line, index).value().below_infinity()) {
                lines.1.push(index as u32);
                lines.2.push(cost(line, index));
            }
            lines.0.push(lines.1.len() as u64);
        }
        lines
    }

    pub fn view(&self) -> Compressed<'_, T> {
        Compressed { starts: &self.0, indices: &self.1, entries: &self.2 }
    }
}

/// An exact profile's cost at 0, 1, 2, … units.
pub fn unit_costs<V: Value>(profile: &Profile<V>) -> Vec<f64> {
    let mut costs = vec![0.0];
    for (&end, slope) in profile.masses.iter().zip(&profile.slopes) {
        while costs.len() as u64 <= end {
            costs.push(costs[costs.len() - 1] + slope.to_f64());
        }
    }
    costs
}
