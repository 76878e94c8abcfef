//! Passes over a patch of costs, and over a line of tiles.

use fearless_simd::prelude::*;

use super::{LANES, Lanes, load, splat};
use crate::Value;

/// The nodes on one side of a patch, and its pairs.
pub const GROUP: usize = 2 * LANES;
pub const PATCH: usize = GROUP * GROUP;

/// A bit per pair of a patch, row after row.
pub type Bits = [u64; 4];

/// The pairs whose `cost + both potentials` is at most `horizon`, and the least such sum of the rest.
#[inline(always)]
pub fn price_patch<S: Simd, V: Value>(
    simd: S,
    costs: &[V; PATCH],
    [of_rows, of_columns]: [&[V; GROUP]; 2],
    horizon: V,
) -> (Bits, V) {
    let (infinity, horizon) = (splat(simd, V::INFINITY), splat(simd, horizon));
    // Often none of a half passes, and that takes a third of the steps to see.
    let (mut pairs, mut rest) = ([0; 4], column_minima(simd, costs, [of_rows, of_columns]));
    for (at, rest) in (0..).step_by(LANES).zip(&mut rest) {
        if !rest.is_at_most(horizon).any_true() {
            continue;
        }
        *rest = infinity;
        for (word, bits) in pairs.iter_mut().enumerate() {
            for line in 0..4 {
                let row = 4 * word + line;
                let sum = load(simd, costs, row * GROUP + at)
                    + splat(simd, of_rows[row])
                    + load(simd, of_columns, at);
                let passes = sum.is_at_most(horizon);
                *bits |= passes.to_bitmask() << (line * GROUP + at);
                *rest = rest.least(sum.replaced(passes, infinity));
            }
        }
    }
    (pairs, rest[0].least(rest[1]).minimum())
}

/// Per column of a patch, its least `cost + both potentials`.
#[inline(always)]
fn column_minima<S: Simd, V: Value>(
    simd: S,
    costs: &[V; PATCH],
    [of_rows, of_columns]: [&[V; GROUP]; 2],
) -> [V::Lanes<S>; 2] {
    let mut least = [splat(simd, V::INFINITY); 2];
    for (row, &of_row) in of_rows.iter().enumerate() {
        for (half, least) in least.iter_mut().enumerate() {
            *least =
                least.least(load(simd, costs, row * GROUP + half * LANES) + splat(simd, of_row));
        }
    }
    [least[0] + load(simd, of_columns, 0), least[1] + load(simd, of_columns, LANES)]
}

/// The place of a patch's least `cost + both potentials`, and that sum.
#[inline(always)]
pub fn least_in_patch<S: Simd, V: Value>(
    simd: S,
    costs: &[V; PATCH],
    [of_rows, of_columns]: [&[V; GROUP]; 2],
) -> (usize, V) {
    let sums = column_minima(simd, costs, [of_rows, of_columns]);
    let sum = sums[0].least(sums[1]).minimum();
    let least = splat(simd, sum);
    let lanes =
        sums[0].is_at_most(least).to_bitmask() | sums[1].is_at_most(least).to_bitmask() << LANES;
    let column = lanes.trailing_zeros() as usize % GROUP;
    let gives_it =
        |&row: &usize| costs[row * GROUP + column] + of_rows[row] + of_columns[column] <= sum;
    ((0..GROUP).find(gives_it).unwrap_or(0) * GROUP + column, sum)
}

/// One block's tiles: per opposite block the tile's bound, the two parts of its potential, and its
/// lead. The lengths are one multiple of 8.
pub struct Line<'a, V> {
    pub bounds: &'a [V],
    pub frozen: &'a [V],
    pub lag: &'a [V],
    pub leads: &'a [V],
}

impl<V: Value> Line<'_, V> {
    /// Lists the tiles whose `bound + potential + own` is within the shorter of two leads of
    /// `clock`. Of the rest it returns the least `bound + potential`: of all, and of the active.
    #[inline(always)]
    pub fn due<S: Simd>(&self, simd: S, own: V, clock: V, lead: V, due: &mut Vec<usize>) -> (V, V) {
        let [infinity, own, clock, lead] = [V::INFINITY, own, clock, lead].map(
            #[inline(always)]
            |it| splat(simd, it),
        );
        let (mut all, mut active, latest) = (infinity, infinity, clock + lead);
        let [bounds, frozen, lag, leads] = [self.bounds, self.frozen, self.lag, self.leads]
            .map(|it| &it.as_chunks::<LANES>().0[..self.bounds.len() / LANES]);
        for at in 0..bounds.len() {
            let (bound, frozen) = (load(simd, &bounds[at], 0), load(simd, &frozen[at], 0));
            let mut sums = [bound + frozen.least(clock - load(simd, &lag[at], 0)), bound + frozen];
            if (sums[0] + own).is_at_most(latest).any_true() {
                let shorter = lead.least(load(simd, &leads[at], 0));
                let is_due = (sums[0] + own).is_at_most(clock + shorter);
                sums = [sums[0].replaced(is_due, infinity), sums[1].replaced(is_due, infinity)];
                let mut lanes = is_due.to_bitmask();
                while lanes != 0 {
                    due.push(at * LANES + lanes.trailing_zeros() as usize);
                    lanes &= lanes - 1;
                }
            }
            (all, active) = (all.least(sums[0]), active.least(sums[1]));
        }
        (all.minimum(), active.minimum())
    }
}
