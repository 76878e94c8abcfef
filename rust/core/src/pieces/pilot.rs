//! Foresees how the work is spread over the mass.
//!
//! It is far from even: the last tenth of the mass can take nine tenths of the time. So a small
//! *pilot* problem is solved first, in which one node stands for its neighbours.

use super::Problem;
use crate::costs::{Edge, Matrix, View};
use crate::exact::{self, Dense};
use crate::profile::{Forest, History};
use crate::simplex::Layered;
use crate::{Masses, Node, Options, Result, Value, Workers};

/// A node of the pilot stands for about this many, as far as its sides stay within these sizes.
const JOINED: usize = 16;
const SIDES: [usize; 2] = [32, 768];
/// The rest of a pivot takes about as long as moving this many nodes. Measured.
const MOVES_PER_PIVOT: f64 = 60.0;

/// Per pivot of the pilot, the mass moved and the work so far, in a unit of its own.
pub(super) struct Forecast(Vec<[f64; 2]>);

impl Forecast {
    /// The work up to `mass`.
    pub fn work(&self, mass: u64) -> f64 {
        self.between(0, mass as f64)
    }

    /// The reverse.
    pub fn mass(&self, work: f64) -> u64 {
        self.between(1, work) as u64
    }

    /// Interpolates the other coordinate where the `given` one has that `value`.
    fn between(&self, given: usize, value: f64) -> f64 {
        let at = self.0.partition_point(|step| step[given] <= value);
        let (low, other) = (self.0[at.saturating_sub(1)], 1 - given);
        let rise = |high: &[f64; 2]| (high[other] - low[other]) / (high[given] - low[given]);
        low[other] + self.0.get(at).map_or(0.0, rise) * (value - low[given])
    }
}

impl<C: Dense + Layered> Problem<'_, C> {
    pub(super) fn forecast(&self, workers: &mut Workers) -> Result<Forecast> {
        let (order, first_column) = (&self.searches.order, self.masses.shape().0);
        let groups = [0, 1].map(|side| {
            let count = order[side].len();
            let wanted = (count / JOINED).clamp(SIDES[0], SIDES[1]);
            order[side].chunks(count.div_ceil(wanted * 3 / 2).next_power_of_two())
        });
        let [supply, demand] = [0, 1].map(|side| -> Vec<_> {
            let mass = |&name: &u32| self.masses.of_node()[side * first_column + name as usize];
            let total = |group: &[u32]| group.iter().map(mass).fold(0, u64::saturating_add);
            groups[side].clone().map(total).collect()
        });
        let masses = Masses::new(&supply, &demand)?;
        let [rows, columns] = groups.map(|side| side.map(|group| group[group.len() / 2]));
        let line = |row| {
            columns.clone().map(move |it| self.costs.cost(row, first_column as Node + it).to_f64())
        };
        let entries: Vec<_> = rows.flat_map(line).collect();
        let view = View { entries: &entries, shape: masses.shape(), by_column: false };
        let Options { max_mass, max_slope, .. } = self.options;
        let options = Options { max_mass, max_slope: max_slope.to_f64(), ..Options::default() };
        let costs = Matrix::new(view, workers)?;
        let (profile, _) =
            workers.unreported(|workers| exact::solve(&costs, &masses, options, workers))?;
        let History::Pivots(pivots) = profile.history else { unreachable!("the run logs pivots") };

        let nodes = masses.of_node().len();
        let moving =
            if exact::is_narrow(self.masses.shape()) { 0 } else { order[0].len() + order[1].len() };
        let joined = moving as f64 / nodes as f64;
        let mut forest = Forest::new(&masses);
        let mut space = forest.space();
        let (mut moved, mut work) = (0, 0.0);
        let step = |&[row, column]: &[Node; 2]| {
            let pivot = forest.probe(Edge { row, column, cost: 0.0 });
            forest.apply(&pivot);
            moved += pivot.amount;
            work +=
                1.0 + joined * forest.subtree(pivot.top, &mut space).len() as f64 / MOVES_PER_PIVOT;
            [moved as f64, work]
        };
        Ok(Forecast([[0.0; 2]].into_iter().chain(pivots.iter().map(step)).collect()))
    }
}
