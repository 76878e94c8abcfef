//! The index of the pool: adjacency lists, and a queue with a key per node.
//!
//! ```text
//! follow: a node that becomes active reads its list, and its key is the least time found
//! next:   take the node of least key and read its list again;
//!         if a pair is tight by that key, it enters; else raise the key, and repeat
//! ```
//!
//! A pair's *time* is `cost + both potentials` while both ends are active. Of two active nodes,
//! the one that became active last *answers* for their pair, and the invariant is
//!
//! ```text
//! key(node) ≤ time(pair), for each listed active pair that the node answers for;
//! horizon   ≤ time(pair), for each pair that is not listed.
//! ```
//!
//! Two things make it fast. When many nodes move, reading lists costs more than making them, so
//! only the nearest share of the pool is listed, under a horizon of its own. And the lists hold
//! lower bounds in single precision, which halves them; a pair's true cost is fetched when its
//! bound comes up.

use super::{Pairs, Pricer};
use crate::costs::Edge;
use crate::exact::run::{Move, Potentials};
use crate::queue::Queue;
use crate::{Node, Value};

/// The lists' horizon is chosen from about this many pairs of the pool.
const SAMPLE: usize = 256;
/// The work of looking up a pair's potentials, and of fetching its cost.
const LOOK: usize = 3;
const FETCH: usize = 32;

/// The index's answer.
pub enum Found {
    /// The next pair to get tight, and when.
    Pair(Edge<f64>, f64),
    /// None gets tight before this time, which is within the horizon. Ask again from there.
    Later(f64),
    /// None gets tight within the horizon, nor before this time.
    Beyond(f64),
}

#[derive(Clone, Copy, Default)]
struct Entry {
    node: Node,
    bound: f32,
}

pub struct ByNode {
    /// Node `i` has the entries from `starts[i]` to `starts[i + 1]`.
    entries: Vec<Entry>,
    starts: Vec<u32>,
    /// Per node, a bound on when a listed pair that it answers for gets tight.
    queue: Queue<f64>,
    /// No pair that is not listed gets tight sooner.
    horizon: f64,
    pool_horizon: f64,
    /// The share of the pool to list. It is steered so that `making` and `reading` take equal work.
    share: f64,
    making: usize,
    reading: usize,
    work: usize,
    priced: usize,
    /// Whether the lists have run out, and how often in a row that has happened.
    is_spent: bool,
    renewals: usize,
    nearest: Vec<Edge<f64>>,
    waking: Vec<Node>,
}

impl ByNode {
    pub fn new(nodes: usize) -> Self {
        Self {
            entries: Vec::new(),
            starts: vec![0; nodes + 1],
            queue: Queue::new(nodes),
            horizon: f64::LOWEST,
            pool_horizon: f64::LOWEST,
            share: 1.0,
            making: 0,
            reading: 0,
            work: 0,
            priced: 0,
            is_spent: false,
            renewals: 0,
            nearest: Vec::new(),
            waking: vec![0; nodes + 1],
        }
    }

    /// Makes the lists anew.
    fn narrow(&mut self, pool: &Pairs, potentials: &Potentials<f64>) {
        if self.reading > 0 {
            let balance = (2 * self.making) as f64 / (self.making + self.reading) as f64;
            self.share = (self.share * balance.max(0.25).sqrt().sqrt()).clamp(0.01, 1.0);
        }
        (self.horizon, self.making) = (self.pool_horizon, potentials.len());
        // A little less than all would not pay for making the lists once more.
        if self.share > 0.6 || pool.passed() == 0 {
            self.list(pool.bins(), potentials);
        } else {
            let mut nearest = std::mem::take(&mut self.nearest);
            let count = self.pick(pool, potentials, &mut nearest);
            self.list([&nearest[..count]].into_iter(), potentials);
            self.nearest = nearest;
        }
        self.work += self.making;
        self.reading = 0;
    }

    /// Lowers the horizon, puts the pairs below it first in `nearest`, and counts them.
    fn pick(
        &mut self,
        pool: &Pairs,
        potentials: &Potentials<f64>,
        nearest: &mut Vec<Edge<f64>>,
    ) -> usize {
        let present = potentials.present();
        let some = pool.bins().flat_map(|bin| bin.iter().step_by(pool.passed().div_ceil(SAMPLE)));
        let mut sums: Vec<_> = some.map(|edge| edge.sum(&present)).collect();
        let rank = (self.share * sums.len() as f64) as usize;
        sums.select_nth_unstable_by(rank, f64::total_cmp);
        let later = sums[rank..].iter().copied().filter(|&sum| sum > potentials.clock());
        let horizon = later.fold(self.horizon, f64::min);

        nearest.resize(nearest.len().max(pool.passed()), Edge { row: 0, column: 0, cost: 0.0 });
        let (mut count, nearest) = (0, &mut nearest[..]);
        for bin in pool.bins() {
            for edge in bin {
                nearest[count] = *edge;
                count += usize::from(edge.sum(&present) < horizon);
            }
        }
        (self.horizon, self.making) = (horizon, self.making + 2 * LOOK * pool.passed());
        count
    }

    fn list<'a>(
        &mut self,
        bins: impl Iterator<Item = &'a [Edge<f64>]> + Clone,
        potentials: &Potentials<f64>,
    ) {
        let starts = &mut self.starts[..];
        starts.fill(0);
        bins.clone().flatten().for_each(|edge| {
            starts[edge.row as usize] += 1;
            starts[edge.column as usize] += 1;
        });
        let mut end = 0;
        for start in starts.iter_mut() {
            end += *start;
            *start = end;
        }
        self.entries.resize(end as usize, Entry::default());
        let entries = &mut self.entries[..];
        for bin in bins {
            for &Edge { row, column, cost } in bin {
                let places = [starts[row as usize] - 1, starts[column as usize] - 1];
                [starts[row as usize], starts[column as usize]] = places;
                let bound = rounded_down(cost);
                entries[places[0] as usize] = Entry { node: column, bound };
                entries[places[1] as usize] = Entry { node: row, bound };
            }
        }
        self.making += LOOK * entries.len();
        // The rows answer for the pairs that are active now.
        self.queue.clear();
        for row in (0..).take_while(|&node| potentials.is_row(node)) {
            if potentials.is_active(row) {
                self.queue.set(row, self.earliest(row, potentials));
            }
        }
    }

    #[inline(always)]
    fn of(&self, node: Node) -> &[Entry] {
        &self.entries[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// A bound on when the first of a node's pairs gets tight.
    #[inline(always)]
    fn earliest(&self, node: Node, potentials: &Potentials<f64>) -> f64 {
        let sum = |other: &Entry| f64::from(other.bound) + potentials.frozen(other.node);
        self.of(node).iter().map(sum).fold(f64::INFINITY, f64::least) + potentials.frozen(node)
    }

    /// The first of a node's pairs to get tight, and when. `earliest` is the bound on that.
    fn soonest(
        &mut self,
        (node, earliest): (Node, f64),
        source: &impl Pricer,
        potentials: &Potentials<f64>,
    ) -> (Option<Edge<f64>>, f64) {
        let (mut best, mut time, mut fetched) = (None, f64::INFINITY, 0);
        let sum =
            |cost: f64, other: Node| cost + potentials.frozen(other) + potentials.frozen(node);
        let bound = |other: &Entry| sum(other.bound.into(), other.node);
        // The pair with the least bound rules most others out.
        let first = self.of(node).iter().find(|other| bound(other) <= earliest);
        for other in first.into_iter().chain(self.of(node)) {
            if bound(other) < time && time > potentials.clock() {
                let (row, column) = (node.min(other.node), node.max(other.node));
                let cost = source.cost(row, column);
                if sum(cost, other.node) < time {
                    (best, time) = (Some(Edge { row, column, cost }), sum(cost, other.node));
                }
                fetched += 1;
            }
        }
        self.work += FETCH * fetched;
        (best, time)
    }

    /// The next listed pair to get tight, and when.
    fn next_listed(
        &mut self,
        source: &impl Pricer,
        potentials: &Potentials<f64>,
    ) -> Option<(Edge<f64>, f64)> {
        while let Some((key, node)) = self.queue.least() {
            let mut time = self.earliest(node, potentials);
            self.priced += self.of(node).len();
            self.reading += LOOK * (self.of(node).len() + 16);
            if time > key {
                self.queue.replace(node, time);
                continue;
            }
            let best;
            (best, time) = self.soonest((node, time), source, potentials);
            self.queue.replace(node, time);
            if time <= potentials.clock() || self.queue.least().is_some_and(|(key, _)| time <= key)
            {
                return best.map(|edge| (edge, time));
            }
        }
        None
    }
}

/// At most `cost`, and finite unless `cost` is far below 0.
#[inline(always)]
fn rounded_down(cost: f64) -> f32 {
    let margin = cost.abs() * f64::from(f32::EPSILON) + f64::from(f32::MIN_POSITIVE);
    (cost - margin).least(f32::MAX.into()) as f32
}

impl ByNode {
    pub fn fill(&mut self, pool: &Pairs, horizon: f64, potentials: &Potentials<f64>) {
        self.pool_horizon = horizon;
        self.narrow(pool, potentials);
    }

    pub fn next(
        &mut self,
        pool: &Pairs,
        source: &impl Pricer,
        potentials: &Potentials<f64>,
    ) -> Found {
        if std::mem::take(&mut self.is_spent) {
            self.renewals += 1;
            // Bounds can come up long before their pairs, so a second try lists all of the pool.
            if self.renewals > 1 {
                self.share = 1.0;
            }
            self.narrow(pool, potentials);
        } else {
            self.renewals = 0;
        }
        let before = self.reading;
        let listed = self.next_listed(source, potentials);
        self.work += self.reading - before;
        match listed {
            Some((edge, time)) if time <= self.horizon => return Found::Pair(edge, time),
            _ if self.horizon < self.pool_horizon => (),
            _ => return Found::Beyond(listed.map_or(f64::INFINITY, |(_, time)| time)),
        }
        let earliest = pool.earliest(potentials);
        self.work += LOOK * pool.passed();
        self.priced += pool.passed();
        if earliest > self.pool_horizon || earliest == f64::INFINITY {
            return Found::Beyond(earliest);
        }
        self.is_spent = true;
        Found::Later(earliest.max(self.horizon))
    }

    pub fn follow(&mut self, change: Move<f64>, potentials: &mut Potentials<f64>) {
        let Move { nodes: moved, rows_wake, .. } = change;
        potentials.flip_all(moved);
        let mut waking = 0;
        for &node in moved {
            self.queue.remove(node);
            self.waking[waking] = node;
            waking += usize::from(potentials.is_row(node) == rows_wake);
        }
        let mut read = 0;
        for &node in &self.waking[..waking] {
            self.queue.set(node, self.earliest(node, potentials));
            read += self.of(node).len();
        }
        self.priced += read;
        (self.reading, self.work) = (self.reading + LOOK * read, self.work + LOOK * read);
    }

    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    pub fn priced(&self) -> usize {
        self.priced
    }
}
