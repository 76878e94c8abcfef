//! The first step of a phase: Dijkstra's search from the free rows, in clock time.

use super::CLOCK_RANGE;
use super::frontier::Frontier;
use super::network::Network;
use crate::{Node, Result, Workers};

impl<F: Frontier> Network<F> {
    /// Raises the duals until an augmenting path is admissible, and returns the new clock.
    pub fn raise_duals(&mut self, workers: &mut Workers) -> Result<Option<f64>> {
        let start = self.clock.unwrap_or(-CLOCK_RANGE);
        if self.clock.is_none() {
            self.duals.fill(start);
        }
        self.frontier.open_all();
        // Per row, when it is reached. Its dual rises from then on.
        let mut reached = vec![f64::INFINITY; self.duals.len()];
        let mut columns: Vec<(Node, f64)> = Vec::new();
        let mut due = self.free_rows.clone();
        for &row in &due {
            reached[row as usize] = start;
        }
        let (mut now, mut tight) = (start, Vec::new());
        'search: loop {
            let row = if let Some(row) = due.pop() {
                row
            } else if let Some((time, row)) = self.queue.least() {
                now = time;
                row
            } else {
                return Ok(None);
            };
            let dual = if now < CLOCK_RANGE {
                self.duals[row as usize] + (now - reached[row as usize])
            } else {
                // All that is left to learn is whether there is a path, so every pair is tight.
                f64::MAX
            };
            let slack = self.frontier.take_tight(row, dual, &mut tight);
            self.queue.set(row, now + slack);
            for slot in tight.drain(..) {
                if self.demand_left[slot as usize] > 0 {
                    break 'search;
                }
                columns.push((slot, now));
                let potential = self.frontier.potentials()[slot as usize];
                for arc in &self.arcs[slot as usize] {
                    // The slack of an edge back is 0 or 1.
                    let time = now + (self.duals[arc.row as usize] - potential - arc.rounded_cost);
                    if time < reached[arc.row as usize] {
                        reached[arc.row as usize] = time;
                        if time == now {
                            due.push(arc.row);
                        } else {
                            self.queue.set(arc.row, time);
                        }
                    }
                }
            }
            workers.tick(self.frontier.take_work())?;
        }
        self.queue.clear();
        if now >= CLOCK_RANGE {
            return Ok(Some(now));
        }
        for (dual, reached) in self.duals.iter_mut().zip(reached) {
            *dual += (now - reached).max(0.0);
        }
        self.frontier.raise_potentials(columns.into_iter().map(|(slot, time)| (slot, now - time)));
        self.clock = Some(now);
        Ok(self.clock)
    }
}
