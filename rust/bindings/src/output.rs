//! Results as numpy arrays.

use numpy::{IntoPyArray, PyArray1};
use otprofile_core::Profile;
use otprofile_core::approximate::Phase;
use otprofile_core::exact::Statistics;
use otprofile_core::profile::{Change, Flow, History};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{IntoPyObjectExt, intern};

pub struct Run<V> {
    pub profile: Profile<V>,
    pub is_whole: bool,
    pub phases: Vec<Phase>,
    pub statistics: Vec<Statistics>,
}

pub trait Slope: Sized {
    fn export(slopes: Vec<Self>, py: Python) -> PyResult<Bound<PyAny>>;
}

impl Slope for f64 {
    fn export(slopes: Vec<Self>, py: Python) -> PyResult<Bound<PyAny>> {
        Ok(slopes.into_pyarray(py).into_any())
    }
}

impl Slope for i128 {
    fn export(slopes: Vec<Self>, py: Python) -> PyResult<Bound<PyAny>> {
        slopes.into_bound_py_any(py)
    }
}

impl<V: Slope> Run<V> {
    pub fn export(self, py: Python) -> PyResult<Bound<PyDict>> {
        let Profile {
            masses,
            slopes,
            tangents,
            used_up_at,
            potentials,
            history,
            pieces,
            logged_mass,
        } = self.profile;
        let run = PyDict::new(py);
        run.set_item(intern!(py, "masses"), masses.into_pyarray(py))?;
        run.set_item(intern!(py, "slopes"), V::export(slopes, py)?)?;
        run.set_item(intern!(py, "is_whole"), self.is_whole)?;
        run.set_item(intern!(py, "used_up_at"), used_up_at.into_pyarray(py))?;
        run.set_item(intern!(py, "potentials"), potentials.into_pyarray(py))?;
        run.set_item(intern!(py, "logged_mass"), logged_mass)?;
        let phases =
            self.phases.iter().flat_map(|phase| [phase.cost, phase.lower[0], phase.lower[1]]);
        run.set_item(intern!(py, "phases"), PyArray1::from_iter(py, phases))?;
        let statistics = self.statistics.iter().map(|it| {
            (it.search, it.pivots, it.degenerate, it.moved, it.priced, it.time.as_secs_f64())
        });
        run.set_item(intern!(py, "statistics"), statistics.collect::<Vec<_>>())?;
        let log = PyDict::new(py);
        if !tangents.is_empty() {
            run.set_item("tangents", tangents.into_flattened().into_pyarray(py))?;
        }
        if !pieces.is_empty() {
            let bases = pieces
                .iter()
                .flat_map(|it| it.basis.parents().split_last().map_or(&[][..], |it| it.1));
            let joints =
                pieces.iter().flat_map(|it| [it.first_pivot as u64, it.joint[0], it.joint[1]]);
            log.set_item("bases", PyArray1::from_iter(py, bases.copied()))?;
            log.set_item("joints", PyArray1::from_iter(py, joints))?;
        }
        match history {
            History::Pivots(pairs) => {
                log.set_item(intern!(py, "pivots"), pairs.into_flattened().into_pyarray(py))?;
            }
            History::Line(pairs) => {
                log.set_item(intern!(py, "line"), pairs.into_flattened().into_pyarray(py))?;
            }
            History::Marginals { order, steps } => {
                log.set_item("order", order.into_pyarray(py))?;
                export_changes(&steps, &log)?;
            }
            History::Changes { changes, ends } => {
                log.set_item("ends", ends.into_pyarray(py))?;
                export_changes(&changes, &log)?;
            }
        }
        run.set_item(intern!(py, "log"), log)?;
        Ok(run)
    }
}

fn export_changes(changes: &[Change], log: &Bound<PyDict>) -> PyResult<()> {
    let pairs = changes.iter().flat_map(|change| [change.row, change.column]);
    log.set_item("pairs", PyArray1::from_iter(log.py(), pairs))?;
    log.set_item("changes", PyArray1::from_iter(log.py(), changes.iter().map(|change| change.by)))
}

/// A run of a batch. Its arrays are made when they are first wanted.
#[pyclass(frozen, module = "otprofile._core")]
pub struct Finished(pub Profile<f64>, pub bool);

#[pymethods]
impl Finished {
    fn export<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (profile, is_whole) = (self.0.clone(), self.1);
        Run { profile, is_whole, phases: Vec::new(), statistics: Vec::new() }.export(py)
    }
}

/// Rows, columns as nodes, and masses.
pub type Flows<'py> =
    (Bound<'py, PyArray1<u32>>, Bound<'py, PyArray1<u32>>, Bound<'py, PyArray1<u64>>);

pub fn flows<'py>(py: Python<'py>, flows: &[Flow]) -> Flows<'py> {
    (
        PyArray1::from_iter(py, flows.iter().map(|flow| flow.row)),
        PyArray1::from_iter(py, flows.iter().map(|flow| flow.column)),
        PyArray1::from_iter(py, flows.iter().map(|flow| flow.mass)),
    )
}
