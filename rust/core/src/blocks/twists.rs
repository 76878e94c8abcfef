//! Measures how alike the nodes of a block are.
//!
//! The *twist* of two rows and two columns is what swapping their partners changes: the part of
//! their costs that no potentials absorb.

use super::scatter;
use crate::costs::Costs;
use crate::{Node, Value};

const TRIALS: usize = 256;
const NEIGHBOURS: usize = 16;

/// The twists among 16 neighbours over those among strangers: about 0.02 for points in the plane,
/// and 1 for random costs. Neither side of `order` is empty.
pub fn roughness(costs: &impl Costs, order: &[Vec<u32>; 2]) -> f64 {
    let cost = |row: u32, column: u32| costs.cost(row, costs.shape().0 as Node + column).to_f64();
    let [near, far] = [true, false].map(|are_near| {
        let twist = |trial| {
            let [(a, b), (c, d)] = [0, 1].map(|side| {
                let order = &order[side];
                let first = scatter(trial * (1 + side * trial), order.len());
                let far = scatter(7 * trial * trial + side + 3, order.len());
                let near = first ^ (NEIGHBOURS / 2);
                (order[first], order[if are_near { near.min(order.len() - 1) } else { far }])
            });
            (cost(a, c) - cost(a, d) - cost(b, c) + cost(b, d)).abs()
        };
        // Under a cap most twists are 0, and under heavy tails a few are huge. Roots allow for both.
        (0..TRIALS).map(twist).filter(|it| it.is_finite()).map(f64::sqrt).sum::<f64>()
    });
    (near / far).powi(2)
}
