//! The distances of Dijkstra's search, with the least of each block. Unlike in a heap, lowering one
//! takes no branch, and a whole block can be lowered with vectors.

use fearless_simd::{f64x8, prelude::*};

use super::market::BLOCK;
use crate::Value;
use crate::kernels::{LANES, least};

pub struct Frontier {
    /// Infinite for what has not been reached, or has been taken.
    pub distances: Vec<f64>,
    /// Padded to whole vectors.
    pub minima: Vec<f64>,
}

impl Frontier {
    /// `count` is a multiple of `BLOCK`.
    pub fn new(count: usize) -> Self {
        let blocks = (count / BLOCK).next_multiple_of(LANES);
        Self { distances: vec![f64::INFINITY; count], minima: vec![f64::INFINITY; blocks] }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        for (least, block) in self.minima.iter_mut().zip(self.distances.as_chunks_mut().0) {
            if *least < f64::INFINITY {
                (*least, *block) = (f64::INFINITY, [f64::INFINITY; BLOCK]);
            }
        }
    }

    /// Returns whether `distance` is less than the one before.
    #[inline(always)]
    pub fn lower(&mut self, at: usize, distance: f64) -> bool {
        let before = self.distances[at];
        self.distances[at] = distance.least(before);
        self.minima[at / BLOCK] = distance.least(self.minima[at / BLOCK]);
        distance < before
    }

    #[inline(always)]
    pub fn nearest<S: Simd>(&self, simd: S) -> f64 {
        least(simd, &self.minima)
    }

    /// Removes the first that is at the `nearest` distance, which is finite.
    #[inline(always)]
    pub fn take<S: Simd>(&mut self, simd: S, nearest: f64) -> usize {
        let at = first_at(simd, &self.minima, nearest);
        let block = &mut self.distances.as_chunks_mut::<BLOCK>().0[at];
        let place = first_at(simd, block, nearest);
        block[place] = f64::INFINITY;
        self.minima[at] = least(simd, block);
        at * BLOCK + place
    }
}

#[inline(always)]
fn first_at<S: Simd>(simd: S, values: &[f64], wanted: f64) -> usize {
    for (at, block) in values.chunks(BLOCK).enumerate() {
        let mut places = 0;
        for (part, values) in block.as_chunks().0.iter().enumerate() {
            places |=
                f64x8::load_array_ref(simd, values).simd_eq(wanted).to_bitmask() << (LANES * part);
        }
        if places != 0 {
            return at * BLOCK + places.trailing_zeros() as usize;
        }
    }
    unreachable!("it is the least of them")
}
