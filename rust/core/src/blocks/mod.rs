//! Puts nodes with like costs side by side, for the solvers that take a block of them at a time.

mod halving;
mod sides;
mod twists;

pub use halving::{Cuts, order};
pub use sides::{Arranged, order_side};
pub use twists::roughness;

/// Spreads `0, 1, 2, …` over `0..count`, with no period that a grid could share.
pub fn scatter(index: usize, count: usize) -> usize {
    ((u64::from((index as u32).wrapping_add(1).wrapping_mul(0x9E37_79B9)) * count as u64) >> 32)
        as usize
}

/// `order`, with its last entry repeated to fill the last block.
pub fn padded(order: &[u32], size: usize) -> impl ExactSizeIterator<Item = usize> {
    (0..order.len().next_multiple_of(size)).map(|at| order[at.min(order.len() - 1)] as usize)
}

/// The coordinates of some of a cloud's points.
pub fn picked(cloud: crate::Cloud, names: &[u32]) -> Vec<f64> {
    names.iter().flat_map(|&name| cloud.point(name as usize)).copied().collect()
}
