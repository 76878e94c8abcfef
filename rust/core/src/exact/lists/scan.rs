//! Offers a selector a whole line of costs, in vectors.

use std::cell::RefCell;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::selector::{Candidate, Selector};
use crate::Node;
use crate::blocks::scatter;
use crate::exact::run::Side;
use crate::kernels::{LANES, load};

/// A line is dealt into this many groups, one *round* at a time.
const GROUPS: usize = 64;
type Round = [f64; GROUPS];

thread_local! {
    static VALUES: RefCell<Vec<Round>> = const { RefCell::new(Vec::new()) };
}

/// Offers `selector` those nodes of `side` that can matter to it.
pub fn offer_line(isa: Level, costs: &[f64], side: Side<f64>, selector: &mut Selector<f64>) {
    let rounds = costs.len() / GROUPS;
    VALUES.with_borrow_mut(|values| {
        if values.len() < rounds {
            values.resize(rounds, [0.0; GROUPS]);
        }
        dispatch!(isa, simd => offer_rounds(simd, costs, side, &mut values[..rounds], selector));
    });
    for (index, &cost) in costs.iter().enumerate().skip(rounds * GROUPS) {
        selector.offer(side, index, cost);
    }
}

#[inline(always)]
fn offer_rounds<S: Simd>(
    simd: S,
    line: &[f64],
    side: Side<f64>,
    values: &mut [Round],
    selector: &mut Selector<f64>,
) {
    let rounds = values.len();
    let costs = &line.as_chunks::<GROUPS>().0[..rounds];
    let frozen = &side.frozen.as_chunks::<GROUPS>().0[..rounds];
    let lag = &side.lag.as_chunks::<GROUPS>().0[..rounds];
    // Each owner starts elsewhere, so that tied nodes are shared out among the owners.
    let start = scatter(selector.owner as usize, rounds);
    let round_at = |step: usize| start + step - if start + step < rounds { 0 } else { rounds };

    let (clock, infinity) = (f64x8::splat(simd, side.clock()), f64x8::splat(simd, f64::INFINITY));
    let mut minima = [f64::INFINITY; GROUPS];
    let (mut least_active, mut active_step) = (infinity, infinity);
    for step in 0..rounds {
        let (round, mut active) = (round_at(step), infinity);
        for at in (0..GROUPS).step_by(LANES) {
            let (cost, frozen) = (load(simd, &costs[round], at), load(simd, &frozen[round], at));
            let value = cost + frozen.min(clock - load(simd, &lag[round], at));
            value.store_slice(&mut values[round][at..at + LANES]);
            value.min(load(simd, &minima, at)).store_slice(&mut minima[at..at + LANES]);
            active = active.min(cost + frozen);
        }
        let this_step = f64x8::splat(simd, step as f64);
        active_step = active.simd_lt(least_active).select(this_step, active_step);
        least_active = least_active.min(active);
    }

    let least = least_active.reduce_min();
    if least < selector.active_limit() {
        let step = least_active.simd_eq(least).select(active_step, infinity).reduce_min();
        let round = round_at(step as usize);
        let sums: Round = std::array::from_fn(|at| costs[round][at] + frozen[round][at]);
        let at = below(simd, &sums, least.next_up()).trailing_zeros() as usize;
        selector.offer_active(side, round * GROUPS + at, costs[round][at]);
    }
    if selector.limit() == f64::INFINITY && selector.length() < GROUPS {
        selector.expect_below(nth_least(simd, &minima, selector.length()).next_up());
    }
    for round in (0..rounds).map(round_at) {
        let mut lanes = below(simd, &values[round], selector.limit());
        while lanes != 0 {
            let at = lanes.trailing_zeros() as usize % GROUPS;
            let node = side.first + (round * GROUPS + at) as Node;
            selector.offer_value(values[round][at], Candidate { node, cost: costs[round][at] });
            lanes &= lanes - 1;
        }
    }
}

/// Offers the nodes that `bounds` on their costs do not rule out, and returns how many they are.
pub fn offer_bounded(
    isa: Level,
    bounds: &[f64],
    cost: impl Fn(usize) -> f64,
    side: Side<f64>,
    selector: &mut Selector<f64>,
) -> usize {
    let (chunks, rest) = bounds.as_chunks::<LANES>();
    let potentials = side.frozen.as_chunks::<LANES>().0.iter().zip(side.lag.as_chunks::<LANES>().0);
    let mut offered = 0;
    dispatch!(isa, simd => for (at, (bounds, (frozen, lag))) in chunks.iter().zip(potentials).enumerate() {
        let bounds = f64x8::load_array_ref(simd, bounds);
        let if_active = bounds + f64x8::load_array_ref(simd, frozen);
        let if_not = bounds + (f64x8::splat(simd, side.clock()) - f64x8::load_array_ref(simd, lag));
        let is_listed = if_active.min(if_not).simd_lt(selector.limit());
        let mut lanes = (is_listed | if_active.simd_lt(selector.active_limit())).to_bitmask();
        while lanes != 0 {
            let index = at * LANES + lanes.trailing_zeros() as usize;
            selector.offer(side, index, cost(index));
            (lanes, offered) = (lanes & (lanes - 1), offered + 1);
        }
    });
    for index in bounds.len() - rest.len()..bounds.len() {
        selector.offer(side, index, cost(index));
    }
    offered
}

/// One bit per value that is below `limit`.
#[inline(always)]
fn below<S: Simd>(simd: S, values: &Round, limit: f64) -> u64 {
    let mut lanes = 0;
    for at in (0..GROUPS).step_by(LANES) {
        lanes |= load(simd, values, at).simd_lt(limit).to_bitmask() << at;
    }
    lanes
}

/// The greatest value with at most `rank` others below it: quickselect on a set of bits.
#[inline(always)]
fn nth_least<S: Simd>(simd: S, values: &Round, rank: usize) -> f64 {
    let (mut open, mut nth) = (u64::MAX, f64::INFINITY);
    while open != 0 {
        let pivot = values[open.trailing_zeros() as usize % GROUPS];
        let lower = below(simd, values, pivot);
        let is_too_high = lower.count_ones() as usize > rank;
        nth = if is_too_high { nth } else { pivot };
        open &= (open - 1) & if is_too_high { lower } else { !lower };
    }
    nth
}
