//! The frontier for sparse costs: a row reads its own entries.

use super::{Frontier, Strips, first_potential};
use crate::costs::Compressed;
use crate::{Masses, Node};

pub struct Entries<'a> {
    rows: Compressed<'a, f64>,
    scale: f64,
    potentials: Vec<f64>,
    /// The potential of an open slot, and infinity for a closed one.
    open: Vec<f64>,
    /// Per row, how many entries this search has found to be of no more use.
    passed: Vec<usize>,
    work: usize,
}

impl<'a> Entries<'a> {
    pub fn new(rows: Compressed<'a, f64>, scale: f64, masses: &Masses) -> Self {
        let potentials: Vec<_> = masses.demand().iter().copied().map(first_potential).collect();
        Self {
            rows,
            scale,
            open: potentials.clone(),
            potentials,
            passed: vec![0; masses.shape().0],
            work: 0,
        }
    }

    fn slack(&self, slot: Node, cost: f64, dual: f64) -> f64 {
        Strips::round(cost, self.scale) + 1.0 + self.open[slot as usize] - dual
    }
}

impl Frontier for Entries<'_> {
    fn column(&self, slot: Node) -> Node {
        slot
    }

    fn potentials(&self) -> &[f64] {
        &self.potentials
    }

    fn raise_potentials(&mut self, rises: impl Iterator<Item = (Node, f64)>) {
        rises.for_each(|(slot, rise)| self.potentials[slot as usize] += rise);
    }

    fn open_all(&mut self) {
        self.open.copy_from_slice(&self.potentials);
        self.passed.fill(0);
    }

    fn close(&mut self, slot: Node) {
        self.open[slot as usize] = f64::INFINITY;
    }

    fn take_tight(&mut self, row: Node, dual: f64, tight: &mut Vec<Node>) -> f64 {
        let (slots, costs) = self.rows.line(row as usize);
        self.work += 8 * slots.len();
        let mut least = f64::INFINITY;
        for (&slot, &cost) in slots.iter().zip(costs) {
            let slack = self.slack(slot, cost, dual);
            if slack <= 0.0 {
                self.close(slot);
                tight.push(slot);
            } else {
                least = least.min(slack);
            }
        }
        least
    }

    fn next_tight(&mut self, row: Node, dual: f64) -> Option<Node> {
        let (slots, costs) = self.rows.line(row as usize);
        let passed = self.passed[row as usize];
        let rest = slots[passed..].iter().zip(&costs[passed..]);
        let more = rest.take_while(|&(&slot, &cost)| self.slack(slot, cost, dual) > 0.0).count();
        self.passed[row as usize] += more;
        self.work += 8 * (more + 1);
        slots.get(passed + more).copied()
    }

    fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }
}
