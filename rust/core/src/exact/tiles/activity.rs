//! Which blocks have an active node, and the blocks' own potentials.

/// A block's potential stands still while any of its nodes is active, and else rises with the
/// clock. So it never rises more than a node's does.
pub struct Activity {
    /// Per block, how many of its nodes are active.
    counts: Vec<u32>,
    /// The potential of an active block; infinite for the others.
    frozen: Vec<f64>,
    /// `clock − potential` of an inactive block; minus infinity for the others.
    lag: Vec<f64>,
    /// 0 for an active block; infinite for the others.
    gates: Vec<f64>,
}

impl Activity {
    /// Every block's potential is 0 at `clock`.
    pub fn new(counts: Vec<u32>, clock: f64) -> Self {
        let per_block = |active: f64, inactive: f64| -> Vec<f64> {
            counts.iter().map(|&count| if count > 0 { active } else { inactive }).collect()
        };
        let (gates, lag) = (per_block(0.0, f64::INFINITY), per_block(f64::NEG_INFINITY, clock));
        Self { counts, frozen: gates.clone(), lag, gates }
    }

    #[inline(always)]
    pub fn is_active(&self, block: usize) -> bool {
        self.counts[block] > 0
    }

    #[inline(always)]
    pub fn frozen(&self) -> &[f64] {
        &self.frozen
    }

    #[inline(always)]
    pub fn gates(&self) -> &[f64] {
        &self.gates
    }

    /// Notes that `nodes` of a block wake, or fall asleep. Returns whether the block did so too.
    #[inline(always)]
    pub fn update(&mut self, block: usize, nodes: u32, wake: bool, clock: f64) -> bool {
        let count = &mut self.counts[block];
        let was_active = *count > 0;
        *count = if wake { *count + nodes } else { *count - nodes };
        let flips = was_active != (*count > 0);
        if flips {
            (self.frozen[block], self.lag[block]) =
                (clock - self.lag[block], clock - self.frozen[block]);
            self.gates[block] = if was_active { f64::INFINITY } else { 0.0 };
        }
        flips
    }
}
