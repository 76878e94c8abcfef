//! Scaled and rounded costs in strips, each from one row to a block of similar columns.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::blocks::{self, padded};
use crate::buffer::Buffer;
use crate::costs::View;
use crate::kernels::{self, GROUP, MAX_BLOCKS, Panels};
use crate::{Cloud, Metric, Result, Workers};

/// Marks in a stored strip.
const FORBIDDEN: i32 = i32::MAX;
const OUT_OF_RANGE: i32 = i32::MIN;

pub struct Strips<'a> {
    /// Columns per block: a multiple of `GROUP`.
    pub size: usize,
    /// The columns, block after block, numbered from 0.
    pub order: Vec<u32>,
    scale: f64,
    source: Source<'a>,
}

enum Source<'a> {
    /// Half the size of the matrix.
    Stored {
        scaled: Buffer<i32>,
        width: usize,
        has_marks: bool,
        matrix: View<'a, f64>,
    },
    Points {
        rows: Cloud<'a>,
        columns: Panels,
        metric: Metric,
    },
}

impl<'a> Strips<'a> {
    pub fn of_matrix(matrix: View<'a, f64>, scale: f64, workers: &mut Workers) -> Result<Self> {
        let size = block_size(matrix.shape.1);
        let nodes = [matrix.shape.0, matrix.shape.1].map(|count| (0..count as u32).collect());
        let order = blocks::order_side(matrix, &nodes, 1, 0.0, size);
        let width = order.len().next_multiple_of(size);
        let mut scaled = Buffer::<i32>::new(matrix.shape.0 * width)?;
        let has_marks = AtomicBool::new(false);
        workers.for_each(
            scaled.chunks_mut(GROUP * width).enumerate(),
            GROUP * width,
            |(band, lines)| {
                for (row, line) in (band * GROUP..).zip(lines.chunks_mut(width)) {
                    for (entry, &column) in line.iter_mut().zip(&order) {
                        let cost = matrix.get(row, column as usize);
                        let value = cost * scale;
                        *entry = if value.abs() < 2e9 {
                            value as i32 - i32::from(f64::from(value as i32) > value)
                        } else {
                            has_marks.store(true, Ordering::Relaxed);
                            if cost == f64::INFINITY { FORBIDDEN } else { OUT_OF_RANGE }
                        };
                    }
                }
            },
        )?;
        let source = Source::Stored { scaled, width, has_marks: has_marks.into_inner(), matrix };
        Ok(Self { size, order, scale, source })
    }

    pub fn of_points([x, y]: [Cloud<'a>; 2], metric: Metric, scale: f64) -> Result<Self> {
        let size = block_size(y.len());
        let order = blocks::order(y, blocks::Cuts::Any, size);
        let columns = Panels::new(y, padded(&order, size))?;
        Ok(Self { size, order, scale, source: Source::Points { rows: x, columns, metric } })
    }

    /// About how many cost reads one strip is worth.
    pub fn work(&self) -> usize {
        match self.source {
            Source::Stored { .. } => self.size,
            Source::Points { rows, .. } => self.size * rows.dimension(),
        }
    }

    /// Fills `out`, of `size` entries. Those past the last column are arbitrary but not NaN.
    #[inline(always)]
    pub fn fill(&self, row: usize, block: usize, out: &mut [f64]) {
        let range = block * self.size..(block + 1) * self.size;
        match &self.source {
            Source::Stored { scaled, width, has_marks, matrix } => {
                let stored = &scaled[row * width..][range.clone()];
                out.iter_mut().zip(stored).for_each(|(out, &entry)| *out = entry.into());
                if *has_marks {
                    for ((out, &entry), &column) in
                        out.iter_mut().zip(stored).zip(&self.order[range.start..])
                    {
                        match entry {
                            FORBIDDEN => *out = f64::INFINITY,
                            OUT_OF_RANGE => {
                                *out = Self::round(matrix.get(row, column as usize), self.scale);
                            }
                            _ => {}
                        }
                    }
                }
            }
            Source::Points { rows, columns, metric } => {
                kernels::distances(
                    kernels::best_isa(),
                    *metric,
                    &[rows.point(row)],
                    columns,
                    range,
                    out,
                );
                for cost in out {
                    *cost = Self::round(*cost, self.scale);
                }
            }
        }
    }

    /// The scaled cost. A finite one stays finite, however large.
    #[inline(always)]
    pub fn round(cost: f64, scale: f64) -> f64 {
        if cost < f64::INFINITY { (cost * scale).floor().clamp(-1e30, 1e30) } else { cost }
    }
}

fn block_size(columns: usize) -> usize {
    columns.div_ceil(MAX_BLOCKS).next_multiple_of(GROUP)
}
