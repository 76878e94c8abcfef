//! Finds the next tight edge among tiles of similar rows and similar columns.
//!
//! In low dimension whole regions change sides together, and their levels rise together. That
//! uses up candidate lists at once, so here a block has a level too, which rises only while all of
//! its nodes' levels do. A tile's floor is kept relative to its two blocks' levels, and stays
//! sharp through any common rise.
//!
//! A block that gains an active node answers for its whole line of tiles. A tile is read only
//! when the clock reaches its key.

use fearless_simd::{Simd, dispatch};

use super::Search;
use super::board::Board;
use super::tally::Tally;
use crate::costs::{Edge, Levels, Side, Tiling};
use crate::forest::{Forest, Pivot};
use crate::queue::Queue;
use crate::{Node, Result, Value, Workers, kernels};

/// About how many pivots a running mean looks back on.
const MEMORY: f64 = 1024.0;

pub struct Tiles<'a> {
    tiling: &'a Tiling,
    board: Board,
    levels: Levels<f64>,
    block_levels: Levels<f64>,
    /// Per block, how many of its nodes are active.
    active: Vec<u32>,
    /// Per block, 0 if any is, else infinite.
    gate: Vec<f64>,
    /// Per tile, a bound on `cost + both levels` less the levels of its blocks.
    floors: Vec<f64>,
    /// Per tile, a bound on when a pair that the line's block answers for gets tight.
    keys: Vec<f64>,
    /// Per block, the place of the least key in its line, once that has been looked for.
    best: Vec<Option<u32>>,
    queue: Queue<f64>,
    /// Work that the workers have not been told of.
    work: usize,
    subtree: Vec<Node>,
    tally: Tally,
    waking: Vec<u32>,
    /// Running means per pivot: of the nodes moved, and of the work.
    means: [f64; 2],
    /// The search stops once the first of them is above this.
    large_move: f64,
    has_stopped: bool,
    due: Vec<usize>,
    /// Whether a tight pair has been seen since the last pivot.
    has_tight: bool,
    scratch: Vec<f64>,
}

impl<'a> Tiles<'a> {
    pub fn new(tiling: &'a Tiling, levels: Levels<f64>, large_move: f64) -> Self {
        let (size, board) = (tiling.size, Board::new(tiling.blocks()));
        let blocks = levels.all().frozen.chunks(size);
        let count = |block: &[f64]| block.iter().filter(|level| level.is_finite()).count() as u32;
        let active: Vec<_> = blocks.map(count).collect();
        let block_levels =
            Levels::at_zero(active.iter().map(|&count| count > 0), board.down, levels.clock);
        let nodes = levels.len();
        let mut floors = vec![f64::INFINITY; board.entries()];
        let [down, across] = tiling.blocks();
        for tile in (0..down).flat_map(|row| (0..across).map(move |column| [row, column])) {
            for at in board.both_entries(tile) {
                floors[at] = tiling.least(tile);
            }
        }
        let mut tiles = Self {
            tiling,
            board,
            levels,
            block_levels,
            gate: active.iter().map(|&count| if count > 0 { 0.0 } else { f64::INFINITY }).collect(),
            active,
            floors,
            keys: vec![f64::INFINITY; board.entries()],
            best: vec![None; board.blocks()],
            queue: Queue::new(board.blocks()),
            work: 0,
            subtree: vec![0; nodes + 2],
            tally: Tally::new(nodes, size),
            waking: Vec::new(),
            means: [0.0; 2],
            large_move,
            has_stopped: false,
            due: Vec::new(),
            has_tight: false,
            scratch: tiling.scratch(),
        };
        dispatch!(kernels::level(), simd => for block in 0..down { tiles.wake(simd, block) });
        tiles
    }

    /// If the search has stopped early, the levels from which another must go on, and the work
    /// that this one took per moved node.
    pub fn hand_over(self) -> Option<(Levels<f64>, usize)> {
        let [moved, work] = self.means;
        self.has_stopped.then_some((self.levels, (work / moved) as usize))
    }

    /// Reads a tile, renews its floor and its key in the line of `block`, and returns the key.
    #[inline(always)]
    fn read<S: Simd>(&mut self, simd: S, block: usize, other: usize) -> f64 {
        let tile = self.board.tile(block, other);
        let blocks = [tile[0], self.board.down + tile[1]];
        let [rows, columns] = sides(&self.levels, blocks, self.tiling.size);
        let costs = self.tiling.tile(tile, &mut self.scratch);
        let (all, active) = kernels::tile_minima(simd, costs, rows, columns);
        let floor = all
            - self.block_levels.frozen(blocks[0] as Node)
            - self.block_levels.frozen(blocks[1] as Node);
        for at in self.board.both_entries(tile) {
            self.floors[at] = floor;
        }
        self.keys[self.board.line(block).start + other] = active;
        self.work += costs.len();
        active
    }

    #[inline(always)]
    fn requeue<S: Simd>(&mut self, simd: S, block: usize) {
        let (keys, gate) =
            (&self.keys[self.board.line(block)], &self.gate[self.board.opposite(block)]);
        let (key, other) = kernels::least_sum(simd, keys, gate);
        self.best[block] = Some(other as u32);
        self.queue.set(block as Node, key);
        self.work += keys.len();
    }

    /// Makes `block` answer for its whole line.
    #[inline(always)]
    fn wake<S: Simd>(&mut self, simd: S, block: usize) {
        let line = self.board.line(block);
        let levels = (
            self.block_levels.opposite(block as Node).frozen,
            self.block_levels.frozen(block as Node),
        );
        let due = (self.levels.clock, &mut self.due);
        let (floors, keys) = (&self.floors[line.clone()], &mut self.keys[line]);
        let mut key = kernels::shift_line(simd, floors, levels, keys, due);
        while let Some(other) = self.due.pop() {
            // Ties make many tiles due at once, and one tight pair is enough for the next pivot.
            if !self.has_tight {
                self.has_tight = self.read(simd, block, other) <= self.levels.clock;
            }
            key = key.least(self.keys[self.board.line(block).start + other]);
        }
        // Most blocks are woken again before their key comes up.
        self.best[block] = None;
        self.queue.set(block as Node, key);
        self.work += self.board.line(block).len();
    }

    #[inline(always)]
    fn next_pair<S: Simd>(&mut self, simd: S, workers: &mut Workers) -> Result<Option<Edge<f64>>> {
        while let Some((key, block)) = self.queue.least() {
            workers.tick(std::mem::take(&mut self.work))?;
            let block = block as usize;
            if let Some(other) = self.best[block].map(|other| other as usize)
                && self.active[self.board.opposite(block).start + other] > 0
                && self.read(simd, block, other) <= key.greatest(self.levels.clock)
            {
                self.levels.clock = self.levels.clock.max(key);
                self.block_levels.clock = self.levels.clock;
                return Ok(self.locate(simd, block, other));
            }
            self.requeue(simd, block);
        }
        Ok(None)
    }

    /// The pair that gave a tile the key it was just read to have.
    #[inline(always)]
    fn locate<S: Simd>(&mut self, simd: S, block: usize, other: usize) -> Option<Edge<f64>> {
        let (size, tile) = (self.tiling.size, self.board.tile(block, other));
        let [rows, columns] = sides(&self.levels, [tile[0], self.board.down + tile[1]], size);
        let key = self.keys[self.board.line(block).start + other];
        let costs = self.tiling.last_tile(tile, &self.scratch);
        let [row, column] =
            kernels::first_pair_within(simd, costs, rows.frozen, columns.frozen, key)?;
        let cost = costs[row * size + column];
        Some(Edge { row: rows.first + row as Node, column: columns.first + column as Node, cost })
    }
}

#[inline(always)]
fn sides(levels: &Levels<f64>, [row, column]: [usize; 2], size: usize) -> [Side<'_, f64>; 2] {
    let all = levels.all();
    [all.part(row * size..(row + 1) * size), all.part(column * size..(column + 1) * size)]
}

impl<V: Value> Search<V> for Tiles<'_> {
    fn next_edge(&mut self, _: &Forest<V>, workers: &mut Workers) -> Result<Option<Edge<V>>> {
        self.has_stopped = self.means[0] > self.large_move;
        if self.has_stopped {
            return Ok(None);
        }
        let pair = dispatch!(kernels::level(), simd => self.next_pair(simd, workers))?;
        Ok(pair.map(Edge::cast))
    }

    fn follow(&mut self, pivot: &Pivot<V>, forest: &Forest<V>) {
        let moved = forest.subtree(pivot.top, &mut self.subtree);
        self.levels.flip_all(moved);
        let (rows_wake, count) = (!forest.is_row(pivot.top), moved.len());
        let waking = self.tally.count(
            moved,
            |_| 1,
            |block, flipped| {
                let wakes = self.block_levels.is_row(block) == rows_wake;
                let active = &mut self.active[block as usize];
                let was_active = *active > 0;
                *active = if wakes { *active + flipped } else { *active - flipped };
                if was_active != (*active > 0) {
                    self.block_levels.flip_all(&[block]);
                    self.gate[block as usize] = if was_active { f64::INFINITY } else { 0.0 };
                    self.queue.set(block, f64::INFINITY);
                }
                wakes
            },
        );
        waking.clone_into(&mut self.waking);
        self.has_tight = false;
        let before = self.work;
        dispatch!(kernels::level(), simd => while let Some(block) = self.waking.pop() { self.wake(simd, block as usize) });
        for (mean, now) in self.means.iter_mut().zip([count, self.work - before]) {
            *mean += (now as f64 - *mean) / MEMORY;
        }
        self.work += 8 * count;
    }

    fn level(&self, node: Node) -> f64 {
        self.levels.of(node)
    }
}
