//! Which blocks have an active node, and the blocks' own potentials.

use std::ops::Range;

use crate::Value;
use crate::exact::run::Potentials;

/// A block's potential stands still while any of its nodes is active, and else rises with the
/// clock. So it never rises more than a node's does.
pub struct Activity<V> {
    /// Per block, how many of its nodes are active.
    counts: Vec<u32>,
    /// The potential of an active block; infinite for the others.
    pub frozen: Vec<V>,
    /// `clock − potential` of an inactive block; minus infinity for the others.
    pub lag: Vec<V>,
}

impl<V: Value> Activity<V> {
    /// A block has `size` nodes, and starts at the least of their potentials.
    pub fn new(potentials: &Potentials<V>, size: usize) -> Self {
        let mut activity = Self { counts: Vec::new(), frozen: Vec::new(), lag: Vec::new() };
        for (present, frozen) in
            potentials.present().chunks(size).zip(potentials.frozen.chunks(size))
        {
            let count = frozen.iter().filter(|it| it.below_infinity()).count() as u32;
            let least = present.iter().copied().fold(V::INFINITY, V::least);
            activity.counts.push(count);
            activity.frozen.push(if count > 0 { least } else { V::INFINITY });
            activity.lag.push(if count > 0 { V::NEG_INFINITY } else { potentials.clock() - least });
        }
        activity
    }

    #[inline(always)]
    pub fn is_active(&self, block: usize) -> bool {
        self.counts[block] > 0
    }

    /// How many of these blocks are active.
    pub fn count(&self, blocks: Range<usize>) -> usize {
        self.counts[blocks].iter().map(|&count| u32::from(count > 0)).sum::<u32>() as usize
    }

    #[inline(always)]
    pub fn potential(&self, block: usize, clock: V) -> V {
        self.frozen[block].least(clock - self.lag[block])
    }

    /// Notes that `nodes` of a block wake, or fall asleep.
    #[inline(always)]
    pub fn update(&mut self, block: usize, nodes: u32, wake: bool, clock: V) {
        let count = &mut self.counts[block];
        let was_active = *count > 0;
        *count = if wake { *count + nodes } else { *count - nodes };
        let (frozen, lag) = (&mut self.frozen[block], &mut self.lag[block]);
        let (old, flipped) = ([*frozen, *lag], [clock - *lag, clock - *frozen]);
        [*frozen, *lag] = [old, flipped][usize::from(was_active != (*count > 0))];
    }
}
