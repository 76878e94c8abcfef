//! Passes over a line of costs.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::LANES;
use crate::costs::{Selector, Side, Survey};

/// A line is dealt into this many groups, whose minima estimate the selector's limit.
const GROUPS: usize = 64;

pub fn offer_line(level: Level, costs: &[f64], side: Side<f64>, selector: &mut Selector<f64>) {
    dispatch!(level, simd => offer_line_with(simd, costs, side, selector));
}

#[inline(always)]
fn offer_line_with<S: Simd>(simd: S, costs: &[f64], side: Side<f64>, selector: &mut Selector<f64>) {
    let (cost_chunks, rest) = costs.as_chunks::<LANES>();
    let chunks = cost_chunks.len();
    let frozen = &side.frozen.as_chunks::<LANES>().0[..chunks];
    let lag = &side.lag.as_chunks::<LANES>().0[..chunks];
    let clock = f64x8::splat(simd, side.clock);
    let infinity = f64x8::splat(simd, f64::INFINITY);

    if selector.limit() == f64::INFINITY && selector.length() < GROUPS && costs.len() >= GROUPS {
        let mut minima = [infinity; GROUPS / LANES];
        for round in 0..chunks / minima.len() {
            for (group, minimum) in minima.iter_mut().enumerate() {
                let at = round * (GROUPS / LANES) + group;
                let rising = clock - f64x8::load_array_ref(simd, &lag[at]);
                let level = f64x8::load_array_ref(simd, &frozen[at]).min(rising);
                *minimum = minimum.min(f64x8::load_array_ref(simd, &cost_chunks[at]) + level);
            }
        }
        selector.expect_below(nth_least(simd, &minima, selector.length()).next_up());
    }

    // Each owner starts elsewhere, so that tied nodes are shared out among the owners.
    let start =
        ((u64::from(selector.owner.wrapping_mul(0x9E37_79B9)) * chunks as u64) >> 32) as usize;
    for range in [start..chunks, 0..start] {
        let mut limit = f64x8::splat(simd, selector.limit());
        let mut active_limit = f64x8::splat(simd, selector.active_limit());
        for at in range {
            let cost = f64x8::load_array_ref(simd, &cost_chunks[at]);
            let if_active = cost + f64x8::load_array_ref(simd, &frozen[at]);
            let if_not = cost + (clock - f64x8::load_array_ref(simd, &lag[at]));
            let matters = if_active.min(if_not).simd_lt(limit) | if_active.simd_lt(active_limit);
            let mut lanes = matters.to_bitmask();
            if lanes != 0 {
                while lanes != 0 {
                    let index = at * LANES + lanes.trailing_zeros() as usize;
                    selector.offer(side, index, costs[index]);
                    lanes &= lanes - 1;
                }
                limit = f64x8::splat(simd, selector.limit());
                active_limit = f64x8::splat(simd, selector.active_limit());
            }
        }
    }
    for (index, &cost) in (chunks * LANES..).zip(rest) {
        selector.offer(side, index, cost);
    }
}

/// The value with `rank` others below it, found by counting: there is no branch to mispredict.
#[inline(always)]
fn nth_least<S: Simd>(simd: S, values: &[f64x8<S>; GROUPS / LANES], rank: usize) -> f64 {
    let (zero, one) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
    let mut below = [zero; GROUPS / LANES];
    for vector in values {
        for &value in vector.as_array() {
            let value = f64x8::splat(simd, value);
            for (count, &others) in below.iter_mut().zip(values) {
                *count = value.simd_lt(others).select(*count + one, *count);
            }
        }
    }
    let mut nth = f64x8::splat(simd, f64::NEG_INFINITY);
    for (count, &vector) in below.iter().zip(values) {
        nth = count.simd_le(rank as f64).select(nth.max(vector), nth);
    }
    nth.reduce_max()
}

pub fn survey(level: Level, costs: &[f64]) -> Survey {
    dispatch!(level, simd => survey_with(simd, costs))
}

#[inline(always)]
fn survey_with<S: Simd>(simd: S, costs: &[f64]) -> Survey {
    let (chunks, rest) = costs.as_chunks::<LANES>();
    let mut last = [0.0; LANES];
    last[..rest.len()].copy_from_slice(rest);
    let mut largest = f64x8::splat(simd, 0.0);
    let mut valid = largest.simd_eq(0.0);
    let mut whole = valid;
    for part in [chunks, &[last]] {
        for chunk in part {
            let cost = f64x8::load_array_ref(simd, chunk);
            valid &= cost.simd_gt(f64::NEG_INFINITY);
            whole &= cost.simd_eq(cost.floor());
            largest = cost.simd_lt(f64::INFINITY).select(largest.max(cost.abs()), largest);
        }
    }
    Survey {
        largest: largest.reduce_max(),
        has_fractions: whole.any_false(),
        has_invalid: valid.any_false(),
    }
}
