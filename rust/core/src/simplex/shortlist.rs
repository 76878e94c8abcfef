//! The pivot rule: the most negative of a few listed arcs.
//!
//! The number of pivots hardly depends on how good each is, so a search is short. It looks again at
//! the *hot* arcs, which were negative last time, and at one more chunk of the list if they are few.

use fearless_simd::{f64x8, prelude::*};

use super::tour::Tour;
use crate::Node;
use crate::kernels::LANES;

/// Arcs that are priced together.
const CHUNK: usize = 32;
/// The most arcs that stay hot.
const HOT: usize = 16;
const SLOTS: usize = (HOT + CHUNK).next_power_of_two();
/// Successive chunks lie this share of the list apart, so that pivots are spread evenly.
const GOLDEN_SECTION: f64 = 0.618;

#[derive(Clone, Copy, Default)]
pub struct Arc {
    /// The tail and the head.
    pub ends: [Node; 2],
    /// The residual.
    pub cost: f64,
}

impl Arc {
    #[inline(always)]
    pub fn reduced(&self, potential: impl Fn(Node) -> f64) -> f64 {
        self.cost + (potential(self.ends[0]) - potential(self.ends[1]))
    }
}

pub struct Search<'a> {
    arcs: &'a [Arc],
    /// The chunks: how many there are, the next one, and the step to the one after it.
    chunks: usize,
    next: usize,
    stride: usize,
    hot: [Arc; SLOTS],
    hot_count: usize,
    /// Arcs that have been priced.
    pub priced: usize,
}

impl<'a> Search<'a> {
    pub fn new(arcs: &'a [Arc]) -> Self {
        let chunks = arcs.len().div_ceil(CHUNK);
        let visits_all = |&stride: &usize| {
            let (mut low, mut high) = (stride, chunks);
            while low > 0 {
                (low, high) = (high % low, low);
            }
            high == 1
        };
        let stride =
            ((chunks as f64 * GOLDEN_SECTION) as usize..chunks).find(visits_all).unwrap_or(0);
        let hot = [Arc::default(); SLOTS];
        Self { arcs, chunks, next: 0, stride, hot, hot_count: 0, priced: 0 }
    }

    /// The entering arc and its reduced cost, if any is below `limit`.
    #[inline(always)]
    pub fn entering<S: Simd>(
        &mut self,
        simd: S,
        tour: &Tour,
        limit: f64,
    ) -> Option<([Node; 2], f64)> {
        let (potential, mut best) = (tour.reader(), ([0; 2], limit));
        let first = self.hot_count.saturating_sub(HOT);
        let hot = &self.hot[first..self.hot_count];
        let mut negative = price::<S, HOT>(simd, hot, potential, limit, &mut best);
        self.hot_count = 0;
        while negative != 0 {
            self.keep(self.hot[(first + negative.trailing_zeros() as usize) % SLOTS]);
            negative &= negative - 1;
        }
        for _ in 0..self.chunks {
            if self.hot_count >= HOT {
                break;
            }
            let chunk = &self.arcs[self.next * CHUNK..];
            let mut negative = price::<S, CHUNK>(simd, chunk, potential, limit, &mut best);
            while negative != 0 {
                self.keep(chunk[negative.trailing_zeros() as usize]);
                negative &= negative - 1;
            }
            self.next += self.stride;
            self.next -= if self.next >= self.chunks { self.chunks } else { 0 };
            self.priced += CHUNK;
            if self.hot_count > 0 {
                break;
            }
        }
        (self.hot_count > 0).then_some(best)
    }

    #[inline(always)]
    fn keep(&mut self, arc: Arc) {
        self.hot[self.hot_count % SLOTS] = arc;
        self.hot_count += 1;
    }
}

/// Returns a bit for each of the first `COUNT` arcs that is below `limit`, and lowers `best`.
///
/// Nothing in the first loop waits for a reduced cost, so the processor works on many at once.
#[inline(always)]
fn price<S: Simd, const COUNT: usize>(
    simd: S,
    arcs: &[Arc],
    potential: impl Fn(Node) -> f64 + Copy,
    limit: f64,
    best: &mut ([Node; 2], f64),
) -> u64 {
    let mut reduced = [0.0; COUNT];
    for (reduced, arc) in reduced.iter_mut().zip(arcs) {
        *reduced = arc.reduced(potential);
    }
    let (mut negative, mut least) = (0, f64x8::splat(simd, 0.0));
    for (at, part) in reduced.as_chunks().0.iter().enumerate() {
        let part = f64x8::load_array_ref(simd, part);
        negative |= part.simd_lt(limit).to_bitmask() << (LANES * at);
        least = part.simd_lt(least).select(part, least);
    }
    let least = least.reduce_min();
    if least < best.1 {
        let mut places = 0;
        for (at, part) in reduced.as_chunks().0.iter().enumerate() {
            places |= f64x8::load_array_ref(simd, part).simd_eq(least).to_bitmask() << (LANES * at);
        }
        *best = (arcs[places.trailing_zeros() as usize].ends, least);
    }
    negative
}

/// The arcs that are among the `count` of least reduced cost at either end.
pub fn tightest(arcs: &[Arc], potentials: &[f64], count: usize) -> Vec<Arc> {
    let mut lists = vec![(f64::INFINITY, u32::MAX); potentials.len() * count];
    for (place, arc) in (0..).zip(arcs) {
        let key = arc.reduced(|node| potentials[node as usize]);
        for end in arc.ends {
            let (list, mut at) = (&mut lists[end as usize * count..][..count], count - 1);
            if key < list[at].0 {
                while at > 0 && key < list[at - 1].0 {
                    list[at] = list[at - 1];
                    at -= 1;
                }
                list[at] = (key, place);
            }
        }
    }
    let mut is_kept = vec![false; arcs.len()];
    for (_, place) in lists.into_iter().filter(|it| it.1 != u32::MAX) {
        is_kept[place as usize] = true;
    }
    arcs.iter().zip(is_kept).filter_map(|(&arc, is_kept)| is_kept.then_some(arc)).collect()
}
