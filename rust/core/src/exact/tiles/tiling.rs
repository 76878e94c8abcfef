//! Costs in square tiles, each between a block of similar rows and a block of similar columns.

use crate::blocks::{self, padded};
use crate::buffer::Buffer;
use crate::costs::{Costs, Matrix, Points};
use crate::kernels::{self, LANES, Metric, Panels, TILE};
use crate::{NO_NODE, Node, Result, Value, Workers};

/// Above this `blocks::roughness`, the other searches are faster than tiles.
const MAX_ROUGHNESS: f64 = 0.15;
/// With fewer nodes on a side, too.
const MIN_NODES: usize = 8 * TILE;
/// Blocks grow so that the search's tables stay small beside the points.
const MAX_TILES: usize = 1 << 22;

/// Costs that can be laid out in tiles.
pub trait Tileable: Costs<Value = f64> {
    /// Each side in blocks of `size` like nodes. Neither side is empty.
    fn order(&self, size: usize) -> Result<[Vec<u32>; 2]>;

    fn tiling(&self, blocks: Blocks, workers: &mut Workers) -> Result<Tiling>;

    /// The blocks, if the costs have the structure for tiles to pay.
    fn coherent_blocks(&self) -> Result<Option<Blocks>> {
        let ((rows, columns), mut size) = (self.shape(), TILE);
        if rows.min(columns) < MIN_NODES {
            return Ok(None);
        }
        while rows.div_ceil(size) * columns.div_ceil(size) > MAX_TILES {
            size *= 2;
        }
        let order = self.order(size)?;
        let cost = |row, column| self.cost(row as Node, (rows + column) as Node);
        let is_smooth = blocks::roughness(&order, size, cost) <= MAX_ROUGHNESS;
        Ok(is_smooth.then_some(Blocks { size, order }))
    }
}

/// The fields of a `Tiling` that say which nodes go together.
pub struct Blocks {
    pub size: usize,
    pub order: [Vec<u32>; 2],
}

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
                kernels::distances(kernels::best_isa(), *metric, &queries, columns, range, out);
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
}

impl Tileable for Matrix<'_, f64> {
    fn order(&self, size: usize) -> Result<[Vec<u32>; 2]> {
        Ok([blocks::order_rows(self.view(), size)?, blocks::order_columns(self.view(), size)?])
    }

    fn tiling(&self, Blocks { size, order }: Blocks, workers: &mut Workers) -> Result<Tiling> {
        let matrix = self.view();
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
        Ok(Tiling { size, order, least, steps, source: Source::Stored(stored) })
    }
}

impl Tileable for Points<'_> {
    fn order(&self, size: usize) -> Result<[Vec<u32>; 2]> {
        Ok(self.clouds().map(|cloud| blocks::order(cloud, size)))
    }

    fn tiling(&self, Blocks { size, order }: Blocks, _: &mut Workers) -> Result<Tiling> {
        let (clouds @ [x, y], metric) = (self.clouds(), self.metric());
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
        Ok(Tiling { size, least, steps: [column_boxes.len(), 1], order, source })
    }
}
