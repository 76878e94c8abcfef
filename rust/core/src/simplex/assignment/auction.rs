//! Prices that are nearly right, by an auction with ε-scaling (Bertsekas, 1988).
//!
//! A row without a column takes its best one from the owner, and raises its price until it is worse
//! than the second best by a *step*. Once all have one, they start again with a smaller step.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use fearless_simd::{Simd, dispatch};

use super::guess;
use super::market::Market;
use crate::{NO_NODE, Node, Result, Value, Workers, kernels};

/// The first and the last step, as shares of `spread`. These and the numbers below are measured.
const FIRST_STEP: f64 = 0.15;
const LAST_STEP: f64 = 0.005;
/// Each round divides the step by this.
const SHRINKING: f64 = 5.0;
/// With a step below this share of the grain, rounding puts most prices right.
const STEP_OF_GRAIN: f64 = 0.2;
/// The guess may be far off, so the first round doubles its step after this many bids per row.
const BIDS_PER_DOUBLING: usize = 4;
/// A round ends with this share of the rows still waiting, since the last ones take the most bids.
const LEFT_WAITING: f64 = 0.006;

/// Per column, its row. `None` if that takes too long.
pub fn owners(market: &mut Market, grain: f64, workers: &mut Workers) -> Result<Option<Vec<Node>>> {
    if !guess::set_prices(market) {
        return Ok(None);
    }
    market.list_all(workers)?;
    let (side, spread) = (market.side, spread(market).max(grain));
    let (mut owners, mut step) = (vec![NO_NODE; side], FIRST_STEP * spread);
    if spread == 0.0 {
        return Ok(Some(owners));
    }
    let mut growth = 2.0;
    loop {
        let is_done = dispatch!(kernels::best_isa(), simd => {
            bid_for_all(simd, market, &mut owners, (&mut step, growth), workers)
        })?;
        if !is_done {
            return Ok(None);
        }
        if step < STEP_OF_GRAIN * grain {
            round_prices(&mut market.prices[..side], grain);
            market.list_all(workers)?;
            return Ok(Some(owners));
        }
        if step <= LAST_STEP * spread {
            return Ok(Some(owners));
        }
        (step, growth) = (step / SHRINKING, 1.0);
    }
}

/// One round of the auction. Returns false if it takes too long, or a row has no column to bid for.
#[inline(always)]
fn bid_for_all<S: Simd>(
    simd: S,
    market: &mut Market,
    owners: &mut [Node],
    (step, growth): (&mut f64, f64),
    workers: &mut Workers,
) -> Result<bool> {
    let side = market.side;
    let (mut waiting, mut bids): (VecDeque<_>, _) = ((0..side).collect(), 0);
    let left = (LEFT_WAITING * side as f64) as usize;
    owners.fill(NO_NODE);
    while waiting.len() > left
        && let Some(row) = waiting.pop_front()
    {
        let before = market.work;
        let (mut column, mut values) = market.best(row);
        if values[0] > market.lists[row].bound {
            market.renew(simd, row);
            (column, values) = market.best(row);
        }
        let second = values[1].least(market.lists[row].bound);
        market.prices[column] +=
            if second.is_finite() { second - values[0] + *step } else { *step };
        if market.is_spent() || !(values[0] + market.prices[column]).is_finite() {
            return Ok(false);
        }
        let outbid = std::mem::replace(&mut owners[column], row as Node);
        if outbid != NO_NODE {
            waiting.push_back(outbid as usize);
        }
        bids += 1;
        if bids == BIDS_PER_DOUBLING * side {
            (*step, bids) = (*step * growth, 0);
        }
        workers.tick(market.work - before)?;
    }
    Ok(true)
}

/// How far a row's listed values typically lie apart; 0 if they are all tied.
fn spread(market: &mut Market) -> f64 {
    let rows = (0..market.side).step_by(8);
    let of_row = |row: usize| market.lists[row].bound - market.best(row).1[0];
    let mut spreads: Vec<_> = rows.map(of_row).filter(|&it| it > 0.0 && it.is_finite()).collect();
    spreads.sort_unstable_by(f64::total_cmp);
    spreads.get(spreads.len() / 2).copied().unwrap_or(0.0)
}

/// Costs with a grain have optimal prices that differ by whole grains, and their ties are of use.
fn round_prices(prices: &mut [f64], grain: f64) {
    let angles = prices.iter().map(|price| (TAU * (price / grain).fract()).sin_cos());
    let (sine, cosine) = angles.fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
    let offset = f64::atan2(sine, cosine) / TAU;
    for price in prices {
        *price = grain * (*price / grain - offset).round();
    }
}
