//! Delimited text for the command line.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use otprofile_cells::Reading;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;
type Rows<'py> = PyReadonlyArray1<'py, u32>;
/// The values by point and by comma, and which cells have a percent sign.
type Readings<'py> = (Vector<'py, f64>, Vector<'py, f64>, Vector<'py, bool>);

fn readings<'py, 'a>(py: Python<'py>, cells: impl Iterator<Item = &'a str>) -> Readings<'py> {
    let read = cells.map(Reading::of).map(|it| (it.by_point, it.by_comma, it.is_percent));
    let (by_point, by_comma, is_percent): (Vec<_>, Vec<_>, Vec<_>) = read.collect();
    (by_point.into_pyarray(py), by_comma.into_pyarray(py), is_percent.into_pyarray(py))
}

#[pyfunction]
pub fn read_number(cell: &str) -> (f64, f64, bool) {
    let Reading { by_point, by_comma, is_percent } = Reading::of(cell);
    (by_point, by_comma, is_percent)
}

#[pyclass(frozen, module = "otprofile._core")]
pub struct Grid(otprofile_cells::Grid);

#[pymethods]
impl Grid {
    #[new]
    fn new(text: &str, delimiter: u8, quote: u8, is_padded: bool) -> PyResult<Self> {
        let grid = otprofile_cells::Grid::new(text, delimiter, quote, is_padded);
        grid.map(Self).map_err(PyValueError::new_err)
    }

    fn lines<'py>(&self, py: Python<'py>) -> Vector<'py, u32> {
        PyArray1::from_slice(py, &self.0.lines)
    }

    fn widths<'py>(&self, py: Python<'py>) -> Vector<'py, u32> {
        PyArray1::from_slice(py, &self.0.widths)
    }

    fn spanning(&self) -> Vec<(u32, String)> {
        self.0.spanning.clone()
    }

    fn row(&self, row: u32) -> Vec<&str> {
        (0..self.0.length(row)).map(|column| self.0.cell(row, column)).collect()
    }

    fn column(&self, rows: Rows, column: usize) -> PyResult<Vec<&str>> {
        Ok(rows.as_slice()?.iter().map(|&row| self.0.cell(row, column)).collect())
    }

    fn distinct<'py>(
        &self,
        rows: Rows<'py>,
        column: usize,
    ) -> PyResult<(Vec<&str>, Vector<'py, u32>)> {
        let (levels, codes) = self.0.distinct(rows.as_slice()?, column);
        Ok((levels, codes.into_pyarray(rows.py())))
    }

    fn numbers<'py>(&self, rows: Rows<'py>, column: usize) -> PyResult<Readings<'py>> {
        Ok(readings(rows.py(), rows.as_slice()?.iter().map(|&row| self.0.cell(row, column))))
    }
}
