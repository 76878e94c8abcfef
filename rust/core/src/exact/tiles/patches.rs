//! The listed pairs, as bits.
//!
//! A *group* is 16 consecutive nodes, and a *patch* is the pairs of a row group and a column group.
//! Two masks show which of a patch's listed pairs are between active nodes, so a crowd of tied pairs
//! costs nothing until the border between the sides runs through it.

use std::hint::select_unpredictable;

use fearless_simd::{prelude::*, u64x4};

use super::Tiling;
use crate::costs::Edge;
use crate::exact::run::Potentials;
use crate::kernels::{Bits, GROUP, SPARE, WORD, append_bits};
use crate::{Node, Value};

/// Pricing this many listed pairs takes about as long as reading their patch.
const MOST_LOOKS: u32 = 24;

/// Aligned, so that a vector load stays within a cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Mask(Bits);

/// The patches of one block.
#[derive(Clone, Default)]
struct Listed {
    pairs: Vec<Mask>,
    /// The row group and the column group.
    groups: Vec<[u32; 2]>,
    /// How many of its pairs have been priced since it was listed.
    looks: Vec<u32>,
}

pub struct Patches {
    /// Each patch is listed at both of its blocks.
    of_block: Vec<Listed>,
    /// Per group, a bit for each pair of an active node, in any patch of the group.
    active: Vec<Mask>,
    /// The patches that were tested, and the pairs that were priced.
    pub tested: usize,
    pub priced: usize,
    /// The groups of the patches whose pairs have cost more than listing them anew would.
    pub crowded: Vec<[u32; 2]>,
    /// The places of the patches that have a pair between active nodes.
    hits: Vec<u32>,
}

impl Patches {
    pub fn new<V: Value>(blocks: usize, potentials: &Potentials<V>) -> Self {
        let (of_block, active) =
            (vec![Listed::default(); blocks], vec![Mask::default(); potentials.len() / GROUP]);
        let mut patches =
            Self { of_block, active, tested: 0, priced: 0, crowded: Vec::new(), hits: Vec::new() };
        for node in (0..potentials.len()).filter(|&node| potentials.is_active(node as Node)) {
            patches.flip(node / GROUP, 1 << (node % GROUP), potentials.is_row(node as Node));
        }
        patches
    }

    /// `nodes` has a bit for each node of the group that wakes or falls asleep.
    #[inline(always)]
    pub fn flip(&mut self, group: usize, nodes: u32, are_rows: bool) {
        const LINES: u64 = 0x0001_0001_0001_0001;
        for (word, pairs) in self.active[group].0.iter_mut().enumerate() {
            // The product moves each of four bits to the start of its own line.
            let rows = ((u64::from(nodes) >> (4 * word) & 15) * 0x0000_2000_4000_8001) & LINES;
            *pairs ^= if are_rows { rows * 0xFFFF } else { u64::from(nodes) * LINES };
        }
    }

    /// Replaces the listed pairs of a patch, which lies between two `blocks`.
    #[inline(always)]
    pub fn list(&mut self, blocks: [usize; 2], groups: [u32; 2], pairs: Bits) {
        for block in blocks {
            let listed = &mut self.of_block[block];
            if let Some(at) = listed.groups.iter().position(|&it| it == groups) {
                listed.pairs.swap_remove(at);
                listed.groups.swap_remove(at);
                listed.looks.swap_remove(at);
            }
            if pairs != [0; 4] {
                listed.pairs.push(Mask(pairs));
                listed.groups.push(groups);
                listed.looks.push(0);
            }
        }
    }

    /// The next of a block's listed pairs to get tight, or any that is tight by `now`; and when.
    /// It may leave out pairs of the patches that it finds `crowded`.
    ///
    /// Each `turn` starts elsewhere. Among ties a fixed order would build long paths that carry little.
    #[inline(always)]
    pub fn soonest<S: Simd, V: Value>(
        &mut self,
        simd: S,
        (block, turn): (usize, usize),
        now: V,
        tiling: &Tiling<V>,
        potentials: &Potentials<V>,
    ) -> (Edge<V>, V) {
        let (listed, active) = (&mut self.of_block[block], &self.active[..]);
        if self.hits.len() < listed.pairs.len() + SPARE {
            self.hits.resize(2 * listed.pairs.len() + SPARE, 0);
        }
        let (hits, mut count) = (&mut self.hits[..], 0);
        let words = listed.pairs.chunks(WORD).zip(listed.groups.chunks(WORD));
        for (first, (pairs, groups)) in (0..).step_by(WORD).zip(words) {
            let mut bits = 0;
            for (pairs, &groups) in pairs.iter().zip(groups).rev() {
                let is_hit = between(simd, pairs, groups, active).simd_eq(0).any_false();
                bits = 2 * bits + u64::from(is_hit);
            }
            count = append_bits(hits, count, first, bits);
        }
        self.tested += listed.pairs.len();
        let (mut best, start) = ((0, V::INFINITY), crate::blocks::scatter(turn, count));
        'patches: for step in start..start + count {
            let at = hits[if step < count { step } else { step - count }] as usize;
            let groups = listed.groups[at];
            let pairs = between(simd, &listed.pairs[at], groups, active);
            let (mut words, mut open) = (pairs.to_array(), !pairs.simd_eq(0).to_bitmask() & 15);
            let (first_row, first_column) = (groups[0] * GROUP as Node, groups[1] * GROUP as Node);
            let mut looks = 0;
            while open != 0 {
                let word = open.trailing_zeros() % 4;
                let bits = &mut words[word as usize];
                let place = 64 * word + bits.trailing_zeros();
                *bits &= *bits - 1;
                open &= open - u64::from(*bits == 0);
                let (row, column) =
                    (first_row + place / GROUP as Node, first_column + place % GROUP as Node);
                let time = potentials.time(Edge { row, column, cost: tiling.cost(row, column) });
                let pair = u64::from(row) << 32 | u64::from(column);
                best = (select_unpredictable(time < best.1, pair, best.0), best.1.least(time));
                if time <= now {
                    break 'patches;
                }
                looks += 1;
                if looks > MOST_LOOKS {
                    break;
                }
            }
            listed.looks[at] += looks;
            self.priced += looks as usize;
            if listed.looks[at] > MOST_LOOKS {
                self.crowded.push(groups);
            }
        }
        let (row, column) = ((best.0 >> 32) as Node, best.0 as Node);
        if !best.1.below_infinity() {
            return (Edge::NONE, V::INFINITY);
        }
        (Edge { row, column, cost: tiling.cost(row, column) }, best.1)
    }
}

/// A patch's listed `pairs` whose ends are both `active`.
#[inline(always)]
fn between<S: Simd>(simd: S, pairs: &Mask, groups: [u32; 2], active: &[Mask]) -> u64x4<S> {
    u64x4::load_array_ref(simd, &pairs.0)
        & u64x4::load_array_ref(simd, &active[groups[0] as usize].0)
        & u64x4::load_array_ref(simd, &active[groups[1] as usize].0)
}
