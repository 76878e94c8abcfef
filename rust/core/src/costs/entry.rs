//! The types in which costs are stored.

use bytemuck::Pod;

use crate::Value;
use crate::kernels::{self, Survey};

pub trait Entry: Pod + Send + Sync {
    type Value: Value;

    fn value(self) -> Self::Value;

    fn survey(entries: &[Self]) -> Survey;
}

impl Entry for f64 {
    type Value = f64;

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    fn survey(entries: &[Self]) -> Survey {
        kernels::survey(kernels::best_isa(), entries)
    }
}

/// `i64::MAX` forbids a pair.
impl Entry for i64 {
    type Value = i128;

    #[inline(always)]
    fn value(self) -> i128 {
        if self == i64::MAX { i128::INFINITY } else { self.into() }
    }

    fn survey(_: &[Self]) -> Survey {
        Survey::EMPTY
    }
}
