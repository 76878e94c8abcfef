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
use crate::costs::{Costs, Edge, Levels, Side, Tiling};
use crate::forest::{Forest, Pivot};
use crate::queue::Queue;
use crate::{Masses, Node, Result, Value, Workers, kernels};

pub struct Tiles {
    tiling: Tiling,
    board: Board,
    /// Per node, its place in `levels`, where the nodes of a block are consecutive.
    slot: Vec<u32>,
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
    touched: Vec<u32>,
    /// Per block, how many of its nodes a pivot has flipped.
    flipped: Vec<u32>,
    due: Vec<usize>,
    scratch: Vec<f64>,
}

impl Tiles {
    pub fn new(tiling: Tiling, masses: &Masses) -> Self {
        let (size, board) = (tiling.size, Board::new(tiling.blocks()));
        let mut slot = vec![0; masses.of_node().len()];
        let mut has_mass = vec![false; board.blocks() * size];
        let firsts = [(0, 0), (masses.shape().0, board.down * size)];
        for (order, (first_node, first_slot)) in tiling.order.iter().zip(firsts) {
            for (at, &index) in (first_slot..).zip(order) {
                slot[first_node + index as usize] = at as u32;
                has_mass[at] = masses.of_node()[first_node + index as usize] > 0;
            }
        }
        let count = |block: &[bool]| block.iter().map(|&has| u32::from(has)).sum::<u32>();
        let active: Vec<_> = has_mass.chunks(size).map(count).collect();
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
            slot,
            levels: Levels::new(has_mass.into_iter(), board.down * size),
            block_levels: Levels::new(active.iter().map(|&count| count > 0), board.down),
            gate: active.iter().map(|&count| if count > 0 { 0.0 } else { f64::INFINITY }).collect(),
            active,
            floors,
            keys: vec![f64::INFINITY; board.entries()],
            best: vec![None; board.blocks()],
            queue: Queue::new(board.blocks()),
            work: 0,
            subtree: vec![0; masses.of_node().len() + 2],
            touched: vec![0; board.blocks() + 1],
            flipped: vec![0; board.blocks()],
            due: Vec::new(),
            scratch: vec![0.0; size * size],
        };
        dispatch!(kernels::level(), simd => for block in 0..down { tiles.wake(simd, block) });
        tiles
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

    /// Fills `flipped`, and returns how many blocks it has listed in `touched`.
    fn flip_subtree<V: Value>(&mut self, top: Node, forest: &Forest<V>) -> usize {
        let moved = forest.subtree(top, &mut self.subtree);
        self.work += 8 * moved.len();
        let (shift, mut flip) = (self.tiling.size.trailing_zeros(), self.levels.flipper());
        let (slots, flipped, touched) =
            (&self.slot[..], &mut self.flipped[..], &mut self.touched[..]);
        // Listing blocks on the way stalls each step on the last, so a large move looks afterwards.
        let (is_large, mut count) = (4 * moved.len() > flipped.len(), 0);
        for slot in moved.iter().map(|&node| slots[node as usize]) {
            flip(slot);
            let in_block = &mut flipped[(slot >> shift) as usize];
            if !is_large {
                touched[count] = slot >> shift;
                count += usize::from(*in_block == 0);
            }
            *in_block += 1;
        }
        if is_large {
            for (block, &in_block) in (0..).zip(&*flipped) {
                touched[count] = block;
                count += usize::from(in_block > 0);
            }
        }
        count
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
            key = key.least(self.read(simd, block, other));
        }
        // Most blocks are woken again before their key comes up.
        self.best[block] = None;
        self.queue.set(block as Node, key);
        self.work += self.board.line(block).len();
    }

    #[inline(always)]
    fn next_pair<S: Simd>(&mut self, simd: S, workers: &mut Workers) -> Result<Option<[u32; 2]>> {
        while let Some((key, block)) = self.queue.least() {
            workers.tick(std::mem::take(&mut self.work))?;
            let block = block as usize;
            if let Some(other) = self.best[block].map(|other| other as usize)
                && self.active[self.board.opposite(block).start + other] > 0
                && self.read(simd, block, other) <= key
            {
                self.levels.clock = self.levels.clock.max(key);
                self.block_levels.clock = self.levels.clock;
                return Ok(self.locate(simd, block, other));
            }
            self.requeue(simd, block);
        }
        Ok(None)
    }

    /// The row and the column, each from 0, that gave a tile the key it was just read to have.
    #[inline(always)]
    fn locate<S: Simd>(&mut self, simd: S, block: usize, other: usize) -> Option<[u32; 2]> {
        let (size, tile) = (self.tiling.size, self.board.tile(block, other));
        let [rows, columns] = sides(&self.levels, [tile[0], self.board.down + tile[1]], size);
        let key = self.keys[self.board.line(block).start + other];
        let costs = self.tiling.last_tile(tile, &self.scratch);
        let [row, column] =
            kernels::first_pair_within(simd, costs, rows.frozen, columns.frozen, key)?;
        Some([
            self.tiling.order[0][tile[0] * size + row],
            self.tiling.order[1][tile[1] * size + column],
        ])
    }
}

#[inline(always)]
fn sides(levels: &Levels<f64>, [row, column]: [usize; 2], size: usize) -> [Side<'_, f64>; 2] {
    let all = levels.all();
    [all.part(row * size..(row + 1) * size), all.part(column * size..(column + 1) * size)]
}

impl<V: Value> Search<V> for Tiles {
    fn next_edge(
        &mut self,
        costs: &mut impl Costs<Value = V>,
        _: &Forest<V>,
        workers: &mut Workers,
    ) -> Result<Option<Edge<V>>> {
        let pair = dispatch!(kernels::level(), simd => self.next_pair(simd, workers))?;
        Ok(pair.map(|[row, column]| {
            let column = column + costs.shape().0 as Node;
            Edge { row, column, cost: costs.cost(row, column) }
        }))
    }

    fn follow(&mut self, pivot: &Pivot<V>, forest: &Forest<V>) {
        let touched = self.flip_subtree(pivot.top, forest);
        let rows_wake = !forest.is_row(pivot.top);
        let mut waking = 0;
        for at in 0..touched {
            let block = self.touched[at];
            let flipped = std::mem::take(&mut self.flipped[block as usize]);
            let active = &mut self.active[block as usize];
            let was_active = *active > 0;
            if self.block_levels.is_row(block) == rows_wake {
                *active += flipped;
                self.touched[waking] = block;
                waking += 1;
            } else {
                *active -= flipped;
            }
            if was_active != (*active > 0) {
                self.block_levels.flip(block);
                self.gate[block as usize] = if was_active { f64::INFINITY } else { 0.0 };
                self.queue.set(block, f64::INFINITY);
            }
        }
        dispatch!(kernels::level(), simd => for at in 0..waking { self.wake(simd, self.touched[at] as usize) });
    }

    fn level(&self, node: Node) -> f64 {
        self.levels.of(self.slot[node as usize])
    }
}
