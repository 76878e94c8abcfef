//! A view of points.

use crate::Result;
use crate::error::require;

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

    /// Other points of the same dimension.
    pub(crate) fn with(self, coordinates: &[f64]) -> Cloud<'_> {
        Cloud { coordinates, dimension: self.dimension }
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
