//! Block pricing, in tiles of similar rows and similar columns.
//!
//! ```text
//! read a tile:  list its pairs that are within a margin of tight, and keep a bound on the rest
//! follow:       a block that gains an active node is to be looked at
//! look:         read the tiles whose bounds are due; the block's key is the least time of
//!               its listed pairs and of its bounds
//! next:         take the block of least key; if a listed pair gave it, that enters; else look again
//! ```
//!
//! In low dimension whole regions change sides together, and their potentials rise together. So a
//! block has a potential too, which rises only while all of its nodes' potentials do, and for each
//! pair that is not listed the invariant is
//!
//! ```text
//! bound(tile) + both blocks' potentials ≤ cost + both nodes' potentials.
//! ```
//!
//! A common rise adds the same to both sides, so the bound stays sharp. The block that gained an
//! active node last *answers* for a tile: its key is no later than any active pair's there.
//!
//! A wide margin lists many pairs, and a narrow one is soon used up. The right one differs by orders
//! of magnitude between the core of a cloud and its tail. So each block steers its own, until about
//! as many tiles are read for the one reason as for the other.

mod activity;
mod flips;
mod parking;
mod patches;
mod table;
mod tiling;

use std::collections::VecDeque;

use activity::Activity;
use fearless_simd::{Simd, dispatch};
use flips::Flips;
use parking::Parking;
use patches::Patches;
use table::Table;
#[cfg(test)]
pub use tiling::Blocks;
pub use tiling::{Tileable, Tiling};

use super::pool::{Budget, Meter};
use super::run::{Move, Next, Potentials, Search, due_by, shortcut};
use crate::costs::Edge;
use crate::kernels::{GROUP, Line, PATCH};
use crate::profile::Forest;
use crate::queue::Queue;
use crate::{NO_NODE, Node, Result, Value, Workers, kernels};

/// What a margin is multiplied by when it has run out, and when it has listed too much. Measured.
const WIDENING: f64 = 1.1;
const NARROWING: f64 = 1.0 / 1.2;
/// In units of the wait since the last pivot: a block's first margin, and the least of one read.
const FIRST_WAITS: f64 = 50.0;
const WAITS: f64 = 2.0;
/// A tile with this share of its margin left is read along with one that is due.
const NEARLY_DUE: f64 = 0.1;
/// Starting over is not worth a thought unless one in this many blocks has woken.
const BLOCKS_PER_LOOK: usize = 24;

pub struct Tiles<'a, V> {
    tiling: &'a Tiling<V>,
    table: Table,
    activity: Activity<V>,
    patches: Patches,
    parking: Parking<V>,
    /// Per tile, a bound on `cost + both potentials` of its unlisted pairs, less its blocks' potentials.
    bounds: Vec<V>,
    /// Per block: a bound on its tiles' bounds plus the opposite blocks' potentials, its margin, the
    /// part of that within which a tile is nearly due, and the pair that gave its key.
    floors: Vec<V>,
    margins: Vec<f64>,
    leads: Vec<V>,
    best: Vec<Edge<V>>,
    queue: Queue<V>,
    /// The blocks that have no key yet, and whether each block is among them.
    woken: VecDeque<u32>,
    is_woken: Vec<bool>,
    /// No pair gets tight before this time, which can be ahead of the clock.
    now: V,
    flips: Flips,
    due: Vec<usize>,
    scratch: [V; PATCH],
    looks: usize,
    /// The costs that were read, and the work that the workers have been told of.
    read: usize,
    moved: usize,
    ticked: usize,
    meter: Meter,
}

impl<'a, V: Value> Tiles<'a, V> {
    pub fn new(tiling: &'a Tiling<V>, potentials: &Potentials<V>, budget: Budget) -> Self {
        let table = Table::new(tiling.blocks());
        let mut bounds = vec![V::INFINITY; table.entries()];
        let [down, across] = tiling.blocks();
        for tile in (0..down).flat_map(|row| (0..across).map(move |column| [row, column])) {
            for at in table.both_entries(tile) {
                bounds[at] = tiling.least(tile);
            }
        }
        let blocks = table.blocks();
        Self {
            tiling,
            table,
            activity: Activity::new(potentials, tiling.size),
            patches: Patches::new(blocks, potentials),
            parking: Parking::new(
                potentials.len(),
                (0..blocks).map(|it| table.opposite(it).len()).collect(),
            ),
            bounds,
            floors: vec![V::NEG_INFINITY; blocks],
            margins: vec![0.0; blocks],
            leads: vec![V::ZERO; blocks],
            best: vec![Edge::NONE; blocks],
            queue: Queue::new(blocks),
            woken: (0..down as u32).collect(),
            is_woken: (0..blocks).map(|block| block < down).collect(),
            now: potentials.clock(),
            flips: Flips::new(potentials.len() / GROUP),
            due: Vec::new(),
            scratch: [V::ZERO; PATCH],
            looks: 0,
            read: 0,
            moved: 0,
            ticked: 0,
            meter: Meter::new(budget),
        }
    }

    /// How far the search has got beyond the last pivot.
    #[inline(always)]
    fn wait(&self, potentials: &Potentials<V>) -> f64 {
        if potentials.clock() > V::LOWEST { (self.now - potentials.clock()).to_f64() } else { 0.0 }
    }

    #[inline(always)]
    fn of_blocks(&self, [first, second]: [usize; 2]) -> [V; 2] {
        [self.activity.potential(first, self.now), self.activity.potential(second, self.now)]
    }

    /// Lists the pairs of a tile anew. Returns its bound, and whether it has any.
    #[inline(always)]
    fn read<S: Simd>(
        &mut self,
        simd: S,
        blocks: [usize; 2],
        potentials: &Potentials<V>,
    ) -> (V, bool) {
        let of_blocks = self.of_blocks(blocks);
        // Across a large jump the margin grows with the wait, so few reads will do.
        let wait = self.wait(potentials);
        let margin = self.margins[blocks[0]].least(self.margins[blocks[1]]);
        // Rounding must not make a new bound due.
        let rounding =
            V::resolution(self.now.to_f64().abs() + (of_blocks[0] + of_blocks[1]).to_f64());
        let horizon = self.now + V::from_f64(margin.greatest(WAITS * wait).greatest(rounding));
        let (mut rest, mut has_pairs, side) = (V::INFINITY, false, self.tiling.size / GROUP);
        for rows in self.tiling.groups(blocks[0]) {
            let of_rows = self.parking.seen(rows, potentials.of_group(simd, rows, self.now));
            for columns in self.tiling.groups(blocks[1]) {
                let of_columns =
                    self.parking.seen(columns, potentials.of_group(simd, columns, self.now));
                let costs = self.tiling.patch([rows, columns], &mut self.scratch);
                let (pairs, least) =
                    kernels::price_patch(simd, costs, [&of_rows, &of_columns], horizon);
                self.patches.list(blocks, [rows as u32, columns as u32], pairs);
                (rest, has_pairs) = (rest.least(least), has_pairs || pairs != [0; 4]);
            }
        }
        self.read += side * side * PATCH;
        let bound = rest - of_blocks[0] - of_blocks[1];
        self.set_bound(blocks, of_blocks, bound);
        (bound, has_pairs)
    }

    /// Makes a tile's bound hold for some more pairs, of which none gets tight before `time`.
    #[inline(always)]
    fn lower_bound(&mut self, blocks: [usize; 2], time: V) {
        if time.below_infinity() {
            let of_blocks = self.of_blocks(blocks);
            let [at, _] = self.table.both_entries([blocks[0], blocks[1] - self.table.down]);
            let old = self.bounds[at];
            self.set_bound(blocks, of_blocks, old.least(time - of_blocks[0] - of_blocks[1]));
        }
    }

    #[inline(always)]
    fn set_bound(&mut self, blocks: [usize; 2], of_blocks: [V; 2], bound: V) {
        for at in self.table.both_entries([blocks[0], blocks[1] - self.table.down]) {
            self.bounds[at] = bound;
        }
        for (block, opposite) in [(blocks[0], of_blocks[1]), (blocks[1], of_blocks[0])] {
            self.floors[block] = self.floors[block].least(bound + opposite);
        }
    }

    /// Multiplies the narrower of two blocks' margins.
    #[inline(always)]
    fn steer(&mut self, blocks: [usize; 2], factor: f64, wait: f64) {
        let narrower = blocks[usize::from(self.margins[blocks[1]] < self.margins[blocks[0]])];
        let margin = &mut self.margins[narrower];
        let steered = (*margin * factor).greatest(V::resolution(self.now.to_f64().abs()));
        *margin = if *margin > 0.0 { steered } else { FIRST_WAITS * wait };
        self.leads[narrower] = V::from_f64(NEARLY_DUE * *margin);
    }

    /// Reads the tiles of a block that are nearly due. Returns the least time that its bounds allow.
    #[inline(always)]
    fn renew<S: Simd>(&mut self, simd: S, block: usize, potentials: &Potentials<V>) -> V {
        let (own, opposite) = (self.activity.frozen[block], self.table.opposite(block));
        let line = Line {
            bounds: &self.bounds[self.table.line(block)],
            frozen: &self.activity.frozen[opposite.clone()],
            lag: &self.activity.lag[opposite.clone()],
            leads: &self.leads[opposite.clone()],
        };
        let (floor, mut active) = line.due(simd, own, self.now, self.leads[block], &mut self.due);
        self.floors[block] = floor;
        self.read += opposite.len();
        while let Some(other) = self.due.pop().map(|at| opposite.start + at) {
            let blocks = [block.min(other), block.max(other)];
            let (bound, has_pairs) = self.read(simd, blocks, potentials);
            active = active.least(bound + self.activity.frozen[other]);
            self.parking.charge(block, self.now);
            self.parking.charge(other, self.now);
            if has_pairs {
                self.steer(blocks, WIDENING, self.wait(potentials));
            }
        }
        active + own
    }

    /// The first pair of a patch to get tight, listed or not, and when.
    #[inline(always)]
    fn first_in<S: Simd>(
        &mut self,
        simd: S,
        groups @ [rows, columns]: [usize; 2],
        potentials: &Potentials<V>,
    ) -> (Edge<V>, V) {
        let costs = self.tiling.patch(groups, &mut self.scratch);
        let frozen = groups.map(|it| self.parking.seen(it, potentials.frozen.as_chunks().0[it]));
        let (place, time) = kernels::least_in_patch(simd, costs, frozen.each_ref());
        let (row, column) = (rows * GROUP + place / GROUP, columns * GROUP + place % GROUP);
        (Edge { row: row as Node, column: column as Node, cost: costs[place] }, time)
    }

    /// Works out the key of an active block.
    #[inline(always)]
    fn look<S: Simd>(&mut self, simd: S, block: usize, potentials: &Potentials<V>) -> V {
        let own = self.activity.frozen[block];
        let mut floor = self.floors[block] + own;
        if floor <= self.now {
            floor = self.renew(simd, block, potentials);
        }
        self.looks += 1;
        let (mut edge, mut time) =
            self.patches.soonest(simd, (block, self.looks), self.due_by(), self.tiling, potentials);
        while let Some([rows, columns]) = self.patches.crowded.pop() {
            let groups = [rows as usize, columns as usize];
            let first = self.first_in(simd, groups, potentials);
            (edge, time) = if first.1 < time { first } else { (edge, time) };
            let blocks = [self.tiling.block(groups[0]), self.tiling.block(groups[1])];
            self.steer(blocks, NARROWING, 0.0);
            let (bound, _) = self.read(simd, blocks, potentials);
            let other = blocks[usize::from(blocks[0] == block)];
            floor = floor.least(bound + self.activity.frozen[other] + own);
        }
        self.best[block] = edge;
        time.least(floor)
    }

    #[inline(always)]
    fn due_by(&self) -> V {
        due_by(self.now, self.tiling.is_whole)
    }

    #[inline(always)]
    fn wake(&mut self, block: usize) {
        if !std::mem::replace(&mut self.is_woken[block], true) {
            self.woken.push_back(block as u32);
        }
    }

    /// Late in a run, most nodes often move to one side. If that leaves fewer active blocks on the
    /// other than have `woken`, those answer for all tiles.
    #[inline(always)]
    fn start_over_if_quicker(&mut self, woken: usize) {
        if woken <= self.table.blocks() / BLOCKS_PER_LOOK {
            return;
        }
        let sides = [0..self.table.down, self.table.down..self.table.blocks()];
        let counts = sides.clone().map(|side| self.activity.count(side));
        let side = usize::from(counts[1] < counts[0]);
        if counts[side] < woken {
            self.queue.clear();
            self.woken.clear();
            self.is_woken.fill(false);
            for block in sides[side].clone() {
                if self.activity.is_active(block) {
                    self.wake(block);
                }
            }
        }
    }

    fn work(&self) -> usize {
        self.read
            + 4 * self.patches.tested
            + 8 * (self.patches.priced + self.moved)
            + 64 * self.looks
    }

    #[inline(always)]
    fn next_pair<S: Simd>(
        &mut self,
        simd: S,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<Next<V>> {
        loop {
            let work = self.work();
            workers.tick(work - std::mem::replace(&mut self.ticked, work))?;
            let block = if let Some(block) = self.woken.pop_front() {
                self.is_woken[block as usize] = false;
                if !self.activity.is_active(block as usize) {
                    continue;
                }
                let key = self.look(simd, block as usize, potentials);
                self.queue.set(block, key);
                block
            } else {
                let least = self.queue.least();
                if let Some((alarm, block)) = self.parking.alarms.least()
                    && least.is_none_or(|(key, _)| alarm <= key)
                {
                    self.now = self.now.greatest(alarm);
                    self.review(simd, block as usize, forest, potentials);
                    continue;
                }
                let Some((key, block)) = least else { return Ok(Next::Finished) };
                self.now = self.now.greatest(key);
                if self.parking.time(self.best[block as usize], potentials) > self.due_by() {
                    let is_active = self.activity.is_active(block as usize);
                    let key = if is_active {
                        self.look(simd, block as usize, potentials)
                    } else {
                        V::INFINITY
                    };
                    self.queue.replace(block, key);
                }
                block
            };
            // Among ties the first will do, and the other blocks can wait.
            if self.parking.time(self.best[block as usize], potentials) <= self.due_by() {
                let (found, tiling) = ((self.best[block as usize], self.due_by()), self.tiling);
                let edge =
                    shortcut(found, forest, potentials, |row, column| tiling.cost(row, column));
                return Ok(Next::Enter(edge, self.now));
            }
        }
    }
}

impl<V: Value> Search<V> for Tiles<'_, V> {
    const NAME: &'static str = "tiles";
    const WORK_PER_PRICED: usize = 3;

    fn next_edge(
        &mut self,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<Next<V>> {
        if self.meter.has_run_out() {
            return Ok(Next::GivesUp);
        }
        let known = self.priced();
        let next = dispatch!(kernels::best_isa(), simd => self.next_pair(simd, forest, potentials, workers));
        self.meter.charge(Some(Self::WORK_PER_PRICED * (self.priced() - known)));
        next
    }

    fn follow(&mut self, change: Move<V>, _: &Forest<V>, potentials: &mut Potentials<V>) {
        self.moved += change.nodes.len();
        self.meter.earn(change.nodes.len());
        if change.pivot.cut_from == NO_NODE {
            let block = change.pivot.cut as usize / self.tiling.size;
            self.parking.credit(block, self.table.opposite(block).len());
        }
        let (waiting, mut flips) = (self.woken.len(), std::mem::take(&mut self.flips));
        dispatch!(kernels::best_isa(), simd => flips.for_each(change.nodes, #[inline(always)] |group, nodes| {
            let block = self.tiling.block(group);
            let is_row = block < self.table.down;
            potentials.flip_group(simd, group, nodes);
            self.patches.flip(group, nodes, is_row);
            self.activity.update(block, nodes.count_ones(), is_row == change.rows_wake, self.now);
            if is_row == change.rows_wake {
                self.wake(block);
            } else if !self.activity.is_active(block) {
                self.queue.remove(block as Node);
            }
        }));
        self.flips = flips;
        self.start_over_if_quicker(self.woken.len() - waiting);
    }

    fn priced(&self) -> usize {
        self.read + self.patches.tested + 8 * self.patches.priced
    }
}
