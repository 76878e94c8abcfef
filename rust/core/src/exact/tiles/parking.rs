//! Keeps unused nodes that are far from tight out of the tiles.
//!
//! Such a node is active, so it holds its block's potential still while the block's other nodes
//! rise. If the slope takes steps that are large beside the margins, as with added terms or near
//! ties, each step uses up the bounds of all that block's tiles. So a block that is read too often
//! *parks* those nodes, and sets an alarm for the earliest time at which one could get tight.

use fearless_simd::Simd;

use super::Tiles;
use crate::costs::Edge;
use crate::exact::run::Potentials;
use crate::kernels::{self, GROUP, LANES, Lanes, PATCH};
use crate::profile::Forest;
use crate::queue::Queue;
use crate::{Node, Value};

/// A block is reviewed whenever its tiles have been read this many times over. Measured.
const READINGS: usize = 16;

pub struct Parking<V> {
    /// What the tiles add to a node's potential: infinite while it is parked, and else 0.
    offsets: Vec<V>,
    /// Per block, the time of its next review, and the tiles read since the last.
    pub alarms: Queue<V>,
    reads: Vec<usize>,
}

impl<V: Value> Parking<V> {
    pub fn new(nodes: usize, blocks: usize) -> Self {
        Self { offsets: vec![V::ZERO; nodes], alarms: Queue::new(blocks), reads: vec![0; blocks] }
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

    /// Notes that one of a block's so many `tiles` was read because its bound had run out.
    #[inline(always)]
    pub fn count(&mut self, block: usize, tiles: usize, now: V) {
        self.reads[block] += 1;
        if self.reads[block] == READINGS * tiles {
            self.alarms.set(block as Node, now);
        }
    }
}

impl<V: Value> Tiles<'_, V> {
    /// Parks a block's unused nodes that are far from tight, and takes the others back.
    #[inline(always)]
    pub(super) fn review<S: Simd>(
        &mut self,
        simd: S,
        block: usize,
        forest: &Forest<V>,
        potentials: &Potentials<V>,
    ) {
        let (is_row, opposite) = (block < self.table.down, self.table.opposite(block));
        // Across a wide gap, each review then reaches twice as far as the last.
        let near = self.now
            + V::from_f64(self.gap(potentials).max(V::resolution(self.now.to_f64().abs())));
        let (mut alarm, mut has_taken) = (V::INFINITY, false);
        for group in self.tiling.groups(block) {
            let nodes = (0..GROUP).map(|at| (at, (group * GROUP + at) as Node));
            let mut unused =
                nodes.filter(|it| forest.is_alone(it.1) && potentials.is_active(it.1)).peekable();
            if unused.peek().is_none() {
                continue;
            }
            let mut least = [kernels::splat(simd, V::INFINITY); GROUP];
            for other in opposite.clone().flat_map(|it| self.tiling.groups(it)) {
                let theirs = potentials.of_group(simd, other, self.now);
                let costs =
                    self.tiling.patch([group.min(other), group.max(other)], &mut self.scratch);
                kernels::lower_by_patch(simd, &mut least, costs, &theirs, is_row);
                self.read += PATCH;
            }
            for (at, node) in unused {
                let time = if is_row {
                    least[at].minimum()
                } else {
                    least[at / LANES].values()[at % LANES]
                };
                let offset = if time > near { V::INFINITY } else { V::ZERO };
                if std::mem::replace(&mut self.parking.offsets[node as usize], offset) != offset {
                    self.patches.flip(group, 1 << at, is_row);
                    self.activity.update(block, 1, time <= near, self.now);
                    has_taken |= time <= near;
                }
                alarm = if time > near { alarm.least(time) } else { alarm };
            }
        }
        self.parking.alarms.replace(block as Node, alarm);
        self.parking.reads[block] = 0;
        if has_taken {
            for other in opposite {
                if self.activity.potential(other, self.now).below_infinity() {
                    self.read(simd, [block.min(other), block.max(other)], potentials);
                }
            }
            self.wake(block);
        }
    }
}
