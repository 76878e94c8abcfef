//! Passes over one whole line of costs, of any length.

use fearless_simd::prelude::*;

use super::{LANES, Lanes, load, splat};
use crate::Value;

/// Lowers each key to `cost + own`, if that is less.
#[inline(always)]
pub fn lower_keys<S: Simd, V: Value>(_: S, keys: &mut [V], costs: &[V], own: V) {
    for (key, &cost) in keys.iter_mut().zip(costs) {
        *key = key.least(cost + own);
    }
}

/// The least `left[i] + right[i]`, of slices of one length.
#[inline(always)]
pub fn least_of_sums<S: Simd, V: Value>(simd: S, left: &[V], right: &[V]) -> V {
    // The last chunk may overlap the one before it.
    let Some((end, other)) = left.last_chunk::<LANES>().zip(right.last_chunk::<LANES>()) else {
        return left.iter().zip(right).fold(V::INFINITY, |least, (&a, &b)| least.least(a + b));
    };
    let mut least = load(simd, end, 0) + load(simd, other, 0);
    for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
        least = least.least(load(simd, left, 0) + load(simd, right, 0));
    }
    least.minimum()
}

/// That sum, and its first `i`.
#[inline(always)]
pub fn first_least_sum<S: Simd, V: Value>(simd: S, left: &[V], right: &[V]) -> (V, usize) {
    let (least, mut start) = (least_of_sums(simd, left, right), 0);
    for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
        let sum = load(simd, left, 0) + load(simd, right, 0);
        let lanes = sum.is_at_most(splat(simd, least)).to_bitmask();
        if lanes != 0 {
            return (least, start + lanes.trailing_zeros() as usize);
        }
        start += LANES;
    }
    (least, (start..left.len()).find(|&at| left[at] + right[at] <= least).unwrap_or(0))
}

/// The least `left[i] − right[i]` whose `left[i]` is finite.
#[inline(always)]
pub fn least_difference<S: Simd, V: Value>(simd: S, left: &[V], right: &[V]) -> V {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks(), right.as_chunks());
    let (infinity, endless) = (splat(simd, V::INFINITY), splat(simd, V::ENDLESS));
    let mut least = infinity;
    for (left, right) in left.iter().zip(right) {
        let (left, right) = (V::Lanes::of(simd, left), V::Lanes::of(simd, right));
        least = least.least(infinity.replaced(left.is_below(endless), left - right));
    }
    let rest = left_rest.iter().zip(right_rest).filter(|it| it.0.below_infinity());
    rest.fold(least.minimum(), |least, (&a, &b)| least.least(a - b))
}

/// The least `left[i] + right[i]` in each of eight interleaved parts.
#[inline(always)]
pub fn least_sums<S: Simd, V: Value>(simd: S, left: &[V], right: &[V]) -> [V; LANES] {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks(), right.as_chunks());
    let mut least = splat(simd, V::INFINITY);
    for (left, right) in left.iter().zip(right) {
        least = least.least(V::Lanes::of(simd, left) + V::Lanes::of(simd, right));
    }
    let mut least = least.values();
    for (least, (&a, &b)) in least.iter_mut().zip(left_rest.iter().zip(right_rest)) {
        *least = least.least(a + b);
    }
    least
}
