//! How each kind of cost is scanned.

use super::selector::Selector;
use crate::buffer::Buffer;
use crate::costs::{Costs, Entry, Matrix, Sparse};
use crate::exact::run::Side;
use crate::{Result, Workers};

pub trait Scannable: Costs {
    /// A rearranged copy, made when a scan first needs it.
    type Cache: Default;

    /// The dearer a scan, the longer a list.
    const LIST_LENGTH: usize;

    /// Offers `selector` every node of the `side` opposite its owner, and returns how many that is.
    fn scan(
        &self,
        cache: &mut Self::Cache,
        selector: &mut Selector<Self::Value>,
        side: Side<Self::Value>,
        workers: &mut Workers,
    ) -> Result<usize>;
}

impl<T: Entry> Scannable for Matrix<'_, T> {
    type Cache = Option<Buffer<T>>;

    const LIST_LENGTH: usize = 24;

    fn scan(
        &self,
        transposed: &mut Self::Cache,
        selector: &mut Selector<T::Value>,
        side: Side<T::Value>,
        workers: &mut Workers,
    ) -> Result<usize> {
        let (given, owner, width) = (self.view(), selector.owner as usize, side.frozen.len());
        let column = owner.checked_sub(given.shape.0);
        let lines: &[T] = match transposed {
            _ if column.is_some() == given.by_column => given.entries,
            Some(lines) => lines,
            none => none.insert(self.transpose(workers)?),
        };
        for (index, cost) in lines[column.unwrap_or(owner) * width..][..width].iter().enumerate() {
            selector.offer(side, index, cost.value());
        }
        Ok(width)
    }
}

impl<T: Entry> Scannable for Sparse<'_, T> {
    type Cache = ();

    const LIST_LENGTH: usize = 16;

    fn scan(
        &self,
        (): &mut (),
        selector: &mut Selector<T::Value>,
        side: Side<T::Value>,
        _: &mut Workers,
    ) -> Result<usize> {
        let (indices, entries) = self.line(selector.owner);
        for (&index, entry) in indices.iter().zip(entries) {
            selector.offer(side, index as usize, entry.value());
        }
        Ok(indices.len())
    }
}
