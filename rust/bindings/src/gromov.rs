//! The gradient of Gromov-Wasserstein.

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray2, PyUntypedArrayMethods};
use otprofile_core::gromov::{self, Entry, Spaces, Structure};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::detached::{Control, to_python};

type Matrices<'py> = [PyReadonlyArray2<'py, f64>; 2];
type Plan<'py> =
    (PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, f64>);

#[derive(FromPyObject)]
pub struct Term<'py> {
    crossed: Matrices<'py>,
    own: Option<Matrices<'py>>,
    scale: f64,
    factor: f64,
}

impl Term<'_> {
    fn view(&self) -> PyResult<gromov::Term<'_>> {
        let (crossed, own) = (spaces(&self.crossed)?, self.own.as_ref().map(spaces).transpose()?);
        Ok(gromov::Term { crossed, own, scale: self.scale, factor: self.factor })
    }
}

fn spaces<'a>([first, second]: &'a Matrices) -> PyResult<Spaces<'a>> {
    if !(first.is_c_contiguous() && second.is_c_contiguous()) {
        return Err(PyValueError::new_err("the matrices must lie row by row"));
    }
    Ok([first.as_slice()?, second.as_slice()?])
}

fn entries((rows, columns, amounts): &Plan) -> PyResult<Vec<Entry>> {
    let ends =
        rows.as_slice()?.iter().zip(columns.as_slice()?).map(|(&row, &column)| [row, column]);
    Ok(ends.zip(amounts.as_slice()?.iter().copied()).collect())
}

fn structure<'a>(terms: &'a [Term], gradient: &PyReadwriteArray2<f64>) -> PyResult<Structure<'a>> {
    let terms = terms.iter().map(Term::view).collect::<PyResult<_>>()?;
    Structure::new(terms, [gradient.shape()[0], gradient.shape()[1]]).map_err(to_python)
}

#[pyfunction]
pub fn product_gradient<'py>(
    terms: Vec<Term<'py>>,
    sides: [PyReadonlyArray1<'py, f64>; 2],
    mut gradient: PyReadwriteArray2<'py, f64>,
    control: Control,
) -> PyResult<()> {
    let (py, structure) = (gradient.py(), structure(&terms, &gradient)?);
    let (sides, gradient) =
        ([sides[0].as_slice()?, sides[1].as_slice()?], gradient.as_slice_mut()?);
    control.run(py, |workers| structure.add_product(sides, gradient, workers))
}

#[pyfunction]
pub fn move_gradient<'py>(
    terms: Vec<Term<'py>>,
    plans: [Plan<'py>; 2],
    mut gradient: PyReadwriteArray2<'py, f64>,
    control: Control,
) -> PyResult<()> {
    let (py, structure) = (gradient.py(), structure(&terms, &gradient)?);
    let (from, to, gradient) = (entries(&plans[0])?, entries(&plans[1])?, gradient.as_slice_mut()?);
    control.run(py, |workers| structure.follow([&from, &to], gradient, workers))
}
