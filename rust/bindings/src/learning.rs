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
    counts: (usize, Option<usize>),
    control: Control,
) -> PyResult<(Vector<'py, f64>, Vector<'py, u32>)> {
    let (clouds, metric) = ([cloud(&x)?, cloud(&y)?], metric(name)?);
    let found = control.run(py, |workers| costs::nearest(clouds, metric, counts, workers))?;
    let (distances, indices): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    Ok((distances.into_pyarray(py), indices.into_pyarray(py)))
}

#[derive(FromPyObject)]
pub struct Shape {
    folds: usize,
    rounds: usize,
    rate: f32,
    depth: usize,
    least_leaf: usize,
    tries: usize,
    ridge: f32,
    clipped: f32,
    seed: u64,
}

/// The roots, the links and the values.
type Trees<'py> = (Vector<'py, u32>, Vector<'py, u32>, Vector<'py, f32>);

#[pyfunction]
pub fn grow_trees<'py>(
    py: Python<'py>,
    bins: PyReadonlyArray1<'py, u8>,
    dealt: PyReadonlyArray1<'py, u8>,
    targets: PyReadonlyArray1<'py, f64>,
    weights: PyReadonlyArray1<'py, f64>,
    shape: Shape,
    control: Control,
) -> PyResult<(Trees<'py>, Vector<'py, f64>)> {
    let Shape { folds, rounds, rate, depth, least_leaf, tries, ridge, clipped, seed } = shape;
    let shape =
        trees::Shape { folds, rounds, rate, depth, least_leaf, tries, ridge, clipped, seed };
    let (bins, dealt) = (bins.as_slice()?, dealt.as_slice()?);
    let known = [targets.as_slice()?, weights.as_slice()?];
    let (trees::Trees { roots, links, values }, gains) = control.run(py, |workers| {
        trees::grow(&trees::Rows::new(known[0].len(), bins, dealt)?, known, shape, workers)
    })?;
    let links = links.into_flattened().into_pyarray(py);
    Ok(((roots.into_pyarray(py), links, values.into_pyarray(py)), gains.into_pyarray(py)))
}

#[pyfunction]
pub fn predict_trees<'py>(
    py: Python<'py>,
    grown: (PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, f32>),
    folds: usize,
    rows: usize,
    bins: PyReadonlyArray1<'py, u8>,
    dealt: PyReadonlyArray1<'py, u8>,
    control: Control,
) -> PyResult<(Vector<'py, f64>, Vector<'py, f32>)> {
    let grown = trees::Trees {
        roots: grown.0.as_slice()?.to_vec(),
        links: grown.1.as_slice()?.as_chunks().0.to_vec(),
        values: grown.2.as_slice()?.to_vec(),
    };
    let (bins, dealt) = (bins.as_slice()?, dealt.as_slice()?);
    let (scores, parts) = control.run(py, |workers| {
        trees::predict(&grown, folds, &trees::Rows::new(rows, bins, dealt)?, workers)
    })?;
    Ok((scores.into_pyarray(py), parts.into_pyarray(py)))
}
