//! Checks that costs are valid, and that no sum of them overflows.

use std::sync::Mutex;

use super::Entry;
use crate::kernels::Survey;
use crate::workers::locked;
use crate::{Error, Result, Value, Workers};

impl Survey {
    /// A bound on every sum that a solver forms: a path has at most two edges per node of the
    /// smaller side, and a key adds a few such paths.
    fn largest_sum(self, (rows, columns): (usize, usize)) -> f64 {
        self.largest * 16.0 * (rows.min(columns) + 1) as f64
    }

    pub fn is_whole(self, shape: (usize, usize)) -> bool {
        !self.has_fractions && self.largest_sum(shape) <= (1u64 << 53) as f64
    }

    pub fn check_range(self, shape: (usize, usize)) -> Result<()> {
        if self.largest_sum(shape).is_finite() {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "cost has an entry of magnitude {:e}, so sums of costs would overflow; \
             scale the costs down, or use +inf to forbid a pair",
            self.largest
        )))
    }
}

/// Surveys `entries` on the workers' threads. `locate` gives an entry's row and column.
pub(super) fn survey<T: Entry>(
    entries: &[T],
    shape: (usize, usize),
    locate: impl Fn(usize) -> (usize, usize),
    workers: &mut Workers,
) -> Result<Survey> {
    const CHUNK: usize = 1 << 16;
    let total = Mutex::new(Survey::EMPTY);
    workers.for_each(entries.chunks(CHUNK), CHUNK, |chunk| {
        let part = T::survey(chunk);
        let mut total = locked(&total);
        *total = total.merge(part);
    })?;
    let total = *locked(&total);
    if total.has_invalid {
        let mut values = entries.iter().map(|entry| entry.value().to_f64()).enumerate();
        let invalid = values.find(|(_, value)| value.is_nan() || *value == f64::NEG_INFINITY);
        if let Some((index, value)) = invalid {
            let (row, column) = locate(index);
            return Err(Error::BadCost { row, column, value });
        }
    }
    total.check_range(shape)?;
    Ok(total)
}
