//! Plans at every mass, from logs that grow with the work done and not with the plans.

use super::audit::DAMAGED;
use super::{Basis, Forest, Network, Pivot};
use crate::costs::Edge;
use crate::error::require;
use crate::{Error, Masses, NO_NODE, Node, Result, Workers};

/// Copies of the forest that a `Replay` may keep.
const CHECKPOINTS: usize = 16;

#[derive(Clone, Debug)]
pub enum History {
    /// The row and the column of each pivot. A `Replay` turns them into plans.
    Pivots(Vec<[Node; 2]>),
    /// Changes of flow, and per phase how many of them lead to its last plan.
    Changes { changes: Vec<Change>, ends: Vec<u64> },
    /// Nodes, each with the number of steps after which it is matched. At any step, the matched
    /// ones pair off in this order.
    Line(Vec<[Node; 2]>),
    /// The nodes from left to right, and the mass that each step adds to a row and a column. At any
    /// step, the two sides' masses are matched in that order.
    Marginals { order: Vec<Node>, steps: Vec<Change> },
}

#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub row: Node,
    pub column: Node,
    pub by: i64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flow {
    pub row: Node,
    pub column: Node,
    pub mass: u64,
}

#[derive(Clone)]
struct State {
    forest: Forest<f64>,
    pivots_made: usize,
    moved: u64,
}

/// Makes the pivots of a run again. It needs no costs, and is far quicker than the run.
pub struct Replay {
    /// Evenly spaced in the log, as far as queries have gone.
    checkpoints: Vec<State>,
    /// Where the last query ended.
    cursor: State,
}

impl Replay {
    pub fn new(masses: &Masses) -> Self {
        Self::of_forest(Forest::new(masses))
    }

    /// For a piece that starts from a basis, given the parents of its rows and columns. They may
    /// come from any file.
    pub fn resumed(masses: &Masses, parents: &[Node]) -> Result<Self> {
        let (rows, columns) = masses.shape();
        let basis =
            Basis::new(Network { rows, columns }, |node| parents.get(node as usize).copied());
        let forest = Forest::of(&basis, masses, |_, _| 0.0)
            .filter(|_| basis.parents()[..rows + columns] == *parents);
        forest.map(Self::of_forest).ok_or_else(|| Error::Invalid(DAMAGED.into()))
    }

    fn of_forest(forest: Forest<f64>) -> Self {
        let moved = forest.flows().map(|flow| flow.mass).sum();
        let cursor = State { forest, pivots_made: 0, moved };
        Self { checkpoints: vec![cursor.clone()], cursor }
    }

    /// The plan of `mass`. `pivots` must be the same in every call, and may come from any file.
    pub fn plan(
        &mut self,
        pivots: &[[Node; 2]],
        mass: u64,
        workers: &mut Workers,
    ) -> Result<Vec<Flow>> {
        let Some(pivot) = self.seek(pivots, mass, workers)? else {
            return Ok(self.cursor.forest.flows().collect());
        };
        // The edge that this pivot drops may still carry mass, so it is not made.
        let mut forest = self.cursor.forest.clone();
        let (Edge { row, column, .. }, mass) = (pivot.edge, mass - self.cursor.moved);
        forest.push(row, mass);
        forest.push(column, mass);
        Ok(forest.flows().chain([Flow { row, column, mass }]).collect())
    }

    /// The basis while the last of `mass` moves.
    pub fn basis(
        &mut self,
        pivots: &[[Node; 2]],
        mass: u64,
        workers: &mut Workers,
    ) -> Result<Basis> {
        let pivot = self.seek(pivots, mass, workers)?;
        let mut basis = self.cursor.forest.basis();
        if let Some(Pivot { edge, .. }) = pivot {
            basis.rehang(edge.row, edge.column, basis.network.spare_column());
        }
        Ok(basis)
    }

    /// Moves the cursor to just before the pivot that reaches `mass`, and returns that pivot.
    fn seek(
        &mut self,
        pivots: &[[Node; 2]],
        mass: u64,
        workers: &mut Workers,
    ) -> Result<Option<Pivot<f64>>> {
        require(mass >= self.checkpoints[0].moved, DAMAGED)?;
        let before = self.checkpoints.partition_point(|state| state.moved < mass);
        let nearest = &self.checkpoints[before.saturating_sub(1)];
        if self.cursor.moved >= mass || self.cursor.pivots_made < nearest.pivots_made {
            self.cursor = nearest.clone();
        }
        let spacing = (pivots.len() / CHECKPOINTS).max(1024);
        while self.cursor.moved < mass {
            let state = &mut self.cursor;
            let pivot = next_pivot(state, pivots)?;
            if pivot.amount >= mass - state.moved {
                return Ok(Some(pivot));
            }
            state.forest.apply(&pivot);
            state.pivots_made += 1;
            state.moved += pivot.amount;
            if state.pivots_made == self.checkpoints.len() * spacing {
                self.checkpoints.push(state.clone());
            }
            workers.tick(256)?;
        }
        Ok(None)
    }
}

fn next_pivot(state: &State, pivots: &[[Node; 2]]) -> Result<Pivot<f64>> {
    let forest = &state.forest;
    let [row, column] = pivots.get(state.pivots_made).copied().unwrap_or([NO_NODE; 2]);
    let is_sound = forest.is_row(row)
        && !forest.is_row(column)
        && forest.nodes().contains(&column)
        && forest.is_row(forest.root(row))
        && !forest.is_row(forest.root(column));
    require(is_sound, DAMAGED)?;
    Ok(forest.probe(Edge { row, column, cost: 0.0 }))
}
