//! The columns' prices, and a list of each row's best columns, which saves reading all its costs.
//!
//! Invariant: `cost + price ≥ bound` for every column that a row does not list. Prices only rise, so
//! a list stays true, and is renewed only once its bound is too low to be of use.

use fearless_simd::{dispatch, f64x8, prelude::*};

use crate::blocks::scatter;
use crate::kernels::{self, LANES, load};
use crate::{Node, Result, Value, Workers};

/// Columns that are read together: eight vectors.
pub const BLOCK: usize = LANES * LANES;
/// The room in a list.
const ROOM: usize = 32;
/// The columns are dealt to this many vectors of lanes. The bound is the least value of the lane
/// with this rank, which about 20 columns are below.
const VECTORS: usize = 4;
const RANK: f64 = 15.0;
/// Columns at the bound fill a list up to this length.
const WITH_TIES: usize = 12;
/// Using a list takes about as long as reading this many costs.
const LIST_WORK: usize = 128;
/// The most work, in passes over all costs and lists: about what another start would take.
const BUDGET: usize = 20;
/// The rows that a thread takes at once.
const BAND: usize = 32;

#[derive(Clone, Copy)]
pub struct List {
    pub bound: f64,
    /// No unlisted column costs less, whatever its price.
    pub floor: f64,
    count: usize,
    columns: [Node; ROOM],
    costs: [f64; ROOM],
}

pub struct Market<'a> {
    costs: &'a [f64],
    pub side: usize,
    /// Padded to whole blocks with infinities.
    pub prices: Vec<f64>,
    pub lists: Vec<List>,
    /// In costs read.
    pub work: usize,
    minima: Vec<[f64; LANES]>,
}

impl<'a> Market<'a> {
    pub fn new(costs: &'a [f64], side: usize) -> Self {
        let mut prices = vec![0.0; side];
        prices.resize(side.next_multiple_of(BLOCK), f64::INFINITY);
        let minima = vec![[0.0; LANES]; prices.len() / BLOCK];
        Self { costs, side, prices, lists: vec![List::EMPTY; side], work: 0, minima }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &'a [f64] {
        &self.costs[row * self.side..][..self.side]
    }

    #[inline(always)]
    pub fn is_spent(&self) -> bool {
        self.work > BUDGET * self.side * (self.side + 8 * LIST_WORK)
    }

    /// Makes every list afresh. Before that, prices may change in any way.
    pub fn list_all(&mut self, workers: &mut Workers) -> Result<()> {
        let (side, prices) = (self.side, &self.prices);
        let bands = self.lists.chunks_mut(BAND).zip(self.costs.chunks(BAND * side));
        workers.for_each(bands.enumerate(), 2 * BAND * side, |(band, (lists, costs))| {
            let minima = &mut vec![[0.0; LANES]; prices.len() / BLOCK];
            dispatch!(kernels::best_isa(), simd => for (at, list) in lists.iter_mut().enumerate() {
                list.fill(simd, (&costs[at * side..][..side], prices), band * BAND + at, minima);
            });
        })
    }

    /// The same while all prices are 0, when a bound on values is also one on costs.
    pub fn list_unpriced(&mut self, workers: &mut Workers) -> Result<()> {
        self.list_all(workers)?;
        for list in &mut self.lists {
            list.floor = list.bound;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn renew<S: Simd>(&mut self, simd: S, row: usize) {
        let costs = self.row(row);
        self.lists[row].fill(simd, (costs, &self.prices), self.work, &mut self.minima);
        self.work += self.side + 4 * LIST_WORK;
    }

    /// A row's list, whose use counts as work.
    #[inline(always)]
    pub fn list(&mut self, row: usize) -> &List {
        self.work += LIST_WORK;
        &self.lists[row]
    }

    /// A row's best listed column, its value, and the next value.
    #[inline(always)]
    pub fn best(&mut self, row: usize) -> (usize, [f64; 2]) {
        self.work += LIST_WORK;
        let (mut best, mut least) = (0, [f64::INFINITY; 2]);
        for (column, cost) in self.lists[row].pairs() {
            let value = cost + self.prices[column];
            best = std::hint::select_unpredictable(value < least[0], column, best);
            least = [least[0].least(value), least[1].least(least[0].greatest(value))];
        }
        (best, least)
    }
}

impl List {
    const EMPTY: Self = Self {
        bound: f64::NEG_INFINITY,
        floor: f64::NEG_INFINITY,
        count: 0,
        columns: [0; ROOM],
        costs: [0.0; ROOM],
    };

    /// The columns, with their costs.
    #[inline(always)]
    pub fn pairs(&self) -> impl Iterator<Item = (usize, f64)> {
        self.columns[..self.count].iter().map(|&it| it as usize).zip(self.costs.iter().copied())
    }

    /// `turn` decides which tied columns come first. `minima` is room for each block's lanes.
    #[inline(always)]
    fn fill<S: Simd>(
        &mut self,
        simd: S,
        line @ (costs, prices): (&[f64], &[f64]),
        turn: usize,
        minima: &mut [[f64; LANES]],
    ) {
        let mut lanes = [f64x8::splat(simd, f64::INFINITY); VECTORS];
        let blocks = Blocks::new(costs);
        for (at, (prices, minima)) in
            prices.as_chunks::<BLOCK>().0.iter().zip(&mut *minima).enumerate()
        {
            let (costs, mut halves) = (blocks.get(at), [f64x8::splat(simd, f64::INFINITY); 2]);
            for part in 0..LANES {
                let values = load(simd, costs, part * LANES) + load(simd, prices, part * LANES);
                halves[part % 2] = halves[part % 2].min(values);
            }
            let least = halves[0].min(halves[1]);
            least.store_array(minima);
            lanes[at % VECTORS] = lanes[at % VECTORS].min(least);
        }
        self.floor = f64::NEG_INFINITY;
        (self.bound, self.count) = (ranked(simd, lanes, minima.len()), 0);
        let (bound, first) = (self.bound, scatter(turn, minima.len()));
        for (chunk, minima) in minima.chunks(LANES).enumerate() {
            let mut places = 0;
            for (at, least) in minima.iter().enumerate() {
                places |=
                    f64x8::load_array_ref(simd, least).simd_lt(bound).to_bitmask() << (LANES * at);
            }
            for place in bits(places) {
                self.add(line, (chunk * LANES + place / LANES) * BLOCK + place % LANES, |it| {
                    it < bound
                });
            }
        }
        for at in (first..minima.len()).chain(0..first) {
            if self.count >= WITH_TIES || bound == f64::INFINITY {
                break;
            }
            let places = f64x8::load_array_ref(simd, &minima[at]).simd_le(bound).to_bitmask();
            for lane in bits(places) {
                if self.count < WITH_TIES {
                    self.add(line, at * BLOCK + lane, |it| it == bound);
                }
            }
        }
    }

    /// Lists the columns of one lane of a block, from `first`, whose values pass.
    #[inline(always)]
    fn add(
        &mut self,
        (costs, prices): (&[f64], &[f64]),
        first: usize,
        passes: impl Fn(f64) -> bool,
    ) {
        while self.count > ROOM - LANES {
            self.drop_worst(prices);
        }
        let mut count = self.count;
        let mut offer = |column: usize, cost: f64, price: f64| {
            (self.columns[count % ROOM], self.costs[count % ROOM]) = (column as Node, cost);
            count += usize::from(passes(cost + price));
        };
        let span = first..first + BLOCK - LANES + 1;
        if let (Some(costs), Some(prices)) = (costs.get(span.clone()), prices.get(span)) {
            for at in (0..LANES).map(|it| it * LANES) {
                offer(first + at, costs[at], prices[at]);
            }
        } else {
            for column in (first..costs.len()).step_by(LANES) {
                offer(column, costs[column], prices[column]);
            }
        }
        self.count = count;
    }

    #[cold]
    fn drop_worst(&mut self, prices: &[f64]) {
        let values = self.pairs().map(|(column, cost)| cost + prices[column]);
        if let Some((worst, value)) = values.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) {
            (self.bound, self.count) = (self.bound.least(value), self.count - 1);
            (self.columns[worst], self.costs[worst]) =
                (self.columns[self.count], self.costs[self.count]);
        }
    }
}

/// A row's costs in blocks, of which the last is padded.
pub struct Blocks<'a> {
    whole: &'a [[f64; BLOCK]],
    last: [f64; BLOCK],
}

impl<'a> Blocks<'a> {
    #[inline(always)]
    pub fn new(costs: &'a [f64]) -> Self {
        let ((whole, rest), mut last) = (costs.as_chunks(), [0.0; BLOCK]);
        last[..rest.len()].copy_from_slice(rest);
        Self { whole, last }
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> &[f64; BLOCK] {
        self.whole.get(at).unwrap_or(&self.last)
    }
}

/// The greatest of the lanes that has at most `RANK` below it; a lower rank if `used` vectors are few.
#[inline(always)]
fn ranked<S: Simd>(simd: S, lanes: [f64x8<S>; VECTORS], used: usize) -> f64 {
    let (mut below, zero) = ([f64x8::splat(simd, 0.0); VECTORS], f64x8::splat(simd, 0.0));
    for other in lanes.map(SimdBase::to_array).as_flattened() {
        for (below, own) in below.iter_mut().zip(lanes) {
            *below += own.simd_gt(*other).select(zero + 1.0, zero);
        }
    }
    let rank = RANK.min((5 * used + 1) as f64);
    let mut found = f64x8::splat(simd, f64::NEG_INFINITY);
    for (below, own) in below.into_iter().zip(lanes) {
        found = below.simd_le(rank).select(found.max(own), found);
    }
    found.reduce_max()
}

/// The places of the bits that are set.
#[inline(always)]
fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        place
    })
}
