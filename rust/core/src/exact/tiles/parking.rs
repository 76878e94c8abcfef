//! Keeps unused nodes that are far from tight out of the tiles.
//!
//! Such a node is active, so it holds its block's potential still while the block's other nodes
//! rise. If the slope takes steps that are large beside the margins, as with added terms or near
//! ties, each step uses up the bounds of all that block's tiles. So a block that is read too often
//! *parks* those nodes. They get bounds of their own, and an alarm for the earliest of those.

use fearless_simd::Simd;

use super::Tiles;
use crate::costs::Edge;
use crate::exact::run::Potentials;
use crate::kernels::{self, Bits, GROUP, PATCH};
use crate::profile::Forest;
use crate::queue::Queue;
use crate::{Node, Value};

/// A review seldom finds a pair, so its reads take this many times less than others. Measured.
const QUICKER: usize = 3;

pub struct Parking<V> {
    /// What the tiles add to a node's potential: infinite while it is parked, and else 0.
    offsets: Vec<V>,
    /// Per block and tile, two bounds on `cost + both potentials` of its parked nodes. The first is
    /// for the opposite nodes at potential 0. The rest never park, and so rise with their block,
    /// whose potential is taken off the second.
    bounds: Vec<Vec<[V; 2]>>,
    /// Per block, the time of its next review, and how many reads are left before it parks.
    pub alarms: Queue<V>,
    credits: Vec<usize>,
}

impl<V: Value> Parking<V> {
    /// `tiles` has their number for each block.
    pub fn new(nodes: usize, tiles: Vec<usize>) -> Self {
        let (bounds, alarms) = (vec![Vec::new(); tiles.len()], Queue::new(tiles.len()));
        Self { offsets: vec![V::ZERO; nodes], bounds, alarms, credits: tiles }
    }

    /// The potentials of a `group` as the tiles see them.
    #[inline(always)]
    pub fn seen(&self, group: usize, potentials: [V; GROUP]) -> [V; GROUP] {
        let offsets = &self.offsets.as_chunks::<GROUP>().0[group];
        std::array::from_fn(|at| potentials[at] + offsets[at])
    }

    /// As `Potentials::time`, but infinite for a pair of a parked node.
    #[inline(always)]
    pub fn time(&self, edge: Edge<V>, potentials: &Potentials<V>) -> V {
        Edge { cost: potentials.time(edge), ..edge }.sum(&self.offsets)
    }

    /// Notes that a node's mass is used up. To park it would have cost a read of its block's `tiles`.
    pub fn credit(&mut self, block: usize, tiles: usize) {
        self.credits[block] += tiles;
    }

    /// Notes that a tile of a block was read because its bound had run out.
    #[inline(always)]
    pub fn charge(&mut self, block: usize, now: V) {
        self.credits[block] = self.credits[block].saturating_sub(1);
        if self.credits[block] == 0 {
            self.alarms.set(block as Node, now);
        }
    }
}

/// The nodes of a block that are under review.
struct Review<V> {
    block: usize,
    /// Their potentials, which are 0; infinite for the block's other nodes.
    own: Vec<V>,
    /// Per group, a bit for each of them that has a pair that gets tight by `near`.
    are_near: Vec<u16>,
    near: V,
}

impl<V: Value> Tiles<'_, V> {
    /// Takes back a block's parked nodes that are nearly tight. If its credit is gone, it parks
    /// its other unused ones.
    #[inline(always)]
    pub(super) fn review<S: Simd>(
        &mut self,
        simd: S,
        block: usize,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
    ) {
        let (opposite, size) = (self.table.opposite(block), self.tiling.size);
        let mut own = vec![V::INFINITY; size];
        for (node, own) in ((block * size) as Node..).zip(&mut own) {
            if self.parking.offsets[node as usize] != V::ZERO {
                *own = V::ZERO;
            } else if self.parking.credits[block] == 0
                && forest.is_alone(node)
                && potentials.is_active(node)
            {
                *own = V::ZERO;
                self.parking.bounds[block].clear();
            }
        }
        if self.parking.credits[block] == 0 {
            self.parking.credit(block, opposite.len());
        }
        if !own.contains(&V::ZERO) {
            return self.parking.alarms.replace(block as Node, V::INFINITY);
        }
        self.parking.bounds[block].resize(opposite.len(), [V::NEG_INFINITY, V::INFINITY]);
        let time = |(other, &[fixed, rising]): (usize, &[V; 2])| {
            fixed.least(rising + self.activity.potential(other, self.now))
        };
        let mut times: Vec<_> =
            opposite.clone().zip(&self.parking.bounds[block]).map(time).collect();

        // Across a large jump, each review then reaches twice as far as the last.
        let near = self.now
            + V::from_f64(self.wait(potentials).max(V::resolution(self.now.to_f64().abs())));
        let mut review = Review { block, own, are_near: vec![0; size / GROUP], near };
        // The earliest tile comes first, since it spares reading those that are later still.
        let (least, mut alarm) = (kernels::least(simd, &times), V::INFINITY);
        let first = times.iter().position(|&it| it == least).unwrap_or(0);
        for at in (first..times.len()).chain(0..first) {
            if times[at] < alarm || times[at] <= near {
                times[at] = self.read_parked(simd, &mut review, at, potentials);
                alarm = alarm.least(times[at]);
            }
        }
        self.parking.alarms.replace(block as Node, alarm);

        if self.park(&review) {
            for (other, time) in opposite.zip(times) {
                self.lower_bound([block.min(other), block.max(other)], time);
            }
            while let Some(other) = self.due.pop() {
                self.read(simd, [block.min(other), block.max(other)], potentials);
            }
            self.wake(block);
        }
        self.due.clear();
    }

    /// Makes the bounds of the tile `at` anew, and returns the time that they allow. They leave out
    /// the pairs that are near; a tile that has any is `due`.
    #[inline(always)]
    fn read_parked<S: Simd>(
        &mut self,
        simd: S,
        review: &mut Review<V>,
        at: usize,
        potentials: &Potentials<V>,
    ) -> V {
        let (block, other) = (review.block, self.table.opposite(review.block).start + at);
        let (mut least, mut has_pairs) = ([V::INFINITY; 2], false);
        let groups = self.tiling.groups(block).zip(review.own.as_chunks().0);
        for ((group, own), are_near) in groups.zip(&mut review.are_near) {
            for opposite in self.tiling.groups(other) {
                let theirs = potentials.of_group(simd, opposite, self.now);
                let costs = self
                    .tiling
                    .patch([group.min(opposite), group.max(opposite)], &mut self.scratch);
                for (rises, least) in [false, true].into_iter().zip(&mut least) {
                    let theirs =
                        theirs.map(|it| if (it > V::ZERO) == rises { it } else { V::INFINITY });
                    let both = if block < other { [own, &theirs] } else { [&theirs, own] };
                    let (pairs, rest) = kernels::price_patch(simd, costs, both, review.near);
                    *least = least.least(rest);
                    if pairs != [0; 4] {
                        (*are_near, has_pairs) = (*are_near | ends(pairs, block < other), true);
                    }
                }
                self.read += PATCH / QUICKER;
            }
        }
        self.due.extend(has_pairs.then_some(other));
        let [fixed, rest] = least;
        let rising = if rest.below_infinity() {
            rest - self.activity.potential(other, self.now)
        } else {
            rest
        };
        self.parking.bounds[block][at] = [fixed, rising];
        fixed.least(rest)
    }

    /// Leaves just those nodes of a review parked that are not near. Says whether any came back.
    #[inline(always)]
    fn park(&mut self, review: &Review<V>) -> bool {
        let (block, mut has_taken) = (review.block, false);
        for at in (0..review.own.len()).filter(|&at| review.own[at] == V::ZERO) {
            let (node, bit) = (block * review.own.len() + at, 1 << (at % GROUP));
            let is_near = review.are_near[at / GROUP] & bit != 0;
            let offset = if is_near { V::ZERO } else { V::INFINITY };
            if std::mem::replace(&mut self.parking.offsets[node], offset) != offset {
                self.patches.flip(node / GROUP, bit.into(), block < self.table.down);
                self.activity.update(block, 1, is_near, self.now);
                has_taken |= is_near;
            }
        }
        has_taken
    }
}

/// A bit for each row of a patch, or for each column, that has one of these `pairs`.
#[inline(always)]
fn ends(pairs: Bits, of_rows: bool) -> u16 {
    let line = |row: usize| (pairs[row / 4] >> (row % 4 * GROUP)) as u16;
    let of_line = |row| if of_rows { u16::from(line(row) > 0) << row } else { line(row) };
    (0..GROUP).map(of_line).fold(0, |ends, it| ends | it)
}
