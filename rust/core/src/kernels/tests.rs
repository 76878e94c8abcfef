//! Each kernel against plain loops, on this processor's best path and on the portable one.

use fearless_simd::{Level, dispatch};
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

pub fn paths() -> [Level; 3] {
    [best_isa(), Level::baseline(), Level::fallback()]
}

/// With ties and infinities.
fn costs(length: usize) -> impl Strategy<Value = Vec<f64>> {
    vec(prop_oneof![8 => (-99..99).prop_map(f64::from), 1 => Just(f64::INFINITY)], length)
}

fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::INFINITY, f64::min)
}

/// Their halves often tie, or carry into each other.
fn wide_lanes() -> impl Strategy<Value = [i128; LANES]> {
    let low = prop_oneof![any::<u64>(), (-2..2i64).prop_map(|it| it as u64), Just(1 << 63)];
    let value = (-2..2i128, low).prop_map(|(high, low)| (high << 64) + i128::from(low));
    proptest::array::uniform(value)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn lanes_of_halves_match_whole_integers(a in wide_lanes(), b in wide_lanes()) {
        let each = |of: fn(i128, i128) -> i128| std::array::from_fn(|at| of(a[at], b[at]));
        let below: u64 = (0..LANES).map(|at| u64::from(a[at] < b[at]) << at).sum();
        for path in paths() {
            dispatch!(path, simd => {
                let (left, right) = (load(simd, &a, 0), load(simd, &b, 0));
                assert_eq!((left + right).values(), each(|a, b| a + b));
                assert_eq!((left - right).values(), each(|a, b| a - b));
                assert_eq!(left.least(right).values(), each(i128::min));
                assert_eq!(fearless_simd::SimdMask::to_bitmask(left.is_below(right)), below);
                assert_eq!(Some(left.minimum()), a.into_iter().min());
                assert_eq!(splat(simd, a[0]).values(), [a[0]; LANES]);
            });
        }
    }

    #[test]
    fn distances_have_the_bits_of_a_plain_loop(
        dimension in 1..9usize,
        coordinates in vec(-1e9..1e9f64, 8 * 40),
        (queries, points) in (1..10usize, 1..30usize),
    ) {
        let (x, y) = coordinates[..dimension * (queries + points)].split_at(dimension * queries);
        let panels = Panels::new(Cloud::new(y, dimension).unwrap(), 0..points).unwrap();
        let x: Vec<_> = x.chunks(dimension).collect();
        for metric in [Metric::SquaredEuclidean, Metric::Euclidean, Metric::Cityblock, Metric::Chebyshev] {
            let expected: Vec<_> =
                x.iter().flat_map(|a| y.chunks(dimension).map(|b| metric.between(a, b))).collect();
            for path in paths() {
                let mut out = vec![0.0; queries * points];
                distances(path, metric, &x, &panels, 0..points, &mut out);
                prop_assert_eq!(&out, &expected);
            }
        }
    }

    #[test]
    fn pricing_a_line_finds_the_sums_below_the_horizon(
        (line, potentials, length) in (costs(200), costs(200), 0..200usize),
        horizon in (-150..150).prop_map(f64::from),
    ) {
        let (line, mut found) = (&line[..length], vec![0; length + SPARE]);
        let potentials: Vec<_> = potentials[..length].iter().map(|potential| potential.abs()).collect();
        let below = |at: &u32| line[*at as usize] + 2.0 + potentials[*at as usize] < horizon;
        let expected: Vec<_> = (0..length as u32).filter(below).collect();
        for path in paths() {
            prop_assert_eq!(price_line(path, line, (2.0, &potentials), horizon, &mut found), &expected);
            prop_assert_eq!(dispatch!(path, simd => super::least(simd, line)), least(line.iter().copied()));
        }
    }

    #[test]
    fn patch_kernels_match_their_sums(
        (patch, potentials) in (costs(PATCH), costs(2 * GROUP)),
        horizon in (-400..150).prop_map(f64::from),
    ) {
        let (patch, sides) = (&patch.as_chunks().0[0], potentials.as_chunks().0);
        let sides = [&sides[0], &sides[1]];
        let sum = |at: usize| patch[at] + sides[0][at / GROUP] + sides[1][at % GROUP];
        let mut pairs = [0; 4];
        (0..PATCH).filter(|&at| sum(at) <= horizon).for_each(|at| pairs[at / 64] |= 1 << (at % 64));
        let rest = least((0..PATCH).map(sum).filter(|&it| it > horizon));
        for path in paths() {
            prop_assert_eq!(dispatch!(path, simd => price_patch(simd, patch, sides, horizon)), (pairs, rest));
            let (place, minimum) = dispatch!(path, simd => least_in_patch(simd, patch, sides));
            prop_assert_eq!([minimum, sum(place)], [least((0..PATCH).map(sum)); 2]);
        }
    }

    #[test]
    fn a_line_lists_the_tiles_that_are_nearly_due(bounds in costs(48), frozen in costs(48), clock in -150..50) {
        let clock = f64::from(clock);
        let lag: Vec<_> = frozen.iter().map(|it| if it.is_finite() { f64::NEG_INFINITY } else { 7.0 }).collect();
        let leads: Vec<_> = (0..48).map(|at| f64::from(at) / 2.0).collect();
        let sum = |at: usize| bounds[at] + frozen[at].min(clock - lag[at]);
        let (due, rest): (Vec<_>, Vec<_>) = (0..48).partition(|&at| sum(at) + 3.0 <= clock + leads[at].min(10.0));
        let minima = (least(rest.iter().map(|&at| sum(at))), least(rest.iter().map(|&at| bounds[at] + frozen[at])));
        let line = Line { bounds: &bounds, frozen: &frozen, lag: &lag, leads: &leads };
        for path in paths() {
            let mut listed = Vec::new();
            prop_assert_eq!(dispatch!(path, simd => line.due(simd, 3.0, clock, 10.0, &mut listed)), minima);
            prop_assert_eq!(&listed, &due);
        }
    }

    #[test]
    fn distance_bounds_are_just_below_the_distances(
        dimension in 8..40usize,
        units in vec(-1.0..1.0f64, 40 * 30),
        powers in vec(prop_oneof![Just(0), -60..0], 30),
        (scale, offset) in (-9..12, prop_oneof![Just(0.0), -1e3..1e3f64]),
    ) {
        let points = units.chunks(dimension).zip(powers);
        let coordinates: Vec<_> = points
            .flat_map(|(point, power)| point.iter().map(move |unit| unit * 10f64.powi(power)))
            .map(|unit| (unit + offset) * 10f64.powi(scale))
            .collect();
        // The queries are among the targets, so some distances are 0.
        let cloud = Cloud::new(&coordinates, dimension).unwrap();
        for metric in [Metric::SquaredEuclidean, Metric::Euclidean] {
            let bounds = DistanceBounds::new(cloud, cloud, metric).unwrap().unwrap();
            let queries: Vec<_> = (0..7).map(|at| bounds.rounded(cloud.point(at))).collect();
            let exact = |row, column| metric.between(cloud.point(row), cloud.point(column));
            let slack = 0.02 * (0..30).map(|column| exact(0, column)).fold(0.0, f64::max);
            for path in paths() {
                let mut found = vec![0.0; 7 * 32];
                bounds.lower_bounds(path, &queries, 0..30, (&mut found, 32));
                for (row, column) in (0..7).flat_map(|row| (0..30).map(move |at| (row, at))) {
                    let gap = exact(row, column) - found[row * 32 + column];
                    prop_assert!((0.0..=slack).contains(&gap), "{gap} for {row}, {column}");
                }
            }
        }
    }

    #[test]
    fn line_kernels_match_their_sums(left in costs(96), right in costs(96), limit in -150..0) {
        let sums: Vec<_> = left.iter().zip(&right).map(|(left, right)| left + right).collect();
        let (limit, minimum) = (f64::from(limit), least(sums.iter().copied()));
        let due: Vec<_> = (0..sums.len()).filter(|&at| sums[at] <= limit).collect();
        let next = least(sums.iter().copied().filter(|&sum| sum > limit));
        for path in paths() {
            dispatch!(path, simd => {
                assert_eq!(strip_minima(simd, &left, [&right; 2]), [minimum; 2]);
                assert_eq!(first_within(simd, &left, &right, limit), due.first().copied());
                let set = due.iter().map(|at| 1 << at).sum();
                assert_eq!(due_blocks(simd, &left, &right, limit), (set, next));
            });
        }
    }

    #[test]
    fn a_survey_sees_every_entry(mut line in (1..40usize).prop_flat_map(costs), at in 0..40usize) {
        let at = at % line.len();
        for (odd, has_fractions, has_invalid) in [(-1e3, false, false), (0.5, true, false), (f64::NAN, true, true)] {
            line[at] = odd;
            for found in paths().map(|path| survey(path, &line)) {
                prop_assert_eq!((found.has_fractions, found.has_invalid), (has_fractions, has_invalid));
                prop_assert_eq!(found.largest == 1e3, odd == -1e3);
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
#[test]
fn arm_uses_neon() {
    assert!(super::best_isa().as_neon().is_some());
}
