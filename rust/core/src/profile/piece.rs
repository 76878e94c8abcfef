//! Joins runs that start at different masses into one profile.

use super::{Basis, History, Profile};
use crate::{Node, Value};

/// A stretch of a log of pivots that starts from a basis of its own.
#[derive(Clone, Debug)]
pub struct Piece {
    pub basis: Basis,
    pub first_pivot: usize,
    /// The last mass for which the piece before gives the plan, and the first for which this one
    /// does. A plan between the two is a mixture.
    pub joint: [u64; 2],
}

impl<V: Value> Profile<V> {
    pub(crate) fn end(&self) -> u64 {
        self.masses.last().copied().unwrap_or(0)
    }

    /// Adds a straight line to `mass`, as a segment of its own.
    pub(crate) fn add_chord(&mut self, mass: u64, slope: V) {
        self.slopes.push(self.slopes.last().map_or(slope, |&last| slope.greatest(last)));
        self.masses.push(mass);
    }

    /// Adds the part of `next` that is beyond this profile's end. It ran from `basis`.
    /// `joint` is as in `Piece`, and ends where this profile does.
    pub(crate) fn append(&mut self, next: Self, basis: Basis, joint: [u64; 2], keeps: Keeping) {
        let from = joint[1];
        for (&end, &slope) in next.masses.iter().zip(&next.slopes).filter(|it| *it.0 > from) {
            if self.slopes.last().is_none_or(|&last| slope.is_steeper_than(last, keeps.is_whole)) {
                self.slopes.push(slope);
            } else {
                self.masses.pop();
            }
            self.masses.push(end);
        }
        // Among tied plans, the two runs may have used up different rows.
        for (at, &next) in self.used_up_at.iter_mut().zip(&next.used_up_at) {
            *at = if next <= from { from.min(*at) } else { next };
        }
        self.potentials = next.potentials;
        let (History::Pivots(log), History::Pivots(more)) = (&mut self.history, next.history)
        else {
            unreachable!("a run logs pivots")
        };
        let of_starts = (self.pieces.len() + 1) * size_of_val(basis.parents());
        let fits = of_starts + (log.len() + more.len()) * size_of::<[Node; 2]>() <= keeps.log_bytes;
        if fits && self.logged_mass == joint[0] && next.logged_mass >= from {
            self.pieces.push(Piece { basis, first_pivot: log.len(), joint });
            log.extend(more);
            self.logged_mass = next.logged_mass;
        }
    }
}

/// What decides how much of a piece is kept.
#[derive(Clone, Copy)]
pub struct Keeping {
    pub is_whole: bool,
    pub log_bytes: usize,
}
