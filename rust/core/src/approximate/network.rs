//! The residual network: the plan, the mass left, and the duals.

use super::Phase;
use super::frontier::Frontier;
use crate::costs::Costs;
use crate::profile::Change;
use crate::queue::Queue;
use crate::value::Sum;
use crate::{Masses, NO_NODE, Node, Value};

/// A pair that carries mass, and so an edge back from its column to its row.
#[derive(Clone, Copy)]
pub struct Arc {
    pub row: Node,
    pub flow: u64,
    /// The flow at the end of the last phase.
    pub settled: u64,
    pub rounded_cost: f64,
    /// Known once the arc has been settled.
    pub cost: f64,
}

/// Columns go by their slots in the frontier. Forward edges have no capacity, since the masses
/// bound their flow anyway.
pub struct Network<F> {
    pub frontier: F,
    /// Per row, `y`. A row with supply left has the clock.
    pub duals: Vec<f64>,
    pub supply_left: Vec<u64>,
    pub free_rows: Vec<Node>,
    /// A column with demand left has potential 0.
    pub demand_left: Vec<u64>,
    pub arcs: Vec<Vec<Arc>>,
    /// `None` before the first phase.
    pub clock: Option<f64>,
    /// Empty between searches.
    pub queue: Queue<f64>,
    /// Per row, its place among one column's arcs; `NO_NODE` between uses.
    place: Vec<u32>,
}

impl<F: Frontier> Network<F> {
    pub fn new(frontier: F, masses: &Masses) -> Self {
        let (rows, columns) = masses.shape();
        let demand = |slot| masses.demand()[frontier.column(slot) as usize];
        Self {
            duals: vec![0.0; rows],
            supply_left: masses.supply().to_vec(),
            free_rows: (0..rows as Node).filter(|&row| masses.supply()[row as usize] > 0).collect(),
            demand_left: (0..columns as Node).map(demand).collect(),
            arcs: vec![Vec::new(); columns],
            clock: None,
            queue: Queue::new(rows),
            place: vec![NO_NODE; rows],
            frontier,
        }
    }

    /// Ends a phase: tidies the arcs, and lists their changes. The lower bounds are in units.
    pub fn settle(&mut self, costs: &impl Costs<Value = f64>, changes: &mut Vec<Change>) -> Phase {
        let (mut total, mut lower) = (Sum::new(0.0), [0.0; 2]);
        for (slot, arcs) in self.arcs.iter_mut().enumerate() {
            if arcs.last().is_some_and(|last| last.settled == 0) {
                merge_parallel(arcs, &mut self.place);
            }
            let column = self.frontier.column(slot as Node) + self.duals.len() as Node;
            let potential = self.frontier.potentials()[slot];
            arcs.retain_mut(|arc| {
                // With one unit off, the duals are feasible for the true costs.
                let bound = self.duals[arc.row as usize] - potential - 1.0;
                lower[0] += arc.settled as f64 * bound;
                lower[1] += arc.flow as f64 * bound;
                if arc.flow != arc.settled {
                    changes.push(Change {
                        row: arc.row,
                        column,
                        by: arc.flow as i64 - arc.settled as i64,
                    });
                    if arc.settled == 0 {
                        arc.cost = costs.cost(arc.row, column);
                    }
                    arc.settled = arc.flow;
                }
                total.add(arc.flow as f64 * arc.cost);
                arc.flow > 0
            });
        }
        Phase { cost: total.total().to_f64(), lower }
    }
}

/// Augmentations append arcs without looking for an old one to the same row.
fn merge_parallel(arcs: &mut Vec<Arc>, place: &mut [u32]) {
    let mut kept = 0;
    for at in 0..arcs.len() {
        let arc = arcs[at];
        match place[arc.row as usize] {
            NO_NODE => {
                (arcs[kept], place[arc.row as usize]) = (arc, kept as u32);
                kept += 1;
            }
            first => arcs[first as usize].flow += arc.flow,
        }
    }
    arcs.truncate(kept);
    for arc in arcs {
        place[arc.row as usize] = NO_NODE;
    }
}
