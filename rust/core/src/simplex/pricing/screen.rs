//! Rules pairs out in plain floats, where an `Anchor` makes their reduced costs slow to work out.
//!
//! A pair needs no closer look if its rounded reduced cost is clearly positive. Under a cap that
//! leaves all the capped pairs that are tied. But take the *top* entry, whose potential is exactly
//! the most attractive. If a line's pair with it is in order, so is every pair that costs no less.

use std::ops::Range;

use fearless_simd::{f64x8, prelude::*};

use super::Lines;
use crate::kernels::{LANES, load};
use crate::{NO_NODE, Value};

/// The entries that are ruled out together.
const SPAN: usize = 4 * LANES;
/// Once this many more spans are left open than are ruled out, the rest of a line is left open.
const PATIENCE: usize = 3;

pub struct Screen<'a> {
    lines: &'a Lines<'a>,
    totals: [Vec<f64>; 2],
    /// The margin, plus a bound on the rounding of a reduced cost that is near it.
    margin: f64,
    top: usize,
}

impl<'a> Screen<'a> {
    /// `None` if there is no anchor.
    pub fn new(lines: &'a Lines<'a>) -> Option<Self> {
        let pass = lines.pass;
        let limbs = &pass.anchor.limbs;
        limbs.first()?;
        let parts = limbs.iter().map(|limb| &limb.potentials[..]).chain([pass.potentials]);
        let largest = |part: &[f64]| part.iter().fold(0.0, |most, it| it.abs().greatest(most));
        let magnitude = pass.margin.abs() + parts.map(largest).sum::<f64>();
        let margin = pass.margin + (2 * limbs.len() + 8) as f64 * f64::EPSILON * magnitude;
        let entries = lines.nodes[1].iter().copied().enumerate().filter(|it| it.1 != NO_NODE);
        let (top, _) = entries.reduce(|top, entry| {
            let ends = if pass.network.is_row(top.1) { [entry.1, top.1] } else { [top.1, entry.1] };
            if pass.reduced(ends, [0.0; 2]) < 0.0 { entry } else { top }
        })?;
        Some(Self { lines, totals: lines.totals(), margin, top })
    }

    /// Fills `open` with the spans of a line's entries that are not ruled out.
    #[inline(always)]
    pub fn open<S: Simd>(&self, simd: S, line: usize, costs: &[f64], open: &mut Vec<Range<usize>>) {
        let (pass, of_top) = (self.lines.pass, costs[self.top]);
        let is_in_order =
            pass.reduced(self.lines.arc([line, self.top]), [of_top, 0.0]) >= pass.margin;
        let ceiling = if is_in_order { of_top } else { f64::INFINITY };
        let (limit, mut seen) = (self.margin - self.totals[0][line], 0);
        open.clear();
        for (costs, totals) in
            costs.as_chunks::<SPAN>().0.iter().zip(self.totals[1].as_chunks::<SPAN>().0)
        {
            let mut is_open = f64x8::splat(simd, 0.0).simd_lt(0.0);
            for part in (0..SPAN).step_by(LANES) {
                let cost = load(simd, costs, part);
                is_open |= cost.simd_lt(ceiling) & (cost + load(simd, totals, part)).simd_le(limit);
            }
            if is_open.any_true() {
                if 2 * open.len() >= seen / SPAN + PATIENCE {
                    break;
                }
                open.push(seen..seen + SPAN);
            }
            seen += SPAN;
        }
        open.push(seen..costs.len());
    }
}
