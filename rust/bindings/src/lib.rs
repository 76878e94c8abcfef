//! Converts arrays, releases the GIL and maps errors. `python/otprofile/_core.pyi` has the types.

// PyO3 hands arguments over by value.
#![allow(clippy::needless_pass_by_value)]

mod detached;
mod gromov;
mod input;
mod learning;
mod output;
mod text;
mod transport;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray1};
use otprofile_core::approximate::Scalable;
use otprofile_core::costs::{self, Costs, Matrix, Points, Sparse};
use otprofile_core::exact::{Dense, Searchable};
use otprofile_core::simplex::Layered;
use otprofile_core::{Masses, Result, Value, Workers, approximate, exact, line, pieces, profile};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use detached::{Control, to_python};
use input::{Log, Request, Source, cloud, metric};
use output::{Finished, Flows, Run};

#[pyfunction]
fn solve<'py>(
    py: Python<'py>,
    source: Source<'py>,
    supply: PyReadonlyArray1<'py, u64>,
    demand: PyReadonlyArray1<'py, u64>,
    copies: Option<PyReadonlyArray1<'py, u64>>,
    request: Request,
    control: Control,
) -> PyResult<Bound<'py, PyDict>> {
    let masses = Masses::new(supply.as_slice()?, demand.as_slice()?).map_err(to_python)?;
    let masses = masses.with_copies(copies.map(|it| it.as_slice().map(Vec::from)).transpose()?);
    let job = Job { masses, request };
    match source {
        Source::Floats(matrix) => {
            let view = matrix.view()?;
            control.run(py, |workers| job.dense(Matrix::new(view, workers)?, workers))?.export(py)
        }
        Source::Integers(matrix) => {
            let view = matrix.view()?;
            control.run(py, |workers| job.wide(Matrix::new(view, workers)?, workers))?.export(py)
        }
        Source::SparseFloats(sparse) => {
            let [rows, columns] = sparse.views()?;
            control
                .run(py, |workers| job.either(Sparse::new(rows, columns, workers)?, workers))?
                .export(py)
        }
        Source::SparseIntegers(sparse) => {
            let ([rows, columns], max_slope) = (sparse.views()?, job.request.max_whole_slope);
            control
                .run(py, |by| job.exact(Sparse::new(rows, columns, by)?, max_slope, by))?
                .export(py)
        }
        Source::Points { x, y, metric: name } => {
            let (x, y, metric) = (cloud(&x)?, cloud(&y)?, metric(&name)?);
            control.run(py, |workers| job.dense(Points::new(x, y, metric)?, workers))?.export(py)
        }
        Source::Line { x, y, power } => {
            let points = [x.as_slice()?, y.as_slice()?];
            let options = job.request.options(job.request.max_slope);
            let (profile, is_whole) = control
                .run(py, |workers| line::solve(points, &job.masses, power, options, workers))?;
            Run { profile, is_whole, phases: Vec::new(), statistics: Vec::new() }.export(py)
        }
    }
}

type Counts<'py> = PyReadonlyArray1<'py, u64>;

/// `None` stands for a problem that has failed.
#[pyfunction]
fn solve_batch<'py>(
    py: Python<'py>,
    entries: PyReadonlyArray1<'py, f64>,
    jobs: Vec<(Counts<'py>, Counts<'py>, Request)>,
    control: Control,
) -> PyResult<Vec<Option<Finished>>> {
    let read = |(supply, demand, request): &(Counts, Counts, Request)| {
        let masses = Masses::new(supply.as_slice()?, demand.as_slice()?).map_err(to_python)?;
        Ok((masses, request.options(request.max_slope)))
    };
    let (entries, jobs) =
        (entries.as_slice()?, jobs.iter().map(read).collect::<PyResult<Vec<_>>>()?);
    let found = control.run(py, |workers| exact::solve_batch(entries, &jobs, workers))?;
    Ok(found
        .into_iter()
        .map(|it| it.ok().map(|(profile, is_whole)| Finished(profile, is_whole)))
        .collect())
}

#[pyfunction]
fn rounded_masses(
    masses: PyReadonlyArray1<'_, f64>,
    rounding: f64,
) -> Option<(Bound<'_, PyArray1<u64>>, u64)> {
    let (counts, total) = otprofile_core::rounded_masses(masses.as_slice().ok()?, rounding)?;
    Some((counts.into_pyarray(masses.py()), total))
}

struct Job {
    masses: Masses,
    request: Request,
}

impl Job {
    fn dense(
        &self,
        costs: impl Scalable + Dense<Value = f64> + Layered,
        by: &mut Workers,
    ) -> Result<Run<f64>> {
        if self.request.delta.is_some() {
            return self.either(costs, by);
        }
        let (options, need) = (self.request.options(self.request.max_slope), self.request.need());
        let (profile, statistics) = pieces::solve(&costs, &self.masses, options, need, by)?;
        Ok(Run { profile, is_whole: costs.is_whole(), phases: Vec::new(), statistics })
    }

    fn either(&self, costs: impl Scalable + Searchable, workers: &mut Workers) -> Result<Run<f64>> {
        let Some(delta) = self.request.delta else {
            return self.exact(costs, self.request.max_slope, workers);
        };
        let options = self.request.options(self.request.max_slope);
        let (profile, phases) = approximate::solve(&costs, &self.masses, delta, options, workers)?;
        Ok(Run { profile, is_whole: false, phases, statistics: Vec::new() })
    }

    fn wide(&self, costs: Matrix<i64>, workers: &mut Workers) -> Result<Run<i128>> {
        let options = self.request.options(self.request.max_whole_slope);
        let (profile, statistics) = pieces::solve_whole(&costs, &self.masses, options, workers)?;
        Ok(Run { profile, is_whole: costs.is_whole(), phases: Vec::new(), statistics })
    }

    fn exact<V: Value>(
        &self,
        costs: impl Searchable<Value = V>,
        max_slope: V,
        workers: &mut Workers,
    ) -> Result<Run<V>> {
        let options = self.request.options(max_slope);
        let (profile, statistics) = exact::solve(&costs, &self.masses, options, workers)?;
        Ok(Run { profile, is_whole: costs.is_whole(), phases: Vec::new(), statistics })
    }
}

#[pyfunction]
fn distances<'py>(
    py: Python<'py>,
    x: PyReadonlyArray2<'py, f64>,
    y: PyReadonlyArray2<'py, f64>,
    name: &str,
    mut out: PyReadwriteArray1<'py, f64>,
    control: Control,
) -> PyResult<()> {
    let (x, y, metric, out) = (cloud(&x)?, cloud(&y)?, metric(name)?, out.as_slice_mut()?);
    control.run(py, |workers| costs::distances(x, y, metric, out, workers))
}

#[pyfunction]
fn confirm_copies<'py>(
    py: Python<'py>,
    source: Source<'py>,
    firsts: [PyReadonlyArray1<'py, u32>; 2],
    control: Control,
) -> PyResult<[Bound<'py, PyArray1<u32>>; 2]> {
    let mut firsts = [firsts[0].as_slice()?.to_vec(), firsts[1].as_slice()?.to_vec()];
    match source {
        Source::Floats(matrix) => {
            let view = matrix.view()?;
            control.run(py, |workers| costs::confirm_copies(view, &mut firsts, workers))
        }
        Source::Integers(matrix) => {
            let view = matrix.view()?;
            control.run(py, |workers| costs::confirm_copies(view, &mut firsts, workers))
        }
        _ => Err(PyValueError::new_err("only a dense matrix is compared")),
    }?;
    Ok(firsts.map(|it| it.into_pyarray(py)))
}

#[pyfunction]
fn audit<'py>(
    py: Python<'py>,
    log: Log<'py>,
    supply: PyReadonlyArray1<'py, u64>,
    demand: PyReadonlyArray1<'py, u64>,
    ends: PyReadonlyArray1<'py, u64>,
    logged_mass: u64,
) -> PyResult<()> {
    let masses = Masses::new(supply.as_slice()?, demand.as_slice()?).map_err(to_python)?;
    let (history, ends) = (log.history()?, ends.as_slice()?);
    Control::SILENT.run(py, |workers| profile::audit(&history, &masses, ends, logged_mass, workers))
}

#[pyclass(module = "otprofile._core")]
struct Replay(profile::Replay);

#[pymethods]
impl Replay {
    #[new]
    fn new(
        supply: Counts,
        demand: Counts,
        parents: Option<PyReadonlyArray1<u32>>,
    ) -> PyResult<Self> {
        let masses = Masses::new(supply.as_slice()?, demand.as_slice()?).map_err(to_python)?;
        let Some(parents) = parents else { return Ok(Self(profile::Replay::new(&masses))) };
        profile::Replay::resumed(&masses, parents.as_slice()?).map(Self).map_err(to_python)
    }

    fn basis<'py>(
        &mut self,
        py: Python<'py>,
        pivots: PyReadonlyArray1<'py, u32>,
        mass: u64,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let pivots = pivots.as_slice()?.as_chunks().0;
        let basis = Control::SILENT.run(py, |workers| self.0.basis(pivots, mass, workers))?;
        Ok(PyArray1::from_slice(py, basis.parents()))
    }

    fn plan<'py>(
        &mut self,
        py: Python<'py>,
        pivots: PyReadonlyArray1<'py, u32>,
        mass: u64,
    ) -> PyResult<Flows<'py>> {
        let pivots = pivots.as_slice()?.as_chunks().0;
        let flows = Control::SILENT.run(py, |workers| self.0.plan(pivots, mass, workers))?;
        Ok(output::flows(py, &flows))
    }
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::gromov::{move_gradient, product_gradient};
    #[pymodule_export]
    use super::learning::{grow_trees, nearest, predict_trees};
    #[pymodule_export]
    use super::text::{line_ends, read_number, read_numbers};
    #[pymodule_export]
    use super::transport::transport;
    #[pymodule_export]
    use super::{
        Finished, Replay, audit, confirm_copies, distances, rounded_masses, solve, solve_batch,
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
