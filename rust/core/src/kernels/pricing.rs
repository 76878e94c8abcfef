//! Finds the pairs whose `cost + both potentials` is below a horizon.

use fearless_simd::{Level, dispatch, prelude::*};

use super::{LANES, Lanes, load, prefetch, splat};
use crate::Value;

/// The lanes that one mask holds.
pub const WORD: usize = u64::BITS as usize;
/// How far ahead costs are fetched. Some processors do too little of that by themselves.
const AHEAD: usize = 256;

/// The places that `found` must have beyond one per cost.
pub const SPARE: usize = 4;

/// The indices at which `cost + own + potential` is below `horizon`.
pub fn price_line<'a, V: Value>(
    isa: Level,
    costs: &[V],
    (own, potentials): (V, &[V]),
    horizon: V,
    found: &'a mut [u32],
) -> &'a [u32] {
    dispatch!(isa, simd => price_with(simd, costs, (own, potentials), horizon.least(V::ENDLESS), found))
}

#[inline(always)]
fn price_with<'a, S: Simd, V: Value>(
    simd: S,
    costs: &[V],
    (own, potentials): (V, &[V]),
    horizon: V,
    found: &'a mut [u32],
) -> &'a [u32] {
    let (words, rest) = costs.as_chunks::<WORD>();
    let (mut count, mut masks) = (0, [0; 32]);
    let stretches = words.chunks(masks.len()).zip(potentials.as_chunks().0.chunks(masks.len()));
    for (start, (costs, potentials)) in (0..).step_by(WORD * masks.len()).zip(stretches) {
        // In a loop of their own, the loads wait for no branch or store.
        for (mask, (costs, potentials)) in masks.iter_mut().zip(costs.iter().zip(potentials)) {
            prefetch(costs, AHEAD, WORD);
            *mask = passing(simd, [costs, potentials], own, horizon);
        }
        for (first, &mask) in (start..).step_by(WORD).zip(&masks[..costs.len()]) {
            count = append_bits(found, count, first, mask);
        }
    }
    let first = costs.len() - rest.len();
    let mask = match (costs.last_chunk(), potentials[..costs.len()].last_chunk()) {
        _ if rest.is_empty() => 0,
        (Some(costs), Some(potentials)) => {
            passing(simd, [costs, potentials], own, horizon) >> (WORD - rest.len())
        }
        _ => (0..rest.len())
            .map(|at| u64::from(costs[at] + own + potentials[at] < horizon) << at)
            .sum(),
    };
    count = append_bits(found, count, first as u32, mask);
    &found[..count]
}

/// A bit for each pair that passes.
#[inline(always)]
fn passing<S: Simd, V: Value>(
    simd: S,
    [costs, potentials]: [&[V; WORD]; 2],
    own: V,
    horizon: V,
) -> u64 {
    let mut lanes = 0;
    for at in (0..WORD).step_by(LANES) {
        let sum = load(simd, costs, at) + splat(simd, own) + load(simd, potentials, at);
        lanes |= sum.is_below(splat(simd, horizon)).to_bitmask() << at;
    }
    lanes
}

/// Writes the places of `bits`, counted from `first`, at `found[count..]`. Returns the new count.
#[inline(always)]
pub fn append_bits(found: &mut [u32], mut count: usize, first: u32, mut bits: u64) -> usize {
    let end = count + bits.count_ones() as usize;
    // Writing a few too many is cheaper than a branch for each.
    loop {
        for index in &mut found[count..count + SPARE] {
            *index = first + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            return end;
        }
        count += SPARE;
    }
}

#[inline(always)]
pub fn least<S: Simd, V: Value>(simd: S, values: &[V]) -> V {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut least = splat(simd, V::INFINITY);
    for chunk in chunks {
        least = least.least(load(simd, chunk, 0));
    }
    rest.iter().copied().fold(least.minimum(), V::least)
}
