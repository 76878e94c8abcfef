//! Distances from a few points to many.
//!
//! They come from coordinate differences: `|x|² + |y|² − 2xy` would lose close pairs far from the
//! origin.

use std::ops::Range;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::{Cloud, LANES};
use crate::Result;
use crate::buffer::Buffer;

/// Queries that share one pass over a panel.
const QUERIES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Metric {
    SquaredEuclidean,
    Euclidean,
    Cityblock,
    Chebyshev,
}

impl Metric {
    /// The distance that coordinate differences add up to. It has the kernel's rounding.
    #[inline(always)]
    pub(crate) fn of_differences(self, differences: impl Iterator<Item = f64>) -> f64 {
        match self {
            Self::SquaredEuclidean => differences.fold(0.0, |sum, step| sum + step * step),
            Self::Euclidean => differences.fold(0.0, |sum, step| sum + step * step).sqrt(),
            Self::Cityblock => differences.fold(0.0, |sum, step| sum + step.abs()),
            Self::Chebyshev => differences.fold(0.0, |most, step| step.abs().max(most)),
        }
    }

    /// Roots are slow, so a search compares the sums under them.
    pub(crate) fn without_root(self) -> Self {
        if self == Self::Euclidean { Self::SquaredEuclidean } else { self }
    }

    #[inline(always)]
    pub(crate) fn of_sum(self, sum: f64) -> f64 {
        if self == Self::Euclidean { sum.sqrt() } else { sum }
    }

    /// Above every sum that gives at most `distance`.
    #[inline(always)]
    pub(crate) fn sum_beyond(self, distance: f64) -> f64 {
        let above = distance.next_up();
        if self == Self::Euclidean { (above * above).next_up() } else { above }
    }

    /// Eight distances, before any root, after one more coordinate.
    #[inline(always)]
    pub(crate) fn with_step<S: Simd>(self, sums: f64x8<S>, steps: f64x8<S>) -> f64x8<S> {
        match self {
            Self::SquaredEuclidean | Self::Euclidean => sums + steps * steps,
            Self::Cityblock => sums + steps.abs(),
            Self::Chebyshev => sums.max(steps.abs()),
        }
    }

    #[inline(always)]
    pub(crate) fn between(self, x: &[f64], y: &[f64]) -> f64 {
        self.of_differences(x.iter().zip(y).map(|(x, y)| x - y))
    }
}

/// Points regrouped by eights, so that a vector holds one coordinate of eight points.
pub struct Panels {
    vectors: Buffer<[f64; LANES]>,
    dimension: usize,
}

impl Panels {
    /// Holds the points of `order`, in that order.
    pub fn new(cloud: Cloud, order: impl ExactSizeIterator<Item = usize>) -> Result<Self> {
        let dimension = cloud.dimension();
        let mut buffer = Buffer::<[f64; LANES]>::new(order.len().div_ceil(LANES) * dimension)?;
        let vectors = &mut *buffer;
        for (index, point) in order.enumerate() {
            let panel = &mut vectors[index / LANES * dimension..];
            for (vector, &coordinate) in panel.iter_mut().zip(cloud.point(point)) {
                vector[index % LANES] = coordinate;
            }
        }
        Ok(Self { vectors: buffer, dimension })
    }

    /// Panel after panel, each with one vector per axis.
    #[inline(always)]
    pub fn vectors(&self) -> &[[f64; LANES]] {
        &self.vectors
    }
}

/// Fills `out` with one line per query: its distances to the points in `range`, which starts at
/// a multiple of 8.
pub fn distances(
    isa: Level,
    metric: Metric,
    queries: &[&[f64]],
    panels: &Panels,
    range: Range<usize>,
    out: &mut [f64],
) {
    // Each arm is compiled for its own metric, so that no branch is left in the inner loop.
    macro_rules! each {
        ($($name:ident),*) => { match metric { $(Metric::$name => dispatch!(
            isa, simd => distances_with(simd, Metric::$name, queries, panels, range, out)
        ),)* } };
    }
    each!(SquaredEuclidean, Euclidean, Cityblock, Chebyshev);
}

#[inline(always)]
fn distances_with<S: Simd>(
    simd: S,
    metric: Metric,
    queries: &[&[f64]],
    panels: &Panels,
    range: Range<usize>,
    out: &mut [f64],
) {
    let (dimension, width) = (panels.dimension, range.len());
    let vectors = &panels.vectors[range.start / LANES * dimension..];
    let (groups, singles) = queries.as_chunks::<QUERIES>();
    for (start, panel) in (0..width).step_by(LANES).zip(vectors.chunks_exact(dimension)) {
        let mut lines = out.chunks_exact_mut(width);
        for group in groups {
            for (result, line) in to_panel(simd, metric, group, panel).iter().zip(&mut lines) {
                store(result.as_array(), &mut line[start..]);
            }
        }
        for (&query, line) in singles.iter().zip(lines) {
            store(to_panel(simd, metric, &[query], panel)[0].as_array(), &mut line[start..]);
        }
    }
}

#[inline(always)]
fn store(values: &[f64; LANES], target: &mut [f64]) {
    match target.first_chunk_mut() {
        Some(whole) => *whole = *values,
        None => target.copy_from_slice(&values[..target.len()]),
    }
}

#[inline(always)]
fn to_panel<S: Simd, const COUNT: usize>(
    simd: S,
    metric: Metric,
    queries: &[&[f64]; COUNT],
    panel: &[[f64; LANES]],
) -> [f64x8<S>; COUNT] {
    let mut sums = [f64x8::splat(simd, 0.0); COUNT];
    let mut queries = *queries;
    for query in &mut queries {
        *query = &query[..panel.len()];
    }
    for (axis, coordinates) in panel.iter().enumerate() {
        let coordinates = f64x8::load_array_ref(simd, coordinates);
        for (sum, query) in sums.iter_mut().zip(queries) {
            *sum = metric.with_step(*sum, coordinates - query[axis]);
        }
    }
    if metric == Metric::Euclidean {
        for sum in &mut sums {
            *sum = sum.sqrt();
        }
    }
    sums
}
