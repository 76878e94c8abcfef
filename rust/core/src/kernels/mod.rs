//! Vector loops over slices, dispatched at run time to AVX-512, AVX2, SSE, NEON or a portable path.
//!
//! Every path does the same operations in the same order, with no fused multiply-add, so all
//! give the same bits; `DistanceBounds`, which decide nothing, and `Products` are exempt.
//! Kernels that take a `Simd` are inlined into their caller's dispatch.

mod cloud;
mod distance;
mod distance_bounds;
mod line;
mod pricing;
mod product;
mod strip;
mod survey;
#[cfg(test)]
pub(crate) mod tests;
mod tile;

pub use cloud::Cloud;
pub use distance::{Metric, Panels, distances};
pub use distance_bounds::DistanceBounds;
use fearless_simd::{Level, Simd};
pub use line::{first_least_sum, least_difference, least_of_sums, least_sums, lower_keys};
use prefetch_index::prefetch_index;
pub use pricing::{SPARE, WORD, append_bits, least, price_line};
pub use product::{Outer, Products};
pub use strip::{MAX_BLOCKS, due_blocks, first_within, strip_minima};
pub use survey::{Survey, survey};
pub use tile::{Bits, GROUP, Line, PATCH, least_in_patch, price_patch};

use crate::Value;
pub use crate::lanes::{LANES, Lanes};

const CACHE_LINE: usize = 64;

/// The best instruction set of this processor.
#[inline]
pub fn best_isa() -> Level {
    Level::new()
}

#[inline(always)]
pub fn load<S: Simd, V: Value, const N: usize>(simd: S, values: &[V; N], at: usize) -> V::Lanes<S> {
    V::Lanes::of(simd, &values[at..at + LANES].as_chunks().0[0])
}

#[inline(always)]
pub fn splat<S: Simd, V: Value>(simd: S, value: V) -> V::Lanes<S> {
    V::Lanes::all(simd, value)
}

/// Asks for `count` values from `start` on to be brought into the cache. They need not exist.
#[inline(always)]
pub fn prefetch<T>(values: &[T], start: usize, count: usize) {
    let step = (CACHE_LINE / size_of::<T>()).max(1);
    (0..count.div_ceil(step)).for_each(|at| prefetch_index(values, start + at * step));
}
