//! Prices distances without looking at most pairs.
//!
//! Points are in an order in which each aligned run of 2ᵏ fills a small box. Between two boxes with
//! the centres `p` and `q`, every cost is at least a term of the row, plus one of the column, less
//! a constant:
//!
//! ```text
//! squared:  |x − y|² ≥ |x − q|² + |p − y|² − |p − q|² − 2 Σ (half widths' products)
//! a norm:   ‖x − y‖  ≥ g·(x − q) + g·(p − y) − g·(p − q),   g its gradient at p − q
//! ```
//!
//! So two minima, one over each box, bound all the reduced costs between them. The potentials go
//! into those minima, which makes the bound nearly tight. Boxes that it does not rule out are halved.

use std::ops::Range;

use fearless_simd::{dispatch, f64x8, prelude::*};

use super::{Band, Bests, Lines, Priced};
use crate::kernels::{self, Cloud, LANES, Metric, Panels};
use crate::{Result, Workers};

/// The points in the smallest box.
const LEAF: usize = 16;
/// The most entries whose costs are computed at once.
const STRETCH: usize = 128;

/// One side's points, and their boxes.
pub struct Boxes {
    pub coordinates: Vec<f64>,
    dimension: usize,
    panels: Panels,
    /// Per height above the leaves, each box's centre and half width on each axis.
    by_height: Vec<Vec<[f64; 2]>>,
}

/// A box: its height above the leaves, and its place at that height.
#[derive(Clone, Copy)]
struct Place {
    height: usize,
    index: usize,
}

impl Place {
    /// Its points, of `count` in all.
    #[inline(always)]
    fn span(self, count: usize) -> Range<usize> {
        let size = LEAF << self.height;
        self.index * size..count.min((self.index + 1) * size)
    }
}

impl Boxes {
    pub fn new(coordinates: Vec<f64>, dimension: usize) -> Result<Self> {
        let cloud = Cloud::new(&coordinates, dimension)?;
        // The padding repeats the last point, so that it is inside the last box.
        let padded = (0..cloud.len().next_multiple_of(LANES)).map(|at| at.min(cloud.len() - 1));
        let panels = Panels::new(cloud, padded)?;
        let leaves = (0..cloud.len()).step_by(LEAF).map(|at| at..cloud.len().min(at + LEAF));
        let mut extents: Vec<_> = leaves.flat_map(|leaf| cloud.extent(leaf)).collect();
        let mut boxes = Vec::new();
        loop {
            let centred = |&(low, high): &(f64, f64)| {
                let centre = f64::midpoint(low, high);
                [centre, (high - centre).max(centre - low)]
            };
            boxes.push(extents.iter().map(centred).collect());
            if extents.len() == dimension {
                return Ok(Self { coordinates, dimension, panels, by_height: boxes });
            }
            let joined = |both: &[(f64, f64)]| -> Vec<_> {
                let ends = both.iter().zip(&both[both.len() - dimension..]);
                ends.map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).collect()
            };
            extents = extents.chunks(2 * dimension).flat_map(joined).collect();
        }
    }

    #[inline(always)]
    pub fn point(&self, index: usize) -> &[f64] {
        &self.coordinates[index * self.dimension..][..self.dimension]
    }

    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dimension
    }

    #[inline(always)]
    fn axes(&self, place: Place) -> &[[f64; 2]] {
        &self.by_height[place.height][place.index * self.dimension..][..self.dimension]
    }

    /// Prices the pairs between the rows' points and the columns'.
    pub fn price(
        sides: [&Self; 2],
        metric: Metric,
        lines: &Lines,
        workers: &mut Workers,
    ) -> Result<Priced> {
        let totals = lines.totals();
        let (rows, columns) = (sides[0].len(), sides[1].len());
        let work = [columns.min(512), columns].map(|pairs| sides[0].dimension * pairs);
        let height =
            lines.band_height(work, workers).div_ceil(LEAF).next_power_of_two().ilog2() as usize;
        lines.in_bands((LEAF << height, work[0]), workers, |band| {
            let top = Place { height, index: band.lines.start / (LEAF << height) };
            let mut search = Search {
                sides,
                counts: [rows, columns],
                metric,
                lines,
                totals: [&totals[0], &totals[1]],
                open: vec![Place { height: sides[1].by_height.len() - 1, index: 0 }],
                gradient: vec![0.0; sides[0].dimension],
                costs: vec![0.0; LEAF * STRETCH],
            };
            search.descend(top, 0, band);
        })
    }
}

struct Search<'a> {
    sides: [&'a Boxes; 2],
    counts: [usize; 2],
    metric: Metric,
    lines: &'a Lines<'a>,
    /// Per point, its potential with that of the anchor.
    totals: [&'a [f64]; 2],
    /// A stack of lists: the columns' boxes that each box of rows on the way down has not ruled out.
    open: Vec<Place>,
    gradient: Vec<f64>,
    costs: Vec<f64>,
}

impl Search<'_> {
    /// Prices a box of rows against the boxes of `open` from `first` on.
    fn descend(&mut self, rows: Place, first: usize, band: &mut Band) {
        let own = self.open.len();
        dispatch!(kernels::best_isa(), simd => {
            self.narrow(simd, rows, first..own);
            if rows.height == 0 {
                self.price_leaf(simd, rows, own, band);
            }
        });
        if rows.height > 0 {
            for index in [2 * rows.index, 2 * rows.index + 1] {
                let half = Place { height: rows.height - 1, index };
                if !half.span(self.counts[0]).is_empty() {
                    self.descend(half, own, band);
                }
            }
        }
        self.open.truncate(own);
    }

    /// Adds to `open` the parts of some of its boxes, as small as `rows`, that are not ruled out.
    #[inline(always)]
    fn narrow<S: Simd>(&mut self, simd: S, rows: Place, listed: Range<usize>) {
        for at in listed {
            let Place { height, index } = self.open[at];
            let drop = height.saturating_sub(rows.height);
            for index in index << drop..(index + 1) << drop {
                let columns = Place { height: height - drop, index };
                if !columns.span(self.counts[1]).is_empty()
                    && self.bound(simd, [rows, columns]) < self.lines.pass.margin
                {
                    self.open.push(columns);
                }
            }
        }
    }

    /// No reduced cost between two boxes is below this.
    #[inline(always)]
    fn bound<S: Simd>(&mut self, simd: S, places: [Place; 2]) -> f64 {
        let axes = [self.sides[0].axes(places[0]), self.sides[1].axes(places[1])];
        let (mut constant, mut reach) = (0.0, 0.0);
        let pairs = || axes[0].iter().zip(axes[1]);
        if self.metric == Metric::SquaredEuclidean {
            for (&[p, own], &[q, other]) in pairs() {
                constant += (p - q) * (p - q) + 2.0 * own * other;
                reach += ((p - q).abs() + own + other).powi(2);
            }
        } else {
            self.gradient.iter_mut().zip(pairs()).for_each(|(step, (p, q))| *step = p[0] - q[0]);
            constant = self.metric.of_differences(self.gradient.iter().copied());
            reach = pairs().map(|(p, q)| (p[0] - q[0]).abs() + p[1] + q[1]).sum();
            to_gradient(self.metric, constant, &mut self.gradient);
        }
        let mut least = [0.0; 2];
        for side in 0..2 {
            let (span, dimension) = (places[side].span(self.counts[side]), axes[0].len());
            let vectors = span.start / LANES..span.end.div_ceil(LANES);
            let panels = &self.sides[side].panels.vectors()[vectors.start * dimension..];
            let totals = &self.totals[side].as_chunks::<LANES>().0[vectors];
            let (mut lowest, sign) = (f64x8::splat(simd, f64::INFINITY), [1.0, -1.0][side]);
            for (at, total) in totals.iter().enumerate() {
                let mut sum = f64x8::splat(simd, 0.0);
                let panel = &panels[at * dimension..][..dimension];
                for ((vector, centre), slope) in
                    panel.iter().zip(axes[1 - side]).zip(&self.gradient)
                {
                    let step = f64x8::load_array_ref(simd, vector) - centre[0];
                    sum += if self.metric == Metric::SquaredEuclidean {
                        step * step
                    } else {
                        step * (sign * slope)
                    };
                }
                lowest = lowest.min(sum + f64x8::load_array_ref(simd, total));
            }
            least[side] = lowest.reduce_min();
        }
        // A potential is rounded twice. Six sums over the axes are, with the cost's own, each
        // rounded once per axis and up to three times more. A rounding is half an epsilon.
        let size =
            2.0 * (least[0].abs() + least[1].abs()) + (3 * axes[0].len() + 11) as f64 * reach;
        least[0] + least[1] - constant - size * f64::EPSILON
    }

    /// Prices a leaf of rows against the leaves of `open` from `first` on.
    #[inline(always)]
    fn price_leaf<S: Simd>(&mut self, simd: S, rows: Place, first: usize, band: &mut Band) {
        let [x, y] = self.sides;
        let rows = rows.span(self.counts[0]);
        let queries: [_; LEAF] =
            std::array::from_fn(|at| x.point((rows.start + at).min(rows.end - 1)));
        let mut bests = [Bests::EMPTY; LEAF];
        for run in self.open[first..].chunk_by(|a, b| a.index + 1 == b.index) {
            for run in run.chunks(STRETCH / LEAF) {
                let start = run[0].index * LEAF;
                let end = self.counts[1].next_multiple_of(LANES).min(start + run.len() * LEAF);
                let isa = simd.level();
                kernels::distances(
                    isa,
                    self.metric,
                    &queries,
                    &y.panels,
                    start..end,
                    &mut self.costs,
                );
                let costs = self.costs.chunks_exact(end - start);
                for ((row, costs), bests) in rows.clone().zip(costs).zip(&mut bests) {
                    self.lines.scan(simd, (row, start), costs, (bests, band));
                }
            }
        }
        for (row, bests) in rows.zip(bests) {
            band.keep(row, bests);
        }
    }
}

/// Turns a step of the given `length` into the norm's gradient there.
#[inline(always)]
fn to_gradient(metric: Metric, length: f64, step: &mut [f64]) {
    let mut is_found = false;
    for value in step {
        *value = match metric {
            Metric::Cityblock => value.signum(),
            Metric::Chebyshev if !is_found && value.abs() == length => {
                is_found = true;
                value.signum()
            }
            // Below this, squares underflow, and the length could be too short.
            Metric::Euclidean if length > 1e-140 => *value / length,
            _ => 0.0,
        };
    }
}
