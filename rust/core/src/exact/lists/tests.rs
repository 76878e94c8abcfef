use proptest::collection::vec;
use proptest::prelude::*;

use super::selector::Selector;
use crate::exact::run::tests::potentials_after;
use crate::kernels::tests::{costs, least};
use crate::testing::seeded;

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_scan_lists_or_bounds_every_node(
        line in (1..300usize).prop_flat_map(costs),
        flips in vec(0..300usize, 1..300),
        length in 0..30usize,
    ) {
        let potentials = potentials_after(line.len(), 0, &flips);
        let side = potentials.all();
        let mut selector = Selector::new(7, length);
        line.iter().enumerate().for_each(|(at, &cost)| selector.offer(side, at, cost));
        let found = selector.finish();
        prop_assert!(found.candidates.len() <= 2 * length);
        for (at, &cost) in line.iter().enumerate() {
            let listed = found.candidates.iter().find(|candidate| candidate.node as usize == at);
            prop_assert!(listed.map_or(cost + side.potential(at) >= found.bound, |it| it.cost == cost));
        }
        let best = side.frozen.get(found.best_active.node as usize).unwrap_or(&0.0);
        let expected = least(line.iter().zip(side.frozen).map(|(cost, potential)| cost + potential));
        prop_assert_eq!(found.best_active.cost + best, expected);
    }
}
