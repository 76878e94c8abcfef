//! Finds, and measures, the structure that makes tiles pay: blocks of nodes with like costs.

use super::{order, scatter};
use crate::costs::View;
use crate::{Cloud, Result};

/// A matrix has no coordinates, so a node's costs to this many opposite nodes stand in for them.
const LANDMARKS: usize = 16;
const TRIALS: usize = 256;

/// The rows of a matrix that is not empty, ordered so that each `size` of them are alike.
pub fn order_rows(matrix: View<f64>, size: usize) -> Result<Vec<u32>> {
    let (rows, columns) = matrix.shape;
    let mut coordinates = Vec::with_capacity(rows * LANDMARKS);
    for row in 0..rows {
        let costs: [f64; LANDMARKS] =
            std::array::from_fn(|at| matrix.get(row, scatter(at, columns)));
        let costs = costs.map(|cost| if cost.abs() < 1e150 { cost } else { 0.0 });
        // A constant added to one node's costs is absorbed by its dual.
        let mean = costs.iter().sum::<f64>() / LANDMARKS as f64;
        coordinates.extend(costs.map(|cost| cost - mean));
    }
    Ok(order(Cloud::new(&coordinates, LANDMARKS)?, size))
}

pub fn order_columns(matrix: View<f64>, size: usize) -> Result<Vec<u32>> {
    let View { entries, shape: (rows, columns), by_column } = matrix;
    order_rows(View { entries, shape: (columns, rows), by_column: !by_column }, size)
}

/// The typical *twist* within a tile, over that of the whole matrix: about 0.02 for points in the
/// plane and 1 for random costs. The twist of two rows and two columns is what swapping their
/// partners changes, the part of their costs that no duals absorb.
pub fn roughness(order: &[Vec<u32>; 2], size: usize, cost: impl Fn(usize, usize) -> f64) -> f64 {
    let [near, far] = twists(order, size, cost)
        .map(|mut twists| *twists.select_nth_unstable_by(TRIALS / 2, f64::total_cmp).1);
    near / far
}

/// The magnitudes of some twists within a tile, and of some anywhere.
pub fn twists(
    order: &[Vec<u32>; 2],
    size: usize,
    cost: impl Fn(usize, usize) -> f64,
) -> [Vec<f64>; 2] {
    [true, false].map(|within_tile| {
        let twist = |trial| {
            let [(a, b), (c, d)] = [0, 1].map(|side| {
                let order = &order[side];
                let first = scatter(trial * (1 + side * trial), order.len());
                let far = scatter(7 * trial * trial + side + 3, order.len());
                let near = first / size * size + (first + size / 2) % size;
                let second = if within_tile { near.min(order.len() - 1) } else { far };
                (order[first] as usize, order[second] as usize)
            });
            (cost(a, c) - cost(a, d) - cost(b, c) + cost(b, d)).abs()
        };
        (0..TRIALS).map(twist).collect()
    })
}
