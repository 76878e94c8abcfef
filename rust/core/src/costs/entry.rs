//! The types in which costs are stored.

use std::borrow::Cow;

use bytemuck::Pod;

use crate::Value;
use crate::kernels::{self, Survey};

pub trait Entry: Pod + Send + Sync {
    type Value: Value;

    /// A bound on the finite magnitudes, if the survey does not find one.
    const LARGEST: Option<f64>;

    fn value(self) -> Self::Value;

    fn values(entries: &[Self]) -> Cow<'_, [Self::Value]> {
        entries.iter().map(|entry| entry.value()).collect()
    }

    /// The nearest float, and what that leaves out.
    fn exact(self) -> [f64; 2];

    fn as_floats(entries: &[Self]) -> Option<&[f64]>;

    fn survey(entries: &[Self]) -> Survey;
}

impl Entry for f64 {
    type Value = f64;

    const LARGEST: Option<f64> = None;

    #[inline(always)]
    fn exact(self) -> [f64; 2] {
        [self, 0.0]
    }

    #[inline(always)]
    fn as_floats(entries: &[Self]) -> Option<&[f64]> {
        Some(entries)
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn values(entries: &[Self]) -> Cow<'_, [f64]> {
        entries.into()
    }

    fn survey(entries: &[Self]) -> Survey {
        kernels::survey(kernels::best_isa(), entries)
    }
}

/// `i64::MAX` forbids a pair.
impl Entry for i64 {
    type Value = i128;

    const LARGEST: Option<f64> = Some(i64::MAX as f64);

    #[inline(always)]
    fn exact(self) -> [f64; 2] {
        // Both halves are floats, so their sum's error is the rest.
        let (high, low) = ((self >> 32 << 32) as f64, f64::from(self as u32));
        if self == i64::MAX { [f64::INFINITY, 0.0] } else { [high + low, high.sum_error(low)] }
    }

    #[inline(always)]
    fn as_floats(_: &[Self]) -> Option<&[f64]> {
        None
    }

    #[inline(always)]
    fn value(self) -> i128 {
        if self == i64::MAX { i128::INFINITY } else { self.into() }
    }

    fn survey(_: &[Self]) -> Survey {
        Survey::EMPTY
    }
}
