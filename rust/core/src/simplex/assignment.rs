//! A start for assignments on which many costs are tied: shortest augmenting paths, row by row.
//!
//! Among ties the simplex makes many pivots that move nothing. A search for a path simply ends at
//! the first free column among its nearest (Jonker and Volgenant, 1987). One last search, from the
//! root, turns the matching into a basis. Sums are rounded here, and the simplex has the last word.

use fearless_simd::{dispatch, f64x8, prelude::*};

use crate::kernels::{self, LANES};
use crate::profile::{Basis, Network};
use crate::{NO_NODE, Node, Result, Value, Workers};

/// Rows that may be scanned, per row: at first, and by the end. Most of the work comes late.
const FIRST_SCANS: f64 = 4.0;
const LAST_SCANS: f64 = 64.0;
/// Distances that differ by no more than this share of the largest cost count as tied.
const TIED: f64 = 256.0 * f64::EPSILON;

/// Eight columns.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Group {
    /// 0 if the column is free, else infinite.
    taken: [f64; LANES],
    /// Minus its price, and its distance. Both are infinite once it is settled.
    terms: [f64; LANES],
    distances: [f64; LANES],
    /// The row that gave that distance.
    sources: [f64; LANES],
}

struct Search<'a> {
    costs: &'a [f64],
    side: usize,
    tolerance: f64,
    /// Per column. No row has a lower `cost − price` than at its own column.
    prices: Vec<f64>,
    row_of: Vec<Node>,
    groups: Vec<Group>,
    /// The columns that the search has settled, with their distances.
    settled: Vec<(usize, f64)>,
}

/// `costs` lie row by row. `None` if that takes too long, or forbidden pairs leave a row over.
pub fn basis(
    costs: &[f64],
    side: usize,
    largest: f64,
    workers: &mut Workers,
) -> Result<Option<Basis>> {
    dispatch!(kernels::best_isa(), simd => {
        let mut search = Search::new(costs, side, largest);
        if search.match_all(simd, workers)? {
            search.tree(simd, workers).map(Some)
        } else {
            Ok(None)
        }
    })
}

impl<'a> Search<'a> {
    #[inline(always)]
    fn new(costs: &'a [f64], side: usize, largest: f64) -> Self {
        // With each column's least cost as its price, all searches would go through the same few.
        let prices = vec![0.0; side];
        let none = [f64::INFINITY; LANES];
        let padding = Group { taken: none, terms: none, distances: none, sources: none };
        let mut groups = vec![padding; side.div_ceil(LANES)];
        for column in 0..side {
            let Group { taken, terms, .. } = &mut groups[column / LANES];
            (taken[column % LANES], terms[column % LANES]) = (0.0, 0.0);
        }
        let (row_of, settled, tolerance) = (vec![NO_NODE; side], Vec::new(), TIED * largest);
        Self { costs, side, tolerance, prices, row_of, groups, settled }
    }

    #[inline(always)]
    fn match_all<S: Simd>(&mut self, simd: S, workers: &mut Workers) -> Result<bool> {
        let (mut column_of, mut scans) = (vec![0; self.side], 0_usize);
        for first in 0..self.side {
            let share = (first + 1) as f64 / self.side as f64;
            let most =
                self.side as f64 * (FIRST_SCANS + (LAST_SCANS - FIRST_SCANS) * share.powi(4));
            self.groups.iter_mut().for_each(|it| it.distances = [f64::INFINITY; LANES]);
            let mut next = (first, 0.0);
            let (mut column, length) = loop {
                let [nearest, free] = self.scan(simd, next);
                scans += 1;
                workers.tick(self.side)?;
                if nearest == f64::INFINITY || scans as f64 > most {
                    return Ok(false);
                }
                if free <= nearest + self.tolerance {
                    break (self.first_at::<S, true>(simd, free), free);
                }
                next = self.settle(simd, nearest);
            };
            for (column, distance) in self.settled.drain(..) {
                self.prices[column] -= length - distance;
                self.groups[column / LANES].terms[column % LANES] = -self.prices[column];
            }
            self.groups[column / LANES].taken[column % LANES] = f64::INFINITY;
            loop {
                let row = self.groups[column / LANES].sources[column % LANES] as usize;
                self.row_of[column] = row as Node;
                column = std::mem::replace(&mut column_of[row], column);
                if row == first {
                    break;
                }
            }
        }
        Ok(true)
    }

    /// The tree of shortest paths from the root, which reaches every column at no cost.
    #[inline(always)]
    fn tree<S: Simd>(&mut self, simd: S, workers: &mut Workers) -> Result<Basis> {
        let network = Network { rows: self.side, columns: self.side };
        let mut basis = Basis::idle(network);
        for group in &mut self.groups {
            (group.distances, group.sources) =
                (group.terms, [f64::from(network.spare_row()); LANES]);
        }
        let mut nearest =
            self.prices.iter().fold(f64::INFINITY, |least, &price| least.least(-price));
        let mut steepest = f64::INFINITY;
        for _ in 0..self.side {
            let (row, distance) = self.settle(simd, nearest);
            let column = self.settled[self.settled.len() - 1].0;
            basis.parents[row] = (self.side + column) as Node;
            basis.parents[self.side + column] =
                self.groups[column / LANES].sources[column % LANES] as Node;
            if distance < steepest {
                (steepest, basis.parents[network.spare_column() as usize]) =
                    (distance, row as Node);
            }
            nearest = self.scan(simd, (row, distance))[0];
            workers.tick(self.side)?;
        }
        Ok(basis)
    }

    /// Settles the first column at `distance`. Returns its row, and the distance of that.
    #[inline(always)]
    fn settle<S: Simd>(&mut self, simd: S, distance: f64) -> (usize, f64) {
        let column = self.first_at::<S, false>(simd, distance);
        self.groups[column / LANES].terms[column % LANES] = f64::INFINITY;
        self.groups[column / LANES].distances[column % LANES] = f64::INFINITY;
        self.settled.push((column, distance));
        let row = self.row_of[column] as usize;
        (row, distance - (self.costs[row * self.side + column] - self.prices[column]))
    }

    /// The first column at `distance`, of the free ones if `FREE`.
    #[inline(always)]
    fn first_at<S: Simd, const FREE: bool>(&self, simd: S, distance: f64) -> usize {
        for (at, Group { distances, taken, .. }) in self.groups.iter().enumerate() {
            let own = f64x8::load_array_ref(simd, distances);
            let own = if FREE { own + f64x8::load_array_ref(simd, taken) } else { own };
            let places = own.simd_eq(distance).to_bitmask();
            if places != 0 {
                return at * LANES + places.trailing_zeros() as usize;
            }
        }
        unreachable!("the distance is that of a column")
    }

    /// Offers each column the path through a row. Returns the least distance, and that of a free one.
    #[inline(always)]
    fn scan<S: Simd>(&mut self, simd: S, (row, distance): (usize, f64)) -> [f64; 2] {
        let (whole, rest) = self.costs[row * self.side..][..self.side].as_chunks::<LANES>();
        let mut padded = [0.0; LANES];
        padded[..rest.len()].copy_from_slice(rest);
        let (mut least, source) =
            ([f64x8::splat(simd, f64::INFINITY); 2], f64x8::splat(simd, row as f64));
        for (first, costs) in [(0, whole), (whole.len(), &[padded])] {
            for (cost, Group { taken, terms, distances, sources }) in
                costs.iter().zip(&mut self.groups[first..])
            {
                let load = |values: &[f64; LANES]| f64x8::load_array(simd, *values);
                let (new, old) = (load(cost) + load(terms) + distance, load(distances));
                let is_nearer = new.simd_lt(old);
                let now = new.min(old);
                now.store_array(distances);
                is_nearer.select(source, load(sources)).store_array(sources);
                least = [least[0].min(now), least[1].min(now + load(taken))];
            }
        }
        [least[0].reduce_min(), least[1].reduce_min()]
    }
}
