//! Groups nodes with like costs into blocks, for the solvers that bound a block at a time.

mod matrix;
mod points;

pub use matrix::{order_columns, order_rows, roughness, twists};
pub use points::order;

/// Spreads `0, 1, 2, …` over `0..count`, with no period that a grid could share.
pub fn scatter(index: usize, count: usize) -> usize {
    ((u64::from((index as u32).wrapping_add(1).wrapping_mul(0x9E37_79B9)) * count as u64) >> 32)
        as usize
}

/// `order`, with its last entry repeated to fill the last block.
pub fn padded(order: &[u32], size: usize) -> impl ExactSizeIterator<Item = usize> {
    (0..order.len().next_multiple_of(size)).map(|at| order[at.min(order.len() - 1)] as usize)
}
