//! A dense matrix in the caller's own array.

use super::survey::survey;
use super::{Costs, Entry};
use crate::buffer::Buffer;
use crate::error::require;
use crate::kernels::Survey;
use crate::{Node, Result, Workers};

/// The caller's array: one row after another, or one column after another if `by_column`.
#[derive(Clone, Copy)]
pub struct View<'a, T> {
    pub entries: &'a [T],
    pub shape: (usize, usize),
    pub by_column: bool,
}

impl<T: Copy> View<'_, T> {
    #[inline(always)]
    pub fn get(&self, row: usize, column: usize) -> T {
        let (rows, columns) = self.shape;
        self.entries[if self.by_column { column * rows + row } else { row * columns + column }]
    }
}

pub struct Matrix<'a, T> {
    given: View<'a, T>,
    survey: Survey,
}

impl<'a, T: Entry> Matrix<'a, T> {
    pub fn new(given: View<'a, T>, workers: &mut Workers) -> Result<Self> {
        let View { entries, shape: (rows, columns), by_column } = given;
        require(rows.checked_mul(columns) == Some(entries.len()), "cost has the wrong shape")?;
        let locate =
            |at| if by_column { (at % rows, at / rows) } else { (at / columns, at % columns) };
        let survey = survey(entries, given.shape, locate, workers)?;
        Ok(Self { given, survey })
    }

    pub(crate) fn view(&self) -> View<'a, T> {
        self.given
    }

    /// The largest magnitude of a finite cost.
    pub(crate) fn largest(&self) -> f64 {
        self.survey.largest
    }

    /// The entries in the other order.
    pub(crate) fn transpose(&self, workers: &mut Workers) -> Result<Buffer<T>> {
        const BAND: usize = 64;
        let (rows, columns) = self.given.shape;
        let (lines, width) = if self.given.by_column { (columns, rows) } else { (rows, columns) };
        let mut copy = Buffer::new(self.given.entries.len())?;
        workers.for_each(
            copy.chunks_mut(BAND * lines.max(1)).enumerate(),
            BAND * lines,
            |(band, out)| {
                // A strip of 8 lines fills whole cache lines of the copy.
                let (first, count) = (band * BAND, out.len() / lines);
                let part = |line: usize| &self.given.entries[line * width + first..][..count];
                for top in (0..lines / 8).map(|strip| 8 * strip) {
                    let strip: [_; 8] = std::array::from_fn(|line| part(top + line));
                    for at in 0..count {
                        out[at * lines + top..][..8].copy_from_slice(&strip.map(|line| line[at]));
                    }
                }
                for line in lines / 8 * 8..lines {
                    for (at, &entry) in part(line).iter().enumerate() {
                        out[at * lines + line] = entry;
                    }
                }
            },
        )?;
        Ok(copy)
    }
}

impl<T: Entry> Costs for Matrix<'_, T> {
    type Value = T::Value;

    fn shape(&self) -> (usize, usize) {
        self.given.shape
    }

    fn is_whole(&self) -> bool {
        self.survey.is_whole(self.given.shape)
    }

    #[inline(always)]
    fn cost(&self, row: Node, column: Node) -> T::Value {
        self.given.get(row as usize, column as usize - self.given.shape.0).value()
    }
}
