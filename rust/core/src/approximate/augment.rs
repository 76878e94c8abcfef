//! The second step of a phase: partial depth-first search in the admissible graph.
//!
//! That graph has no cycle, because an edge back starts with slack 1 and the slack around a cycle
//! never changes. Nor does it gain edges here. So a node with no way on is closed for the phase.

use super::frontier::Frontier;
use super::network::{Arc, Network};
use crate::{Node, Result, Workers};

impl<F: Frontier> Network<F> {
    /// Augments until no admissible path is left. Returns the mass moved and the rows used up.
    pub fn augment(&mut self, workers: &mut Workers) -> Result<(u64, Vec<Node>)> {
        self.frontier.open_all();
        let mut is_closed = vec![false; self.duals.len()];
        // Per column, the first arc that may still lead on.
        let mut next_arc = vec![0; self.arcs.len()];
        let (mut moved, mut path) = (0, Vec::new());
        let roots = std::mem::take(&mut self.free_rows);
        for &root in &roots {
            // Rows and slots alternate on the path.
            path.clear();
            path.push(root);
            while self.supply_left[root as usize] > 0
                && let Some(&top) = path.last()
            {
                let at = top as usize;
                let onward = if path.len() % 2 == 1 {
                    let slot = self.frontier.next_tight(top, self.duals[at]);
                    is_closed[at] = slot.is_none();
                    workers.tick(self.frontier.take_work())?;
                    slot
                } else if self.demand_left[at] > 0 {
                    moved += self.push_along(&mut path, &next_arc);
                    continue;
                } else {
                    let potential = self.frontier.potentials()[at];
                    let leads_on = |arc: &&Arc| {
                        let row = arc.row as usize;
                        arc.flow > 0
                            && !is_closed[row]
                            && self.duals[row] - potential == arc.rounded_cost
                    };
                    let arcs = &self.arcs[at];
                    next_arc[at] +=
                        arcs[next_arc[at]..].iter().take_while(|arc| !leads_on(arc)).count();
                    let row = arcs.get(next_arc[at]).map(|arc| arc.row);
                    if row.is_none() {
                        self.frontier.close(top);
                    }
                    row
                };
                match onward {
                    Some(node) => path.push(node),
                    None => path.truncate(path.len() - 1),
                }
            }
        }
        let used_up;
        (self.free_rows, used_up) =
            roots.iter().partition(|&&row| self.supply_left[row as usize] > 0);
        Ok((moved, used_up))
    }

    /// Sends what the path can carry, and cuts it back to the first edge that emptied.
    fn push_along(&mut self, path: &mut Vec<Node>, next_arc: &[usize]) -> u64 {
        let (root, end) = (path[0] as usize, path[path.len() - 1] as usize);
        let inner_slots =
            path[..path.len() - 1].iter().skip(1).step_by(2).map(|&slot| slot as usize);
        let amount = inner_slots
            .map(|slot| self.arcs[slot][next_arc[slot]].flow)
            .fold(self.supply_left[root].min(self.demand_left[end]), u64::min);
        self.supply_left[root] -= amount;
        self.demand_left[end] -= amount;
        let mut kept = path.len();
        for (step, &[row, slot]) in path.as_chunks().0.iter().enumerate() {
            let arcs = &mut self.arcs[slot as usize];
            if slot as usize != end {
                let back = &mut arcs[next_arc[slot as usize]];
                back.flow -= amount;
                if back.flow == 0 {
                    kept = kept.min(2 * step + 2);
                }
            }
            if let Some(last) = arcs.last_mut().filter(|last| last.row == row) {
                last.flow += amount;
            } else {
                let rounded_cost =
                    self.duals[row as usize] - self.frontier.potentials()[slot as usize] - 1.0;
                arcs.push(Arc { row, flow: amount, settled: 0, rounded_cost, cost: 0.0 });
            }
        }
        path.truncate(kept);
        amount
    }
}
