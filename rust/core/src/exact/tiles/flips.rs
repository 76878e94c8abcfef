//! The nodes that a pivot has moved, as bits per group of consecutive nodes.

use crate::Node;
use crate::kernels::GROUP;

#[derive(Default)]
pub struct Flips {
    bits: Vec<u32>,
    /// The groups with a bit, and one spare place.
    groups: Vec<u32>,
}

impl Flips {
    pub fn new(groups: usize) -> Self {
        Self { bits: vec![0; groups], groups: vec![0; groups + 1] }
    }

    /// Shows `visit` each group that has some of `nodes`, with a bit for each of them.
    #[inline(always)]
    pub fn for_each(&mut self, nodes: &[Node], mut visit: impl FnMut(usize, u32)) {
        let (bits, groups, mut found) = (&mut self.bits[..], &mut self.groups[..], 0);
        let place = |&node: &Node| (node / GROUP as Node, 1 << (node as usize % GROUP));
        // Listing groups on the way stalls each step on the last, so a large move looks afterwards.
        if 4 * nodes.len() > bits.len() {
            nodes.iter().map(place).for_each(|(group, bit)| bits[group as usize] |= bit);
            for (group, &bits) in (0..).zip(&*bits) {
                groups[found] = group;
                found += usize::from(bits > 0);
            }
        } else {
            for (group, bit) in nodes.iter().map(place) {
                groups[found] = group;
                found += usize::from(bits[group as usize] == 0);
                bits[group as usize] |= bit;
            }
        }
        for &group in &groups[..found] {
            visit(group as usize, std::mem::take(&mut bits[group as usize]));
        }
    }
}
