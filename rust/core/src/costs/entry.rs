//! The types in which costs are stored.

use bytemuck::Pod;

use super::Survey;
use crate::{Value, kernels};

pub trait Entry: Pod + Send + Sync {
    type Value: Value;

    fn value(self) -> Self::Value;

    /// The entries as values, in `scratch` if they need converting.
    fn values<'a>(entries: &'a [Self], scratch: &'a mut Vec<Self::Value>) -> &'a [Self::Value];

    fn survey(entries: &[Self]) -> Survey;

    fn as_floats(entries: &[Self]) -> Option<&[f64]>;
}

impl Entry for f64 {
    type Value = f64;

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    fn values<'a>(entries: &'a [Self], _: &'a mut Vec<f64>) -> &'a [f64] {
        entries
    }

    fn survey(entries: &[Self]) -> Survey {
        kernels::survey(kernels::level(), entries)
    }

    fn as_floats(entries: &[Self]) -> Option<&[f64]> {
        Some(entries)
    }
}

/// `i64::MAX` forbids a pair.
impl Entry for i64 {
    type Value = i128;

    #[inline(always)]
    fn value(self) -> i128 {
        if self == i64::MAX { i128::INFINITY } else { self.into() }
    }

    fn values<'a>(entries: &'a [Self], scratch: &'a mut Vec<i128>) -> &'a [i128] {
        scratch.clear();
        scratch.extend(entries.iter().map(|entry| entry.value()));
        scratch
    }

    fn survey(_: &[Self]) -> Survey {
        Survey::EMPTY
    }

    fn as_floats(_: &[Self]) -> Option<&[f64]> {
        None
    }
}
