//! Costs in square tiles, each between a block of similar rows and a block of similar columns.

use std::ops::Range;

use fearless_simd::dispatch;

use crate::blocks::padded;
use crate::buffer::Buffer;
use crate::costs::{Costs, Entry, Matrix, Points, View};
use crate::kernels::{self, GROUP, LANES, Metric, PATCH, Panels};
use crate::{NO_NODE, Node, Result, Value, Workers};

/// Blocks grow so that the search's tables stay small beside the points.
const MAX_TILES: usize = 1 << 22;

/// Costs that can be laid out in tiles.
pub trait Tileable: Costs {
    /// `order` has some rows and some columns, arranged. Neither side is empty.
    fn tiling(&self, order: [Vec<u32>; 2], workers: &mut Workers) -> Result<Tiling<Self::Value>> {
        let mut size = GROUP;
        while order[0].len().div_ceil(size) * order[1].len().div_ceil(size) > MAX_TILES {
            size *= 2;
        }
        self.tiling_of(Blocks { size, order }, workers)
    }

    fn tiling_of(&self, blocks: Blocks, workers: &mut Workers) -> Result<Tiling<Self::Value>>;
}

/// The fields of a `Tiling` that say which nodes go together.
pub struct Blocks {
    pub size: usize,
    pub order: [Vec<u32>; 2],
}

pub struct Tiling<V> {
    /// Nodes per block: `GROUP` times a power of two.
    pub size: usize,
    /// The rows, and the columns, block after block. Each side is numbered from 0.
    pub order: [Vec<u32>; 2],
    /// A lower bound on each tile's costs, row block after row block.
    least: Vec<V>,
    /// The group of the first column, and how many groups each side has.
    first_column: usize,
    groups: [usize; 2],
    source: Source<V>,
    /// Whether no sum of the costs is rounded.
    pub is_whole: bool,
}

enum Source<V> {
    /// Patch after patch, with what a row group and a column group add to a patch's place.
    Stored { patches: Buffer<[V; PATCH]>, steps: [usize; 2] },
    /// Each side's coordinates in `order`, and the columns' once more for the kernels.
    Points { sides: [Vec<f64>; 2], panels: Panels, dimension: usize, metric: Metric },
}

impl<V: Value> Tiling<V> {
    fn new(
        Blocks { size, order }: Blocks,
        least: Vec<V>,
        source: Source<V>,
        is_whole: bool,
    ) -> Self {
        let first_column = order[0].len().next_multiple_of(LANES * size) / GROUP;
        let groups = order.each_ref().map(|side| side.len().div_ceil(GROUP));
        Self { size, order, least, first_column, groups, source, is_whole }
    }

    pub fn blocks(&self) -> [usize; 2] {
        [0, 1].map(|side| self.order[side].len().div_ceil(self.size))
    }

    /// Per side, the caller's nodes in `order`, padded with `NO_NODE` to whole vectors of blocks.
    pub fn names(&self, rows: usize) -> [Vec<Node>; 2] {
        [0, 1].map(|side| {
            let names = self.order[side].iter().map(|index| (side * rows) as Node + index);
            let length = names.len().next_multiple_of(LANES * self.size);
            names.chain(std::iter::repeat(NO_NODE)).take(length).collect()
        })
    }

    #[inline(always)]
    pub fn block(&self, group: usize) -> usize {
        (group * GROUP) >> self.size.trailing_zeros()
    }

    /// A block's groups, less those that are only padding.
    #[inline(always)]
    pub fn groups(&self, block: usize) -> Range<usize> {
        let (first, count) = (block * self.size / GROUP, self.size / GROUP);
        let is_row = first < self.first_column;
        let end = if is_row { self.groups[0] } else { self.first_column + self.groups[1] };
        first..end.min(first + count)
    }

    /// The cost between two nodes of a search.
    #[inline(always)]
    pub fn cost(&self, row: Node, column: Node) -> V {
        let (row, column) = (row as usize, column as usize - self.first_column * GROUP);
        match &self.source {
            Source::Stored { patches, steps } => {
                let patch = &patches[row / GROUP * steps[0] + column / GROUP * steps[1]];
                patch[row % GROUP * GROUP + column % GROUP]
            }
            Source::Points { sides: [x, y], dimension, metric, .. } => V::from_f64(metric.between(
                &x[row * dimension..][..*dimension],
                &y[column * dimension..][..*dimension],
            )),
        }
    }

    pub fn least(&self, [row_block, column_block]: [usize; 2]) -> V {
        self.least[row_block * self.blocks()[1] + column_block]
    }

    /// The costs between two groups, row after row. Those past the last node are not NaN.
    #[inline(always)]
    pub fn patch<'a>(
        &'a self,
        [rows, columns]: [usize; 2],
        scratch: &'a mut [V; PATCH],
    ) -> &'a [V; PATCH] {
        let columns = columns - self.first_column;
        match &self.source {
            Source::Stored { patches, steps } => &patches[rows * steps[0] + columns * steps[1]],
            Source::Points { sides, panels, dimension, metric } => {
                let queries: [_; GROUP] = std::array::from_fn(|at| {
                    &sides[0][(rows * GROUP + at) * dimension..][..*dimension]
                });
                let range = columns * GROUP..(columns + 1) * GROUP;
                // Points have no other values than floats.
                let floats = bytemuck::cast_slice_mut(scratch);
                kernels::distances(kernels::best_isa(), *metric, &queries, panels, range, floats);
                scratch
            }
        }
    }
}

impl<T: Entry> Tileable for Matrix<'_, T> {
    fn tiling_of(&self, blocks: Blocks, workers: &mut Workers) -> Result<Tiling<Self::Value>> {
        let (View { entries, shape, by_column }, Blocks { size, order }) = (self.view(), &blocks);
        // Patches are stored in the direction in which the matrix is quick to read.
        let (outer, inner) = (&order[usize::from(by_column)], &order[usize::from(!by_column)]);
        let (across, inner) =
            (inner.len().div_ceil(GROUP), padded(inner, GROUP).collect::<Vec<_>>());
        let width = if by_column { shape.0 } else { shape.1 };
        let mut of_patches = vec![T::Value::ZERO; outer.len().div_ceil(GROUP) * across];
        let mut patches = Buffer::<[T::Value; PATCH]>::new(of_patches.len())?;
        let bands = patches.chunks_mut(across).zip(of_patches.chunks_mut(across));
        workers.for_each(bands.zip(outer.chunks(GROUP)), 2 * GROUP * width, |((band, least), lines)| {
            for (lane, line) in padded(lines, GROUP).enumerate() {
                let line = &entries[line * width..][..width];
                let next = (lines[(lane + 1) % lines.len()] as usize * width..).step_by(GROUP);
                for ((patch, group), next) in band.iter_mut().zip(inner.as_chunks::<GROUP>().0).zip(next) {
                    kernels::prefetch(entries, next, GROUP);
                    let costs = group.map(|index| line[index].value());
                    if by_column {
                        (0..GROUP).for_each(|at| patch[(at * GROUP + lane) % PATCH] = costs[at]);
                    } else {
                        patch.as_chunks_mut().0[lane] = costs;
                    }
                }
            }
            dispatch!(kernels::best_isa(), simd => for (least, patch) in least.iter_mut().zip(&*band) {
                *least = kernels::least(simd, patch);
            });
        })?;
        let steps = if by_column { [1, across] } else { [across, 1] };
        let [down, across] = order.each_ref().map(|side| side.len().div_ceil(*size));
        let mut least = vec![T::Value::INFINITY; down * across];
        for row in (0..order[0].len()).step_by(GROUP) {
            for column in (0..order[1].len()).step_by(GROUP) {
                let least = &mut least[row / size * across + column / size];
                *least = least.least(of_patches[(row * steps[0] + column * steps[1]) / GROUP]);
            }
        }
        Ok(Tiling::new(blocks, least, Source::Stored { patches, steps }, self.is_whole()))
    }
}

impl Tileable for Points<'_> {
    fn tiling_of(
        &self,
        Blocks { size, order }: Blocks,
        _: &mut Workers,
    ) -> Result<Tiling<Self::Value>> {
        let (clouds @ [x, y], metric) = (self.clouds(), self.metric());
        let [row_boxes, column_boxes] = [0, 1].map(|side| {
            let extent =
                |block: &[u32]| clouds[side].extent(block.iter().map(|&index| index as usize));
            order[side].chunks(size).map(extent).collect::<Vec<_>>()
        });
        let mut least = Vec::with_capacity(row_boxes.len() * column_boxes.len());
        for rows in &row_boxes {
            least.extend(column_boxes.iter().map(|columns| {
                let apart =
                    |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.1).max(b.0 - a.1).max(0.0);
                metric.of_differences(rows.iter().zip(columns).map(apart))
            }));
        }
        let sides = [0, 1].map(|side| {
            padded(&order[side], GROUP).flat_map(|at| clouds[side].point(at)).copied().collect()
        });
        let panels = Panels::new(y, padded(&order[1], GROUP))?;
        let source = Source::Points { sides, panels, dimension: x.dimension(), metric };
        Ok(Tiling::new(Blocks { size, order }, least, source, self.is_whole()))
    }
}
