//! Finds a point's nearest few among many, without looking at most of them.
//!
//! The points lie in leaves of 32, and each box holds eight boxes or leaves. A search goes to the
//! nearest box first, and skips those that are further away than the worst point in its list.
//! Rounding is monotone, so a box is never further than a point in it, and the list is exact.

use fearless_simd::{dispatch, f64x8, prelude::*};

use super::nearest::{Near, insert};
use crate::blocks::{self, Cuts};
use crate::kernels::{self, LANES, Panels};
use crate::{Cloud, Metric, Result};

const PANELS: usize = 4;
const LEAF: usize = PANELS * LANES;

pub struct Neighbourhoods {
    dimension: usize,
    names: Vec<u32>,
    panels: Panels,
    /// From the leaves up. The last has at most eight boxes.
    heights: Vec<Height>,
}

struct Height {
    /// Eight boxes after eight: per axis, their lower ends and their upper ends.
    ends: Vec<[[f64; LANES]; 2]>,
    /// Each box's least name, which decides among equally near points.
    firsts: Vec<u32>,
}

/// A box that waits: the best entry that it could hold, its height, and its place there.
pub struct Visit(Near, usize, usize);

impl Neighbourhoods {
    pub fn new(cloud: Cloud) -> Result<Self> {
        let (dimension, names) = (cloud.dimension(), blocks::order(cloud, Cuts::Axes, LEAF));
        let mut heights = Vec::new();
        for size in std::iter::successors(Some(LEAF), |size| Some(size * LANES)) {
            let boxes = names.chunks(size);
            let mut ends = vec![[[0.0; LANES]; 2]; boxes.len().div_ceil(LANES) * dimension];
            for (at, inside) in boxes.clone().enumerate() {
                let extent = cloud.extent(inside.iter().map(|&name| name as usize));
                for ([lows, highs], (low, high)) in
                    ends[at / LANES * dimension..].iter_mut().zip(extent)
                {
                    (lows[at % LANES], highs[at % LANES]) = (low, high);
                }
            }
            let firsts = boxes.map(|inside| inside.iter().copied().fold(u32::MAX, u32::min));
            heights.push(Height { ends, firsts: firsts.collect() });
            if size * LANES >= names.len() {
                break;
            }
        }
        let panels = Panels::new(cloud, blocks::padded(&names, LEAF))?;
        Ok(Self { dimension, names, panels, heights })
    }

    /// Lowers `list`, from no more leaves than it takes to see `most` points. Returns how many
    /// it saw.
    pub fn search(
        &self,
        (query, metric): (&[f64], Metric),
        most: usize,
        list: &mut [Near],
        waiting: &mut Vec<Visit>,
    ) -> usize {
        // Each arm is compiled for its own metric, so that no branch is left in the inner loops.
        macro_rules! each {
            ($($name:ident),*) => { match metric { $(Metric::$name => dispatch!(
                kernels::best_isa(),
                simd => self.search_with(simd, (query, Metric::$name), most, list, waiting)
            ),)* } };
        }
        each!(SquaredEuclidean, Euclidean, Cityblock, Chebyshev)
    }

    #[inline(always)]
    fn search_with<S: Simd>(
        &self,
        simd: S,
        from: (&[f64], Metric),
        most: usize,
        list: &mut [Near],
        waiting: &mut Vec<Visit>,
    ) -> usize {
        let mut seen = 0;
        waiting.clear();
        waiting.push(Visit((0.0, 0), self.heights.len(), 0));
        while let Some(Visit(best, height, place)) = waiting.pop().filter(|_| seen < most) {
            let worst = list[list.len() - 1];
            if best >= worst {
                continue;
            }
            if height == 0 {
                self.read_leaf(simd, from, place, list);
                seen += LEAF.min(self.names.len() - place * LEAF);
                continue;
            }
            let (below, start) = (&self.heights[height - 1], waiting.len());
            let bounds = to_boxes(simd, from, &below.ends[place * self.dimension..]);
            for (at, (&bound, &first)) in
                bounds.as_array().iter().zip(&below.firsts[place * LANES..]).enumerate()
            {
                if (bound, first) < worst {
                    waiting.push(Visit((bound, first), height - 1, place * LANES + at));
                }
            }
            waiting[start..].sort_unstable_by_key(|Visit((bound, first), ..)| {
                std::cmp::Reverse((bound.to_bits(), *first))
            });
        }
        seen
    }

    #[inline(always)]
    fn read_leaf<S: Simd>(
        &self,
        simd: S,
        (query, metric): (&[f64], Metric),
        leaf: usize,
        list: &mut [Near],
    ) {
        let vectors = &self.panels.vectors()[leaf * PANELS * query.len()..];
        let panels: [_; PANELS] =
            std::array::from_fn(|at| &vectors[at * query.len()..][..query.len()]);
        let mut sums = [f64x8::splat(simd, 0.0); PANELS];
        for (axis, &coordinate) in query.iter().enumerate() {
            for (sum, panel) in sums.iter_mut().zip(panels) {
                let step = f64x8::load_array_ref(simd, &panel[axis]) - coordinate;
                *sum = metric.with_step(*sum, step);
            }
        }
        let limit = metric.sum_beyond(list[list.len() - 1].0);
        for (first, sums) in (leaf * LEAF..).step_by(LANES).zip(sums) {
            let mut lanes = sums.simd_le(f64x8::splat(simd, limit)).to_bitmask();
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize;
                if let Some(&name) = self.names.get(first + lane) {
                    insert(list, (metric.of_sum(sums.as_array()[lane]), name));
                }
                lanes &= lanes - 1;
            }
        }
    }
}

#[inline(always)]
fn to_boxes<S: Simd>(
    simd: S,
    (query, metric): (&[f64], Metric),
    ends: &[[[f64; LANES]; 2]],
) -> f64x8<S> {
    let mut sums = f64x8::splat(simd, 0.0);
    for ([lows, highs], &coordinate) in ends.iter().zip(query) {
        let point = f64x8::splat(simd, coordinate);
        let (lows, highs) = (f64x8::load_array_ref(simd, lows), f64x8::load_array_ref(simd, highs));
        sums = metric.with_step(sums, point.max(lows).min(highs) - point);
    }
    if metric == Metric::Euclidean { sums.sqrt() } else { sums }
}
