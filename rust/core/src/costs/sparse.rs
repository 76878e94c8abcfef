//! Costs of listed pairs only, in time and memory that follow their number.

use super::survey::survey;
use super::{Costs, Entry};
use crate::error::require;
use crate::kernels::Survey;
use crate::{Node, Result, Value, Workers};

/// Lines of entries: line `i` has those from `starts[i]` to `starts[i + 1]`, by rising index.
#[derive(Clone, Copy)]
pub struct Compressed<'a, T> {
    pub starts: &'a [u64],
    pub indices: &'a [u32],
    pub entries: &'a [T],
}

impl<'a, T> Compressed<'a, T> {
    pub fn line(&self, line: usize) -> (&'a [u32], &'a [T]) {
        let range = self.starts[line] as usize..self.starts[line + 1] as usize;
        (&self.indices[range.clone()], &self.entries[range])
    }

    fn is_sound(&self, lines: usize, width: usize) -> bool {
        let is_sound = |(indices, _): (&[u32], _)| {
            indices.is_sorted_by(|a, b| a < b)
                && indices.last().is_none_or(|&last| (last as usize) < width)
        };
        self.starts.len() == lines + 1
            && self.starts.is_sorted()
            && [self.starts[0], self.starts[lines]] == [0, self.entries.len() as u64]
            && self.indices.len() == self.entries.len()
            && (0..lines).map(|line| self.line(line)).all(is_sound)
    }
}

pub struct Sparse<'a, T> {
    rows: Compressed<'a, T>,
    columns: Compressed<'a, T>,
    shape: (usize, usize),
    survey: Survey,
}

impl<'a, T: Entry> Sparse<'a, T> {
    /// `rows` and `columns` hold the same entries.
    pub fn new(
        rows: Compressed<'a, T>,
        columns: Compressed<'a, T>,
        workers: &mut Workers,
    ) -> Result<Self> {
        let shape = (rows.starts.len().saturating_sub(1), columns.starts.len().saturating_sub(1));
        let is_sound = rows.is_sound(shape.0, shape.1) && columns.is_sound(shape.1, shape.0);
        require(is_sound, "the sparse cost has indices out of order or out of range")?;
        let locate = |at: usize| {
            (
                rows.starts.partition_point(|&start| start <= at as u64) - 1,
                rows.indices[at] as usize,
            )
        };
        Ok(Self { rows, columns, shape, survey: survey(rows.entries, shape, locate, workers)? })
    }

    pub(crate) fn survey(&self) -> Survey {
        self.survey
    }

    pub(crate) fn rows(&self) -> Compressed<'a, T> {
        self.rows
    }

    /// The opposite nodes that `node` may be paired with, each side numbered from 0, and the costs.
    pub(crate) fn line(&self, node: Node) -> (&'a [u32], &'a [T]) {
        match (node as usize).checked_sub(self.shape.0) {
            None => self.rows.line(node as usize),
            Some(column) => self.columns.line(column),
        }
    }
}

impl<T: Entry> Costs for Sparse<'_, T> {
    type Value = T::Value;

    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn is_whole(&self) -> bool {
        self.survey.is_whole(self.shape)
    }

    fn cost(&self, row: Node, column: Node) -> T::Value {
        let (indices, entries) = self.rows.line(row as usize);
        let found = indices.binary_search(&(column - self.shape.0 as Node));
        found.map_or(T::Value::INFINITY, |at| entries[at].value())
    }
}
