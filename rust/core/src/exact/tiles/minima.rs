//! Prices one tile.

use fearless_simd::{f64x8, prelude::*};

use crate::exact::run::Side;
use crate::kernels::{LANES, TILE};

/// The least `cost + both potentials` in a tile: over all pairs, and over the active pairs.
#[inline(always)]
pub fn tile_minima<S: Simd>(
    simd: S,
    tile: &[f64],
    rows: Side<f64>,
    columns: Side<f64>,
) -> (f64, f64) {
    let infinity = f64x8::splat(simd, f64::INFINITY);
    let (mut all, mut active) = (infinity, infinity);
    let across = rows.frozen.len() / TILE;
    let lines = tile.as_chunks::<TILE>().0;
    for down in 0..across {
        let (of_rows, potentials) = stretch(simd, rows, down);
        for part in 0..across {
            let (mut any_row, mut active_row) = ([infinity; 2], [infinity; 2]);
            let lines = &lines[down * TILE * across + part..][..=(TILE - 1) * across];
            for row in 0..TILE {
                for (half, costs) in halves(simd, &lines[row * across]).into_iter().enumerate() {
                    any_row[half] = any_row[half].min(costs + potentials[row]);
                    active_row[half] = active_row[half].min(costs + of_rows[row]);
                }
            }
            let (of_columns, potentials) = stretch(simd, columns, part);
            let (of_columns, potentials) = (halves(simd, of_columns), halves(simd, &potentials));
            all = all.min((any_row[0] + potentials[0]).min(any_row[1] + potentials[1]));
            active = active.min((active_row[0] + of_columns[0]).min(active_row[1] + of_columns[1]));
        }
    }
    (all.reduce_min(), active.reduce_min())
}

#[inline(always)]
fn halves<S: Simd>(simd: S, values: &[f64; TILE]) -> [f64x8<S>; 2] {
    [f64x8::from_slice(simd, &values[..LANES]), f64x8::from_slice(simd, &values[LANES..])]
}

/// The frozen and the present potentials of `TILE` nodes.
#[inline(always)]
fn stretch<S: Simd>(simd: S, side: Side<'_, f64>, at: usize) -> (&[f64; TILE], [f64; TILE]) {
    let (frozen, lag) = (&side.frozen.as_chunks().0[at], &side.lag.as_chunks().0[at]);
    let (clock, mut potentials) = (f64x8::splat(simd, side.clock()), [0.0; TILE]);
    for half in 0..2 {
        let potential = halves(simd, frozen)[half].min(clock - halves(simd, lag)[half]);
        potential.store_slice(&mut potentials[half * LANES..][..LANES]);
    }
    (frozen, potentials)
}
