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

/// A 128-bit integer's low and high half.
type Halves = (u64, i64);

/// No processor has vectors of 128-bit integers, but the compiler vectorises loops over their halves.
/// Vector types would be no quicker, and take minutes to compile.
#[derive(Clone, Copy)]
pub struct Integers<S> {
    simd: S,
    low: [u64; LANES],
    high: [i64; LANES],
}

impl<S: Simd> Integers<S> {
    #[inline(always)]
    fn each(simd: S, halves: impl Fn(usize) -> Halves) -> Self {
        let mut all = Self { simd, low: [0; LANES], high: [0; LANES] };
        for at in 0..LANES {
            (all.low[at], all.high[at]) = halves(at);
        }
        all
    }

    #[inline(always)]
    fn at(&self, at: usize) -> Halves {
        (self.low[at], self.high[at])
    }
}

/// Puts two halves from their order in memory into that of `Halves`, and back.
#[inline(always)]
fn low_first([first, second]: [u64; 2]) -> [u64; 2] {
    if cfg!(target_endian = "little") { [first, second] } else { [second, first] }
}

/// Values stay far from the ends of their range, so no high half wraps.
#[inline(always)]
fn is_below(left: Halves, right: Halves) -> bool {
    left.1.wrapping_sub(i64::from(left.0 < right.0)) < right.1
}

#[inline(always)]
fn pick(is_first: bool, first: Halves, second: Halves) -> Halves {
    (if is_first { first.0 } else { second.0 }, if is_first { first.1 } else { second.1 })
}

lanes! {
    Integers<S>, i128,
    fn of(simd: S, values: &[i128; LANES]) -> Self {
        let values: &[[u64; 2]; LANES] = bytemuck::cast_ref(values);
        Self::each(simd, |at| (low_first(values[at])[0], low_first(values[at])[1] as i64))
    }
    fn all(simd: S, value: i128) -> Self {
        Self::each(simd, |_| (value as u64, (value >> 64) as i64))
    }
    fn values(self) -> [i128; LANES] {
        bytemuck::cast(from_fn::<_, LANES, _>(|at| low_first([self.low[at], self.high[at] as u64])))
    }
    fn least(self, other: Self) -> Self {
        let least = |own, other| pick(is_below(other, own), other, own);
        Self::each(self.simd, |at| least(self.at(at), other.at(at)))
    }
    fn minimum(self) -> i128 { self.values().into_iter().fold(i128::INFINITY, i128::min) }
    fn is_below(self, other: Self) -> mask64x8<S> {
        let lane = |at| -i64::from(is_below(self.at(at), other.at(at)));
        from_fn::<_, LANES, _>(lane).simd_into(self.simd)
    }
    fn is_at_most(self, other: Self) -> mask64x8<S> { !other.is_below(self) }
    fn replaced(self, mask: mask64x8<S>, other: Self) -> Self {
        let mask: [i64; LANES] = mask.into();
        Self::each(self.simd, |at| pick(mask[at] < 0, other.at(at), self.at(at)))
    }
}

impl<S: Simd> Add for Integers<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::each(self.simd, |at| {
            let low = self.low[at].wrapping_add(other.low[at]);
            let carry = i64::from(low < self.low[at]);
            (low, self.high[at].wrapping_add(other.high[at]).wrapping_add(carry))
        })
    }
}

impl<S: Simd> Sub for Integers<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::each(self.simd, |at| {
            let borrow = i64::from(self.low[at] < other.low[at]);
            let high = self.high[at].wrapping_sub(other.high[at]).wrapping_sub(borrow);
            (self.low[at].wrapping_sub(other.low[at]), high)
        })
    }
}
