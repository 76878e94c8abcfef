//! Shortest augmenting paths, row by row (Jonker and Volgenant, 1987), and the basis of the result.
//!
//! Invariant: no matched row has a lower value than at its own column.
//!
//! Dijkstra's search follows only a row's list. All its other columns wait as one entry of the
//! frontier, at the distance of the list's bound, and most searches end before they get there. Among
//! ties, where the simplex makes many pivots that move nothing, a search ends at the first free column.

use std::hint::select_unpredictable;

use fearless_simd::{f64x8, prelude::*};

use super::frontier::Frontier;
use super::market::{BLOCK, Blocks, Market};
use crate::kernels::{LANES, load};
use crate::profile::{Basis, Network};
use crate::{NO_NODE, Node, Result, Value, Workers};

/// Distances that differ by no more than this share of the terms in them count as tied.
const TIED: f64 = 64.0 * f64::EPSILON;

pub struct Search<'a> {
    market: Market<'a>,
    /// Per column, its row and the cost to that.
    owners: Vec<(Node, f64)>,
    /// Per column: 0 if it is free, else infinite.
    taken: Vec<f64>,
    /// Per column: its price, or infinite once it is settled.
    terms: Vec<f64>,
    /// The columns, and after them the unlisted ones of each row.
    frontier: Frontier,
    /// Per column, the row that gave its distance.
    sources: Vec<f64>,
    /// Per row that has been reached, what is added to its values to give distances.
    bases: Vec<f64>,
    /// The columns that the search has settled, with their distances.
    settled: Vec<(usize, f64)>,
    /// The nearest free column, with its distance.
    end: (usize, f64),
    /// A free column. It is offered to every row, since under a cap any will do.
    spare: usize,
}

impl<'a> Search<'a> {
    /// Keeps those of the `owners` that meet the invariant.
    pub fn new(mut market: Market<'a>, owners: &[Node]) -> Self {
        let (side, width) = (market.side, market.prices.len());
        let (mut kept, mut taken) = (vec![(NO_NODE, 0.0); side], vec![0.0; width]);
        for (column, &owner) in owners.iter().enumerate().filter(|it| *it.1 != NO_NODE) {
            let row = owner as usize;
            let least = market.best(row).1[0].least(market.lists[row].bound);
            let (cost, price) = (market.row(row)[column], market.prices[column]);
            if cost + price <= least + TIED * (cost.abs() + price.abs()) {
                (kept[column], taken[column]) = ((owner, cost), f64::INFINITY);
            }
        }
        Self {
            owners: kept,
            taken,
            terms: market.prices.clone(),
            frontier: Frontier::new(2 * width),
            sources: vec![0.0; width],
            bases: vec![0.0; side],
            settled: Vec::new(),
            end: (0, f64::INFINITY),
            spare: side - 1,
            market,
        }
    }

    /// Returns false if that takes too long, or a row reaches no free column.
    #[inline(always)]
    pub fn match_all<S: Simd>(&mut self, simd: S, workers: &mut Workers) -> Result<bool> {
        let (side, width) = (self.market.side, self.terms.len());
        let (mut columns, mut renewed_for) = (vec![None; side], vec![None; side]);
        for (column, &(row, _)) in self.owners.iter().enumerate().filter(|it| it.1.0 != NO_NODE) {
            columns[row as usize] = Some(column);
        }
        for first in 0..side {
            if columns[first].is_some() {
                continue;
            }
            while self.owners[self.spare].0 != NO_NODE {
                self.spare -= 1;
            }
            self.frontier.clear();
            self.end.1 = f64::INFINITY;
            self.reach(first, 0.0);
            let (mut magnitude, before) = (0.0, self.market.work);
            loop {
                let nearest = self.frontier.nearest(simd);
                if self.end.1 <= nearest + TIED * (magnitude + nearest.abs()) {
                    break;
                }
                if self.market.is_spent() || !nearest.is_finite() {
                    return Ok(false);
                }
                let at = self.frontier.take(simd, nearest);
                if at < width {
                    magnitude = magnitude.greatest(self.owners[at].1.abs() + self.terms[at].abs());
                    self.settle(at, nearest);
                } else if renewed_for[at - width].replace(first) != Some(first) {
                    self.market.renew(simd, at - width);
                    self.reach(at - width, self.bases[at - width]);
                } else {
                    self.scan(simd, at - width);
                }
            }
            if !self.end.1.is_finite() {
                return Ok(false);
            }
            self.augment(&mut columns);
            workers.tick(self.market.work - before)?;
        }
        Ok(true)
    }

    /// Raises the settled columns' prices, and moves each row of the path on. `columns` are per row.
    #[inline(always)]
    fn augment(&mut self, columns: &mut [Option<usize>]) {
        let (end, length) = self.end;
        for (column, distance) in self.settled.drain(..) {
            self.market.prices[column] += (length - distance).greatest(0.0);
            self.terms[column] = self.market.prices[column];
        }
        self.taken[end] = f64::INFINITY;
        let mut next = Some(end);
        while let Some(column) = next {
            let row = self.sources[column] as usize;
            self.owners[column] = (row as Node, self.market.row(row)[column]);
            next = columns[row].replace(column);
        }
    }

    /// The tree of shortest paths from the root, which reaches every column at no cost.
    #[inline(always)]
    pub fn tree<S: Simd>(&mut self, simd: S, workers: &mut Workers) -> Result<Basis> {
        let (side, width) = (self.market.side, self.terms.len());
        let network = Network { rows: side, columns: side };
        let (mut basis, mut steepest) = (Basis::idle(network), f64::INFINITY);
        self.frontier.clear();
        // Some row has offered every column a path of at most `offered`, plus its price. Under a cap
        // no later row can do better outside its list.
        let [mut lowest, mut offered] = [f64::INFINITY; 2];
        self.sources.fill(f64::from(network.spare_row()));
        for (column, &price) in self.terms.iter().enumerate() {
            self.frontier.lower(column, price);
        }
        while self.settled.len() < side {
            let nearest = self.frontier.nearest(simd);
            let at = self.frontier.take(simd, nearest);
            if at >= width {
                let (row, base) = (at - width, self.bases[at - width]);
                if base + self.market.lists[row].floor < offered {
                    self.scan(simd, row);
                    workers.tick(side)?;
                    if base < lowest {
                        let largest =
                            self.market.row(row).iter().copied().fold(f64::MIN, Value::greatest);
                        (lowest, offered) = (base, offered.least(base + largest));
                    }
                }
                continue;
            }
            let row = self.settle(at, nearest);
            basis.parents[row] = (side + at) as Node;
            basis.parents[side + at] = self.sources[at] as Node;
            if self.bases[row] < steepest {
                steepest = self.bases[row];
                basis.parents[network.spare_column() as usize] = row as Node;
            }
        }
        Ok(basis)
    }

    /// Fixes a column's distance, and goes on from its row, which it returns.
    #[inline(always)]
    fn settle(&mut self, column: usize, distance: f64) -> usize {
        let (row, cost) = self.owners[column];
        let price = std::mem::replace(&mut self.terms[column], f64::INFINITY);
        self.settled.push((column, distance));
        self.reach(row as usize, distance - (cost + price));
        row as usize
    }

    /// Offers the path through a row to the columns of its list.
    #[inline(always)]
    fn reach(&mut self, row: usize, base: f64) {
        let spare_cost = self.market.row(row)[self.spare];
        let Self { market, frontier, sources, terms, taken, end, .. } = self;
        let (list, width) = (market.list(row), terms.len());
        let (sources, taken) = (&mut sources[..width], &taken[..width]);
        let mut offer = |column: usize, cost: f64| {
            let distance = cost + terms[column] + base;
            let is_nearer = frontier.lower(column, distance);
            let [new, old] = [row as f64, sources[column]].map(f64::to_bits);
            sources[column] = f64::from_bits(select_unpredictable(is_nearer, new, old));
            if distance + taken[column] < end.1 {
                *end = (column, distance);
            }
        };
        for (column, cost) in list.pairs() {
            offer(column, cost);
        }
        offer(self.spare, spare_cost);
        frontier.lower(width + row, base + list.bound);
        self.bases[row] = base;
    }

    /// Offers it to all columns.
    #[inline(always)]
    fn scan<S: Simd>(&mut self, simd: S, row: usize) {
        self.market.work += self.market.side;
        let (blocks, base) = (Blocks::new(self.market.row(row)), self.bases[row]);
        let Frontier { distances, minima } = &mut self.frontier;
        let pairs =
            self.terms.as_chunks::<BLOCK>().0.iter().zip(distances.as_chunks_mut::<BLOCK>().0);
        for (at, (terms, distances)) in pairs.enumerate() {
            let costs = blocks.get(at);
            let mut gain = f64x8::splat(simd, 0.0).simd_lt(0.0);
            for part in (0..BLOCK).step_by(LANES) {
                let new = load(simd, costs, part) + load(simd, terms, part) + base;
                gain |= new.simd_lt(load(simd, distances, part));
            }
            if !gain.any_true() {
                continue;
            }
            let sources = &mut self.sources.as_chunks_mut::<BLOCK>().0[at];
            let taken = &self.taken.as_chunks::<BLOCK>().0[at];
            let mut least = [f64x8::splat(simd, f64::INFINITY); 2];
            for part in (0..BLOCK).step_by(LANES) {
                let new = load(simd, costs, part) + load(simd, terms, part) + base;
                let old = load(simd, distances, part);
                let source = new
                    .simd_lt(old)
                    .select(f64x8::splat(simd, row as f64), load(simd, sources, part));
                source.store_slice(&mut sources[part..part + LANES]);
                let now = new.min(old);
                now.store_slice(&mut distances[part..part + LANES]);
                least = [least[0].min(now), least[1].min(now + load(simd, taken, part))];
            }
            minima[at] = least[0].reduce_min();
            if least[1].simd_lt(self.end.1).any_true() {
                let free = least[1].reduce_min();
                let place = (0..BLOCK).position(|it| distances[it] + taken[it] == free);
                self.end = (at * BLOCK + place.unwrap_or(0), free);
            }
        }
    }
}
