//! Sums per block of consecutive nodes, in time that follows the nodes and not the blocks.

use crate::Node;

pub struct BlockSums {
    sums: Vec<u32>,
    /// The blocks with a sum, and one spare place.
    blocks: Vec<u32>,
    /// A block has `1 << shift` nodes.
    shift: u32,
}

impl BlockSums {
    /// `size` is a power of two.
    pub fn new(nodes: usize, size: usize) -> Self {
        let blocks = nodes / size;
        Self { sums: vec![0; blocks], blocks: vec![0; blocks + 1], shift: size.trailing_zeros() }
    }

    /// Adds up the positive weights of `nodes`, and shows `visit` each block that has any.
    /// Returns the blocks for which `visit` said so.
    #[inline(always)]
    pub fn count(
        &mut self,
        nodes: &[Node],
        weight: impl Fn(Node) -> u32,
        mut visit: impl FnMut(u32, u32) -> bool,
    ) -> &[u32] {
        let (sums, blocks, shift) = (&mut self.sums[..], &mut self.blocks[..], self.shift);
        let mut found = 0;
        // Listing blocks on the way stalls each step on the last, so a large move looks afterwards.
        if 4 * nodes.len() > sums.len() {
            for &node in nodes {
                sums[(node >> shift) as usize] += weight(node);
            }
            for (block, &sum) in (0..).zip(&*sums) {
                blocks[found] = block;
                found += usize::from(sum > 0);
            }
        } else {
            for &node in nodes {
                let sum = &mut sums[(node >> shift) as usize];
                blocks[found] = node >> shift;
                found += usize::from(*sum == 0);
                *sum += weight(node);
            }
        }
        let mut kept = 0;
        for at in 0..found {
            let block = blocks[at];
            blocks[kept] = block;
            kept += usize::from(visit(block, std::mem::take(&mut sums[block as usize])));
        }
        &blocks[..kept]
    }
}
