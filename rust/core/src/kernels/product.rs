//! Adds outer products to a matrix, in place. Their second factors are sums of weighted rows.
//!
//! A general matrix product would need those sums written out first, and then copy them once more
//! into its own layout. That takes as long as the product, when there are few factors.

use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::LANES;

/// The lines of a tile, whose sums stay in registers.
const LINES: usize = 6;
/// The vectors across a tile, where a register holds a whole one. Elsewhere one fills the registers.
const WIDE: usize = 4;
/// The vectors in a block, which stays in the second-level cache.
const VECTORS: usize = 40;
/// The products in one turn of a tile's loop. With fewer, its counting holds the multiplications up.
const UNROLLED: usize = 4;

/// `left ⊗ Σ weight × row`.
pub struct Outer<'a> {
    pub left: &'a [f64],
    pub right: Vec<(f64, &'a [f64])>,
}

/// A load that spans two cache lines takes as long as two.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Aligned([f64; LANES]);

/// Up to `DEPTH` outer products of one width, laid out for the tiles.
pub struct Products<'a> {
    outers: &'a [Outer<'a>],
    width: usize,
    /// For each 8 columns, one vector per product.
    panels: Vec<Aligned>,
}

impl<'a> Products<'a> {
    pub const DEPTH: usize = 128;

    pub fn new(isa: Level, outers: &'a [Outer<'a>], width: usize) -> Self {
        let mut sums = vec![[0.0; LANES]; width.div_ceil(LANES)];
        let mut panels = vec![Aligned([0.0; LANES]); sums.len() * outers.len()];
        dispatch!(isa, _simd => for (at, outer) in outers.iter().enumerate() {
            for &(weight, row) in &outer.right {
                for (sum, value) in sums.as_flattened_mut().iter_mut().zip(&row[..width]) {
                    *sum += weight * value;
                }
            }
            for (panel, sum) in panels.chunks_exact_mut(outers.len()).zip(&mut sums) {
                panel[at].0 = std::mem::take(sum);
            }
        });
        Self { outers, width, panels }
    }

    /// `out` starts at the line `first`.
    pub fn add_to(&self, isa: Level, first: usize, out: &mut [f64]) {
        let lefts = self.lefts(first, out.len().div_ceil(LINES * self.width));
        dispatch!(isa, simd => self.add_with(simd, &lefts, out));
    }

    /// For each of `groups` of lines, each product's first factors.
    fn lefts(&self, first: usize, groups: usize) -> Vec<[f64; LINES]> {
        let depth = self.outers.len();
        let mut lefts = vec![[0.0; LINES]; groups * depth];
        for (at, outer) in self.outers.iter().enumerate() {
            for (group, part) in
                lefts.chunks_exact_mut(depth).zip(outer.left[first..].chunks(LINES))
            {
                match part.first_chunk() {
                    Some(whole) => group[at] = *whole,
                    None => group[at] = padded(part),
                }
            }
        }
        lefts
    }

    #[inline(always)]
    fn add_with<S: Simd>(&self, simd: S, lefts: &[[f64; LINES]], out: &mut [f64]) {
        let (depth, width) = (self.outers.len(), self.width);
        for (start, block) in
            (0..).step_by(VECTORS * LANES).zip(self.panels.chunks(VECTORS * depth))
        {
            for (lefts, lines) in lefts.chunks_exact(depth).zip(out.chunks_mut(LINES * width)) {
                let (mut column, mut rest) = (start, block);
                while S::f64s::LEN == LANES && rest.len() >= WIDE * depth {
                    add(simd, tile::<S, WIDE>(simd, lefts, rest), lines, [column, width]);
                    (column, rest) = (column + WIDE * LANES, &rest[WIDE * depth..]);
                }
                for (column, panel) in (column..).step_by(LANES).zip(rest.chunks_exact(depth)) {
                    add(simd, tile::<S, 1>(simd, lefts, panel), lines, [column, width]);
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

type Tile<S, const N: usize> = [[f64x8<S>; N]; LINES];

/// The sums in the first `N` of the panels.
#[inline(always)]
fn tile<S: Simd, const N: usize>(
    simd: S,
    lefts: &[[f64; LINES]],
    panels: &[Aligned],
) -> Tile<S, N> {
    let panels: [_; N] = std::array::from_fn(|at| &panels[at * lefts.len()..][..lefts.len()]);
    let mut sums = [[f64x8::splat(simd, 0.0); N]; LINES];
    let (groups, rest) = lefts.as_chunks::<UNROLLED>();
    let parts = panels.map(|it| &it.as_chunks::<UNROLLED>().0[..groups.len()]);
    for (depth, group) in (0..groups.len()).zip(groups) {
        for (within, left) in group.iter().enumerate() {
            multiply(simd, left, std::array::from_fn(|at| &parts[at][depth][within]), &mut sums);
        }
    }
    for (depth, left) in (UNROLLED * groups.len()..).zip(rest) {
        multiply(simd, left, std::array::from_fn(|at| &panels[at][depth]), &mut sums);
    }
    sums
}

/// Adds as much of the tile as lies within `lines`.
#[inline(always)]
fn add<S: Simd, const N: usize>(
    simd: S,
    tile: Tile<S, N>,
    lines: &mut [f64],
    [column, width]: [usize; 2],
) {
    if lines.len() == LINES * width && column + N * LANES <= width {
        for (line, sums) in tile.iter().enumerate() {
            let to = &mut lines[line * width + column..][..N * LANES];
            for (to, &sum) in to.as_chunks_mut().0.iter_mut().zip(sums) {
                (sum + f64x8::load_array_ref(simd, to)).store_array(to);
            }
        }
        return;
    }
    // A copy, since an index that is not a constant would keep every tile out of the registers.
    let mut copy = [[[0.0; LANES]; N]; LINES];
    for (to, sum) in copy.as_flattened_mut().iter_mut().zip(tile.as_flattened()) {
        sum.store_array(to);
    }
    for (line, sums) in lines.chunks_mut(width).zip(&copy) {
        line[column..].iter_mut().zip(sums.as_flattened()).for_each(|(to, sum)| *to += sum);
    }
}

/// Adds one product to the `sums`.
#[inline(always)]
fn multiply<S: Simd, const N: usize>(
    simd: S,
    left: &[f64; LINES],
    rights: [&Aligned; N],
    sums: &mut Tile<S, N>,
) {
    for (at, right) in rights.iter().enumerate() {
        let right = f64x8::load_array_ref(simd, &right.0);
        for (sums, &left) in sums.iter_mut().zip(left) {
            sums[at] = right.mul_add(f64x8::splat(simd, left), sums[at]);
        }
    }
}
