//! Delimited text for the command line.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use otprofile_cells::Reading;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;
type Rows<'py> = PyReadonlyArray1<'py, u32>;

#[pyfunction]
pub fn is_utf8(data: &[u8]) -> bool {
    str::from_utf8(data).is_ok()
}

#[pyfunction]
pub fn pack_number(cell: &str) -> (f64, u8) {
    Reading::packed(cell)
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
    fn new(
        text: &[u8],
        delimiter: u8,
        quote: u8,
        is_padded: bool,
        most_cells: usize,
    ) -> PyResult<Self> {
        let text =
            str::from_utf8(text).map_err(|error| PyValueError::new_err(error.to_string()))?;
        let grid = otprofile_cells::Grid::new(text, delimiter, quote, is_padded, most_cells);
        grid.map(Self).map_err(PyValueError::new_err)
    }

    fn lines<'py>(&self, py: Python<'py>) -> Vector<'py, u32> {
        self.0.lines().into_pyarray(py)
    }

    fn widths<'py>(&self, py: Python<'py>) -> Vector<'py, u32> {
        self.0.widths().into_pyarray(py)
    }

    fn spanning(&self) -> Vec<(u32, String)> {
        self.0.spanning()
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
        let (distinct, codes) = self.0.distinct(rows.as_slice()?, column);
        Ok((distinct, codes.into_pyarray(rows.py())))
    }

    fn cells(&self) -> usize {
        self.0.cells()
    }

    fn numbers(
        &self,
        mut values: PyReadwriteArray1<f64>,
        mut marks: PyReadwriteArray1<u8>,
    ) -> PyResult<()> {
        self.0.numbers(values.as_slice_mut()?, marks.as_slice_mut()?);
        Ok(())
    }
}
