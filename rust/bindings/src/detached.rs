//! Runs the core without the GIL, and takes it back now and then for signals and progress.

use otprofile_core::{Error, Result, Workers};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::prelude::*;

#[derive(FromPyObject)]
pub struct Control {
    threads: usize,
    /// Called with the share done. An exception from it ends the run.
    report: Option<Py<PyAny>>,
}

impl Control {
    pub const SILENT: Self = Self { threads: 1, report: None };

    pub fn run<T: Send>(
        &self,
        py: Python,
        task: impl FnOnce(&mut Workers) -> Result<T> + Send,
    ) -> PyResult<T> {
        let mut raised = None;
        let outcome = py.detach(|| {
            let poll = |share_done| {
                // An interpreter that is shutting down cannot be attached to, and wants no result.
                let polled = Python::try_attach(|py| raised = self.poll(py, share_done).err());
                polled.is_some() && raised.is_none()
            };
            task(&mut Workers::new(self.threads, poll))
        });
        outcome.map_err(|error| raised.unwrap_or_else(|| to_python(error)))
    }

    fn poll(&self, py: Python, share_done: f64) -> PyResult<()> {
        py.check_signals()?;
        self.report.as_ref().map_or(Ok(()), |report| report.call1(py, (share_done,)).map(drop))
    }
}

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Invalid(message) => PyValueError::new_err(message),
        Error::BadCost { .. } => PyValueError::new_err(error.to_string()),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(format!(
            "{error}; pass points to solve_sample with a lower max_memory, or set max_plan_memory"
        )),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}
