use proptest::prelude::*;

use super::frontier::{Blocks, Entries, Frontier};
use super::network::Network;
use super::{Run, Scalable, Scaled, solve};
use crate::profile::Flow;
use crate::testing::{Problem, clouds, problems, quiet, seeded};
use crate::{Masses, Node, Options};

/// The state after a phase, with columns in the problem's own order.
struct State {
    duals: Vec<f64>,
    potentials: Vec<f64>,
    flows: Vec<Flow>,
    clock: f64,
}

impl State {
    fn of(network: &Network<impl Frontier>) -> Self {
        let (mut potentials, mut flows) = (vec![0.0; network.arcs.len()], Vec::new());
        for (slot, arcs) in network.arcs.iter().enumerate() {
            let column = network.frontier.column(slot as Node);
            potentials[column as usize] = network.frontier.potentials()[slot];
            let column = column + network.duals.len() as Node;
            flows.extend(arcs.iter().map(|arc| Flow { row: arc.row, column, mass: arc.flow }));
        }
        Self { duals: network.duals.clone(), potentials, flows, clock: network.clock.unwrap() }
    }

    fn check(&self, problem: &Problem, delta: f64) {
        let rows = self.duals.len();
        // 0 on an admissible edge back, and 1 on an admissible edge forward.
        let excess = |row: usize, column: usize| {
            let rounded = (problem.cost(row, column) * 4.0 / delta).floor();
            self.duals[row] - self.potentials[column] - rounded
        };
        let used =
            || self.flows.iter().map(|flow| (flow.row as usize, flow.column as usize - rows));
        assert!(problem.pairs().all(|(row, column, _)| excess(row, column) <= 1.0));
        assert!(used().all(|(row, column)| excess(row, column) >= 0.0));

        // Condition (C′).
        let (left, _) = problem.weigh(self.flows.iter().copied());
        for (&dual, &left) in self.duals.iter().zip(&left) {
            assert!(dual == self.clock || dual < self.clock && left == 0);
        }
        for (&potential, &left) in self.potentials.iter().zip(&left[rows..]) {
            assert!(potential == 0.0 || potential > 0.0 && left == 0);
        }

        let forward = problem.pairs().filter(|&(row, column, _)| excess(row, column) == 1.0);
        let back = used().filter(|&(row, column)| excess(row, column) == 0.0);
        let edges: Vec<_> = forward
            .map(|(row, column, _)| (row, rows + column))
            .chain(back.map(|(row, column)| (rows + column, row)))
            .collect();
        let mut reached: Vec<_> =
            (0..left.len()).map(|node| node < rows && left[node] > 0).collect();
        while let Some(&(_, to)) = edges.iter().find(|&&(from, to)| reached[from] && !reached[to]) {
            assert!(to < rows || left[to] == 0, "an admissible augmenting path is left");
            reached[to] = true;
        }
    }
}

fn check_run(problem: &Problem, delta: f64, frontier: impl Frontier) {
    let (costs, optima) = (problem.matrix(), problem.optima());
    let mut run = Run::new(frontier, &problem.masses, delta, Options::default());
    let mut true_costs = Vec::new();
    while run.phase(&costs, &mut quiet()).unwrap() {
        let state = State::of(&run.network);
        state.check(problem, delta);
        true_costs.push(problem.weigh(state.flows).1);
    }
    let (profile, phases) = run.trace(&costs, &mut quiet()).unwrap();
    assert_eq!(profile.masses.last().map_or(0, |&mass| mass as usize), optima.len() - 1);
    let mut start = 0;
    for ((phase, &end), true_cost) in phases.iter().zip(&profile.masses).zip(true_costs) {
        let optimum = optima[end as usize];
        assert_eq!(phase.cost, true_cost);
        assert!(optimum <= phase.cost && phase.cost <= optimum + delta / 2.0 * end as f64);
        assert!(phase.lower[0] <= optima[start] && phase.lower[1] <= optimum);
        start = end as usize;
    }

    // The clock rises in every phase. With no pair forbidden, it never passes the largest cost.
    assert!(profile.slopes.len() == phases.len() && profile.slopes.is_sorted_by(|a, b| a < b));
    let [least, largest] =
        [f64::min, f64::max].map(|pick| problem.costs.iter().copied().reduce(pick));
    assert!(phases.len() as f64 <= 4.0 * (largest.unwrap() - least.unwrap()) / delta + 2.0);
}

fn check_both_frontiers(problem: &Problem, delta: f64) {
    let (matrix, masses) = (problem.matrix(), &problem.masses);
    let Ok(Scaled::Strips(strips)) = matrix.scaled(4.0 / delta, &mut quiet()) else {
        panic!("a matrix comes in strips");
    };
    check_run(problem, delta, Blocks::new(strips, masses, &mut quiet()).unwrap());
    check_run(problem, delta, Entries::new(problem.lines()[0].view(), 4.0 / delta, masses));
}

/// Powers of two, so that the checks need no tolerance.
fn deltas() -> impl Strategy<Value = f64> {
    (-3..10).prop_map(|exponent| 2f64.powi(exponent))
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn every_phase_keeps_the_invariants(problem in problems(20), delta in deltas()) {
        prop_assume!(problem.pairs().next().is_some());
        check_both_frontiers(&problem, delta);
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn clouds_of_many_blocks_keep_them_too((_, problem) in clouds(120), delta in deltas()) {
        check_both_frontiers(&problem, delta);
    }
}

#[test]
fn one_huge_cost_takes_one_phase() {
    let masses = Masses::new(&[1, 1], &[1, 1]).unwrap();
    let problem = Problem { costs: vec![1.0, 1e13, 1e13, 1e13], masses };
    let run =
        |delta| solve(&problem.matrix(), &problem.masses, delta, Options::default(), &mut quiet());
    assert_eq!(run(1.0).unwrap().1.len(), 2);
    assert!(run(1e-3).unwrap_err().to_string().contains("too small"));
}
