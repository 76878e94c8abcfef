//! The bound on the pairs outside the pool.
//!
//! Each node has a *baseline*, and its *rise* is its potential less that. The invariant is
//!
//! ```text
//! cost + both baselines ≥ horizon, for every pair outside the pool.
//! ```
//!
//! So none of those gets tight before `horizon + the least rise of an active row + of a column`.
//!
//! A pass sets the baselines to the potentials. Late in a run most nodes change sides together,
//! so a row's and a column's rises add up to as much as the clock has gained, and the pool's
//! *margin* lasts. Only a few nodes *lag*, such as those with mass left. Lowering the baseline of
//! one takes only its own line of costs.

use std::ops::Range;

use fearless_simd::dispatch;

use super::{Neighbours, Pairs, Pass};
use crate::exact::run::Potentials;
use crate::{Node, Value, kernels};

/// The typical rise is this quantile, over the ends of about so many pairs of the pool. Measured.
const TYPICAL: f64 = 0.25;
const WITNESSES: usize = 32;
/// A node lags if its rise is this share of the margin below that. Under a half, so one does.
const LAG: f64 = 0.45;
/// A node that is mended gets at least this many new pairs, and stays ahead with up to that many.
const LEAST_ADDED: usize = 2;
const MOST_AHEAD: usize = 12;

/// The typical rise of a row and of a column, and the margin that two such nodes have.
#[derive(Clone, Copy)]
pub struct Typical<V> {
    pub rises: [V; 2],
    pub margin: f64,
}

pub struct Baseline<V> {
    values: Vec<V>,
    horizon: V,
    /// The rows, and the columns.
    pub sides: [Range<usize>; 2],
    /// Per side, a bound on the rises of its active nodes.
    floors: [V; 2],
    witnesses: Vec<[Node; 2]>,
    /// Per node, whether its pairs are so far from tight that it got more than the typical rise.
    is_ahead: Vec<bool>,
    found: Vec<u32>,
    /// The costs and the rises that have been read.
    pub read: usize,
}

impl<V: Value> Baseline<V> {
    pub fn new(potentials: &Potentials<V>) -> Self {
        let (rows, nodes) = (potentials.rows(), potentials.len());
        Self {
            values: vec![V::ZERO; nodes],
            horizon: V::LOWEST,
            sides: [0..rows, rows..nodes],
            floors: [V::ZERO; 2],
            witnesses: Vec::new(),
            is_ahead: vec![false; nodes],
            found: vec![0; nodes + kernels::SPARE],
            read: 0,
        }
    }

    /// No pair outside the pool gets tight sooner.
    pub fn bound(&self) -> V {
        (self.horizon + self.floors[0] + self.floors[1]).saturated()
    }

    /// Forgets the nodes that have fallen asleep, and returns the new bound.
    pub fn tighten(&mut self, potentials: &Potentials<V>) -> V {
        self.floors = self.sides.clone().map(|side| {
            let (frozen, values) = (&potentials.frozen[side.clone()], &self.values[side]);
            dispatch!(kernels::best_isa(), simd => kernels::least_difference(simd, frozen, values))
        });
        self.read += self.values.len();
        self.bound()
    }

    #[inline(always)]
    pub fn wake(&mut self, nodes: &[Node], side: usize, potentials: &Potentials<V>) {
        let rise = |&node: &Node| potentials.frozen(node) - self.values[node as usize];
        self.floors[side] = nodes.iter().map(rise).fold(self.floors[side], V::least);
    }

    pub fn typical(&self, now: V, potentials: &Potentials<V>) -> Typical<V> {
        let rises = [0, 1].map(|side| {
            let rise = |node: Node| potentials.at(node, now) - self.values[node as usize];
            let mut rises: Vec<_> = self.witnesses.iter().map(|ends| rise(ends[side])).collect();
            rises.sort_unstable_by(V::order);
            rises.get((TYPICAL * rises.len() as f64) as usize).copied().unwrap_or(V::ZERO)
        });
        Typical { rises, margin: (self.horizon + rises[0] + rises[1] - now).to_f64() }
    }

    /// Per side, the active nodes that lag.
    pub fn laggards(&self, typical: Typical<V>, potentials: &Potentials<V>) -> [Vec<Node>; 2] {
        [0, 1].map(|side| {
            let least = typical.rises[side] - V::from_f64(LAG * typical.margin);
            let lags = |&node: &Node| {
                potentials.frozen(node) < (self.values[node as usize] + least).least(V::ENDLESS)
            };
            self.sides[side].clone().map(|node| node as Node).filter(lags).collect()
        })
    }

    /// Lowers a node's baseline to `value` at least, and lists the pairs of its `line` that needs.
    pub fn lower(&mut self, node: Node, value: V, line: &mut [V], lists: &mut Neighbours<V>) {
        let opposite = self.sides[usize::from(self.sides[0].contains(&(node as usize)))].clone();
        let (first, theirs, isa) = (opposite.start, &self.values[opposite], kernels::best_isa());
        lists.others(node).for_each(|other| line[other as usize - first] = V::INFINITY);
        let mut least = dispatch!(isa, simd => kernels::least_sums(simd, line, theirs));
        least.sort_unstable_by(V::order);
        let own = value.least(self.horizon - least[LEAST_ADDED]).greatest(V::LOWEST);
        for &at in kernels::price_line(isa, line, (own, theirs), self.horizon, &mut self.found) {
            lists.add(node, first as Node + at, line[at as usize]);
        }
        (self.values[node as usize], self.is_ahead[node as usize]) = (own, own < value);
        self.read += 2 * line.len();
    }

    /// Raises the baselines so that no rise exceeds `rises`, but for the nodes that are ahead.
    /// Returns what a pair must pass to stay in the pool.
    pub fn raise(
        &mut self,
        now: V,
        rises: [V; 2],
        lists: &Neighbours<V>,
        potentials: &Potentials<V>,
    ) -> Pass<'_, V> {
        for (node, (value, is_ahead)) in (0..).zip(self.values.iter_mut().zip(&mut self.is_ahead)) {
            *is_ahead &= lists.length(node) <= MOST_AHEAD;
            if !*is_ahead && lists.length(node) > 0 {
                let rise = rises[usize::from(!potentials.is_row(node))];
                *value = value.greatest(potentials.at(node, now) - rise);
            }
        }
        self.tighten(potentials);
        Pass { potentials: &self.values, horizon: self.horizon }
    }

    /// The baselines for a new pass. A node that is more than a `margin` ahead keeps that lead.
    pub fn renew(
        &mut self,
        now: V,
        margin: V,
        lists: &Neighbours<V>,
        potentials: &Potentials<V>,
    ) -> &[V] {
        let rises = self.typical(now, potentials).rises;
        for (node, (value, is_ahead)) in (0..).zip(self.values.iter_mut().zip(&mut self.is_ahead)) {
            let present = potentials.at(node, now);
            let kept = *value + rises[usize::from(!potentials.is_row(node))] + margin;
            *is_ahead &= kept < present && lists.length(node) <= MOST_AHEAD;
            *value = if *is_ahead { kept } else { present };
        }
        &self.values
    }

    /// That pass has found the `pairs` below a `horizon`.
    pub fn filled(&mut self, horizon: V, pairs: &Pairs<V>) {
        let some = pairs.bins().flatten().step_by(pairs.passed().div_ceil(WITNESSES).max(1));
        self.witnesses = some.map(|edge| [edge.row, edge.column]).collect();
        (self.horizon, self.floors) = (horizon, [V::ZERO; 2]);
    }
}
