//! Each kind of cost as `⌊cost × scale⌋`.

use super::frontier::Strips;
use crate::costs::{Compressed, Costs, Matrix, Points, Sparse};
use crate::{Result, Workers};

/// Costs that the approximate solver can read.
pub trait Scalable: Costs<Value = f64> {
    fn scaled(&self, scale: f64, workers: &mut Workers) -> Result<Scaled<'_>>;
}

pub enum Scaled<'a> {
    Strips(Strips<'a>),
    /// The rows' own entries, still to be scaled.
    Entries(Compressed<'a, f64>),
}

impl Scalable for Matrix<'_, f64> {
    fn scaled(&self, scale: f64, workers: &mut Workers) -> Result<Scaled<'_>> {
        Strips::of_matrix(self.view(), scale, workers).map(Scaled::Strips)
    }
}

impl Scalable for Points<'_> {
    fn scaled(&self, scale: f64, _: &mut Workers) -> Result<Scaled<'_>> {
        Strips::of_points(self.clouds(), self.metric(), scale).map(Scaled::Strips)
    }
}

impl Scalable for Sparse<'_, f64> {
    fn scaled(&self, _: f64, _: &mut Workers) -> Result<Scaled<'_>> {
        Ok(Scaled::Entries(self.rows()))
    }
}
