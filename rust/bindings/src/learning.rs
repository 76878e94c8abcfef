//! What the detector needs beside transport.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use otprofile_core::{costs, trees};
use pyo3::prelude::*;

use crate::detached::Control;
use crate::input::{cloud, metric};

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

#[pyfunction]
pub fn nearest<'py>(
    py: Python<'py>,
    x: PyReadonlyArray2<'py, f64>,
    y: PyReadonlyArray2<'py, f64>,
    name: &str,
    count: usize,
    control: Control,
) -> PyResult<(Vector<'py, f64>, Vector<'py, u32>)> {
    let (clouds, metric) = ([cloud(&x)?, cloud(&y)?], metric(name)?);
    let found = control.run(py, |workers| costs::nearest(clouds, metric, count, workers))?;
    let (distances, indices): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    Ok((distances.into_pyarray(py), indices.into_pyarray(py)))
}

#[derive(FromPyObject)]
pub struct Ensemble {
    deals: usize,
    folds: usize,
    rounds: usize,
    rate: f64,
    depth: usize,
    least_leaf: usize,
    tries: usize,
    ridge: f64,
    seed: u64,
}

#[pyfunction]
pub fn vote<'py>(
    py: Python<'py>,
    bins: PyReadonlyArray1<'py, u8>,
    is_positive: PyReadonlyArray1<'py, bool>,
    weights: PyReadonlyArray1<'py, f64>,
    ensemble: Ensemble,
    control: Control,
) -> PyResult<(Vector<'py, f64>, Vector<'py, f32>, Vector<'py, f64>)> {
    let Ensemble { deals, folds, rounds, rate, depth, least_leaf, tries, ridge, seed } = ensemble;
    let ensemble =
        trees::Ensemble { deals, folds, rounds, rate, depth, least_leaf, tries, ridge, seed };
    let rows = (bins.as_slice()?, is_positive.as_slice()?, weights.as_slice()?);
    let trees::Votes { scores, parts, gains } = control.run(py, |workers| {
        trees::vote(&trees::Rows::new(rows.0, rows.1, rows.2)?, ensemble, workers)
    })?;
    Ok((scores.into_pyarray(py), parts.into_pyarray(py), gains.into_pyarray(py)))
}
