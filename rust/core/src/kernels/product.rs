//! Adds outer products to a matrix, in place. Their second factors are sums of weighted rows.
//!
//! A general matrix product would need those sums written out first, and then copy them once more
//! into its own layout. That takes as long as the product, when there are few factors.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::LANES;

/// The lines of a tile, whose sums stay in registers.
const LINES: usize = 6;
/// The vectors in a block, which stays in the second-level cache.
const VECTORS: usize = 40;

/// `left ⊗ Σ weight × row`.
pub struct Outer<'a> {
    pub left: &'a [f64],
    pub right: Vec<(f64, &'a [f64])>,
}

/// Up to `DEPTH` outer products of one width, laid out for the tiles.
pub struct Products<'a> {
    outers: &'a [Outer<'a>],
    width: usize,
    /// For each 8 columns, one vector per product.
    panels: Vec<[f64; LANES]>,
}

impl<'a> Products<'a> {
    pub const DEPTH: usize = 128;

    pub fn new(isa: Level, outers: &'a [Outer<'a>], width: usize) -> Self {
        let mut sums = vec![[0.0; LANES]; width.div_ceil(LANES)];
        let mut panels = vec![[0.0; LANES]; sums.len() * outers.len()];
        dispatch!(isa, _simd => for (at, outer) in outers.iter().enumerate() {
            for &(weight, row) in &outer.right {
                for (sum, value) in sums.as_flattened_mut().iter_mut().zip(&row[..width]) {
                    *sum += weight * value;
                }
            }
            for (panel, sum) in panels.chunks_exact_mut(outers.len()).zip(&mut sums) {
                panel[at] = std::mem::take(sum);
            }
        });
        Self { outers, width, panels }
    }

    /// `out` starts at the line `first`.
    pub fn add_to(&self, isa: Level, first: usize, out: &mut [f64]) {
        dispatch!(isa, simd => self.add_with(simd, first, out));
    }

    #[inline(always)]
    fn add_with<S: Simd>(&self, simd: S, first: usize, out: &mut [f64]) {
        let (depth, width) = (self.outers.len(), self.width);
        let mut lefts = [[0.0; LINES]; Self::DEPTH];
        for (start, block) in
            (0..).step_by(VECTORS * LANES).zip(self.panels.chunks(VECTORS * depth))
        {
            for (line, lines) in (first..).step_by(LINES).zip(out.chunks_mut(LINES * width)) {
                for (left, outer) in lefts.iter_mut().zip(self.outers) {
                    let rest = &outer.left[line..];
                    match rest.first_chunk() {
                        Some(whole) => *left = *whole,
                        None => *left = padded(rest),
                    }
                }
                for (column, panel) in (start..).step_by(LANES).zip(block.chunks_exact(depth)) {
                    for (line, sum) in tile(simd, &lefts, panel).into_iter().enumerate() {
                        if let Some(line) = lines.get_mut(line * width + column..(line + 1) * width)
                        {
                            add(simd, sum, line);
                        }
                    }
                }
            }
        }
    }
}

/// Not inlined, or the copy of a whole chunk would be merged with this one, of unknown length.
#[inline(never)]
fn padded(rest: &[f64]) -> [f64; LINES] {
    std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0.0))
}

#[inline(always)]
fn tile<S: Simd>(simd: S, lefts: &[[f64; LINES]], panel: &[[f64; LANES]]) -> [f64x8<S>; LINES] {
    let mut sums = [f64x8::splat(simd, 0.0); LINES];
    for (left, right) in lefts.iter().zip(panel) {
        let right = f64x8::load_array_ref(simd, right);
        for (sum, &left) in sums.iter_mut().zip(left) {
            *sum = right.mul_add(f64x8::splat(simd, left), *sum);
        }
    }
    sums
}

#[inline(always)]
fn add<S: Simd>(simd: S, sum: f64x8<S>, line: &mut [f64]) {
    match line.first_chunk_mut() {
        Some(whole) => (sum + f64x8::load_array_ref(simd, whole)).store_array(whole),
        None => line.iter_mut().zip(sum.to_array()).for_each(|(to, sum)| *to += sum),
    }
}
