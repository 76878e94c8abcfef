//! One transport.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use otprofile_core::costs::{Matrix, Points, Sparse};
use otprofile_core::profile::{Basis, Network};
use otprofile_core::simplex::{self, Layered, Plan, Start, Target, Transport};
use otprofile_core::{Masses, Result, Workers};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::detached::{Control, to_python};
use crate::input::{Source, cloud, metric};
use crate::output::{self, Flows};

#[derive(FromPyObject)]
pub struct Wanted {
    mass: u64,
    slope: Option<f64>,
    /// The steepest slope to move, and the same for 64-bit integer costs.
    max_slope: f64,
    max_whole_slope: i128,
}

struct Job {
    masses: Masses,
    wanted: Wanted,
    start: Option<Start>,
}

impl Job {
    fn run<C: Layered>(&self, costs: C, limit: C::Value, by: &mut Workers) -> Result<Transport> {
        let Wanted { mass, slope, .. } = self.wanted;
        let target = slope.map_or(Target::Mass(mass), |slope| Target::Slope { slope, limit });
        simplex::solve(&costs, &self.masses, target, self.start.as_ref(), by)
    }
}

/// The fields of `otprofile._solve.simplex.Found`.
type Found<'py> = (
    u64,
    Vec<(Flows<'py>, [f64; 2], i32)>,
    f64,
    Bound<'py, PyArray1<f64>>,
    (Bound<'py, PyArray1<u32>>, Bound<'py, PyArray1<u32>>),
);

#[pyfunction]
pub fn transport<'py>(
    source: Source<'py>,
    supply: PyReadonlyArray1<'py, u64>,
    demand: PyReadonlyArray1<'py, u64>,
    wanted: Wanted,
    start: Option<[PyReadonlyArray1<'py, u32>; 2]>,
    control: Control,
) -> PyResult<Found<'py>> {
    let py = supply.py();
    let masses = Masses::new(supply.as_slice()?, demand.as_slice()?).map_err(to_python)?;
    let (rows, columns) = masses.shape();
    let start = start.map(|[parents, pairs]| -> PyResult<_> {
        let (parents, pairs) = (parents.as_slice()?, pairs.as_slice()?.as_chunks().0.to_vec());
        let parent = |node| parents.get(node as usize).copied();
        Ok(Start { basis: Basis::new(Network { rows, columns }, parent), pairs })
    });
    let start = start.transpose()?;
    let (narrow, wide) = (wanted.max_slope, wanted.max_whole_slope);
    let job = Job { masses, wanted, start };
    let found = match source {
        Source::Floats(matrix) => {
            let view = matrix.view()?;
            control.run(py, |by| job.run(Matrix::new(view, by)?, narrow, by))
        }
        Source::Integers(matrix) => {
            let view = matrix.view()?;
            control.run(py, |by| job.run(Matrix::new(view, by)?, wide, by))
        }
        Source::SparseFloats(sparse) => {
            let [rows, columns] = sparse.views()?;
            control.run(py, |by| job.run(Sparse::new(rows, columns, by)?, narrow, by))
        }
        Source::SparseIntegers(sparse) => {
            let [rows, columns] = sparse.views()?;
            control.run(py, |by| job.run(Sparse::new(rows, columns, by)?, wide, by))
        }
        Source::Points { x, y, metric: name } => {
            let (x, y, metric) = (cloud(&x)?, cloud(&y)?, metric(&name)?);
            control.run(py, |by| job.run(Points::new(x, y, metric)?, narrow, by))
        }
        Source::Line { .. } => Err(PyValueError::new_err("a line must be passed as points")),
    }?;
    let Transport { mass, plan, plan_before, slope, duals, start } = found;
    let export = |plan: Plan| (output::flows(py, &plan.flows), plan.cost, plan.exponent);
    let plans = [plan].into_iter().chain(plan_before).map(export).collect();
    let start = [start.basis.parents(), start.pairs.as_flattened()];
    let start = start.map(|nodes| PyArray1::from_slice(py, nodes));
    Ok((mass, plans, slope, duals.into_pyarray(py), start.into()))
}
