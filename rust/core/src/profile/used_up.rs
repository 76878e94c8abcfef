//! When each row runs out. A row can stand for several *copies*, which run out one after another.

use crate::{Masses, Node};

#[derive(Clone)]
pub struct UsedUp {
    /// Per copy, the mass moved when it ran out; `u64::MAX` if it has not.
    pub at: Vec<u64>,
    /// With the masses laid end to end: where each copy ends, and each row. Empty without copies.
    copy_ends: Vec<u64>,
    row_ends: Vec<u64>,
}

impl UsedUp {
    pub fn new(masses: &Masses) -> Self {
        let ends = |masses: &[u64]| -> Vec<_> {
            let add = |sum: &mut u64, &mass: &u64| {
                *sum = sum.saturating_add(mass);
                Some(*sum)
            };
            masses.iter().scan(0, add).collect()
        };
        let at_start = |&mass: &u64| if mass == 0 { 0 } else { u64::MAX };
        let at = masses.copies().unwrap_or(masses.supply()).iter().map(at_start).collect();
        let (copy_ends, row_ends) =
            masses.copies().map(|copies| (ends(copies), ends(masses.supply()))).unwrap_or_default();
        Self { at, copy_ends, row_ends }
    }

    /// Notes that `row` gave the last `amount` of the mass `moved`, and has some `left`.
    #[inline(always)]
    pub fn draw(&mut self, row: Node, [amount, left]: [u64; 2], moved: u64) {
        let Some(end) = self.row_ends.get(row as usize) else {
            if left == 0 && amount > 0 {
                self.at[row as usize] = moved;
            }
            return;
        };
        let reached = end - left;
        let first = self.copy_ends.partition_point(|&end| end <= reached - amount);
        let passed = self.copy_ends[first..].iter().take_while(|&&end| end <= reached);
        for (at, end) in self.at[first..].iter_mut().zip(passed) {
            *at = (*at).min(moved - (reached - end));
        }
    }
}
