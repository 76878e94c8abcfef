use fearless_simd::dispatch;
use proptest::collection::vec;
use proptest::prelude::*;

use super::minima::tile_minima;
use crate::exact::run::tests::potentials_after;
use crate::kernels::tests::{costs, least, paths};
use crate::kernels::{TILE, first_pair_within};
use crate::testing::seeded;

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn tile_kernels_find_the_minima(tile in costs(4 * TILE * TILE), flips in vec(0..99usize, 1..60)) {
        for size in [TILE, 2 * TILE] {
            let (tile, potentials) = (&tile[..size * size], potentials_after(2 * size, size, &flips));
            let (rows, columns) = (potentials.all().part(0..size), potentials.all().part(size..2 * size));
            let any = |at: usize| tile[at] + rows.potential(at / size) + columns.potential(at % size);
            let active = |at: usize| tile[at] + rows.frozen[at / size] + columns.frozen[at % size];
            let expected = (least((0..tile.len()).map(any)), least((0..tile.len()).map(active)));
            let first = (0..tile.len()).find(|&at| active(at) <= expected.1);
            for path in paths() {
                prop_assert_eq!(dispatch!(path, simd => tile_minima(simd, tile, rows, columns)), expected);
                let found = dispatch!(path, simd => {
                    first_pair_within(simd, tile, rows.frozen, columns.frozen, expected.1)
                });
                prop_assert_eq!(found, first.map(|at| [at / size, at % size]));
            }
        }
    }
}
