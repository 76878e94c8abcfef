//! A dense matrix: the caller's own array, and at most one rearranged copy.

use super::coarse::MatrixSifter;
use super::survey::survey;
use super::{
    Costs, Entry, Levels, Scalable, Scaled, Scanning, Selector, Sift, Strips, Survey, Tiling,
};
use crate::buffer::Buffer;
use crate::error::require;
use crate::{Node, Result, Value, Workers};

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
    /// Made when a scan first needs it.
    transposed: Option<Buffer<T>>,
    survey: Survey,
}

impl<'a, T: Entry> Matrix<'a, T> {
    pub fn new(given: View<'a, T>, workers: &mut Workers) -> Result<Self> {
        let View { entries, shape: (rows, columns), by_column } = given;
        require(rows.checked_mul(columns) == Some(entries.len()), "cost has the wrong shape")?;
        let locate =
            |at| if by_column { (at % rows, at / rows) } else { (at / columns, at % columns) };
        let survey = survey(entries, given.shape, locate, workers)?;
        Ok(Self { given, transposed: None, survey })
    }

    fn floats(&self) -> Option<View<'a, f64>> {
        let View { entries, shape, by_column } = self.given;
        T::as_floats(entries).map(|entries| View { entries, shape, by_column })
    }

    fn transpose(&self, workers: &mut Workers) -> Result<Buffer<T>> {
        const BAND: usize = 64;
        let (rows, columns) = self.given.shape;
        let (lines, width) = if self.given.by_column { (columns, rows) } else { (rows, columns) };
        let mut copy = Buffer::new(self.given.entries.len())?;
        workers.for_each(
            copy.chunks_mut(BAND * lines).enumerate(),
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

    fn scanning(&self) -> Scanning {
        Scanning { batch: 1, list_length: 24, pool_share: 11 }
    }

    fn scan(
        &mut self,
        selectors: &mut [Selector<T::Value>],
        levels: &Levels<T::Value>,
        workers: &mut Workers,
    ) -> Result<()> {
        let Some(owner) = selectors.first().map(|selector| selector.owner) else { return Ok(()) };
        let use_given = levels.is_row(owner) != self.given.by_column;
        if !use_given && self.transposed.is_none() {
            self.transposed = Some(self.transpose(workers)?);
        }
        let lines = self.transposed.as_deref().filter(|_| !use_given).unwrap_or(self.given.entries);
        let first = if levels.is_row(owner) { 0 } else { self.given.shape.0 };
        let side = levels.opposite(owner);
        let width = side.frozen.len();
        workers.for_each(selectors.iter_mut(), width, |selector| {
            let line = &lines[(selector.owner as usize - first) * width..][..width];
            T::Value::offer_line(T::values(line, &mut Vec::new()), side, selector);
        })
    }

    fn sifter(&self) -> Result<Option<Box<dyn Sift + '_>>> {
        Ok(self.floats().map(|view| Box::new(MatrixSifter::new(view, self.survey.largest)) as _))
    }

    fn tiling(&self, always: bool, workers: &mut Workers) -> Result<Option<Tiling>> {
        self.floats().map_or(Ok(None), |view| Tiling::of_matrix(view, always, workers))
    }
}

impl Scalable for Matrix<'_, f64> {
    fn scaled(&self, scale: f64, workers: &mut Workers) -> Result<Scaled<'_>> {
        Strips::of_matrix(self.given, scale, workers).map(Scaled::Strips)
    }
}
