//! The two number types in which the solvers compute costs and potentials.

use std::cmp::Ordering;
use std::fmt::Debug;
use std::ops::{Add, Sub};

use bytemuck::Pod;
use fearless_simd::{Simd, f64x8};

use crate::lanes::{Integers, Lanes};

/// Sums such as 0.1 + 0.2 and 0.3 are one slope to the user.
const SLOPE_ROUNDING: f64 = 64.0 * f64::EPSILON;

/// `f64` is vectorised, and exact on small whole numbers. `i128` is exact on all 64-bit costs.
pub trait Value:
    Pod + Debug + PartialOrd + Add<Output = Self> + Sub<Output = Self> + Send + Sync
{
    #[doc(hidden)]
    type Lanes<S: Simd>: Lanes<S, Self>;

    const ZERO: Self;
    /// A few infinities may be added without overflow.
    const INFINITY: Self;
    const NEG_INFINITY: Self;
    /// Every sum with an infinite term reaches this, and no other does.
    const ENDLESS: Self;
    /// Finite, and below every cost.
    const LOWEST: Self;

    fn to_f64(self) -> f64;

    /// The nearest value on the way to 0.
    fn from_f64(value: f64) -> Self;

    /// A step that no rounding of sums of this `magnitude` can hide.
    fn resolution(magnitude: f64) -> f64;

    fn order(&self, other: &Self) -> Ordering;

    /// The rounding error of `self + other`.
    #[must_use]
    fn sum_error(self, other: Self) -> Self;

    /// Whether a slope exceeds the one before it by more than rounding.
    fn is_steeper_than(self, previous: Self, whole_costs: bool) -> bool;

    /// A number, as the sum of two floats, that exceeds just the slopes which are not steeper.
    fn just_above(self, whole_costs: bool) -> [f64; 2];

    #[inline(always)]
    fn below_infinity(self) -> bool {
        self < Self::ENDLESS
    }

    /// Makes all infinite sums equal, as those of floats are.
    #[inline(always)]
    #[must_use]
    fn saturated(self) -> Self {
        if self >= Self::ENDLESS { Self::INFINITY } else { self }
    }

    #[inline(always)]
    #[must_use]
    fn least(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    #[inline(always)]
    #[must_use]
    fn greatest(self, other: Self) -> Self {
        if other > self { other } else { self }
    }
}

impl Value for f64 {
    type Lanes<S: Simd> = f64x8<S>;

    const ZERO: Self = 0.0;
    const INFINITY: Self = f64::INFINITY;
    const NEG_INFINITY: Self = f64::NEG_INFINITY;
    const ENDLESS: Self = f64::INFINITY;
    const LOWEST: Self = f64::MIN / 4.0;

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn resolution(magnitude: f64) -> f64 {
        64.0 * f64::EPSILON * magnitude
    }

    fn order(&self, other: &Self) -> Ordering {
        self.total_cmp(other)
    }

    #[inline(always)]
    fn sum_error(self, other: Self) -> Self {
        // Knuth's two-sum.
        let sum = self + other;
        let from_other = sum - self;
        (self - (sum - from_other)) + (other - from_other)
    }

    fn is_steeper_than(self, previous: Self, whole_costs: bool) -> bool {
        self - previous > if whole_costs { 0.0 } else { SLOPE_ROUNDING * previous.abs() }
    }

    fn just_above(self, whole_costs: bool) -> [f64; 2] {
        let above = if whole_costs {
            self.floor() + 0.5
        } else {
            (self + SLOPE_ROUNDING * self.abs()).next_up()
        };
        [above, 0.0]
    }
}

impl Value for i128 {
    type Lanes<S: Simd> = Integers<S>;

    const ZERO: Self = 0;
    // A dual is a sum of at most 2^32 costs of 63 bits, so finite values stay far below these.
    const INFINITY: Self = 1 << 120;
    const NEG_INFINITY: Self = -(1 << 120);
    const ENDLESS: Self = 1 << 110;
    const LOWEST: Self = -(1 << 105);

    fn to_f64(self) -> f64 {
        if self.below_infinity() { self as f64 } else { f64::INFINITY }
    }

    fn from_f64(value: f64) -> Self {
        (value as Self).max(Self::LOWEST).saturated()
    }

    fn resolution(_: f64) -> f64 {
        1.0
    }

    fn order(&self, other: &Self) -> Ordering {
        self.cmp(other)
    }

    fn sum_error(self, _: Self) -> Self {
        0
    }

    fn is_steeper_than(self, previous: Self, _: bool) -> bool {
        self > previous
    }

    fn just_above(self, _: bool) -> [f64; 2] {
        let doubled = 2 * self + 1;
        [doubled as f64 / 2.0, (doubled - doubled as f64 as i128) as f64 / 2.0]
    }
}

/// A compensated sum, so that large costs which cancel along a path leave the small ones intact.
#[derive(Clone, Copy)]
pub(crate) struct Sum<V> {
    rounded: V,
    error: V,
}

impl<V: Value> Sum<V> {
    pub fn new(first: V) -> Self {
        Self { rounded: first, error: V::ZERO }
    }

    #[inline(always)]
    pub fn add(&mut self, term: V) {
        self.error = self.error + self.rounded.sum_error(term);
        self.rounded = self.rounded + term;
    }

    /// Two numbers that add up to it.
    pub fn parts(self) -> [V; 2] {
        [self.rounded, self.error]
    }

    pub fn total(self) -> V {
        self.rounded + self.error
    }
}
