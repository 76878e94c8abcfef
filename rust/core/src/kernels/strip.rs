//! Passes over a strip of costs, and over a row's bounds. Lengths are multiples of 8.

use fearless_simd::{f64x8, prelude::*};

use super::LANES;

/// A set of blocks is one `u128`.
pub const MAX_BLOCKS: usize = 128;

#[inline(always)]
fn sums<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> impl Iterator<Item = f64x8<S>> {
    let pairs = left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0);
    pairs.map(
        #[inline(always)]
        move |(left, right)| f64x8::load_array_ref(simd, left) + f64x8::load_array_ref(simd, right),
    )
}

/// The least `cost + potential`, under each of two sets of potentials.
#[inline(always)]
pub fn strip_minima<S: Simd>(simd: S, costs: &[f64], potentials: [&[f64]; 2]) -> [f64; 2] {
    let mut least = [f64x8::splat(simd, f64::INFINITY); 2];
    for (first, second) in sums(simd, costs, potentials[0]).zip(sums(simd, costs, potentials[1])) {
        least = [least[0].min(first), least[1].min(second)];
    }
    [least[0].reduce_min(), least[1].reduce_min()]
}

/// The first index at which `cost + potential` is at most `limit`.
#[inline(always)]
pub fn first_within<S: Simd>(
    simd: S,
    costs: &[f64],
    potentials: &[f64],
    limit: f64,
) -> Option<usize> {
    for (chunk, sum) in sums(simd, costs, potentials).enumerate() {
        let lanes = sum.simd_le(limit).to_bitmask();
        if lanes != 0 {
            return Some(chunk * LANES + lanes.trailing_zeros() as usize);
        }
    }
    None
}

/// The blocks whose `bound + rise` is at most `limit`, and the least such sum of the others.
#[inline(always)]
pub fn due_blocks<S: Simd>(simd: S, bounds: &[f64], rises: &[f64], limit: f64) -> (u128, f64) {
    let mut due = [0; MAX_BLOCKS / LANES];
    let infinity = f64x8::splat(simd, f64::INFINITY);
    let mut next = infinity;
    for (lanes, sum) in due.iter_mut().zip(sums(simd, bounds, rises)) {
        let is_due = sum.simd_le(limit);
        *lanes = is_due.to_bitmask() as u8;
        next = next.min(is_due.select(infinity, sum));
    }
    (u128::from_le_bytes(due), next.reduce_min())
}
