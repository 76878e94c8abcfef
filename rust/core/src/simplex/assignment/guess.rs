//! First prices, from a sample of the rows: those at which all columns are about equally sought after.

use super::market::Market;
use crate::Value;
use crate::blocks::scatter;

/// The rows in each of two samples.
const ROWS: usize = 32;
/// A row's costs count from the one that this share of them are below, judged by this many.
const GOOD_SHARE: f64 = 0.1;
const JUDGED: usize = 64;

/// Returns false if forbidden pairs leave a column without a price.
pub fn set_prices(market: &mut Market) -> bool {
    let [first, second] = [0, 1].map(|sample| offers(market, sample));
    // As far as the samples disagree, their prices are chance, and 0 is better.
    let pairs = || first.iter().zip(&second);
    let common: f64 = pairs().map(|(a, b)| (a + b) * (a + b)).sum();
    let chance: f64 = pairs().map(|(a, b)| (a - b) * (a - b)).sum();
    let weight = if chance < common { 1.0 - chance / common } else { 0.0 };
    for (price, (a, b)) in market.prices.iter_mut().zip(pairs()) {
        *price = -weight * (a + b) / 2.0;
    }
    market.prices[..market.side].iter().all(|it| it.is_finite())
}

/// Per column, its second least cost to the rows of a sample, less the median of those. Unlike a mean,
/// that is deaf to prohibitive costs, and to one wild row.
fn offers(market: &Market, sample: usize) -> Vec<f64> {
    let side = market.side;
    let [mut least, mut second] = [(); 2].map(|()| vec![f64::INFINITY; side]);
    for at in sample * ROWS..(sample + 1) * ROWS {
        let costs = market.row(scatter(at, side));
        let good = quantile(costs, GOOD_SHARE);
        if good.is_finite() {
            for ((least, second), cost) in least.iter_mut().zip(&mut second).zip(costs) {
                let offer = cost - good;
                (*least, *second) = (least.least(offer), second.least(least.greatest(offer)));
            }
        }
    }
    let median = quantile(&second, 0.5);
    second.into_iter().map(|offer| offer - median).collect()
}

fn quantile(values: &[f64], share: f64) -> f64 {
    let mut some: Vec<_> = values.iter().copied().step_by(values.len().div_ceil(JUDGED)).collect();
    let rank = (share * some.len() as f64) as usize;
    *some.select_nth_unstable_by(rank, f64::total_cmp).1
}
