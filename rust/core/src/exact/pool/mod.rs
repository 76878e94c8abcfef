//! Pricing in one pool of all the pairs that are nearly tight.
//!
//! No potential falls, so a pair is not tight before the clock reaches its `cost + both
//! potentials`. The invariant is
//!
//! ```text
//! cost + both potentials ≥ horizon, for every pair outside the pool.
//! ```
//!
//! So the clock can run to the horizon on the pool alone. Then one pass fills the pool again.
//!
//! Ties can crowd the pool, and wide gaps between slopes can empty it at every step. So its work
//! is metered, and it gives up once it has cost more than tiles would have.

mod by_node;
mod matrix;
mod pass;
mod points;
mod sample;

use by_node::{ByNode, Found};
pub use pass::Poolable;
use pass::{Pairs, Pass, Pricer};
use sample::Sample;

use super::run::{Move, Next, Potentials, Search};
use crate::profile::Forest;
use crate::{Result, Workers};

/// It keeps the places in a pool within 32 bits.
const MAX_SIZE: usize = 1 << 27;

/// How many pairs the pool is to hold, and the work that another search would take.
#[derive(Clone, Copy)]
pub struct Budget {
    pub size: usize,
    /// It starts with this much, and can save no more.
    pub credit: usize,
    pub per_pivot: usize,
    pub per_move: usize,
}

pub struct Pool<P> {
    source: P,
    index: ByNode,
    pairs: Pairs,
    sample: Sample,
    /// The clock when the pool was filled, and its horizon.
    span: Option<[f64; 2]>,
    /// Whether the clock has reached the horizon.
    is_spent: bool,
    budget: Budget,
    /// The work that may still be done; `None` once the pool has given up.
    credit: Option<usize>,
}

impl<P: Pricer> Pool<P> {
    pub fn new(source: P, potentials: &Potentials<f64>, budget: Budget) -> Self {
        let size = budget.size.clamp(1, MAX_SIZE);
        Self {
            sample: Sample::new(&source, potentials, size),
            source,
            index: ByNode::new(potentials.len()),
            pairs: Pairs::new((sample::MOST_TIGHT + 3) * size),
            span: None,
            is_spent: true,
            budget,
            credit: Some(budget.credit),
        }
    }

    fn charge(&mut self, work: Option<usize>) {
        self.credit = self.credit.zip(work).and_then(|(credit, work)| credit.checked_sub(work));
    }

    /// When the next pair gets tight, or a time before that which is at most `latest`.
    fn next_time(
        &mut self,
        latest: f64,
        potentials: &Potentials<f64>,
        workers: &mut Workers,
    ) -> Result<f64> {
        let horizon = latest.min(sample::latest_time(&self.source, potentials));
        let pass = Pass { potentials: potentials.all().frozen, horizon };
        self.source.price(pass, &mut self.pairs, workers)?;
        self.charge(self.pairs.work().map(|work| work + potentials.len()));
        Ok(self.pairs.earliest(potentials).min(horizon))
    }

    fn refill(&mut self, potentials: &Potentials<f64>, workers: &mut Workers) -> Result<()> {
        let (present, clock) = (potentials.present(), potentials.clock());
        let Some(horizon) = self.sample.horizon(&present, clock) else {
            self.credit = None;
            return Ok(());
        };
        let pass = Pass { potentials: &present, horizon };
        self.source.price(pass, &mut self.pairs, workers)?;
        self.span = Some([clock, horizon]);
        self.charge(self.pairs.work().map(|work| work + present.len()));
        if self.credit.is_some() {
            self.index.fill(&self.pairs, horizon, potentials);
        }
        Ok(())
    }
}

impl<P: Pricer> Search<f64> for Pool<P> {
    const NAME: &'static str = "pool";

    fn next_edge(
        &mut self,
        _: &Forest<f64>,
        potentials: &Potentials<f64>,
        workers: &mut Workers,
    ) -> Result<Next<f64>> {
        if std::mem::take(&mut self.is_spent) {
            self.refill(potentials, workers)?;
        }
        let Some([filled_at, horizon]) = self.span.filter(|_| self.credit.is_some()) else {
            return Ok(Next::GivesUp);
        };
        let found = self.index.next(&self.pairs, &self.source, potentials);
        let work = self.index.take_work();
        self.charge(Some(work));
        workers.tick(work + 64)?;
        let time = match found {
            Found::Pair(edge, time) => return Ok(Next::Enter(edge, time)),
            Found::Later(time) => return Ok(Next::Advance(time)),
            Found::Beyond(_) if horizon == f64::INFINITY => return Ok(Next::Finished),
            Found::Beyond(time) if time - horizon < (horizon - filled_at) / 4.0 => horizon,
            // Across a wide gap, a pool that is filled at the horizon would be of no use.
            Found::Beyond(time) => self.next_time(time, potentials, workers)?,
        };
        self.is_spent = true;
        Ok(match self.credit {
            None => Next::GivesUp,
            Some(_) if time == f64::INFINITY => Next::Finished,
            Some(_) => Next::Advance(time),
        })
    }

    fn follow(&mut self, change: Move<f64>, _: &Forest<f64>, potentials: &mut Potentials<f64>) {
        self.index.follow(change, potentials);
        let earned = self.budget.per_pivot + change.nodes.len() * self.budget.per_move;
        self.credit =
            self.credit.map(|credit| credit.saturating_add(earned).min(self.budget.credit));
    }

    fn priced(&self) -> usize {
        self.pairs.priced() + self.index.priced()
    }
}
