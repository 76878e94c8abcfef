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
    let clock = f64x8::splat(simd, rows.clock);
    let (mut all, mut active) = (infinity, infinity);
    let size = rows.frozen.len();
    let lines = tile.as_chunks::<LANES>().0;
    for top in (0..size).step_by(TILE) {
        let frozen = &rows.frozen[top..top + TILE];
        let lag = &rows.lag[top..top + TILE];
        let mut levels = [0.0; TILE];
        for half in [0, LANES] {
            let rising = clock - f64x8::from_slice(simd, &lag[half..half + LANES]);
            rising
                .min(f64x8::from_slice(simd, &frozen[half..half + LANES]))
                .store_slice(&mut levels[half..half + LANES]);
        }
        for chunk in 0..size / LANES {
            let (mut any_row, mut active_row) = ([infinity; 2], [infinity; 2]);
            for row in 0..TILE {
                let costs =
                    f64x8::load_array_ref(simd, &lines[(top + row) * (size / LANES) + chunk]);
                any_row[row % 2] = any_row[row % 2].min(costs + levels[row]);
                active_row[row % 2] = active_row[row % 2].min(costs + frozen[row]);
            }
            let part = chunk * LANES..(chunk + 1) * LANES;
            let frozen = f64x8::from_slice(simd, &columns.frozen[part.clone()]);
            let level = frozen.min(clock - f64x8::from_slice(simd, &columns.lag[part]));
            all = all.min(any_row[0].min(any_row[1]) + level);
            active = active.min(active_row[0].min(active_row[1]) + frozen);
        }
    }
    (all.reduce_min(), active.reduce_min())
}

/// Sets `keys = floors + others + own`, and lists the indices whose key is at most `due_by`.
#[inline(always)]
pub fn shift_line<S: Simd>(
    simd: S,
    floors: &[f64],
    (others, own): (&[f64], f64),
    keys: &mut [f64],
    (due_by, due): (f64, &mut Vec<usize>),
) {
    let inputs = floors.as_chunks::<LANES>().0.iter().zip(others.as_chunks::<LANES>().0);
    for (word, keys) in keys.as_chunks_mut::<LANES>().0.chunks_mut(8).enumerate() {
        let mut lanes = 0u64;
        for (chunk, (keys, (floors, others))) in
            keys.iter_mut().zip(inputs.clone().skip(word * 8)).enumerate()
        {
            let key =
                f64x8::load_array_ref(simd, floors) + f64x8::load_array_ref(simd, others) + own;
            key.store_array(keys);
            lanes |= key.simd_le(due_by).to_bitmask() << (chunk * LANES);
        }
        while lanes != 0 {
            due.push(word * 64 + lanes.trailing_zeros() as usize);
            lanes &= lanes - 1;
        }
    }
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
