//! The named tuples of `otprofile._input.sources`, as the core's types.

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use otprofile_core::costs::{Compressed, View};
use otprofile_core::pieces::Need;
use otprofile_core::profile::{Change, History};
use otprofile_core::{Cloud, Crossing, Metric, Options};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::detached::to_python;

#[derive(FromPyObject)]
pub enum Source<'py> {
    Floats(Dense<'py, f64>),
    Integers(Dense<'py, i64>),
    SparseFloats(Stored<'py, f64>),
    SparseIntegers(Stored<'py, i64>),
    Points { x: PyReadonlyArray2<'py, f64>, y: PyReadonlyArray2<'py, f64>, metric: String },
    Line { x: PyReadonlyArray1<'py, f64>, y: PyReadonlyArray1<'py, f64>, power: f64 },
}

#[derive(FromPyObject)]
pub struct Dense<'py, T: Element> {
    matrix: PyReadonlyArray2<'py, T>,
}

impl<T: Element> Dense<'_, T> {
    pub fn view(&self) -> PyResult<View<'_, T>> {
        let (entries, shape) = (self.matrix.as_slice()?, self.matrix.shape());
        Ok(View { entries, shape: (shape[0], shape[1]), by_column: !self.matrix.is_c_contiguous() })
    }
}

type Lines<'py, T> =
    (PyReadonlyArray1<'py, u64>, PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, T>);

#[derive(FromPyObject)]
pub struct Stored<'py, T: Element> {
    rows: Lines<'py, T>,
    columns: Lines<'py, T>,
}

impl<T: Element> Stored<'_, T> {
    pub fn views(&self) -> PyResult<[Compressed<'_, T>; 2]> {
        Ok([compressed(&self.rows)?, compressed(&self.columns)?])
    }
}

fn compressed<'a, T: Element>(
    (starts, indices, entries): &'a Lines<T>,
) -> PyResult<Compressed<'a, T>> {
    Ok(Compressed {
        starts: starts.as_slice()?,
        indices: indices.as_slice()?,
        entries: entries.as_slice()?,
    })
}

pub fn cloud<'a>(points: &'a PyReadonlyArray2<f64>) -> PyResult<Cloud<'a>> {
    // `as_slice` would take Fortran order too.
    if !points.is_c_contiguous() {
        return Err(PyValueError::new_err("the points must be in C order"));
    }
    Cloud::new(points.as_slice()?, points.shape()[1]).map_err(to_python)
}

pub fn metric(name: &str) -> PyResult<Metric> {
    match name {
        "sqeuclidean" => Ok(Metric::SquaredEuclidean),
        "euclidean" => Ok(Metric::Euclidean),
        "cityblock" => Ok(Metric::Cityblock),
        "chebyshev" => Ok(Metric::Chebyshev),
        _ => Err(PyValueError::new_err(format!("there is no kernel for the metric {name}"))),
    }
}

#[derive(FromPyObject)]
pub struct Request {
    pub delta: Option<f64>,
    max_mass: u64,
    pub max_slope: f64,
    /// `max_slope` for 64-bit integer costs.
    pub max_whole_slope: i128,
    crossing: Option<(f64, f64)>,
    log_bytes: u64,
    tolerance: Option<f64>,
    skips_to_crossing: bool,
}

impl Request {
    pub fn need(&self) -> Need {
        let exact = if self.skips_to_crossing { Need::Crossing } else { Need::Whole };
        self.tolerance.map_or(exact, Need::Within)
    }

    pub fn options<V>(&self, max_slope: V) -> Options<V> {
        let crossing = self.crossing.map(|(power, factor)| Crossing { power, factor });
        let log_bytes = self.log_bytes.try_into().unwrap_or(usize::MAX);
        Options { max_mass: self.max_mass, max_slope, crossing, log_bytes, budget: None }
    }
}

/// The members of a log, as `output` names them.
#[derive(FromPyObject)]
pub enum Log<'py> {
    Pivots {
        #[pyo3(item)]
        pivots: PyReadonlyArray1<'py, u32>,
    },
    Line {
        #[pyo3(item)]
        line: PyReadonlyArray1<'py, u32>,
    },
    Marginals {
        #[pyo3(item)]
        order: PyReadonlyArray1<'py, u32>,
        #[pyo3(item)]
        pairs: PyReadonlyArray1<'py, u32>,
        #[pyo3(item)]
        changes: PyReadonlyArray1<'py, i64>,
    },
    Changes {
        #[pyo3(item)]
        pairs: PyReadonlyArray1<'py, u32>,
        #[pyo3(item)]
        changes: PyReadonlyArray1<'py, i64>,
        #[pyo3(item)]
        ends: PyReadonlyArray1<'py, u64>,
    },
}

impl Log<'_> {
    pub fn history(&self) -> PyResult<History> {
        Ok(match self {
            Self::Pivots { pivots } => History::Pivots(pivots.as_slice()?.as_chunks().0.to_vec()),
            Self::Line { line } => History::Line(line.as_slice()?.as_chunks().0.to_vec()),
            Self::Marginals { order, pairs, changes } => History::Marginals {
                order: order.as_slice()?.to_vec(),
                steps: joined(pairs, changes)?,
            },
            Self::Changes { pairs, changes, ends } => History::Changes {
                changes: joined(pairs, changes)?,
                ends: ends.as_slice()?.to_vec(),
            },
        })
    }
}

fn joined(pairs: &PyReadonlyArray1<u32>, changes: &PyReadonlyArray1<i64>) -> PyResult<Vec<Change>> {
    let listed = pairs.as_slice()?.as_chunks().0.iter().zip(changes.as_slice()?);
    Ok(listed.map(|(&[row, column], &by)| Change { row, column, by }).collect())
}
