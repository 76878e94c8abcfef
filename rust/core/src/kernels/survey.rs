//! What one pass over some numbers learns about them.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::LANES;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survey {
    /// The largest finite magnitude.
    pub largest: f64,
    pub has_fractions: bool,
    /// Whether there is a NaN or a −∞.
    pub has_invalid: bool,
}

impl Survey {
    pub const EMPTY: Self = Self { largest: 0.0, has_fractions: false, has_invalid: false };

    #[must_use]
    pub fn merge(self, other: Self) -> Self {
        Self {
            largest: self.largest.max(other.largest),
            has_fractions: self.has_fractions || other.has_fractions,
            has_invalid: self.has_invalid || other.has_invalid,
        }
    }
}

pub fn survey(isa: Level, costs: &[f64]) -> Survey {
    dispatch!(isa, simd => survey_with(simd, costs))
}

#[inline(always)]
fn survey_with<S: Simd>(simd: S, costs: &[f64]) -> Survey {
    let (chunks, rest) = costs.as_chunks::<LANES>();
    let mut last = [0.0; LANES];
    last[..rest.len()].copy_from_slice(rest);
    let mut largest = f64x8::splat(simd, 0.0);
    let mut valid = largest.simd_eq(0.0);
    let mut whole = valid;
    for part in [chunks, &[last]] {
        for chunk in part {
            let cost = f64x8::load_array_ref(simd, chunk);
            valid &= cost.simd_gt(f64::NEG_INFINITY);
            whole &= cost.simd_eq(cost.floor());
            largest = cost.simd_lt(f64::INFINITY).select(largest.max(cost.abs()), largest);
        }
    }
    Survey {
        largest: largest.reduce_max(),
        has_fractions: whole.any_false(),
        has_invalid: valid.any_false(),
    }
}
