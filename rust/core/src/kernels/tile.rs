//! Passes over a patch of costs, and over a line of tiles.

use fearless_simd::{f64x8, prelude::*};

use super::{LANES, load};

/// The nodes on one side of a patch, and its pairs.
pub const GROUP: usize = 2 * LANES;
pub const PATCH: usize = GROUP * GROUP;

/// A bit per pair of a patch, row after row.
pub type Bits = [u64; 4];

/// The pairs whose `cost + both potentials` is at most `horizon`, and the least such sum of the rest.
#[inline(always)]
pub fn price_patch<S: Simd>(
    simd: S,
    costs: &[f64; PATCH],
    [of_rows, of_columns]: [&[f64; GROUP]; 2],
    horizon: f64,
) -> (Bits, f64) {
    let infinity = f64x8::splat(simd, f64::INFINITY);
    // Often none of a half passes, and that takes a third of the steps to see.
    let (mut pairs, mut rest) = ([0; 4], column_minima(simd, costs, [of_rows, of_columns]));
    for (at, rest) in (0..).step_by(LANES).zip(&mut rest) {
        if !rest.simd_le(horizon).any_true() {
            continue;
        }
        *rest = infinity;
        for (word, bits) in pairs.iter_mut().enumerate() {
            for line in 0..4 {
                let row = 4 * word + line;
                let sum =
                    load(simd, costs, row * GROUP + at) + of_rows[row] + load(simd, of_columns, at);
                let passes = sum.simd_le(horizon);
                *bits |= passes.to_bitmask() << (line * GROUP + at);
                *rest = rest.min(passes.select(infinity, sum));
            }
        }
    }
    (pairs, rest[0].min(rest[1]).reduce_min())
}

/// Per column of a patch, its least `cost + both potentials`.
#[inline(always)]
fn column_minima<S: Simd>(
    simd: S,
    costs: &[f64; PATCH],
    [of_rows, of_columns]: [&[f64; GROUP]; 2],
) -> [f64x8<S>; 2] {
    let mut least = [f64x8::splat(simd, f64::INFINITY); 2];
    for (row, &of_row) in of_rows.iter().enumerate() {
        for (half, least) in least.iter_mut().enumerate() {
            *least = least.min(load(simd, costs, row * GROUP + half * LANES) + of_row);
        }
    }
    [least[0] + load(simd, of_columns, 0), least[1] + load(simd, of_columns, LANES)]
}

/// The place of a patch's least `cost + both potentials`, and that sum.
#[inline(always)]
pub fn least_in_patch<S: Simd>(
    simd: S,
    costs: &[f64; PATCH],
    [of_rows, of_columns]: [&[f64; GROUP]; 2],
) -> (usize, f64) {
    let sums = column_minima(simd, costs, [of_rows, of_columns]);
    let sum = sums[0].min(sums[1]).reduce_min();
    let lanes = sums[0].simd_eq(sum).to_bitmask() | sums[1].simd_eq(sum).to_bitmask() << LANES;
    let column = lanes.trailing_zeros() as usize % GROUP;
    let gives_it =
        |&row: &usize| costs[row * GROUP + column] + of_rows[row] + of_columns[column] <= sum;
    ((0..GROUP).find(gives_it).unwrap_or(0) * GROUP + column, sum)
}

/// One block's tiles: per opposite block the tile's bound, the two parts of its potential, and its
/// margin. The lengths are one multiple of 8.
pub struct Line<'a> {
    pub bounds: &'a [f64],
    pub frozen: &'a [f64],
    pub lag: &'a [f64],
    pub margins: &'a [f64],
}

impl Line<'_> {
    /// Lists the tiles whose `bound + potential + own` is within a `share` of the narrower margin of
    /// `clock`. Of the rest it returns the least `bound + potential`: of all, and of the active.
    #[inline(always)]
    pub fn due<S: Simd>(
        &self,
        simd: S,
        own: f64,
        clock: f64,
        (margin, share): (f64, f64),
        due: &mut Vec<usize>,
    ) -> (f64, f64) {
        let [infinity, clock, margin] = [f64::INFINITY, clock, margin].map(
            #[inline(always)]
            |it| f64x8::splat(simd, it),
        );
        let (mut all, mut active, latest) = (infinity, infinity, clock + margin * share);
        let [bounds, frozen, lag, margins] = [self.bounds, self.frozen, self.lag, self.margins]
            .map(|it| &it.as_chunks::<LANES>().0[..self.bounds.len() / LANES]);
        for at in 0..bounds.len() {
            let (bound, frozen) = (load(simd, &bounds[at], 0), load(simd, &frozen[at], 0));
            let mut sums = [bound + frozen.min(clock - load(simd, &lag[at], 0)), bound + frozen];
            if (sums[0] + own).simd_le(latest).any_true() {
                let narrower = margin.min(load(simd, &margins[at], 0));
                let is_due = (sums[0] + own).simd_le(clock + narrower * share);
                sums = [is_due.select(infinity, sums[0]), is_due.select(infinity, sums[1])];
                let mut lanes = is_due.to_bitmask();
                while lanes != 0 {
                    due.push(at * LANES + lanes.trailing_zeros() as usize);
                    lanes &= lanes - 1;
                }
            }
            (all, active) = (all.min(sums[0]), active.min(sums[1]));
        }
        (all.reduce_min(), active.reduce_min())
    }
}
