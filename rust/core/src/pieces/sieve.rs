//! A landing for many leaves against a few hubs, where most leaves have a clear choice.
//!
//! ```text
//! run on a sample of the leaves, and *place* each leaf by that run's potentials: on a hub, or unused
//! repeat:
//!     take back the placed leaves that are nearest to another choice
//!     run on all that were taken back, with the mass that the placed ones leave to the hubs
//! until that run's potentials bear out every placed leaf
//! ```
//!
//! Then the run's forest and the placed leaves are one optimal basis. A poor sample only costs time.

use std::ops::Range;

use super::Problem;
use crate::costs::Edge;
use crate::exact::{Dense, Run, Tracer, hubs_and_leaves, is_narrow};
use crate::profile::{Forest, History, Recorder};
use crate::simplex::{Landing, Layered};
use crate::{Masses, Node, Options, Result, Value, Workers};

/// With fewer leaves, in all or per hub, a landing takes half as long as the whole run, or longer.
const LEAST_LEAVES: usize = 80_000;
const LEAST_PER_HUB: usize = 1600;
/// The shares of the leaves that are sampled, and taken back at first, are these times the cube
/// root of the hubs per leaf. That makes their sum least, as a sample's error falls with its root.
/// Measured.
const SAMPLED: f64 = 2.0;
const TAKEN_BACK: f64 = 2.8;

/// Whether a problem of this shape lands by a sieve.
pub(super) fn suits(shape: (usize, usize)) -> bool {
    let [hubs, leaves] = hubs_and_leaves(shape).map(|side| side.len());
    is_narrow(shape) && leaves >= LEAST_LEAVES.max(LEAST_PER_HUB * hubs)
}

/// The shares that are sampled and taken back.
fn shares(shape: (usize, usize)) -> [f64; 2] {
    let [hubs, leaves] = hubs_and_leaves(shape).map(|side| side.len() as f64);
    // The cube root from square roots, which have the same bits on every platform.
    let root = (0..20).fold(1.0, |root: f64, _| (root * hubs / leaves).sqrt().sqrt());
    [SAMPLED, TAKEN_BACK].map(|factor| factor * root)
}

/// About the work of a landing, in costs read. Measured.
pub(super) fn work(shape: (usize, usize)) -> usize {
    let [hubs, leaves] = hubs_and_leaves(shape).map(|side| side.len() as f64);
    let (per_leaf_run, [sampled, taken_back]) = (900.0 + 60.0 * hubs + hubs * hubs, shares(shape));
    (leaves * ((sampled + taken_back) * per_leaf_run + 150.0 + 10.0 * hubs)) as usize
}

/// Per hub, and last for the unused, the placed leaves. Each has the cost of its next best choice
/// over that of its place, its *lead*.
struct Placed {
    hubs: Range<Node>,
    groups: Vec<Vec<(f64, Node)>>,
}

impl Placed {
    fn leaves(&self) -> impl Iterator<Item = (Node, Option<Node>)> {
        let places = self.hubs.clone().map(Some).chain([None]);
        self.groups
            .iter()
            .zip(places)
            .flat_map(|(group, hub)| group.iter().map(move |it| (it.1, hub)))
    }

    /// Takes about this `share` from each group, more from the small ones, and all that have no lead.
    fn take_back(&mut self, share: f64) {
        let mean = self.leaves().count() as f64 / self.groups.len() as f64;
        for group in self.groups.iter_mut().filter(|it| !it.is_empty()) {
            let mut leads: Vec<_> = group.iter().map(|it| it.0).collect();
            let count = share * (group.len() as f64 * mean.max(group.len() as f64)).sqrt();
            let last = (count as usize).min(group.len() - 1);
            let bar = *leads.select_nth_unstable_by(last, f64::total_cmp).1;
            group.retain(|it| it.0 > bar.max(0.0));
        }
    }

    /// What is left of the masses, and of the `mass` to move. `None` if a hub or that has nothing left.
    fn rest(&self, masses: &Masses, mut mass: u64) -> Option<(Vec<u64>, u64)> {
        let mut left = masses.of_node().to_vec();
        for (leaf, hub) in self.leaves() {
            let own = std::mem::take(&mut left[leaf as usize]);
            if let Some(hub) = hub {
                for left in [&mut left[hub as usize], &mut mass] {
                    *left = left.checked_sub(own).filter(|&it| it > 0)?;
                }
            }
        }
        Some((left, mass))
    }
}

impl<'a, V: Value, C: Dense<Value = V> + Layered> Problem<'a, C> {
    /// Lands on that `mass`, or on less if forbidden pairs hold some back.
    pub(super) fn sieve(&self, mass: u64, workers: &mut Workers) -> Result<Landing> {
        let [hubs, leaves] = hubs_and_leaves(self.masses.shape());
        let [sampled, mut share] = shares(self.masses.shape());
        let run = self.run_on(&self.sample(leaves.clone(), sampled), mass, workers)?.0;
        let mut placed = Placed { groups: vec![Vec::new(); hubs.len() + 1], hubs };
        let mut choices = self.choices(&run);
        for leaf in leaves.filter(|&it| self.masses.of_node()[it as usize] > 0) {
            let (place, [best, second]) = choices(leaf, None);
            placed.groups[place].push(((second - best).to_f64(), leaf));
            workers.tick(placed.hubs.len())?;
        }
        placed.take_back(share);
        share /= 2.0;
        loop {
            if let Some((left, rest)) = placed.rest(self.masses, mass) {
                let (run, masses) = self.run_on(&left, rest, workers)?;
                let (mut choices, mut holds) = (self.choices(&run), true);
                for (place, group) in placed.groups.iter_mut().enumerate() {
                    for (lead, leaf) in group {
                        let [own, other] = choices(*leaf, Some(place)).1;
                        *lead = (other - own).to_f64();
                        // A run that falls short says nothing about steeper slopes.
                        holds &= own <= other && run.moved() >= rest;
                        workers.tick(placed.hubs.len())?;
                    }
                }
                if holds {
                    return Ok(self.landing(&placed, (run, &masses), rest));
                }
            }
            placed.take_back(share);
            share *= 3.0;
        }
    }

    /// The masses with only this `share` of the leaves, which are drawn at even steps of their mass.
    fn sample(&self, leaves: Range<Node>, share: f64) -> Vec<u64> {
        let mut masses = self.masses.of_node().to_vec();
        let of_leaves = &mut masses[leaves.start as usize..leaves.end as usize];
        let total: f64 = of_leaves.iter().map(|&it| it as f64).sum();
        let step = ((total / (share * leaves.len() as f64)) as u64).max(1);
        let mut saved = 0u64;
        for mass in of_leaves {
            saved = saved.saturating_add(*mass);
            *mass = if saved < step { 0 } else { saved - saved % step };
            saved -= *mass;
        }
        masses
    }

    fn run_on(&self, of_node: &[u64], mass: u64, by: &mut Workers) -> Result<(Run<V>, Masses)> {
        let (supply, demand) = of_node.split_at(self.masses.shape().0);
        let masses = Masses::new(supply, demand)?;
        let options = Options { max_mass: mass, ..Options::default() };
        let run = Run::new(&masses, Recorder::new(&masses, options, self.costs.is_whole()));
        let mut tracer = Tracer::new(run, self.searches.first_turn());
        by.unreported(|by| self.searches.trace(&mut tracer, usize::MAX, by))?;
        Ok((tracer.run, masses))
    }

    /// For a leaf: a place, which is the best unless one is given, with its price and the least of
    /// the others'. Staying unused costs the slope.
    fn choices(
        &self,
        run: &Run<V>,
    ) -> impl FnMut(Node, Option<usize>) -> (usize, [V; 2]) + use<'a, V, C> {
        let (costs, [hubs, _]) = (self.costs, hubs_and_leaves(self.masses.shape()));
        let potentials: Vec<_> = hubs.clone().map(|hub| run.potentials().of(hub)).collect();
        let mut prices = vec![run.potentials().clock(); hubs.len() + 1];
        move |leaf, place| {
            for ((hub, &potential), price) in hubs.clone().zip(&potentials).zip(&mut prices) {
                *price = costs.cost(leaf.min(hub), leaf.max(hub)) + potential;
            }
            let least = |prices: &[V]| prices.iter().copied().fold(V::INFINITY, V::least);
            let place = place.unwrap_or_else(|| {
                let best = least(&prices);
                prices.iter().rposition(|&it| it <= best).unwrap_or(hubs.len())
            });
            (place, [prices[place], least(&prices[..place]).least(least(&prices[place + 1..]))])
        }
    }

    /// Joins the placed leaves to a run, whose last pivot has reached the `rest` of the mass.
    fn landing(&self, placed: &Placed, (run, masses): (Run<V>, &Masses), rest: u64) -> Landing {
        let (slope, mut mass) = (run.potentials().clock().to_f64(), run.moved().min(rest));
        let mut cost = run.cost() - (run.moved() - mass) as f64 * slope;
        let History::Pivots(mut pivots) = run.finish().0.history else {
            unreachable!("the run logs pivots")
        };
        let (edge, mut forest) = (pivots.pop(), Forest::new(masses));
        for [row, column] in pivots {
            forest.apply(&forest.probe(Edge { row, column, cost: 0.0 }));
        }
        let mut basis = forest.basis();
        for (leaf, hub) in placed.leaves().filter_map(|(leaf, hub)| Some((leaf, hub?))) {
            let own = self.masses.of_node()[leaf as usize];
            basis.parents[leaf as usize] = hub;
            mass += own;
            cost += own as f64 * self.costs.cost(leaf.min(hub), leaf.max(hub)).to_f64();
        }
        Landing { mass, cost, slope, basis, edge }
    }
}
