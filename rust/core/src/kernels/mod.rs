//! Vector kernels, dispatched at run time to AVX-512, AVX2, SSE, NEON or a portable path.
//!
//! Every path does the same operations in the same order, with no fused multiply-add, so all
//! give the same bits; only a `Sketch`, which decides nothing, is exempt. Kernels that take a
//! `Simd` are inlined into their caller's dispatch.

mod distance;
mod scan;
mod sift;
mod sketch;
mod strip;
#[cfg(test)]
mod tests;
mod tile;

pub use distance::{Metric, Panels, distances};
use fearless_simd::{Level, f64x8, prelude::*};
pub use scan::{offer_bounded, offer_line, survey};
pub use sift::{COARSE_RANGE, SPARE, coarsen, least, sift_coarse, sift_line, sift_tile};
pub use sketch::Sketch;
pub use strip::{MAX_BLOCKS, due_blocks, first_within, strip_minima};
pub use tile::{TILE, first_pair_within, least_sum, shift_line, tile_minima};

pub const LANES: usize = 8;

/// The best instruction set of this processor.
#[inline]
pub fn level() -> Level {
    Level::new()
}

#[inline(always)]
fn load<S: Simd, const LENGTH: usize>(simd: S, values: &[f64; LENGTH], at: usize) -> f64x8<S> {
    f64x8::from_slice(simd, &values[at..at + LANES])
}
