//! The potentials of a tree, laid out so that a subtree is cheap to shift and to move.
//!
//! A walk round the tree enters and leaves each node once, and a subtree is one stretch of that
//! *tour*. A pivot cuts a stretch out, turns it to start at its new top, puts it in elsewhere, and
//! adds one number to its potentials. Node by node, that would be most of a solver's time.
//!
//! So the tour stays where it was last written, in *slots*, and is only cut into *pieces*. A piece
//! knows where in the tour it now starts, and what has been added to its potentials:
//!
//! ```text
//! position(slot)  = slot − first[piece] + start[piece]
//! potential(node) = base[node] + offset[piece of the slot that enters it]
//! ```
//!
//! A pivot makes at most six cuts, and one vector loop over the pieces. When there are about √nodes
//! of them, the tour is written afresh. Both take about √nodes steps per pivot.

use fearless_simd::{f64x8, mask32x16, mask64x8, prelude::*, u32x16};

use crate::Node;

/// Pieces per square root of the nodes, at which writing afresh costs what the loops do. Measured.
const PIECES_PER_ROOT: f64 = 12.0;
const CUTS_PER_PIVOT: usize = 6;
/// The pieces that one step of the vector loop moves.
const GROUP: usize = 16;

#[derive(Clone, Copy, Default)]
struct Label {
    base: f64,
    /// The slots that enter and leave the node.
    slots: [u32; 2],
}

pub struct Tour {
    labels: Vec<Label>,
    piece_of: Vec<u16>,
    /// Per piece: its first slot, the slot after its last, its position, and its offset.
    first: Vec<u32>,
    end: Vec<u32>,
    start: Vec<u32>,
    offset: Vec<f64>,
    /// How many pieces there are. The lists above are longer, by whole vectors.
    pieces: usize,
}

impl Tour {
    /// `order` has every node after its parent. All potentials are 0.
    pub fn new(parents: &[Node], order: &[Node]) -> Self {
        let mut lengths = vec![2; order.len()];
        for &node in order[1..].iter().rev() {
            lengths[parents[node as usize] as usize] += lengths[node as usize];
        }
        let mut labels = vec![Label::default(); order.len()];
        // While its children are laid out, a node's second slot is the next free one.
        labels[order[0] as usize].slots = [0, 1];
        for &node in &order[1..] {
            let free = &mut labels[parents[node as usize] as usize].slots[1];
            let slot = std::mem::replace(free, *free + lengths[node as usize]);
            labels[node as usize].slots = [slot, slot + 1];
        }
        let room = (PIECES_PER_ROOT * (order.len() as f64).sqrt()) as usize;
        let room = room.next_multiple_of(GROUP).min(1 << u16::BITS);
        let slots = 2 * order.len();
        Self {
            labels,
            piece_of: vec![0; slots],
            first: vec![0; room],
            end: vec![slots as u32; room],
            start: vec![0; room],
            offset: vec![0.0; room],
            pieces: 1,
        }
    }

    /// Gives a node's potential.
    #[inline(always)]
    pub fn reader(&self) -> impl Fn(Node) -> f64 + Copy {
        let (labels, piece_of, offset) = (&self.labels[..], &self.piece_of[..], &self.offset[..]);
        move |node| {
            let label = &labels[node as usize];
            label.base + offset[usize::from(piece_of[label.slots[0] as usize])]
        }
    }

    pub fn potentials(&self) -> Vec<f64> {
        (0..self.labels.len() as Node).map(self.reader()).collect()
    }

    pub fn set_potentials(&mut self, potentials: &[f64]) {
        self.offset.fill(0.0);
        for (label, &potential) in self.labels.iter_mut().zip(potentials) {
            label.base = potential;
        }
    }

    /// The nodes as the tour enters them, so each after its parent.
    pub fn order(&self) -> Vec<Node> {
        let mut entered = vec![Node::MAX; self.piece_of.len()];
        for node in 0..self.labels.len() as Node {
            entered[self.entry(node) as usize] = node;
        }
        let mut count = 0;
        for at in 0..entered.len() {
            entered[count] = entered[at];
            count += usize::from(entered[at] != Node::MAX);
        }
        entered.truncate(count);
        entered
    }

    #[inline(always)]
    fn piece(&self, slot: u32) -> usize {
        self.piece_of[slot as usize].into()
    }

    #[inline(always)]
    fn position(&self, slot: u32) -> u32 {
        let piece = self.piece(slot);
        slot - self.first[piece] + self.start[piece]
    }

    /// The position at which the tour enters `node`.
    #[inline(always)]
    pub fn entry(&self, node: Node) -> u32 {
        self.position(self.labels[node as usize].slots[0])
    }

    /// Whether the subtree of `node` has that position.
    #[inline(always)]
    pub fn covers(&self, node: Node, position: u32) -> bool {
        let [entry, exit] = self.labels[node as usize].slots;
        (self.position(entry) <= position) & (position <= self.position(exit))
    }

    pub fn is_crowded(&self) -> bool {
        self.pieces + CUTS_PER_PIVOT > self.start.len()
    }

    /// Makes the tour one piece again. Returns the largest magnitude of a potential.
    pub fn rewrite(&mut self) -> f64 {
        let moves: Vec<_> = (0..self.pieces)
            .map(|piece| self.start[piece].wrapping_sub(self.first[piece]))
            .collect();
        let mut largest = 0;
        for Label { base, slots } in &mut self.labels {
            let pieces = slots.map(|slot| usize::from(self.piece_of[slot as usize]));
            *base += self.offset[pieces[0]];
            *slots = [0, 1].map(|at| slots[at].wrapping_add(moves[pieces[at]]));
            largest = base.abs().to_bits().max(largest);
        }
        self.piece_of.fill(0);
        (self.first[0], self.end[0]) = (0, self.piece_of.len() as u32);
        (self.start[0], self.offset[0], self.pieces) = (0, 0.0, 1);
        f64::from_bits(largest)
    }

    /// Makes a piece end just before `slot`.
    #[inline(always)]
    fn cut_before(&mut self, slot: u32) {
        let piece = self.piece(slot);
        let (first, end, start) = (self.first[piece], self.end[piece], self.start[piece]);
        if slot == first {
            return;
        }
        let mut parts = [(first, slot, start), (slot, end, start + slot - first)];
        if slot - first < end - slot {
            parts.swap(0, 1);
        }
        // The shorter part gets the new number.
        let [kept, (first, end, start)] = parts;
        (self.first[piece], self.end[piece], self.start[piece]) = kept;
        let new = self.pieces;
        self.piece_of[first as usize..end as usize].fill(new as u16);
        (self.first[new], self.end[new], self.start[new]) = (first, end, start);
        (self.offset[new], self.pieces) = (self.offset[piece], new + 1);
    }

    /// Hangs the subtree of the last node of `stem` on `parent` by the first, and adds `by` to its
    /// potentials. `stem` is the path between the two, upwards.
    #[inline(always)]
    pub fn rehang<S: Simd>(&mut self, simd: S, stem: &[Node], parent: Node, by: f64) {
        let slots = |node: Node| self.labels[node as usize].slots;
        let ([entry, exit], turn) = (slots(stem[stem.len() - 1]), slots(stem[0])[1]);
        let anchor = slots(parent)[0];
        let [from, middle, last, after] = [entry, turn, exit, anchor].map(|it| self.position(it));
        // The root's exit stays in the last slot, so each of these has a next one.
        for slot in [entry, exit + 1, anchor + 1] {
            self.cut_before(slot);
        }
        if stem.len() > 1 {
            for slot in [entry + 1, turn, exit] {
                self.cut_before(slot);
            }
            let mut slots = [entry, exit];
            for &node in stem {
                let old = self.labels[node as usize].slots;
                let base = self.reader()(node) - self.offset[self.piece(slots[0])];
                self.labels[node as usize] = Label { base, slots };
                slots = [old[1], old[0]];
            }
        }
        // Between the subtree's entry and its exit, the parts before and from `middle` swap.
        let length = last + 1 - from;
        let (passed, passed_by, moved_by) = if after < from {
            (after + 1..from, length, (after + 1).wrapping_sub(from))
        } else {
            (last + 1..after + 1, length.wrapping_neg(), after - last)
        };
        let (before, behind) = (middle - from - 1, last - middle);
        let groups = self
            .start
            .as_chunks_mut::<GROUP>()
            .0
            .iter_mut()
            .zip(self.offset.as_chunks_mut::<GROUP>().0);
        for (starts, offsets) in groups.take(self.pieces.div_ceil(GROUP)) {
            let old = u32x16::load_array_ref(simd, starts);
            let within = |first: u32, count: u32| (old - first).simd_lt(count);
            let by_if = |is_so: mask32x16<S>, by: u32| {
                is_so.select(u32x16::splat(simd, by), u32x16::splat(simd, 0))
            };
            let moves = within(from, length);
            let new = old + by_if(moves, moved_by) + by_if(within(from + 1, before), behind)
                - by_if(within(middle, behind), before)
                + by_if(within(passed.start, passed.end - passed.start), passed_by);
            new.store_array(starts);
            let moves = moves.to_bitmask();
            for (half, offsets) in offsets.as_chunks_mut().0.iter_mut().enumerate() {
                let old = f64x8::load_array_ref(simd, offsets);
                mask64x8::from_bitmask(simd, moves >> (8 * half) & 255)
                    .select(old + by, old)
                    .store_array(offsets);
            }
        }
    }
}
