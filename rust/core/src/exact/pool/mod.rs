//! Pricing in one pool of all the pairs that are nearly tight.
//!
//! ```text
//! take the pool's next pair, if it gets tight before the `Baseline`'s bound on all others; else
//!     if only a few nodes hold that bound down, *mend* it: read their lines of costs
//!     otherwise fill the pool anew, by a pass over all costs
//! ```
//!
//! Ties can crowd the pool, and large jumps of the slope can empty it at every step. So its work
//! is metered, and it gives up once it has cost more than tiles, or a larger pool, would have.

mod baseline;
mod matrix;
mod meter;
mod neighbours;
mod pass;
mod points;
mod sample;
mod sparse;

use baseline::Baseline;
pub use meter::{Budget, Meter};
use neighbours::Neighbours;
pub use pass::Poolable;
use pass::{Pairs, Pass, Pricer};
use sample::Sample;

use super::run::{Move, Next, Potentials, Search, due_by};
use crate::costs::Costs;
use crate::profile::Forest;
use crate::{Result, Value, Workers};

/// It keeps the places in a pool within 32 bits.
pub const MAX_SIZE: usize = 1 << 27;
/// The lines of costs that are fetched together.
const LINES: usize = 16;
/// The work of listing a pair, and about as many as mending a node lists.
const LISTING: usize = 24;
const MENDED_PAIRS: usize = 8;

pub struct Pool<'a, C, P, V> {
    costs: &'a C,
    source: P,
    lists: Neighbours<V>,
    baseline: Baseline<V>,
    pairs: Pairs<V>,
    sample: Sample<V>,
    meter: Meter,
    /// No pair gets tight before this time, which can be ahead of the clock.
    now: V,
    /// The pool's margin per unit of the meter's share; `None` before the first pass.
    width: Option<f64>,
    lines: Vec<V>,
}

impl<'a, V: Value, C: Costs<Value = V>, P: Pricer<V>> Pool<'a, C, P, V> {
    pub fn new(costs: &'a C, source: P, potentials: &Potentials<V>, budget: Budget) -> Self {
        let size = budget.size.clamp(1, MAX_SIZE);
        Self {
            sample: Sample::new(costs, potentials, size),
            costs,
            source,
            lists: Neighbours::new(potentials.len()),
            baseline: Baseline::new(potentials),
            pairs: Pairs::new((sample::MOST_TIGHT + 3) * size),
            meter: Meter::new(budget),
            now: potentials.clock(),
            width: None,
            lines: Vec::new(),
        }
    }

    /// The margin that the pool should have by now.
    fn wanted(&self) -> f64 {
        self.width.unwrap_or(0.0) * self.meter.share
    }

    /// With whole costs the baselines are whole too, so that the bound has no rounding.
    fn rounded(&self, step: f64) -> V {
        V::from_f64(if self.costs.is_whole() { step.floor() } else { step })
    }

    /// Moves `now` on to when the next pair gets tight, or to a time before that, at most `latest`.
    fn leap(&mut self, latest: V, potentials: &Potentials<V>, by: &mut Workers) -> Result<()> {
        let horizon = latest.least(sample::latest_time(self.costs, potentials));
        let pass = Pass { potentials: &potentials.frozen, horizon };
        self.source.price(pass, &mut self.pairs, by)?;
        self.meter.charge(self.pairs.work().map(|work| work + potentials.len()));
        self.now = self.pairs.earliest(potentials).least(horizon);
        Ok(())
    }

    fn fill(&mut self, potentials: &Potentials<V>, workers: &mut Workers) -> Result<()> {
        let margin = self.rounded(self.wanted());
        self.meter.steer(self.lists.read);
        let values = self.baseline.renew(self.now, margin, &self.lists, potentials);
        let Some([now, horizon]) = self.sample.span(values, self.now, self.meter.share) else {
            self.meter.charge(None);
            return Ok(());
        };
        self.source.price(Pass { potentials: values, horizon }, &mut self.pairs, workers)?;
        let listing = LISTING * self.pairs.passed() + values.len();
        self.meter.charge_pass(self.pairs.work().map(|work| work + listing));
        if !self.meter.has_run_out() {
            self.lists.fill(&self.pairs, potentials);
            self.baseline.filled(horizon, &self.pairs);
            self.width = Some((horizon - now).to_f64() / self.meter.share);
        }
        Ok(())
    }

    /// Raises the bound by reading the lines of the nodes that lag, if that pays. Says if it has.
    fn mend(&mut self, potentials: &Potentials<V>, workers: &mut Workers) -> Result<bool> {
        let typical = self.baseline.typical(self.now, potentials);
        let laggards = self.baseline.laggards(typical, potentials);
        let counts = laggards.each_ref().map(Vec::len);
        let work =
            self.source.work_of_lines(counts) + LISTING * MENDED_PAIRS * (counts[0] + counts[1]);
        if !self.meter.pays_to_mend(work, typical.margin / self.wanted()) {
            return Ok(false);
        }
        for (side, laggards) in laggards.iter().enumerate() {
            let length = self.baseline.sides[1 - side].len();
            self.lines.resize(LINES * length, V::ZERO);
            for nodes in laggards.chunks(LINES) {
                if self.lists.has_outgrown(self.meter.size()) {
                    return Ok(false);
                }
                self.source.lines(nodes, &mut self.lines);
                for (&node, line) in nodes.iter().zip(self.lines.chunks_mut(length)) {
                    let value = potentials.frozen(node) - typical.rises[side];
                    self.baseline.lower(node, value, line, &mut self.lists);
                }
                workers.tick(nodes.len() * length)?;
            }
        }
        Ok(self.baseline.tighten(potentials) > self.now)
    }

    /// Drops the pairs that have moved away from tight, and more if the pool should be smaller.
    fn trim(&mut self, potentials: &Potentials<V>) {
        self.meter.steer(self.lists.read);
        let typical = self.baseline.typical(self.now, potentials);
        if typical.margin > 0.0 && typical.margin.is_finite() {
            let excess = self.rounded((typical.margin - self.wanted()).max(0.0) / 2.0);
            let rises = typical.rises.map(|rise| rise - excess);
            let pass = self.baseline.raise(self.now, rises, &self.lists, potentials);
            self.lists.trim(pass);
        }
    }
}

impl<V: Value, C: Costs<Value = V>, P: Pricer<V>> Search<V> for Pool<'_, C, P, V> {
    const NAME: &'static str = "pool";

    fn next_edge(
        &mut self,
        _: &Forest<V>,
        potentials: &Potentials<V>,
        workers: &mut Workers,
    ) -> Result<Next<V>> {
        self.now = potentials.clock();
        if self.width.is_none() {
            self.fill(potentials, workers)?;
        } else if self.meter.is_due_to_steer(self.lists.read, self.lists.entries()) {
            self.trim(potentials);
        }
        while !self.meter.has_run_out() {
            let (read, due) = (self.lists.read, due_by(self.now, self.costs.is_whole()));
            let (edge, time) = self.lists.next(due, potentials);
            let work = 2 * (self.lists.read - read) + 64;
            self.meter.charge(Some(work));
            workers.tick(work)?;
            if time <= self.baseline.bound().greatest(due)
                || time <= self.baseline.tighten(potentials)
            {
                return Ok(if time.below_infinity() {
                    Next::Enter(edge, time)
                } else {
                    Next::Finished
                });
            }
            self.now = self.now.greatest(self.baseline.bound());
            if self.mend(potentials, workers)? {
                continue;
            }
            // Across a large jump, a pool that is filled now would be of no use.
            if (time - self.now).to_f64() >= self.wanted() / 4.0 {
                self.leap(time, potentials, workers)?;
            }
            match self.meter.has_run_out() {
                false if self.now.below_infinity() => self.fill(potentials, workers)?,
                false => return Ok(Next::Finished),
                true => (),
            }
        }
        Ok(Next::GivesUp)
    }

    fn follow(&mut self, change: Move<V>, _: &Forest<V>, potentials: &mut Potentials<V>) {
        potentials.flip_all(change.nodes);
        match self.lists.follow(change, potentials) {
            Some(woken) => self.baseline.wake(woken, usize::from(!change.rows_wake), potentials),
            None => drop(self.baseline.tighten(potentials)),
        }
        self.meter.earn(change.nodes.len());
    }

    fn priced(&self) -> usize {
        self.pairs.priced() + self.lists.read + self.baseline.read
    }
}
