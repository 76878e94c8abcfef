//! A start for assignments: square matrices on which each row is to fill just one column.
//!
//! Each column has a price, and a row's *value* of a column is the cost plus that price. A matching
//! is optimal if every row has a column of its least value.
//!
//! ```text
//! guess the prices, and let an auction bring them close     (not if many costs are equal)
//! match the rows that are left by shortest augmenting paths
//! turn the matching into a basis
//! ```
//!
//! Sums are rounded here, and the simplex has the last word.

mod auction;
mod frontier;
mod guess;
mod market;
mod paths;

use fearless_simd::dispatch;

use super::ties::Ties;
use crate::profile::Basis;
use crate::{NO_NODE, Result, Workers, kernels};
use market::Market;
use paths::Search;

/// `costs` lie row by row. `None` if that takes too long, or forbidden pairs leave a row over.
pub fn basis(
    costs: &[f64],
    side: usize,
    ties: Ties,
    workers: &mut Workers,
) -> Result<Option<Basis>> {
    let mut market = Market::new(costs, side);
    let owners = if ties.are_capped() {
        market.list_unpriced(workers)?;
        Some(vec![NO_NODE; side])
    } else {
        auction::owners(&mut market, ties.grain, workers)?
    };
    let Some(owners) = owners else { return Ok(None) };
    let mut search = Search::new(market, &owners);
    dispatch!(kernels::best_isa(), simd => if search.match_all(simd, workers)? {
        search.tree(simd, workers).map(Some)
    } else {
        Ok(None)
    })
}
