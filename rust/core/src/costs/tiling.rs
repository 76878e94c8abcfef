//! Costs in square tiles, each between a block of similar rows and a block of similar columns.

use super::{Cloud, View, blocks, coherence};
use crate::buffer::Buffer;
use crate::kernels::{self, LANES, Metric, Panels, TILE};
use crate::{NO_NODE, Node, Result, Value, Workers};

/// Above this `coherence::roughness`, the other searches are faster than tiles.
const MAX_ROUGHNESS: f64 = 0.15;
/// With fewer nodes on a side, too.
const MIN_NODES: usize = 8 * TILE;
/// Blocks grow so that the search's tables stay small beside the points.
const MAX_TILES: usize = 1 << 22;

pub struct Tiling {
    /// Nodes per block: `TILE` times a power of two.
    pub size: usize,
    /// The rows, and the columns, block after block. Each side is numbered from 0.
    pub order: [Vec<u32>; 2],
    /// A lower bound on each tile's costs, at its `index`.
    least: Vec<f64>,
    /// What one row block, and one column block, add to a tile's index.
    steps: [usize; 2],
    source: Source,
}

enum Source {
    Stored(Buffer<f64>),
    Points { rows: Vec<f64>, columns: Panels, dimension: usize, metric: Metric },
}

impl Tiling {
    pub fn blocks(&self) -> [usize; 2] {
        [0, 1].map(|side| self.order[side].len().div_ceil(self.size))
    }

    /// The rows and the columns of a search: `order`, padded to whole vectors of blocks.
    pub fn nodes(&self) -> [usize; 2] {
        self.order.each_ref().map(|side| side.len().next_multiple_of(LANES * self.size))
    }

    /// Per side, the caller's node for each of those; `NO_NODE` for the padding.
    pub fn names(&self) -> [Vec<Node>; 2] {
        [0, 1].map(|side| {
            let first = (side * self.order[0].len()) as Node;
            let names = self.order[side].iter().map(|index| first + index);
            names.chain(std::iter::repeat(NO_NODE)).take(self.nodes()[side]).collect()
        })
    }

    /// The cost between two nodes of a search.
    pub fn cost(&self, row: Node, column: Node) -> f64 {
        let (size, row, column) = (self.size, row as usize, column as usize - self.nodes()[0]);
        match &self.source {
            Source::Stored(_) => {
                self.last_tile([row / size, column / size], &[])[row % size * size + column % size]
            }
            Source::Points { rows, columns, dimension, metric } => {
                columns.distance(*metric, &rows[row * dimension..][..*dimension], column)
            }
        }
    }

    #[inline(always)]
    fn index(&self, [row_block, column_block]: [usize; 2]) -> usize {
        row_block * self.steps[0] + column_block * self.steps[1]
    }

    pub fn least(&self, tile: [usize; 2]) -> f64 {
        self.least[self.index(tile)]
    }

    /// Room for a tile that has to be computed.
    pub fn scratch(&self) -> Vec<f64> {
        let is_stored = matches!(self.source, Source::Stored(_));
        vec![0.0; if is_stored { 0 } else { self.size * self.size }]
    }

    /// A tile's costs, row after row. Those past the last node are arbitrary but not NaN.
    #[inline(always)]
    pub fn tile<'a>(&'a self, tile: [usize; 2], scratch: &'a mut [f64]) -> &'a [f64] {
        let size = self.size;
        if let Source::Points { rows, columns, dimension, metric } = &self.source {
            let rows = rows[tile[0] * size * dimension..].chunks_exact(TILE * dimension);
            for (rows, out) in rows.zip(scratch.chunks_exact_mut(TILE * size)) {
                let queries: [_; TILE] =
                    std::array::from_fn(|at| &rows[at * dimension..][..*dimension]);
                let range = tile[1] * size..(tile[1] + 1) * size;
                kernels::distances(kernels::level(), *metric, &queries, columns, range, out);
            }
        }
        self.last_tile(tile, scratch)
    }

    /// The same costs again, if `tile` was the last one asked for with this `scratch`.
    #[inline(always)]
    pub fn last_tile<'a>(&'a self, tile: [usize; 2], scratch: &'a [f64]) -> &'a [f64] {
        match &self.source {
            Source::Stored(tiles) => {
                &tiles[self.index(tile) * self.size.pow(2)..][..self.size.pow(2)]
            }
            Source::Points { .. } => scratch,
        }
    }

    pub(super) fn of_matrix(
        matrix: View<f64>,
        always: bool,
        workers: &mut Workers,
    ) -> Result<Option<Self>> {
        let Some(size) = block_size(matrix.shape, always) else { return Ok(None) };
        let order = [coherence::order_rows(matrix, size)?, coherence::order_columns(matrix, size)?];
        let roughness = coherence::roughness(&order, size, |row, column| matrix.get(row, column));
        if !(always || roughness <= MAX_ROUGHNESS) {
            return Ok(None);
        }
        // Tiles are stored in the direction in which the matrix is quick to read.
        let [outer, inner] =
            if matrix.by_column { [&order[1], &order[0]] } else { [&order[0], &order[1]] };
        let across = inner.len().div_ceil(size);
        let (line_step, entry_step) = if matrix.by_column { (1, size) } else { (size, 1) };
        let mut least = vec![f64::INFINITY; outer.len().div_ceil(size) * across];
        let mut stored = Buffer::<f64>::new(least.len() * size * size)?;
        let bands = stored.chunks_mut(across * size * size).zip(least.chunks_mut(across));
        workers.for_each(
            bands.zip(outer.chunks(size)),
            size * inner.len(),
            |((band, least), lines)| {
                for (lane, &line) in lines.iter().enumerate() {
                    let line = &matrix.entries[line as usize * inner.len()..][..inner.len()];
                    let tiles = band.chunks_mut(size * size).zip(least.iter_mut());
                    for ((tile, least), block) in tiles.zip(inner.chunks(size)) {
                        let mut lowest = *least;
                        for (at, &index) in block.iter().enumerate() {
                            tile[lane * line_step + at * entry_step] = line[index as usize];
                            lowest = lowest.least(line[index as usize]);
                        }
                        *least = lowest;
                    }
                }
            },
        )?;
        let steps = if matrix.by_column { [1, across] } else { [across, 1] };
        Ok(Some(Self { size, order, least, steps, source: Source::Stored(stored) }))
    }

    pub(super) fn of_points(
        clouds: [Cloud; 2],
        metric: Metric,
        always: bool,
    ) -> Result<Option<Self>> {
        let [x, y] = clouds;
        let Some(size) = block_size((x.len(), y.len()), always) else { return Ok(None) };
        let order = clouds.map(|cloud| blocks::order(cloud, size));
        let cost = |row, column| metric.between(x.point(row), y.point(column));
        if !(always || coherence::roughness(&order, size, cost) <= MAX_ROUGHNESS) {
            return Ok(None);
        }
        let [row_boxes, column_boxes] = [0, 1].map(|side| {
            let extent =
                |block: &[u32]| clouds[side].extent(block.iter().map(|&index| index as usize));
            order[side].chunks(size).map(extent).collect::<Vec<_>>()
        });
        let mut least = Vec::with_capacity(row_boxes.len() * column_boxes.len());
        for rows in &row_boxes {
            least.extend(column_boxes.iter().map(|columns| {
                let gap = |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.1).max(b.0 - a.1).max(0.0);
                metric.of_differences(rows.iter().zip(columns).map(gap))
            }));
        }
        let rows = padded(&order[0], size).flat_map(|index| x.point(index)).copied().collect();
        let columns = Panels::new(y, padded(&order[1], size))?;
        let source = Source::Points { rows, columns, dimension: x.dimension(), metric };
        Ok(Some(Self { size, least, steps: [column_boxes.len(), 1], order, source }))
    }
}

/// `order`, with its last entry repeated to fill the last block.
pub(super) fn padded(order: &[u32], size: usize) -> impl ExactSizeIterator<Item = usize> {
    (0..order.len().next_multiple_of(size)).map(|at| order[at.min(order.len() - 1)] as usize)
}

fn block_size((rows, columns): (usize, usize), always: bool) -> Option<usize> {
    let mut size = TILE;
    while rows.div_ceil(size) * columns.div_ceil(size) > MAX_TILES {
        size *= 2;
    }
    (rows.min(columns) >= if always { 1 } else { MIN_NODES }).then_some(size)
}
