use fearless_simd::dispatch;
use proptest::collection::vec;
use proptest::prelude::*;

use super::{Potentials, Run, Search, Statistics, Stop};
use crate::kernels::tests::paths;
use crate::profile::Flow;
use crate::testing::{Problem, quiet, seeded};
use crate::{Masses, NO_NODE, Node, Value};

/// Each entry of `flips` flips a node, and advances the clock.
fn potentials_after(nodes: usize, rows: usize, flips: &[usize]) -> Potentials<f64> {
    let masses: Vec<_> = (0..nodes).map(|node| u64::from(node % 11 != 10)).collect();
    let mut potentials = Potentials::new(&Masses::new(&masses[..rows], &masses[rows..]).unwrap());
    for (&node, time) in flips.iter().zip(0..) {
        potentials.advance(f64::from(time));
        potentials.flip_all(&[(node % nodes) as u32]);
    }
    potentials
}

impl<V: Value> Run<V> {
    /// As `trace`, with a proof after every pivot that the plan is optimal. Costs must be whole.
    pub fn trace_with_proofs(&mut self, search: &mut impl Search<V>, problem: &Problem) -> Stop {
        loop {
            let mut statistics = Statistics::default();
            let stop = self
                .step(search, (&mut statistics, &mut self.forest.space()), &mut quiet())
                .unwrap();
            if statistics.pivots > 0 {
                self.assert_optimal(problem);
            }
            if let Some(stop) = stop {
                return stop;
            }
        }
    }

    /// Condition (C): complementary slackness, against the problem's own costs and masses.
    pub fn assert_optimal(&self, problem: &Problem) {
        let rows = problem.masses.shape().0;
        let name = |node: Node| self.names.get(node as usize).copied().unwrap_or(node);
        let mut potentials = vec![0.0; problem.masses.of_node().len()];
        for node in self.forest.nodes().filter(|&node| name(node) != NO_NODE) {
            potentials[name(node) as usize] = self.potentials.of(node).to_f64();
        }
        let renamed = |flow: Flow| Flow { row: name(flow.row), column: name(flow.column), ..flow };
        let plan: Vec<_> = self.forest.flows().map(renamed).collect();
        let reduced_cost = |row: usize, column: usize| {
            let sum = problem.cost(row, column - rows) + potentials[row] + potentials[column];
            sum - self.potentials.clock().to_f64()
        };
        assert!(problem.pairs().all(|(row, column, _)| reduced_cost(row, rows + column) >= 0.0));
        assert!(plan.iter().all(|it| reduced_cost(it.row as usize, it.column as usize) == 0.0));
        let (left, _) = problem.weigh(plan);
        for (&left, &potential) in left.iter().zip(&potentials) {
            assert!(potential == 0.0 || potential > 0.0 && left == 0);
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn flipping_a_group_is_flipping_its_nodes(flips in vec(0..48usize, 1..30), nodes in 0..1u32 << 16) {
        let mut expected = potentials_after(48, 16, &flips);
        expected.flip_all(&(0..16).filter(|at| nodes >> at & 1 == 1).map(|at| 16 + at).collect::<Vec<_>>());
        for path in paths() {
            let mut potentials = potentials_after(48, 16, &flips);
            dispatch!(path, simd => potentials.flip_group(simd, 1, nodes));
            prop_assert_eq!(&potentials.frozen, &expected.frozen);
            prop_assert_eq!(&potentials.lag, &expected.lag);
        }
    }
}
