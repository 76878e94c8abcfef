//! A priority queue with one key per node, in which most updates cost one store.

use std::hint::select_unpredictable;

use crate::{Node, Value};

const FAN: usize = 8;

/// A tournament tree. An inner entry is only a lower bound on the keys under it: raising a key
/// leaves it stale, and `least` repairs what it meets.
pub struct Queue<V> {
    /// The keys first, and last one block that bounds everything.
    tiers: Vec<Vec<[V; FAN]>>,
}

impl<V: Value> Queue<V> {
    const MASKS: [[V; FAN]; FAN] = {
        let mut masks = [[V::NEG_INFINITY; FAN]; FAN];
        let mut lane = 0;
        while lane < FAN {
            masks[lane][lane] = V::INFINITY;
            lane += 1;
        }
        masks
    };

    pub fn new(nodes: usize) -> Self {
        let mut tiers = Vec::new();
        let mut entries = nodes;
        while tiers.is_empty() || entries > 1 {
            entries = entries.div_ceil(FAN).max(1);
            tiers.push(vec![[V::INFINITY; FAN]; entries]);
        }
        Self { tiers }
    }

    pub fn clear(&mut self) {
        self.tiers.iter_mut().for_each(|tier| tier.fill([V::INFINITY; FAN]));
    }

    #[inline(always)]
    pub fn set(&mut self, node: Node, key: V) {
        let mut at = node as usize;
        self.tiers[0].as_flattened_mut()[at] = key;
        for tier in &mut self.tiers[1..] {
            at /= FAN;
            let bound = &mut tier.as_flattened_mut()[at];
            if *bound <= key {
                break;
            }
            *bound = key;
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, node: Node) {
        self.tiers[0].as_flattened_mut()[node as usize] = V::INFINITY;
    }

    /// As `set`, but it leaves nothing stale. It is for a key that has just been the least.
    #[inline(always)]
    pub fn replace(&mut self, node: Node, mut key: V) {
        let mut at = node as usize;
        for tier in &mut self.tiers {
            let block = &mut tier[at / FAN];
            // Reading the others first avoids a stall on the store.
            let others =
                std::array::from_fn(|lane| block[lane].greatest(Self::MASKS[at % FAN][lane]));
            block[at % FAN] = key;
            (key, at) = (key.least(minimum(&others)), at / FAN);
        }
    }

    /// The least key and its node, unless all keys are infinite.
    #[inline(always)]
    pub fn least(&mut self) -> Option<(V, Node)> {
        let top = self.tiers.len() - 1;
        let (mut tier, mut block, mut promised) = (top, 0, V::INFINITY);
        loop {
            let (key, lane) = least_of(&self.tiers[tier][block]);
            if tier < top && key > promised {
                // The bound above was stale. Mend it, and look again from there.
                tier += 1;
                self.tiers[tier].as_flattened_mut()[block] = key;
                block /= FAN;
            } else if !key.below_infinity() {
                return None;
            } else if tier == 0 {
                return Some((key, (block * FAN + lane) as Node));
            } else {
                (tier, block, promised) = (tier - 1, block * FAN + lane, key);
            }
        }
    }
}

#[inline(always)]
fn minimum<V: Value>(keys: &[V; FAN]) -> V {
    let quarter = |lane: usize| keys[lane].least(keys[lane + 4]);
    quarter(0).least(quarter(2)).least(quarter(1).least(quarter(3)))
}

/// The least key, and its first lane.
#[inline(always)]
fn least_of<V: Value>(keys: &[V; FAN]) -> (V, usize) {
    let lesser = |first: (V, usize), second: (V, usize)| {
        (first.0.least(second.0), select_unpredictable(second.0 < first.0, second.1, first.1))
    };
    let pair = |lane: usize| lesser((keys[lane], lane), (keys[lane + 1], lane + 1));
    lesser(lesser(pair(0), pair(2)), lesser(pair(4), pair(6)))
}
