//! An index for tiled costs, whose work follows the border between the sides.
//!
//! A *group* is 16 consecutive nodes, and a *patch* is the pairs of a row group and a column group,
//! one bit each. The pool lies in a few patches per group, and three masks show which of a patch's
//! pairs are between active nodes. Inside a region that has moved there are none.
//!
//! A group that gains an active node answers for all of its patches.

use std::hint::select_unpredictable;

use fearless_simd::dispatch;

use super::{Found, Index, Pairs, Pricer};
use crate::Node;
use crate::costs::Edge;
use crate::exact::block_sums::BlockSums;
use crate::exact::run::{Move, Potentials};
use crate::kernels::{self, TILE as GROUP};
use crate::queue::Queue;

/// A bit per pair of a patch, row after row.
type Bits = [u64; 4];

#[derive(Clone, Copy, Default)]
struct Patch {
    pairs: Bits,
    /// Per word of `pairs`, where its costs start.
    starts: [u32; 4],
    /// The row group and the column group.
    groups: [u32; 2],
}

/// The active nodes of a group.
#[derive(Clone, Copy, Default)]
struct Active {
    /// A bit for each pair of such a node, in any patch of the group.
    pairs: Bits,
}

impl Active {
    /// `nodes` has a bit per node.
    #[inline(always)]
    fn flip(&mut self, nodes: u32, are_rows: bool) {
        const LINES: u64 = 0x0001_0001_0001_0001;
        for (word, pairs) in self.pairs.iter_mut().enumerate() {
            // The product moves each of four bits to the start of its own line.
            let rows = ((u64::from(nodes) >> (4 * word) & 15) * 0x0000_2000_4000_8001) & LINES;
            *pairs ^= if are_rows { rows * 0xFFFF } else { u64::from(nodes) * LINES };
        }
    }
}

pub struct ByPatch {
    patches: Patches,
    /// Per group, a bound on when a pair that it answers for gets tight.
    queue: Queue<f64>,
    horizon: f64,
    block_sums: BlockSums,
}

struct Patches {
    costs: Vec<f64>,
    /// Each patch twice: group `i` has those from `starts[i]` to `starts[i + 1]`.
    listed: Vec<Patch>,
    starts: Vec<usize>,
    active: Vec<Active>,
    work: usize,
    priced: usize,
}

impl ByPatch {
    /// Each side has whole groups.
    pub fn new(potentials: &Potentials<f64>) -> Self {
        let groups = potentials.len() / GROUP;
        let mut active = vec![Active::default(); groups];
        for node in (0..potentials.len() as Node).filter(|&node| potentials.is_active(node)) {
            active[node as usize / GROUP].flip(bit(node), potentials.is_row(node));
        }
        let starts = vec![0; groups + 1];
        let patches =
            Patches { costs: Vec::new(), listed: Vec::new(), starts, active, work: 0, priced: 0 };
        Self {
            patches,
            queue: Queue::new(groups),
            horizon: f64::NEG_INFINITY,
            block_sums: BlockSums::new(potentials.len(), GROUP),
        }
    }
}

#[inline(always)]
fn bit(node: Node) -> u32 {
    1 << (node as usize % GROUP)
}

impl Patches {
    /// The next of a group's pairs to get tight, and when.
    #[inline(always)]
    fn soonest(&mut self, group: usize, potentials: &Potentials<f64>) -> (Edge<f64>, f64) {
        let patches = &self.listed[self.starts[group]..self.starts[group + 1]];
        let mut best = (Edge { row: 0, column: 0, cost: f64::INFINITY }, f64::INFINITY);
        let mut looked = 0;
        for patch in patches {
            let [rows, columns] = patch.groups.map(|group| &self.active[group as usize].pairs);
            let active: Bits = std::array::from_fn(|at| patch.pairs[at] & rows[at] & columns[at]);
            if active.iter().fold(0, |any, word| any | word) == 0 {
                continue;
            }
            for (word, mut bits) in active.into_iter().enumerate() {
                while bits != 0 {
                    let place = 64 * word as u32 + bits.trailing_zeros();
                    let before = patch.pairs[word] & (bits - 1) & !bits;
                    let edge = Edge {
                        row: patch.groups[0] * GROUP as u32 + place / GROUP as u32,
                        column: patch.groups[1] * GROUP as u32 + place % GROUP as u32,
                        cost: self.costs[(patch.starts[word] + before.count_ones()) as usize],
                    };
                    let time = potentials.time(edge);
                    best = select_unpredictable(time < best.1, (edge, time), best);
                    (bits, looked) = (bits & (bits - 1), looked + 1);
                }
            }
        }
        self.priced += looked;
        self.work += 3 * patches.len() + 8 * looked + 32;
        best
    }

    /// A patch's pairs must be consecutive in the pool, row after row.
    fn fill(&mut self, pool: &Pairs) {
        let groups = |edge: &Edge<f64>| [edge.row, edge.column].map(|node| node / GROUP as Node);
        let mut patches = Vec::with_capacity(self.listed.len());
        self.costs.clear();
        self.starts.fill(0);
        for edges in pool.bins().flat_map(|bin| bin.chunk_by(|a, b| groups(a) == groups(b))) {
            let mut patch = Patch { groups: groups(&edges[0]), ..Patch::default() };
            for edge in edges {
                let place = edge.row as usize % GROUP * GROUP + edge.column as usize % GROUP;
                patch.pairs[place / 64] |= 1 << (place % 64);
            }
            let mut start = self.costs.len() as u32;
            for (word, pairs) in patch.starts.iter_mut().zip(patch.pairs) {
                (*word, start) = (start, start + pairs.count_ones());
            }
            self.costs.extend(edges.iter().map(|edge| edge.cost));
            patch.groups.iter().for_each(|&group| self.starts[group as usize] += 1);
            patches.push(patch);
        }
        let mut end = 0;
        for start in &mut self.starts {
            end += *start;
            *start = end;
        }
        self.listed.resize(end, Patch::default());
        for patch in patches {
            for group in patch.groups {
                self.starts[group as usize] -= 1;
                self.listed[self.starts[group as usize]] = patch;
            }
        }
        self.work += 4 * pool.passed() + 8 * end;
    }
}

// `soonest` is dispatched for the instructions that count bits.
impl Index for ByPatch {
    fn fill(&mut self, pool: &Pairs, horizon: f64, potentials: &Potentials<f64>) {
        self.horizon = horizon;
        self.patches.fill(pool);
        self.queue.clear();
        // The rows answer for the pairs that are active now.
        let rows = (0..).take_while(|&group| potentials.is_row(group * GROUP as Node));
        dispatch!(kernels::best_isa(), _simd => for group in rows {
            self.queue.set(group, self.patches.soonest(group as usize, potentials).1);
        });
    }

    fn next(&mut self, _: &Pairs, _: &impl Pricer, potentials: &Potentials<f64>) -> Found {
        dispatch!(kernels::best_isa(), _simd => loop {
            let Some((key, group)) = self.queue.least() else {
                return Found::Beyond(f64::INFINITY);
            };
            let (edge, time) = self.patches.soonest(group as usize, potentials);
            if time <= key {
                return if time <= self.horizon { Found::Pair(edge, time) } else { Found::Beyond(time) };
            }
            self.queue.replace(group, time);
        })
    }

    fn follow(&mut self, change: Move<f64>, potentials: &mut Potentials<f64>) {
        let Move { nodes: moved, rows_wake, .. } = change;
        dispatch!(kernels::best_isa(), simd => {
            let waking = self.block_sums.count(moved, bit, #[inline(always)] |group, nodes| {
                let is_row = potentials.is_row(group * GROUP as Node);
                potentials.flip_group(simd, group as usize, nodes);
                let active = &mut self.patches.active[group as usize];
                active.flip(nodes, is_row);
                if active.pairs == Bits::default() {
                    self.queue.remove(group);
                }
                is_row == rows_wake
            });
            for &group in waking {
                self.queue.set(group, self.patches.soonest(group as usize, potentials).1);
            }
        });
    }

    fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.patches.work)
    }

    fn priced(&self) -> usize {
        self.patches.priced
    }
}
