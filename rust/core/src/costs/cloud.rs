//! Points, and the matrix of distances between two sets of them.

use crate::error::require;
use crate::kernels::{self, Metric, Panels};
use crate::{Result, Workers};

/// Points that are stored one after another.
#[derive(Clone, Copy)]
pub struct Cloud<'a> {
    coordinates: &'a [f64],
    dimension: usize,
}

impl<'a> Cloud<'a> {
    pub fn new(coordinates: &'a [f64], dimension: usize) -> Result<Self> {
        let fits = dimension > 0 && coordinates.len().is_multiple_of(dimension);
        require(fits, "points need at least one coordinate each")?;
        Ok(Self { coordinates, dimension })
    }

    pub(crate) fn len(self) -> usize {
        self.coordinates.len() / self.dimension
    }

    pub(crate) fn dimension(self) -> usize {
        self.dimension
    }

    pub(crate) fn point(self, index: usize) -> &'a [f64] {
        &self.coordinates[index * self.dimension..][..self.dimension]
    }

    pub(crate) fn coordinates(self) -> &'a [f64] {
        self.coordinates
    }

    /// The least and the greatest value on each axis, among the points of `indices`.
    pub(crate) fn extent(self, indices: impl Iterator<Item = usize>) -> Vec<(f64, f64)> {
        let mut extent = vec![(f64::INFINITY, f64::NEG_INFINITY); self.dimension];
        for index in indices {
            for ((low, high), &value) in extent.iter_mut().zip(self.point(index)) {
                (*low, *high) = (low.min(value), high.max(value));
            }
        }
        extent
    }
}

/// Fills `out` with the distance from each point of `x` to each of `y`, row after row.
pub fn distances(
    x: Cloud,
    y: Cloud,
    metric: Metric,
    out: &mut [f64],
    workers: &mut Workers,
) -> Result<()> {
    require(x.dimension == y.dimension, "the points differ in dimension")?;
    require(x.len().checked_mul(y.len()) == Some(out.len()), "the output has the wrong shape")?;
    if out.is_empty() {
        return Ok(());
    }
    let panels = Panels::new(y, 0..y.len())?;
    // Enough rows to reuse each panel, few enough that an interrupt is seen soon.
    let band = ((1 << 29) / y.coordinates.len()).clamp(4, 64) / 4 * 4;
    let bands = out.chunks_mut(band * y.len()).enumerate();
    workers.for_each(bands, band * y.coordinates.len() / 4, |(index, out)| {
        let rows = index * band..index * band + out.len() / y.len();
        let queries: Vec<_> = rows.map(|row| x.point(row)).collect();
        kernels::distances(kernels::level(), metric, &queries, &panels, 0..y.len(), out);
    })
}
