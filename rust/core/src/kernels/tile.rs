//! Passes over a tile of costs, and over a line of tiles.

use fearless_simd::{f64x8, prelude::*};

use super::LANES;
use crate::costs::Side;

/// The side of the smallest tile.
pub const TILE: usize = 2 * LANES;

/// The least `cost + both levels` in a tile: over all pairs, and over the active pairs.
#[inline(always)]
pub fn tile_minima<S: Simd>(
    simd: S,
    tile: &[f64],
    rows: Side<f64>,
    columns: Side<f64>,
) -> (f64, f64) {
    let infinity = f64x8::splat(simd, f64::INFINITY);
    let (mut all, mut active) = (infinity, infinity);
    let across = rows.frozen.len() / TILE;
    let lines = tile.as_chunks::<TILE>().0;
    for down in 0..across {
        let (gaps, levels) = stretch(simd, rows, down);
        for part in 0..across {
            let (mut any_row, mut active_row) = ([infinity; 2], [infinity; 2]);
            let lines = &lines[down * TILE * across + part..][..=(TILE - 1) * across];
            for row in 0..TILE {
                for (half, costs) in halves(simd, &lines[row * across]).into_iter().enumerate() {
                    any_row[half] = any_row[half].min(costs + levels[row]);
                    active_row[half] = active_row[half].min(costs + gaps[row]);
                }
            }
            let (prices, levels) = stretch(simd, columns, part);
            let (prices, levels) = (halves(simd, prices), halves(simd, &levels));
            all = all.min((any_row[0] + levels[0]).min(any_row[1] + levels[1]));
            active = active.min((active_row[0] + prices[0]).min(active_row[1] + prices[1]));
        }
    }
    (all.reduce_min(), active.reduce_min())
}

#[inline(always)]
fn halves<S: Simd>(simd: S, values: &[f64; TILE]) -> [f64x8<S>; 2] {
    [f64x8::from_slice(simd, &values[..LANES]), f64x8::from_slice(simd, &values[LANES..])]
}

/// The frozen and the present levels of `TILE` nodes.
#[inline(always)]
fn stretch<S: Simd>(simd: S, side: Side<'_, f64>, at: usize) -> (&[f64; TILE], [f64; TILE]) {
    let (frozen, lag) = (&side.frozen.as_chunks().0[at], &side.lag.as_chunks().0[at]);
    let (clock, mut levels) = (f64x8::splat(simd, side.clock), [0.0; TILE]);
    for half in 0..2 {
        let level = halves(simd, frozen)[half].min(clock - halves(simd, lag)[half]);
        level.store_slice(&mut levels[half * LANES..][..LANES]);
    }
    (frozen, levels)
}

/// Sets `keys = floors + others + own`, and lists the indices whose key is at most `due_by`.
/// Returns the least of the other keys.
#[inline(always)]
pub fn shift_line<S: Simd>(
    simd: S,
    floors: &[f64],
    (others, own): (&[f64], f64),
    keys: &mut [f64],
    (due_by, due): (f64, &mut Vec<usize>),
) -> f64 {
    let infinity = f64x8::splat(simd, f64::INFINITY);
    let mut least = infinity;
    let inputs = floors.as_chunks::<LANES>().0.iter().zip(others.as_chunks::<LANES>().0);
    for (chunk, (keys, (floors, others))) in
        keys.as_chunks_mut().0.iter_mut().zip(inputs).enumerate()
    {
        let mut key =
            f64x8::load_array_ref(simd, floors) + f64x8::load_array_ref(simd, others) + own;
        key.store_array(keys);
        let is_due = key.simd_le(due_by);
        if is_due.any_true() {
            let mut lanes = is_due.to_bitmask();
            while lanes != 0 {
                due.push(chunk * LANES + lanes.trailing_zeros() as usize);
                lanes &= lanes - 1;
            }
            key = is_due.select(infinity, key);
        }
        least = least.min(key);
    }
    least.reduce_min()
}

/// The least `left[i] + right[i]`, and its first `i`. Lengths are multiples of 8.
#[inline(always)]
pub fn least_sum<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> (f64, usize) {
    let mut least = f64x8::splat(simd, f64::INFINITY);
    let mut index = f64x8::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let mut least_at = index;
    for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
        let sum = f64x8::load_array_ref(simd, left) + f64x8::load_array_ref(simd, right);
        least_at = sum.simd_lt(least).select(index, least_at);
        least = least.min(sum);
        index += LANES as f64;
    }
    let minimum = least.reduce_min();
    (minimum, least.simd_eq(minimum).select(least_at, index).reduce_min() as usize)
}

/// The first row and column of a tile at which `cost + gap + price` is at most `limit`.
#[inline(always)]
pub fn first_pair_within<S: Simd>(
    simd: S,
    tile: &[f64],
    gaps: &[f64],
    prices: &[f64],
    limit: f64,
) -> Option<[usize; 2]> {
    let prices = prices.as_chunks::<LANES>().0;
    for (row, (costs, &gap)) in
        tile.as_chunks::<LANES>().0.chunks(prices.len()).zip(gaps).enumerate()
    {
        for (chunk, (costs, prices)) in costs.iter().zip(prices).enumerate() {
            let sum =
                f64x8::load_array_ref(simd, costs) + gap + f64x8::load_array_ref(simd, prices);
            let lanes = sum.simd_le(limit).to_bitmask();
            if lanes != 0 {
                return Some([row, chunk * LANES + lanes.trailing_zeros() as usize]);
            }
        }
    }
    None
}
