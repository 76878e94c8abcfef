//! The numbers in the command line's files.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use otprofile_numbers::{Reading, packed};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[pyfunction]
pub fn read_number(cell: &str) -> (f64, f64, bool) {
    let Reading { by_point, by_comma, is_percent } = Reading::of(cell);
    (by_point, by_comma, is_percent)
}

/// From the two buffers of an Arrow array of text, as `packed` gives them.
#[pyfunction]
pub fn read_numbers(
    py: Python,
    letters: PyReadonlyArray1<u8>,
    ends: PyReadonlyArray1<i32>,
    mut values: PyReadwriteArray1<f64>,
    mut codes: PyReadwriteArray1<u8>,
) -> PyResult<()> {
    let (letters, ends) = (letters.as_slice()?, ends.as_slice()?);
    let found = values.as_slice_mut()?.iter_mut().zip(codes.as_slice_mut()?);
    py.detach(|| {
        ends.windows(2).zip(found).try_for_each(|(ends, (value, code))| {
            (*value, *code) = packed(letters, ends[0] as usize..ends[1] as usize)?;
            Some(())
        })
    })
    .ok_or_else(|| PyValueError::new_err("a cell lies outside its text"))
}
