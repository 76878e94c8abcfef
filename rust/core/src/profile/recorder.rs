//! Collects augmentations into a `Profile`, and says when to stop.

use super::used_up::UsedUp;
use super::{Crossing, Forest, History, Options, Pivot, Profile};
use crate::buffer::reserve;
use crate::costs::Edge;
use crate::{Masses, NO_NODE, Node, Result, Value};

/// The share of its budget that a run may spend before it has moved anything.
const FIRST_SHARE: f64 = 0.15;

pub struct Recorder<V> {
    masses: Vec<u64>,
    slopes: Vec<V>,
    used_up: UsedUp,
    options: Options<V>,
    whole_costs: bool,
    movable: u64,
    /// What had moved when the record began, and what has now.
    first: u64,
    moved: u64,
    cost: f64,
    logged_bytes: usize,
    logged_mass: u64,
}

impl<V: Value> Recorder<V> {
    pub fn new(masses: &Masses, options: Options<V>, whole_costs: bool) -> Self {
        Self {
            masses: Vec::new(),
            slopes: Vec::new(),
            used_up: UsedUp::new(masses),
            options,
            whole_costs,
            movable: masses.movable(),
            first: 0,
            moved: 0,
            cost: 0.0,
            logged_bytes: 0,
            logged_mass: 0,
        }
    }

    /// Starts the record at the plan of `forest`.
    pub fn skip_to(&mut self, forest: &Forest<V>, masses: &Masses) {
        for (node, edge) in forest.edges() {
            self.moved += forest.flow(node);
            self.cost += forest.flow(node) as f64 * edge.cost.to_f64();
        }
        (self.first, self.logged_mass) = (self.moved, self.moved);
        for (row, &mass) in (0..).zip(masses.supply()) {
            let left = if forest.parent(row) == NO_NODE { forest.flow(row) } else { 0 };
            self.used_up.draw(row, [mass - left, left], self.moved);
        }
    }

    pub fn moved(&self) -> u64 {
        self.moved
    }

    pub fn cost(&self) -> f64 {
        self.cost
    }

    pub fn stop_at(&mut self, mass: u64) {
        self.options.max_mass = mass;
    }

    pub fn is_done(&self) -> bool {
        let is_reached = |it: Crossing| it.is_reached(self.moved, self.cost, self.movable);
        self.moved >= self.movable.min(self.options.max_mass)
            || self.options.crossing.is_some_and(is_reached)
    }

    pub fn has_budget(&self) -> bool {
        self.options.budget.is_some()
    }

    /// The work that is allowed so far. A run that is going to be quick does most of it near the end.
    pub fn budget(&self) -> usize {
        let due = || FIRST_SHARE + (1.0 - FIRST_SHARE) * self.share_done().powi(8);
        self.options.budget.map_or(usize::MAX, |budget| (budget as f64 * due()) as usize)
    }

    pub fn is_too_steep(&self, slope: V) -> bool {
        slope > self.options.max_slope
    }

    pub fn share_done(&self) -> f64 {
        let last = self.movable.min(self.options.max_mass).max(self.moved);
        (self.moved - self.first) as f64 / (last - self.first) as f64
    }

    /// Records `amount` moved at `slope`, for `added_cost` in all.
    pub fn advance(&mut self, amount: u64, slope: V, added_cost: f64) {
        self.moved += amount;
        self.cost += added_cost;
        if self.slopes.last().is_none_or(|&last| slope.is_steeper_than(last, self.whole_costs)) {
            self.slopes.push(slope);
        } else {
            self.masses.pop();
        }
        self.masses.push(self.moved);
    }

    /// Makes a pivot and records it, unless it is too steep. `name` gives a node's number in the log.
    #[inline(always)]
    pub fn pivot(
        &mut self,
        forest: &mut Forest<V>,
        edge: Edge<V>,
        log: &mut Vec<[Node; 2]>,
        name: impl Fn(Node) -> Node,
    ) -> Result<Option<Pivot<V>>> {
        let pivot = forest.probe(edge);
        if pivot.amount > 0 {
            if self.is_too_steep(pivot.slope) {
                return Ok(None);
            }
            self.advance(pivot.amount, pivot.slope, pivot.amount as f64 * pivot.slope.to_f64());
        }
        if let Some((row, left)) = forest.apply(&pivot) {
            self.used_up.draw(name(row), [pivot.amount, left], self.moved);
        }
        self.log(log, &[[edge.row, edge.column].map(name)])?;
        Ok(Some(pivot))
    }

    pub fn use_up(&mut self, row: Node) {
        self.used_up.at[row as usize] = self.moved;
    }

    /// Appends what leads to the present plan, and says so, unless the log is full.
    pub fn log<T: Copy>(&mut self, log: &mut Vec<T>, entries: &[T]) -> Result<bool> {
        self.logged_bytes = self.logged_bytes.saturating_add(size_of_val(entries));
        let fits = self.logged_bytes <= self.options.log_bytes;
        if fits {
            reserve(log, entries.len())?;
            log.extend_from_slice(entries);
            self.logged_mass = self.moved;
        }
        Ok(fits)
    }

    pub fn finish(self, potentials: Vec<f64>, history: History) -> Profile<V> {
        let Self { masses, slopes, used_up: UsedUp { at: used_up_at, .. }, logged_mass, .. } = self;
        let (tangents, pieces) = Default::default();
        Profile { masses, slopes, tangents, used_up_at, potentials, history, pieces, logged_mass }
    }
}
