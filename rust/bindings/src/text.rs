//! What Arrow does not tell of the command line's text files: their lines and their numbers.

use memchr::{memchr, memchr_iter, memmem};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use otprofile_numbers::{Reading, packed};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A line ends in `\n`, `\r` or both.
#[pyfunction]
pub fn line_ends(letters: PyReadonlyArray1<u8>) -> PyResult<usize> {
    let letters = letters.as_slice()?;
    let feeds = memchr_iter(b'\n', letters).count();
    if memchr(b'\r', letters).is_none() {
        return Ok(feeds);
    }
    Ok(feeds + memchr_iter(b'\r', letters).count() - memmem::find_iter(letters, b"\r\n").count())
}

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
