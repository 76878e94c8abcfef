//! Passes over a tile of costs, and over a line of tiles.

use fearless_simd::{f64x8, prelude::*};

use super::LANES;

/// The side of the smallest tile.
pub const TILE: usize = 2 * LANES;

/// Sets `keys = bounds + others + own`, and lists the indices whose key is at most `due_by`.
/// Returns the least of the other keys.
#[inline(always)]
pub fn shift_line<S: Simd>(
    simd: S,
    bounds: &[f64],
    (others, own): (&[f64], f64),
    keys: &mut [f64],
    (due_by, due): (f64, &mut Vec<usize>),
) -> f64 {
    let infinity = f64x8::splat(simd, f64::INFINITY);
    let mut least = infinity;
    let inputs = bounds.as_chunks::<LANES>().0.iter().zip(others.as_chunks::<LANES>().0);
    for (chunk, (keys, (bounds, others))) in
        keys.as_chunks_mut().0.iter_mut().zip(inputs).enumerate()
    {
        let mut key =
            f64x8::load_array_ref(simd, bounds) + f64x8::load_array_ref(simd, others) + own;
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

/// The first row and column of a tile at which `cost + of_row + price` is at most `limit`.
#[inline(always)]
pub fn first_pair_within<S: Simd>(
    simd: S,
    tile: &[f64],
    of_rows: &[f64],
    of_columns: &[f64],
    limit: f64,
) -> Option<[usize; 2]> {
    let of_columns = of_columns.as_chunks::<LANES>().0;
    for (row, (costs, &of_row)) in
        tile.as_chunks::<LANES>().0.chunks(of_columns.len()).zip(of_rows).enumerate()
    {
        for (chunk, (costs, of_columns)) in costs.iter().zip(of_columns).enumerate() {
            let sum = f64x8::load_array_ref(simd, costs)
                + of_row
                + f64x8::load_array_ref(simd, of_columns);
            let lanes = sum.simd_le(limit).to_bitmask();
            if lanes != 0 {
                return Some([row, chunk * LANES + lanes.trailing_zeros() as usize]);
            }
        }
    }
    None
}
