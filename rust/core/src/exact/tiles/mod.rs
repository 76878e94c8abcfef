//! Block pricing, in tiles of similar rows and similar columns.
//!
//! ```text
//! follow: a block that gains an active node turns its tiles' lower bounds into keys
//! next:   take the tile of least key and price its pairs;
//!         if one is tight by that key, it enters; else raise the key and the bound, and repeat
//! ```
//!
//! In low dimension whole regions change sides together, and their potentials rise together. That
//! uses up candidate lists at once. So a block has a potential too, which rises only while all of
//! its nodes' potentials do, and for each pair of a tile the invariant is
//!
//! ```text
//! bound(tile) + both blocks' potentials ≤ cost + both nodes' potentials.
//! ```
//!
//! A common rise adds the same to both sides, so the bound stays sharp. The block that gained an
//! active node last *answers* for a tile: its key is no later than any active pair's there.

mod activity;
mod minima;
mod table;
#[cfg(test)]
mod tests;
mod tiling;

use activity::Activity;
use fearless_simd::{Simd, dispatch};
use minima::tile_minima;
use table::Table;
#[cfg(test)]
pub use tiling::Blocks;
pub use tiling::{Tileable, Tiling};

use super::block_sums::BlockSums;
use super::run::{Move, Next, Potentials, Search, Side};
use crate::costs::Edge;
use crate::profile::Forest;
use crate::queue::Queue;
use crate::{Node, Result, Value, Workers, kernels};

/// About how many pivots a running mean looks back on.
const MEMORY: f64 = 1024.0;

pub struct Tiles<'a> {
    tiling: &'a Tiling,
    table: Table,
    activity: Activity,
    /// Per tile, a bound on `cost + both potentials` less the potentials of its blocks.
    bounds: Vec<f64>,
    /// Per tile, a bound on when a pair that the line's block answers for gets tight.
    keys: Vec<f64>,
    /// Per block, the place of the least key in its line, once that has been looked for.
    best: Vec<Option<u32>>,
    queue: Queue<f64>,
    /// Work that the workers have not been told of.
    work: usize,
    priced: usize,
    block_sums: BlockSums,
    waking: Vec<u32>,
    /// Running means per pivot: of the nodes moved, and of the work.
    means: [f64; 2],
    /// The search gives up once the first of them is above this.
    large_move: f64,
    due: Vec<usize>,
    /// Whether a tight pair has been seen since the last pivot.
    has_tight: bool,
    scratch: Vec<f64>,
}

impl<'a> Tiles<'a> {
    pub fn new(tiling: &'a Tiling, potentials: &Potentials<f64>, large_move: f64) -> Self {
        let (size, table) = (tiling.size, Table::new(tiling.blocks()));
        let blocks = potentials.all().frozen.chunks(size);
        let count =
            |block: &[f64]| block.iter().filter(|potential| potential.is_finite()).count() as u32;
        let nodes = potentials.len();
        let mut bounds = vec![f64::INFINITY; table.entries()];
        let [down, across] = tiling.blocks();
        for tile in (0..down).flat_map(|row| (0..across).map(move |column| [row, column])) {
            for at in table.both_entries(tile) {
                bounds[at] = tiling.least(tile);
            }
        }
        let mut tiles = Self {
            tiling,
            table,
            activity: Activity::new(blocks.map(count).collect(), potentials.clock()),
            bounds,
            keys: vec![f64::INFINITY; table.entries()],
            best: vec![None; table.blocks()],
            queue: Queue::new(table.blocks()),
            work: 0,
            priced: 0,
            block_sums: BlockSums::new(nodes, size),
            waking: Vec::new(),
            means: [0.0; 2],
            large_move,
            due: Vec::new(),
            has_tight: false,
            scratch: tiling.scratch(),
        };
        dispatch!(kernels::best_isa(), simd => for block in 0..down { tiles.wake(simd, block, potentials) });
        tiles
    }

    /// The recent work per moved node, for a search that takes over to measure itself against.
    pub fn work_per_move(&self) -> usize {
        let [moved, work] = self.means;
        (work / moved) as usize
    }

    /// Reads a tile, renews its bound and its key in the line of `block`, and returns the key.
    #[inline(always)]
    fn read<S: Simd>(
        &mut self,
        simd: S,
        block: usize,
        other: usize,
        potentials: &Potentials<f64>,
    ) -> f64 {
        let tile = self.table.tile(block, other);
        let blocks = [tile[0], self.table.down + tile[1]];
        let [rows, columns] = sides(potentials, blocks, self.tiling.size);
        let costs = self.tiling.tile(tile, &mut self.scratch);
        let (all, active) = tile_minima(simd, costs, rows, columns);
        let bound = all - self.activity.frozen()[blocks[0]] - self.activity.frozen()[blocks[1]];
        for at in self.table.both_entries(tile) {
            self.bounds[at] = bound;
        }
        self.keys[self.table.line(block).start + other] = active;
        self.work += costs.len();
        self.priced += costs.len();
        active
    }

    #[inline(always)]
    fn requeue<S: Simd>(&mut self, simd: S, block: usize) {
        let (keys, gate) = (
            &self.keys[self.table.line(block)],
            &self.activity.gates()[self.table.opposite(block)],
        );
        let (key, other) = kernels::least_sum(simd, keys, gate);
        self.best[block] = Some(other as u32);
        self.queue.set(block as Node, key);
        self.work += keys.len();
    }

    /// Makes `block` answer for its whole line.
    #[inline(always)]
    fn wake<S: Simd>(&mut self, simd: S, block: usize, potentials: &Potentials<f64>) {
        let line = self.table.line(block);
        let frozen = self.activity.frozen();
        let of_blocks = (&frozen[self.table.opposite(block)], frozen[block]);
        let due = (potentials.clock(), &mut self.due);
        let (bounds, keys) = (&self.bounds[line.clone()], &mut self.keys[line]);
        let mut key = kernels::shift_line(simd, bounds, of_blocks, keys, due);
        while let Some(other) = self.due.pop() {
            // Ties make many tiles due at once, and one tight pair is enough for the next pivot.
            if !self.has_tight {
                self.has_tight = self.read(simd, block, other, potentials) <= potentials.clock();
            }
            key = key.least(self.keys[self.table.line(block).start + other]);
        }
        // Most blocks are woken again before their key comes up.
        self.best[block] = None;
        self.queue.set(block as Node, key);
        self.work += self.table.line(block).len();
    }

    #[inline(always)]
    fn next_pair<S: Simd>(
        &mut self,
        simd: S,
        potentials: &Potentials<f64>,
        workers: &mut Workers,
    ) -> Result<Next<f64>> {
        while let Some((key, block)) = self.queue.least() {
            workers.tick(std::mem::take(&mut self.work))?;
            let block = block as usize;
            if let Some(other) = self.best[block].map(|other| other as usize)
                && self.activity.is_active(self.table.opposite(block).start + other)
                && self.read(simd, block, other, potentials) <= key.greatest(potentials.clock())
            {
                let edge = self.locate(simd, block, other, potentials);
                return Ok(edge.map_or(Next::Finished, |edge| Next::Enter(edge, key)));
            }
            self.requeue(simd, block);
        }
        Ok(Next::Finished)
    }

    /// The pair that gave a tile the key it was just read to have.
    #[inline(always)]
    fn locate<S: Simd>(
        &mut self,
        simd: S,
        block: usize,
        other: usize,
        potentials: &Potentials<f64>,
    ) -> Option<Edge<f64>> {
        let (size, tile) = (self.tiling.size, self.table.tile(block, other));
        let [rows, columns] = sides(potentials, [tile[0], self.table.down + tile[1]], size);
        let key = self.keys[self.table.line(block).start + other];
        let costs = self.tiling.last_tile(tile, &self.scratch);
        let [row, column] =
            kernels::first_pair_within(simd, costs, rows.frozen, columns.frozen, key)?;
        let cost = costs[row * size + column];
        Some(Edge { row: rows.first + row as Node, column: columns.first + column as Node, cost })
    }
}

#[inline(always)]
fn sides(
    potentials: &Potentials<f64>,
    [row, column]: [usize; 2],
    size: usize,
) -> [Side<'_, f64>; 2] {
    let all = potentials.all();
    [all.part(row * size..(row + 1) * size), all.part(column * size..(column + 1) * size)]
}

impl Search<f64> for Tiles<'_> {
    const NAME: &'static str = "tiles";

    fn next_edge(
        &mut self,
        _: &Forest<f64>,
        potentials: &Potentials<f64>,
        workers: &mut Workers,
    ) -> Result<Next<f64>> {
        if self.means[0] > self.large_move {
            return Ok(Next::GivesUp);
        }
        dispatch!(kernels::best_isa(), simd => self.next_pair(simd, potentials, workers))
    }

    fn follow(&mut self, change: Move<f64>, _: &Forest<f64>, potentials: &mut Potentials<f64>) {
        potentials.flip_all(change.nodes);
        let count = change.nodes.len();
        let waking = self.block_sums.count(
            change.nodes,
            |_| 1,
            |block, flipped| {
                let wakes = ((block as usize) < self.table.down) == change.rows_wake;
                if self.activity.update(block as usize, flipped, wakes, potentials.clock()) {
                    self.queue.set(block, f64::INFINITY);
                }
                wakes
            },
        );
        waking.clone_into(&mut self.waking);
        self.has_tight = false;
        let before = self.work;
        dispatch!(kernels::best_isa(), simd => while let Some(block) = self.waking.pop() {
            self.wake(simd, block as usize, potentials);
        });
        for (mean, now) in self.means.iter_mut().zip([count, self.work - before]) {
            *mean += (now as f64 - *mean) / MEMORY;
        }
        self.work += 8 * count;
    }

    fn priced(&self) -> usize {
        self.priced
    }
}
