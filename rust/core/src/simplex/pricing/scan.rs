//! Prices lines of costs with vectors, and keeps the best pairs of each line and of each entry.
//!
//! A *line* is a row, or a column if the costs lie that way. Threads take *bands* of lines. Of equal
//! offers an entry keeps that of the first line, so the result does not depend on the bands.

use std::ops::Range;
use std::sync::{LazyLock, Mutex, PoisonError};

use fearless_simd::{f64x8, prelude::*};

use super::{Pass, Priced};
use crate::blocks::scatter;
use crate::kernels::LANES;
use crate::{NO_NODE, Node, Result, Workers};

const BANDS_PER_THREAD: usize = 4;
/// Vectors that one comparison can rule out.
const GROUP: usize = 4;
/// A band that could read more costs than this would keep an interrupt waiting.
const MOST_PER_BAND: usize = 1 << 31;
/// The pairs that a line keeps.
const PER_LINE: usize = 3;
/// How many factors there are for ranking pairs, and how far above 1 they reach.
const FACTORS: usize = 1024;
const SPREAD: f64 = 0.25;

/// Where many pairs are about equally good, all lines would pick the same few entries, and a round
/// would gain little. So pairs are ranked by their reduced cost times one of these.
static VARIED: LazyLock<[f64; FACTORS + LANES]> = LazyLock::new(|| {
    let mut random = fastrand::Rng::with_seed(0);
    std::array::from_fn(|_| 1.0 + SPREAD * random.f64())
});
static EVEN: [f64; FACTORS + LANES] = [1.0; FACTORS + LANES];

/// A pass, arranged for one layout of the costs.
pub struct Lines<'a> {
    pub pass: &'a Pass<'a>,
    /// The node of each line, and of each entry; `NO_NODE` for those that take no part.
    pub nodes: [&'a [Node]; 2],
    /// Per line and per entry, what is added to the cost. The entries are padded to whole vectors.
    terms: [Vec<f64>; 2],
    /// The same for each limb of the anchor.
    limbs: Vec<[Vec<f64>; 2]>,
    factors: &'a [f64; FACTORS + LANES],
}

/// A line's best entry among those with each remainder by 8.
#[derive(Clone, Copy)]
pub struct Bests {
    keys: [f64; LANES],
    /// The first entry of the vector.
    places: [f64; LANES],
}

impl Bests {
    pub const EMPTY: Self = Self { keys: [0.0; LANES], places: [0.0; LANES] };
}

/// What some lines have found.
pub struct Band {
    pub lines: Range<usize>,
    /// Per entry, its best key and that line.
    keys: Vec<[f64; LANES]>,
    partners: Vec<[f64; LANES]>,
    found: Vec<[u32; 2]>,
    count: usize,
}

impl Band {
    fn new(lines: Range<usize>, vectors: usize) -> Self {
        let [keys, partners] = [(); 2].map(|()| vec![[0.0; LANES]; vectors]);
        Self { lines, keys, partners, found: Vec::new(), count: 0 }
    }

    /// Keeps the best few pairs of a line that has been priced.
    #[inline(always)]
    pub fn keep(&mut self, line: usize, Bests { mut keys, places }: Bests) {
        if keys.iter().fold(0, |bits, key| bits | key.to_bits()) == 0 {
            return;
        }
        for _ in 0..PER_LINE {
            let slot = (1..LANES).fold(0, |best, at| if keys[at] < keys[best] { at } else { best });
            if std::mem::take(&mut keys[slot]) == 0.0 {
                return;
            }
            self.found.push([line as u32, (places[slot] as usize * LANES + slot) as u32]);
        }
    }

    fn take_offers(&mut self, other: &Self) {
        self.count += other.count;
        let own = self.keys.as_flattened_mut().iter_mut().zip(self.partners.as_flattened_mut());
        let offers = other.keys.as_flattened().iter().zip(other.partners.as_flattened());
        for ((key, partner), (&offer, &line)) in own.zip(offers) {
            let is_better = offer < *key || (offer == *key && line < *partner);
            (*key, *partner) = if is_better { (offer, line) } else { (*key, *partner) };
        }
    }
}

impl<'a> Lines<'a> {
    pub fn new(pass: &'a Pass<'a>, nodes: [&'a [Node]; 2]) -> Self {
        let arrange = |potentials: &[f64], absent: f64| {
            nodes.map(|nodes| {
                let term = |&node: &Node| match potentials.get(node as usize) {
                    Some(&potential) if pass.network.is_row(node) => potential,
                    Some(&potential) => -potential,
                    None => absent,
                };
                let mut terms: Vec<_> = nodes.iter().map(term).collect();
                terms.resize(nodes.len().next_multiple_of(LANES), absent);
                terms
            })
        };
        let limbs = pass.anchor.limbs.iter().map(|limb| arrange(&limb.potentials, 0.0));
        let (terms, limbs) = (arrange(pass.potentials, f64::INFINITY), limbs.collect());
        Self { pass, nodes, terms, limbs, factors: if pass.varies { &VARIED } else { &EVEN } }
    }

    /// Per line and per entry, the rounded sum of all that is added to the cost.
    pub fn totals(&self) -> [Vec<f64>; 2] {
        [0, 1].map(|side| {
            let mut totals = self.terms[side].clone();
            for limb in self.limbs.iter().rev() {
                totals.iter_mut().zip(&limb[side]).for_each(|(total, term)| *total += term);
            }
            totals
        })
    }

    pub fn has(&self, line: usize) -> bool {
        self.nodes[0][line] != NO_NODE
    }

    /// The lines per band, if a line takes about `work`, and at most `most_work`.
    pub fn band_height(&self, [work, most_work]: [usize; 2], workers: &Workers) -> usize {
        let lines = self.nodes[0].len();
        let threads = workers.threads_for(lines.saturating_mul(work));
        let height = lines.div_ceil(if threads > 1 { BANDS_PER_THREAD * threads } else { 1 });
        height.min(MOST_PER_BAND / most_work).max(1)
    }

    /// Runs `task` on every band, and returns the pairs as arcs.
    pub fn in_bands(
        &self,
        (height, work_per_line): (usize, usize),
        workers: &mut Workers,
        task: impl Fn(&mut Band) + Sync,
    ) -> Result<Priced> {
        let (count, vectors) = (self.nodes[0].len(), self.terms[1].len() / LANES);
        let all = Mutex::new(Band::new(0..count, vectors));
        let mut of_bands = vec![Vec::new(); count.div_ceil(height)];
        workers.for_each(
            of_bands.iter_mut().enumerate(),
            height * work_per_line,
            |(at, found)| {
                let mut band = Band::new(at * height..count.min((at + 1) * height), vectors);
                task(&mut band);
                all.lock().unwrap_or_else(PoisonError::into_inner).take_offers(&band);
                *found = band.found;
            },
        )?;
        let (all, mut found) =
            (all.into_inner().unwrap_or_else(PoisonError::into_inner), of_bands.concat());
        let partners = all.partners.as_flattened();
        let mut is_new: Vec<_> = all.keys.as_flattened().iter().map(|&key| key < 0.0).collect();
        for &[line, entry] in &found {
            is_new[entry as usize] &= partners[entry as usize] != f64::from(line);
        }
        found.extend(
            (0..is_new.len()).filter(|&at| is_new[at]).map(|at| [partners[at] as u32, at as u32]),
        );
        let arcs = found.into_iter().map(|pair| self.arc(pair.map(|it| it as usize))).collect();
        Ok(Priced { arcs, count: all.count })
    }

    #[inline(always)]
    pub fn arc(&self, [line, entry]: [usize; 2]) -> [Node; 2] {
        let (first, second) = (self.nodes[0][line], self.nodes[1][entry]);
        [first.min(second), first.max(second)]
    }

    /// Prices one line's `costs` for the entries from `first`, which is a multiple of 8.
    #[inline(always)]
    pub fn scan<S: Simd>(
        &self,
        simd: S,
        (line, first): (usize, usize),
        costs: &[f64],
        (bests, band): (&mut Bests, &mut Band),
    ) {
        let (whole, rest) = costs.as_chunks::<LANES>();
        self.scan_vectors(simd, (line, first / LANES), whole, (bests, band));
        if !rest.is_empty() {
            let mut last = [0.0; LANES];
            last[..rest.len()].copy_from_slice(rest);
            self.scan_vectors(simd, (line, first / LANES + whole.len()), &[last], (bests, band));
        }
    }

    #[inline(always)]
    fn scan_vectors<S: Simd>(
        &self,
        simd: S,
        (line, first): (usize, usize),
        costs: &[[f64; LANES]],
        (bests, band): (&mut Bests, &mut Band),
    ) {
        let (&Pass { limit, margin, .. }, turn) = (self.pass, scatter(line, FACTORS));
        let (mut keys, mut places) =
            (f64x8::load_array(simd, bests.keys), f64x8::load_array(simd, bests.places));
        let (own, terms) = (self.terms[0][line], &self.terms[1].as_chunks::<LANES>().0[first..]);
        let groups = costs.chunks(GROUP).zip(terms.chunks(GROUP));
        for (first, (costs, terms)) in (first..).step_by(GROUP).zip(groups) {
            if let (Ok(costs), Ok(terms), true) = (
                <&[_; GROUP]>::try_from(costs),
                <&[_; GROUP]>::try_from(terms),
                self.limbs.is_empty(),
            ) {
                let mut least = f64x8::splat(simd, f64::INFINITY);
                for (cost, term) in costs.iter().zip(terms) {
                    let load = f64x8::load_array_ref;
                    least = least.min(load(simd, cost) + (load(simd, term) + own));
                }
                if !least.simd_lt(margin).any_true() {
                    continue;
                }
            }
            for (at, (cost, term)) in (first..).zip(costs.iter().zip(terms)) {
                let residual = self.residual(simd, [line, at], f64x8::load_array_ref(simd, cost));
                let reduced = residual + (f64x8::load_array_ref(simd, term) + own);
                band.count += reduced.simd_lt(margin).to_bitmask().count_ones() as usize;
                let passes = reduced.simd_lt(limit);
                if passes.any_true() {
                    let factors = &self.factors[(turn + at * LANES) % FACTORS..][..LANES];
                    let key = reduced * f64x8::from_slice(simd, factors);
                    let is_better = passes & key.simd_lt(keys);
                    keys = is_better.select(key, keys);
                    places = is_better.select(f64x8::splat(simd, at as f64), places);
                    let (best, partners) = (&mut band.keys[at], &mut band.partners[at]);
                    let old = [f64x8::load_array(simd, *best), f64x8::load_array(simd, *partners)];
                    let is_better = passes & key.simd_lt(old[0]);
                    is_better.select(key, old[0]).store_array(best);
                    is_better.select(f64x8::splat(simd, line as f64), old[1]).store_array(partners);
                }
            }
        }
        *bests = Bests { keys: keys.to_array(), places: places.to_array() };
    }

    /// As `Anchor::residual`, for one of a line's vectors.
    #[inline(always)]
    fn residual<S: Simd>(&self, simd: S, [line, at]: [usize; 2], mut rest: f64x8<S>) -> f64x8<S> {
        if self.limbs.is_empty() {
            return rest;
        }
        let mut sum = f64x8::splat(simd, 0.0);
        for (limb, [of_lines, of_entries]) in self.pass.anchor.limbs.iter().zip(&self.limbs) {
            let part = (rest + limb.grid.shift) - limb.grid.shift;
            sum += part
                + (f64x8::load_array_ref(simd, &of_entries.as_chunks().0[at]) + of_lines[line]);
            rest -= part;
        }
        rest + sum
    }

    /// Prices one pair, for costs that vectors cannot read.
    #[inline(always)]
    pub fn offer(&self, [line, entry]: [usize; 2], cost: [f64; 2], to: (&mut Bests, &mut Band)) {
        let (bests, band) = to;
        if self.nodes[1][entry] == NO_NODE {
            return;
        }
        let reduced = self.pass.reduced(self.arc([line, entry]), cost);
        band.count += usize::from(reduced < self.pass.margin);
        if reduced < self.pass.limit {
            let key = reduced * self.factors[(scatter(line, FACTORS) + entry) % FACTORS];
            let (at, slot) = (entry / LANES, entry % LANES);
            if key < bests.keys[slot] {
                (bests.keys[slot], bests.places[slot]) = (key, at as f64);
            }
            if key < band.keys[at][slot] {
                (band.keys[at][slot], band.partners[at][slot]) = (key, line as f64);
            }
        }
    }
}
