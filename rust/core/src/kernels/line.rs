//! Passes over one whole line of costs, of any length.

use fearless_simd::{f64x8, prelude::*};

use super::LANES;
use crate::Value;

/// Lowers each key to `cost + own`, if that is less.
#[inline(always)]
pub fn lower_keys<S: Simd>(_: S, keys: &mut [f64], costs: &[f64], own: f64) {
    for (key, cost) in keys.iter_mut().zip(costs) {
        *key = key.least(cost + own);
    }
}

/// The least `left[i] + right[i]`, of slices of one length.
#[inline(always)]
pub fn least_of_sums<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let sum = |left, right| f64x8::load_array_ref(simd, left) + f64x8::load_array_ref(simd, right);
    // The last chunk may overlap the one before it.
    let Some((end, other)) = left.last_chunk::<LANES>().zip(right.last_chunk()) else {
        return left.iter().zip(right).fold(f64::INFINITY, |least, (a, b)| least.least(a + b));
    };
    let mut least = sum(end, other);
    for (left, right) in left.as_chunks().0.iter().zip(right.as_chunks().0) {
        least = least.min(sum(left, right));
    }
    least.reduce_min()
}

/// That sum, and its first `i`.
#[inline(always)]
pub fn first_least_sum<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> (f64, usize) {
    let (least, mut start) = (least_of_sums(simd, left, right), 0);
    for (left, right) in left.as_chunks().0.iter().zip(right.as_chunks().0) {
        let sum = f64x8::load_array_ref(simd, left) + f64x8::load_array_ref(simd, right);
        let lanes = sum.simd_le(least).to_bitmask();
        if lanes != 0 {
            return (least, start + lanes.trailing_zeros() as usize);
        }
        start += LANES;
    }
    (least, (start..left.len()).find(|&at| left[at] + right[at] <= least).unwrap_or(0))
}

/// The least `left[i] − right[i]` that is a number.
#[inline(always)]
pub fn least_difference<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks(), right.as_chunks());
    let mut least = f64x8::splat(simd, f64::INFINITY);
    for (left, right) in left.iter().zip(right) {
        let difference = f64x8::load_array_ref(simd, left) - f64x8::load_array_ref(simd, right);
        least = difference.simd_lt(least).select(difference, least);
    }
    left_rest.iter().zip(right_rest).fold(least.reduce_min(), |least, (a, b)| least.least(a - b))
}

/// The least `left[i] + right[i]` in each of eight interleaved parts.
#[inline(always)]
pub fn least_sums<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> [f64; LANES] {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks(), right.as_chunks());
    let mut least = f64x8::splat(simd, f64::INFINITY);
    for (left, right) in left.iter().zip(right) {
        least = least.min(f64x8::load_array_ref(simd, left) + f64x8::load_array_ref(simd, right));
    }
    let mut least = least.to_array();
    for (least, (a, b)) in least.iter_mut().zip(left_rest.iter().zip(right_rest)) {
        *least = least.least(a + b);
    }
    least
}
