//! Eight values at a time, so that one kernel serves floats and 128-bit integers.

use std::array::from_fn;
use std::ops::{Add, Sub};

use fearless_simd::{f64x8, mask64x8, prelude::*};

use crate::Value;

pub const LANES: usize = 8;

pub trait Lanes<S: Simd, V>: Copy + Add<Output = Self> + Sub<Output = Self> {
    fn of(simd: S, values: &[V; LANES]) -> Self;
    fn all(simd: S, value: V) -> Self;
    fn values(self) -> [V; LANES];
    fn least(self, other: Self) -> Self;
    fn minimum(self) -> V;
    fn is_below(self, other: Self) -> mask64x8<S>;
    fn is_at_most(self, other: Self) -> mask64x8<S>;
    /// With the lanes of `mask` taken from `other`.
    fn replaced(self, mask: mask64x8<S>, other: Self) -> Self;
}

/// Implements the trait for a type. Each method must be inlined into its caller's dispatch.
macro_rules! lanes {
    ($lanes:ty, $value:ty, $($method:item)*) => {
        impl<S: Simd> Lanes<S, $value> for $lanes {
            $(#[inline(always)] $method)*
        }
    };
}

lanes! {
    f64x8<S>, f64,
    fn of(simd: S, values: &[f64; LANES]) -> Self { Self::load_array_ref(simd, values) }
    fn all(simd: S, value: f64) -> Self { Self::splat(simd, value) }
    fn values(self) -> [f64; LANES] { self.to_array() }
    fn least(self, other: Self) -> Self { self.min(other) }
    fn minimum(self) -> f64 { self.reduce_min() }
    fn is_below(self, other: Self) -> mask64x8<S> { self.simd_lt(other) }
    fn is_at_most(self, other: Self) -> mask64x8<S> { self.simd_le(other) }
    fn replaced(self, mask: mask64x8<S>, other: Self) -> Self { mask.select(other, self) }
}

/// No processor has vectors of these, so each operation is a loop.
#[derive(Clone, Copy)]
pub struct Integers<S>(S, [i128; LANES]);

lanes! {
    Integers<S>, i128,
    fn of(simd: S, values: &[i128; LANES]) -> Self { Self(simd, *values) }
    fn all(simd: S, value: i128) -> Self { Self(simd, [value; LANES]) }
    fn values(self) -> [i128; LANES] { self.1 }
    fn least(self, other: Self) -> Self { Self(self.0, from_fn(|at| self.1[at].min(other.1[at]))) }
    fn minimum(self) -> i128 { self.1.into_iter().fold(i128::INFINITY, i128::min) }
    fn is_below(self, other: Self) -> mask64x8<S> {
        let bits = (0..LANES).map(|at| u64::from(self.1[at] < other.1[at]) << at);
        mask64x8::from_bitmask(self.0, bits.sum())
    }
    fn is_at_most(self, other: Self) -> mask64x8<S> { !other.is_below(self) }
    fn replaced(self, mask: mask64x8<S>, other: Self) -> Self {
        let bits = mask.to_bitmask();
        Self(self.0, from_fn(|at| if bits >> at & 1 == 1 { other.1[at] } else { self.1[at] }))
    }
}

impl<S> Add for Integers<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0, from_fn(|at| self.1[at] + other.1[at]))
    }
}

impl<S> Sub for Integers<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0, from_fn(|at| self.1[at] - other.1[at]))
    }
}
