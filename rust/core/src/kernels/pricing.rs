//! Finds the pairs whose `cost + both potentials` is below a horizon.

use fearless_simd::{Level, dispatch, f64x8, i16x32, prelude::*};

use super::{LANES, load};
use crate::Value;

/// The lanes that one mask holds.
const WORD: usize = u64::BITS as usize;

/// The places that `found` must have beyond one per cost.
pub const SPARE: usize = 4;
/// The most steps that a coarse value has.
pub const COARSE_RANGE: f64 = i16::MAX as f64;

/// The indices at which `cost + own + potential` is below `horizon`.
pub fn price_line<'a>(
    isa: Level,
    costs: &[f64],
    (own, potentials): (f64, &[f64]),
    horizon: f64,
    found: &'a mut [u32],
) -> &'a [u32] {
    dispatch!(isa, simd => price_words(
        [costs, potentials],
        #[inline(always)]
        |costs, potentials| {
            let mut lanes = 0;
            for at in (0..WORD).step_by(LANES) {
                let sum = load(simd, costs, at) + own + load(simd, potentials, at);
                lanes |= sum.simd_lt(horizon).to_bitmask() << at;
            }
            lanes
        },
        |cost, potential| cost + own + potential < horizon,
        found,
    ))
}

/// The indices at which `cost + potential` is below `limit`. None of the three is negative.
pub fn price_coarse<'a>(
    isa: Level,
    costs: &[i16],
    potentials: &[i16],
    limit: i16,
    found: &'a mut [u32],
) -> &'a [u32] {
    dispatch!(isa, simd => price_words(
        [costs, potentials],
        #[inline(always)]
        |costs, potentials| {
            let mut lanes = 0;
            for at in [0, 32] {
                let room = i16x32::splat(simd, limit) - i16x32::from_slice(simd, &potentials[at..at + 32]);
                lanes |= i16x32::from_slice(simd, &costs[at..at + 32]).simd_lt(room).to_bitmask() << at;
            }
            lanes
        },
        |cost, potential| cost < limit - potential,
        found,
    ))
}

#[inline(always)]
fn price_words<'a, T: Copy>(
    [costs, potentials]: [&[T]; 2],
    passing: impl Fn(&[T; WORD], &[T; WORD]) -> u64,
    passes: impl Fn(T, T) -> bool,
    found: &'a mut [u32],
) -> &'a [u32] {
    let (words, rest) = costs.as_chunks::<WORD>();
    let (mut count, mut masks) = (0, [0; 32]);
    let stretches = words.chunks(masks.len()).zip(potentials.as_chunks().0.chunks(masks.len()));
    for (start, (costs, potentials)) in (0..).step_by(WORD * masks.len()).zip(stretches) {
        // In a loop of their own, the loads wait for no branch or store.
        for (mask, (costs, potentials)) in masks.iter_mut().zip(costs.iter().zip(potentials)) {
            *mask = passing(costs, potentials);
        }
        for (first, &mask) in (start..).step_by(WORD).zip(&masks[..costs.len()]) {
            count = append_bits(found, count, first, mask);
        }
    }
    let first = costs.len() - rest.len();
    let mask = match (costs.last_chunk(), potentials[..costs.len()].last_chunk()) {
        _ if rest.is_empty() => 0,
        (Some(costs), Some(potentials)) => passing(costs, potentials) >> (WORD - rest.len()),
        _ => (0..rest.len()).map(|at| u64::from(passes(costs[at], potentials[at])) << at).sum(),
    };
    count = append_bits(found, count, first as u32, mask);
    &found[..count]
}

/// Writes the places of `bits`, counted from `first`, at `found[count..]`. Returns the new count.
#[inline(always)]
fn append_bits(found: &mut [u32], mut count: usize, first: u32, mut bits: u64) -> usize {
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
pub fn least<S: Simd>(simd: S, values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut least = f64x8::splat(simd, f64::INFINITY);
    for chunk in chunks {
        least = least.min(f64x8::load_array_ref(simd, chunk));
    }
    rest.iter().copied().fold(least.reduce_min(), f64::min)
}

/// The values' steps above `low`, to the nearest, and at most `COARSE_RANGE`.
pub fn coarsen(isa: Level, values: &[f64], low: f64, steps_per_unit: f64, out: &mut [i16]) {
    // Adding this leaves the nearest integer in the low bits. A cast would not be vectorised.
    const SHIFT: f64 = (1u64 << 52) as f64;
    dispatch!(isa, _simd => for (out, value) in out.iter_mut().zip(values) {
        *out = (COARSE_RANGE.least((value - low) * steps_per_unit) + SHIFT).to_bits() as i16;
    });
}
