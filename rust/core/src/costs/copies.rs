//! Tells which of a matrix's rows and columns are copies of others.

use super::View;
use crate::error::require;
use crate::workers::locked;
use crate::{Result, Workers};

/// Entries per band.
const BAND: usize = 1 << 16;

/// Per side, `firsts` has for each node an earlier one that it may be a copy of, or itself.
/// Those that differ after all are set to themselves.
pub fn confirm_copies<T: PartialEq + Sync>(
    View { entries, shape, by_column }: View<T>,
    firsts: &mut [Vec<u32>; 2],
    workers: &mut Workers,
) -> Result<()> {
    let is_sound = |firsts: &[u32], count| {
        firsts.len() == count && (0..).zip(firsts).all(|(at, &it)| it <= at)
    };
    require(
        is_sound(&firsts[0], shape.0) && is_sound(&firsts[1], shape.1),
        "a copy comes too early",
    )?;
    let [rows, columns] = firsts;
    let (outer, inner) = if by_column { (columns, rows) } else { (rows, columns) };
    let (width, height) = (inner.len(), BAND.div_ceil(inner.len().max(1)));
    let suspects: Vec<_> = (0..).zip(inner.clone()).filter(|(at, first)| at != first).collect();
    let (line, inner) =
        (|at: u32| &entries[at as usize * width..][..width], std::sync::Mutex::new(inner));
    workers.for_each(outer.chunks_mut(height).enumerate(), height * width, |(band, firsts)| {
        let mut differs = vec![false; suspects.len()];
        for (at, first) in ((band * height) as u32..).zip(firsts) {
            let own = line(at);
            // A count has no branch, so the comparisons are made in vectors.
            if *first != at && own.iter().zip(line(*first)).filter(|it| it.0 != it.1).count() == 0 {
                continue;
            }
            *first = at;
            for (differs, &(at, first)) in differs.iter_mut().zip(&suspects) {
                *differs |= own[at as usize] != own[first as usize];
            }
        }
        let mut inner = locked(&inner);
        for (&(at, _), _) in suspects.iter().zip(differs).filter(|it| it.1) {
            inner[at as usize] = at;
        }
    })
}
