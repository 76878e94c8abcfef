//! One number per tile, laid out so that each block's line of tiles is contiguous.

use std::ops::Range;

use crate::kernels::LANES;

/// Row blocks are numbered from 0, and the column blocks follow them. A tile has an entry in the
/// line of its row block and another in that of its column block.
#[derive(Clone, Copy)]
pub struct Table {
    /// The row blocks, padded to whole vectors.
    pub down: usize,
    across: usize,
}

impl Table {
    pub fn new([down, across]: [usize; 2]) -> Self {
        Self { down: down.next_multiple_of(LANES), across: across.next_multiple_of(LANES) }
    }

    pub fn blocks(self) -> usize {
        self.down + self.across
    }

    pub fn entries(self) -> usize {
        2 * self.down * self.across
    }

    #[inline(always)]
    pub fn line(self, block: usize) -> Range<usize> {
        let (start, length) = match block.checked_sub(self.down) {
            None => (block * self.across, self.across),
            Some(column) => ((self.across + column) * self.down, self.down),
        };
        start..start + length
    }

    #[inline(always)]
    pub fn opposite(self, block: usize) -> Range<usize> {
        if block < self.down { self.down..self.blocks() } else { 0..self.down }
    }

    #[inline(always)]
    pub fn both_entries(self, [row, column]: [usize; 2]) -> [usize; 2] {
        [row * self.across + column, (self.across + column) * self.down + row]
    }
}
