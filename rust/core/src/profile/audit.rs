//! Checks that a log from a file gives a feasible plan at every mass that it claims to reach.

use std::collections::HashMap;

use super::{Change, History, Replay};
use crate::error::require;
use crate::{Masses, NO_NODE, Node, Result, Workers};

pub(super) const DAMAGED: &str = "the profile's log of plans is damaged";

/// `ends` has the mass at the end of each segment. The log must reach `logged_mass`.
pub fn audit(
    history: &History,
    masses: &Masses,
    ends: &[u64],
    logged_mass: u64,
    workers: &mut Workers,
) -> Result<()> {
    require(ends.iter().all(|&end| end <= masses.movable()), "more moves than the masses allow")?;
    let is_sound = match history {
        History::Pivots(pivots) => {
            return Replay::new(masses).plan(pivots, logged_mass, workers).map(drop);
        }
        History::Line(steps) => {
            logged_mass == 0 && steps.is_empty() || line(steps, masses, logged_mass)
        }
        History::Marginals { order, steps } => marginals(order, steps, masses) == Some(logged_mass),
        History::Changes { changes, ends: counts } => {
            let logged = &ends[..ends.partition_point(|&end| end <= logged_mass)];
            logged.len() == counts.len()
                && logged.last().copied().unwrap_or(0) == logged_mass
                && phases(changes, counts.iter().zip(logged), masses).is_some()
        }
    };
    require(is_sound, DAMAGED)
}

/// Each step's two nodes enclose only earlier steps, among which rows and columns alternate.
fn line(steps: &[[Node; 2]], masses: &Masses, logged_mass: u64) -> bool {
    let (rows, mut left) = (masses.shape().0 as Node, masses.of_node().to_vec());
    let (mut open, mut closed) = (Vec::new(), Vec::new());
    let mut was_row = false;
    for &[node, step] in steps {
        let alternates = std::mem::replace(&mut was_row, node < rows) != (node < rows);
        let is_nested = open.last().is_none_or(|&outer| step <= outer && alternates);
        if left.get_mut(node as usize).map(std::mem::take) != Some(1) || !is_nested {
            return false;
        }
        if open.last() == Some(&step) {
            closed.extend(open.pop());
        } else if step != NO_NODE {
            open.push(step);
        }
    }
    closed.sort_unstable();
    open.is_empty() && closed.into_iter().map(u64::from).eq(1..=logged_mass)
}

/// The steps' total, if they stay within the masses of the nodes listed, of which none is twice.
fn marginals(order: &[Node], steps: &[Change], masses: &Masses) -> Option<u64> {
    let (rows, mut left) = (masses.shape().0 as Node, vec![None; masses.of_node().len()]);
    for &node in order {
        let place = left.get_mut(node as usize).filter(|place| place.is_none())?;
        *place = Some(masses.of_node()[node as usize]);
    }
    steps.iter().try_fold(0u64, |moved, &Change { row, column, by }| {
        let amount = u64::try_from(by).ok().filter(|_| row < rows && column >= rows)?;
        for node in [row, column] {
            let left: &mut u64 = left.get_mut(node as usize)?.as_mut()?;
            *left = left.checked_sub(amount)?;
        }
        moved.checked_add(amount)
    })
}

/// No flow is ever negative, and each phase ends within the masses, with its own total.
fn phases<'a>(
    changes: &[Change],
    counts_and_totals: impl Iterator<Item = (&'a u64, &'a u64)>,
    masses: &Masses,
) -> Option<()> {
    let (rows, mut flows) = (masses.shape().0 as Node, HashMap::new());
    let mut left: Vec<i128> = masses.of_node().iter().map(|&mass| mass.into()).collect();
    let (mut start, mut moved) = (0, 0);
    for (&count, &total) in counts_and_totals {
        let phase = changes.get(start..count.try_into().ok()?)?;
        for &Change { row, column, by } in phase {
            let flow: &mut u64 = flows.entry([row, column]).or_default();
            *flow = flow.checked_add_signed(by).filter(|_| row < rows && column >= rows)?;
            for node in [row, column] {
                *left.get_mut(node as usize)? -= i128::from(by);
            }
            moved += i128::from(by);
        }
        let fits = |it: &Change| left[it.row as usize].min(left[it.column as usize]) >= 0;
        (moved == i128::from(total) && phase.iter().all(fits)).then_some(())?;
        start += phase.len();
    }
    Some(())
}
