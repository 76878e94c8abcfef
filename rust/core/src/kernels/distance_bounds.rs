//! Lower bounds on Euclidean distances, from `|x|² + |y|² − 2xy` in single precision.
//!
//! They are cheaper than the distances, and only ever rule pairs out.

use std::ops::Range;

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use super::{Cloud, Metric};
use crate::Result;
use crate::buffer::Buffer;

const WIDTH: usize = 16;
const QUERIES: usize = 4;

/// A point less the cloud's centre, rounded.
pub struct Rounded {
    coordinates: Vec<f32>,
    /// Its squared length, less its share of every rounding error.
    norm: f64,
}

pub struct DistanceBounds {
    /// As in `Panels`.
    vectors: Buffer<[f32; WIDTH]>,
    norms: Vec<[f64; WIDTH]>,
    centre: Vec<f64>,
    /// Covers what underflows.
    margin: f64,
    takes_root: bool,
}

impl DistanceBounds {
    /// Of `cloud`, for queries from `others`. `None` where it would not pay or could overflow.
    pub fn new(cloud: Cloud, others: Cloud, metric: Metric) -> Result<Option<Self>> {
        let dimension = cloud.dimension();
        let takes_root = metric == Metric::Euclidean;
        let mut centre = vec![0.0; dimension];
        for (at, value) in cloud.coordinates().iter().enumerate() {
            centre[at % dimension] += value / cloud.len() as f64;
        }
        let all = cloud.coordinates().iter().chain(others.coordinates());
        let offsets = all.zip(centre.iter().cycle()).map(|(value, centre)| (value - centre).abs());
        let largest = offsets.fold(0.0, f64::max);
        if !((takes_root || metric == Metric::SquaredEuclidean)
            && (8..1 << 16).contains(&dimension)
            && (1e-12..1e15).contains(&largest))
        {
            return Ok(None);
        }
        let panels = cloud.len().div_ceil(WIDTH);
        let mut all = Self {
            vectors: Buffer::new(panels * dimension)?,
            norms: vec![[0.0; WIDTH]; panels],
            centre,
            margin: dimension as f64 * (largest + 1.0) * f64::from(f32::MIN_POSITIVE),
            takes_root,
        };
        for index in 0..cloud.len() {
            let Rounded { coordinates, norm } = all.rounded(cloud.point(index));
            all.norms[index / WIDTH][index % WIDTH] = norm;
            let panel = &mut all.vectors[index / WIDTH * dimension..];
            for (vector, coordinate) in panel.iter_mut().zip(coordinates) {
                vector[index % WIDTH] = coordinate;
            }
        }
        Ok(Some(all))
    }

    pub fn rounded(&self, point: &[f64]) -> Rounded {
        let centred = point.iter().zip(&self.centre).map(|(value, centre)| value - centre);
        // In d dimensions, 2xy is off by at most (d + 3) ε / 2 × (|x|² + |y|²): under half of this.
        let error = (point.len() + 8) as f64 * f64::from(f32::EPSILON);
        let norm = Metric::SquaredEuclidean.of_differences(centred.clone()) * (1.0 - error);
        Rounded {
            coordinates: centred.map(|value| value as f32).collect(),
            norm: norm - self.margin,
        }
    }

    /// Fills one line of `out`, `stride` long, per query. `range` starts at a multiple of 16.
    pub fn lower_bounds(
        &self,
        isa: Level,
        queries: &[Rounded],
        range: Range<usize>,
        (out, stride): (&mut [f64], usize),
    ) {
        let dimension = self.centre.len();
        dispatch!(isa, simd => for start in range.clone().step_by(WIDTH) {
            let panel = &self.vectors[start / WIDTH * dimension..][..dimension];
            let norms = &self.norms[start / WIDTH];
            for (group, lines) in queries.chunks(QUERIES).zip(out.chunks_mut(QUERIES * stride)) {
                let products = products(simd, group, panel);
                for (at, query) in group.iter().enumerate() {
                    let target = &mut lines[at * stride + start - range.start..][..WIDTH];
                    let mut bounds = *norms;
                    for (bound, &product) in bounds.iter_mut().zip(products[at].as_array()) {
                        *bound += query.norm - f64::from(2.0 * product);
                    }
                    if self.takes_root {
                        for bound in &mut bounds {
                            *bound = if *bound > 0.0 { *bound } else { 0.0 }.sqrt();
                        }
                    }
                    target.copy_from_slice(&bounds);
                }
            }
        });
    }
}

/// A short group is filled up with its last query.
#[inline(always)]
fn products<S: Simd>(simd: S, group: &[Rounded], panel: &[[f32; WIDTH]]) -> [f32x16<S>; QUERIES] {
    let mut queries: [&[f32]; QUERIES] = [&[]; QUERIES];
    for (at, query) in queries.iter_mut().enumerate() {
        *query = &group[at.min(group.len() - 1)].coordinates[..panel.len()];
    }
    let mut sums = [f32x16::splat(simd, 0.0); QUERIES];
    for (axis, coordinates) in panel.iter().enumerate() {
        let coordinates = f32x16::load_array_ref(simd, coordinates);
        for (sum, query) in sums.iter_mut().zip(queries) {
            *sum = coordinates.mul_add(query[axis], *sum);
        }
    }
    sums
}
