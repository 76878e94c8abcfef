use proptest::prelude::{Strategy, any, prop_assert, prop_assert_eq, proptest};

use super::full::Full;
use super::narrow::Hubs;
use super::pool::{Budget, Pool, Poolable};
use super::run::{Run, Search, Stop};
use super::tiles::{Blocks, Tiles};
use super::{Dense, Searchable, solve};
use crate::costs::{Costs, Entry, Matrix, Points, Sparse, View};
use crate::profile::{Flow, History, Recorder, Replay, audit};
use crate::testing::{Lines, Problem, clouds, problems, quiet, seeded, unit_costs};
use crate::{Cloud, Error, Masses, Metric, Node, Options, Profile, Value, Workers, line};

/// Searches that small problems would not get by themselves.
#[derive(Clone, Copy, Debug)]
enum Forced {
    Tiles {
        size: usize,
    },
    /// A pool with this credit, and tiles if it gives up.
    Pool {
        size: usize,
        credit: usize,
    },
    /// Tiles and a pool in turn, with a credit that starts at this and grows.
    Turns {
        credit: usize,
    },
}

/// The small pools are crowded by ties or run out of credit, and so give up at all stages of a run.
fn forced() -> impl Iterator<Item = Forced> {
    let pools = [(8, 1 << 20), (50, 3000), (50, 1 << 20), (2000, usize::MAX)];
    let pools = pools.map(|(size, credit)| Forced::Pool { size, credit });
    [16, 32]
        .map(|size| Forced::Tiles { size })
        .into_iter()
        .chain(pools)
        .chain([Forced::Turns { credit: 500 }])
}

fn started<V: Value>(masses: &Masses, is_whole: bool) -> Run<V> {
    Run::new(masses, Recorder::new(masses, Options::default(), is_whole))
}

fn trace<V: Value>(run: &mut Run<V>, mut search: impl Search<V>, proofs: Option<&Problem>) -> Stop {
    match proofs {
        Some(problem) => run.trace_with_proofs(&mut search, problem),
        None => run.trace(&mut search, &mut quiet()).unwrap(),
    }
}

/// Also returns how the first search stopped.
fn solved_by<C: Dense>(
    forced: Forced,
    costs: &C,
    masses: &Masses,
    proofs: Option<&Problem>,
) -> (Profile<C::Value>, Stop) {
    let (rows, columns) = costs.shape();
    let mut order = [rows, columns].map(|count| (0..count as u32).collect());
    costs.arrange(&mut order, [1.0; 2], &mut quiet()).unwrap();
    let size = if let Forced::Tiles { size } = forced { size } else { 16 };
    let tiling = costs.tiling_of(Blocks { size, order }, &mut quiet()).unwrap();
    let (mut run, mut stops) = (started(masses, costs.is_whole()), Vec::new());
    while stops.last() != Some(&Stop::Finished) {
        let (pooled, credit) = match (forced, stops.len()) {
            (Forced::Pool { size, credit }, 0) => (Some(size), credit),
            (Forced::Turns { credit }, turn) => {
                ((turn % 2 == 1).then_some(200), credit << (turn / 2))
            }
            _ => (None, usize::MAX),
        };
        let budget = Budget { size: pooled.unwrap_or(0), credit, per_pivot: 0, per_move: 0 };
        stops.push(if pooled.is_some() {
            run.restore_names();
            let pool = Pool::new(costs, costs.pricer().unwrap(), run.potentials(), budget);
            trace(&mut run, pool, proofs)
        } else {
            run.rename(&tiling.names(rows));
            let tiles = Tiles::new(&tiling, run.potentials(), budget);
            trace(&mut run, tiles, proofs)
        });
    }
    (run.finish().0, stops[0])
}

fn solved<C: Searchable>(costs: &C, masses: &Masses) -> Profile<C::Value> {
    solve(costs, masses, Options::default(), &mut quiet()).unwrap().0
}

fn assert_searches_keep_condition_c(problem: &Problem) {
    assert_searches_of_keep_condition_c(&problem.costs, problem);
    assert_searches_of_keep_condition_c(&problem.integers(), problem);
}

fn assert_searches_of_keep_condition_c<T: Entry>(entries: &[T], problem: &Problem) {
    let (optima, masses, proofs) = (problem.optima(), &problem.masses, Some(problem));
    let costs = matrix(entries, masses);
    for forced in forced() {
        assert_eq!(unit_costs(&solved_by(forced, &costs, masses, proofs).0), optima, "{forced:?}");
    }
    // Each pool goes on from where a smaller one gave up.
    let [rows, columns] = Lines::of(entries, masses.shape());
    let sparse = Sparse::new(rows.view(), columns.view(), &mut quiet()).unwrap();
    let mut run = started(masses, true);
    let mut pools =
        [(8, 1 << 20), (50, 3000), (400, 1 << 20), (entries.len(), usize::MAX)].into_iter();
    assert!(pools.any(|(size, credit)| {
        let budget = Budget { size, credit, per_pivot: 0, per_move: 0 };
        let pool = Pool::new(&sparse, sparse.pricer().unwrap(), run.potentials(), budget);
        trace(&mut run, pool, proofs) == Stop::Finished
    }));
    assert_eq!(unit_costs(&run.finish().0), optima, "sparse");
}

fn matrix<'a, T: Entry>(entries: &'a [T], masses: &Masses) -> Matrix<'a, T> {
    Matrix::new(View { entries, shape: masses.shape(), by_column: false }, &mut quiet()).unwrap()
}

fn assert_hubs_give_optimal_plans(costs: &impl Costs, problem: &Problem) {
    let (optima, masses) = (problem.optima(), &problem.masses);
    let mut run = started(masses, true);
    // Each search starts from the forest that the last one left.
    let mut stop = Stop::Paused;
    while stop == Stop::Paused {
        run.pause_after(4000);
        let hubs = Hubs::new(costs, &run, &mut quiet()).unwrap();
        stop = trace(&mut run, hubs, None);
        run.assert_optimal(problem);
    }
    let profile = run.finish().0;
    assert_eq!(unit_costs(&profile), optima);
    let History::Pivots(pivots) = profile.history else { panic!("not a log of pivots") };
    let plan = Replay::new(masses).plan(&pivots, optima.len() as u64 / 2, &mut quiet()).unwrap();
    assert_eq!(problem.weigh(plan).1, optima[optima.len() / 2]);
}

/// From a cost, its place and its row.
type Distortion = fn(i64, usize, usize) -> i64;

/// The slope of each unit of mass.
fn unit_slopes<V: Value>(profile: &Profile<V>) -> Vec<f64> {
    let mut slopes = Vec::new();
    for (&end, slope) in profile.masses.iter().zip(&profile.slopes) {
        slopes.resize(end as usize, slope.to_f64());
    }
    slopes
}

/// Each search on whole costs times `unit`, in floats, against 128-bit integers, which round nothing.
fn assert_floats_match_integers(entries: &[i64], unit: f64, masses: &Masses) {
    let shape = masses.shape();
    let wide = matrix(entries, masses);
    let exact = solved(&wide, masses);
    for forced in forced() {
        let found = solved_by(forced, &wide, masses, None).0;
        assert_eq!((&found.masses, &found.slopes), (&exact.masses, &exact.slopes), "{forced:?}");
    }
    let expected = unit_slopes(&exact);
    let float = |&entry: &i64| if entry == i64::MAX { f64::INFINITY } else { entry as f64 * unit };
    let by_row: Vec<_> = entries.iter().map(float).collect();
    let by_column: Vec<_> =
        (0..by_row.len()).map(|at| by_row[at % shape.0 * shape.1 + at / shape.0]).collect();
    for (entries, by_column) in [(&by_row, false), (&by_column, true)] {
        let costs = Matrix::new(View { entries, shape, by_column }, &mut quiet()).unwrap();
        for forced in forced() {
            let found = unit_slopes(&solved_by(forced, &costs, masses, None).0);
            assert_eq!(found.len(), expected.len());
            for (found, expected) in found.iter().zip(&expected) {
                assert!((found / unit - expected).abs() <= 1e-13 * expected.abs(), "{forced:?}");
            }
        }
    }
}

/// A float's 24 leading bits, shifted by up to 36 more: costs of very different sizes.
fn uneven_costs(count: usize) -> impl Strategy<Value = Vec<i64>> {
    let cost = (1..1i64 << 24, proptest::sample::select(vec![0, 17, 36]));
    proptest::collection::vec(cost.prop_map(|(digits, shift)| digits << shift), count)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn condition_c_holds_after_every_pivot(problem in problems(20)) {
        assert_searches_keep_condition_c(&problem);
    }

    #[test]
    fn every_representation_gives_the_optimum(problem in problems(12)) {
        let (optima, masses, integers) = (problem.optima(), &problem.masses, problem.integers());
        prop_assert_eq!(&unit_costs(&solved(&matrix(&integers, masses), masses)), &optima);
        assert_floats_match_integers(&integers, 1.0, masses);
        let [rows, columns] = problem.lines();
        let sparse = Sparse::new(rows.view(), columns.view(), &mut quiet()).unwrap();
        prop_assert_eq!(&unit_costs(&solved(&sparse, masses)), &optima);
        let [rows, columns] = Lines::of(&integers, masses.shape());
        let sparse = Sparse::new(rows.view(), columns.view(), &mut quiet()).unwrap();
        prop_assert_eq!(&unit_costs(&solved(&sparse, masses)), &optima);
    }

    #[test]
    fn float_error_is_relative_to_the_slope(problem in problems(6), costs in uneven_costs(36)) {
        assert_floats_match_integers(&costs[..problem.costs.len()], 0.5f64.powi(70), &problem.masses);
    }

    #[test]
    fn replayed_plans_are_optimal_in_any_order(problem in problems(10)) {
        let profile = solved(&problem.matrix(), &problem.masses);
        prop_assert!(profile.slopes.is_sorted_by(|a, b| a < b));
        let History::Pivots(pivots) = profile.history else { panic!("not a log of pivots") };
        let (optima, mut replay) = (problem.optima(), Replay::new(&problem.masses));
        for mass in (0..optima.len()).rev().chain(0..optima.len()) {
            let plan = replay.plan(&pivots, mass as u64, &mut quiet()).unwrap();
            prop_assert_eq!(plan.iter().map(|flow| flow.mass).sum::<u64>(), mass as u64);
            prop_assert_eq!(problem.weigh(plan).1, optima[mass]);
        }
    }

    #[test]
    fn a_damaged_log_never_gives_an_infeasible_plan(
        problem in problems(6),
        (place, edge) in (any::<proptest::sample::Index>(), [0..13 as Node, 0..13 as Node]),
    ) {
        let History::Pivots(mut pivots) = solved(&problem.matrix(), &problem.masses).history else {
            panic!("not a log of pivots")
        };
        let most = problem.optima().len() as u64 - 1;
        let plan = |pivots: &[_], mass| Replay::new(&problem.masses).plan(pivots, mass, &mut quiet());
        prop_assert!(plan(&pivots, most).is_ok() && plan(&pivots, most + 1).is_err());
        pivots.insert(place.index(pivots.len() + 1), edge);
        for (mass, plan) in (0..=most).filter_map(|mass| Some((mass, plan(&pivots, mass).ok()?))) {
            let (rows, mut moved) = (problem.masses.shape().0, vec![0; problem.masses.of_node().len()]);
            for Flow { row, column, mass } in plan {
                prop_assert!((row as usize) < rows && column as usize >= rows);
                moved[row as usize] += mass;
                moved[column as usize] += mass;
            }
            prop_assert_eq!(moved.iter().sum::<u64>(), 2 * mass);
            prop_assert!(moved.iter().zip(problem.masses.of_node()).all(|(moved, has)| moved <= has));
        }
    }

    #[test]
    fn the_line_solver_gives_the_optimum(
        x in proptest::collection::vec(-20..20i32, 0..25),
        y in proptest::collection::vec(-9..30i32, 0..25),
    ) {
        let [x, y] = [x, y].map(|side| side.into_iter().map(f64::from).collect::<Vec<_>>());
        let costs = x.iter().flat_map(|a| y.iter().map(move |b| (a - b).abs())).collect();
        let masses = Masses::new(&vec![1; x.len()], &vec![1; y.len()]).unwrap();
        let (profile, _) = line::solve([&x, &y], &masses, 1.0, Options::default(), &mut quiet()).unwrap();
        prop_assert_eq!(unit_costs(&profile), Problem { costs, masses }.optima());
    }

    #[test]
    fn weighted_points_on_a_line_give_the_optimum(
        x in proptest::collection::vec((-20..20i32, 0..6u64), 0..20),
        y in proptest::collection::vec((-9..30i32, 0..9u64), 0..20),
    ) {
        let [(x, supply), (y, demand)]: [(Vec<_>, Vec<_>); 2] =
            [x, y].map(|side| side.into_iter().map(|(at, mass)| (f64::from(at), mass)).unzip());
        for power in [1, 2] {
            let costs = x.iter().flat_map(|a| y.iter().map(move |b| (a - b).abs().powi(power))).collect();
            let masses = Masses::new(&supply, &demand).unwrap();
            let (profile, _) = line::solve([&x, &y], &masses, power.into(), Options::default(), &mut quiet()).unwrap();
            audit(&profile.history, &masses, &profile.masses, masses.movable(), &mut quiet()).unwrap();
            prop_assert_eq!(unit_costs(&profile), Problem { costs, masses }.optima());
        }
    }

    #[test]
    fn hubs_on_either_side_give_optimal_plans(problem in problems(24)) {
        assert_hubs_give_optimal_plans(&problem.matrix(), &problem);
        assert_hubs_give_optimal_plans(&matrix(&problem.integers(), &problem.masses), &problem);
    }

    #[test]
    fn full_pricing_keeps_condition_c(problem in problems(20)) {
        let (costs, masses) = (problem.matrix(), &problem.masses);
        let mut run = started(masses, true);
        let copy = costs.transpose(&mut quiet()).unwrap();
        let full = Full::new([&problem.costs, &copy], true, run.potentials());
        trace(&mut run, full, Some(&problem));
        prop_assert_eq!(unit_costs(&run.finish().0), problem.optima());
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn a_pool_goes_as_far_as_its_budget((_, problem) in clouds(140)) {
        let (optima, size) = (problem.optima(), 8 * problem.masses.of_node().len());
        for (credit, expected) in [(usize::MAX, Stop::Finished), (20_000, Stop::GaveUp)] {
            let forced = Forced::Pool { size, credit };
            let (profile, stop) = solved_by(forced, &problem.matrix(), &problem.masses, None);
            prop_assert_eq!((&unit_costs(&profile), stop), (&optima, expected));
        }
    }

    #[test]
    fn clouds_that_outrun_the_bounds_give_the_optimum(([x, y], problem) in clouds(110)) {
        assert_searches_keep_condition_c(&problem);
        let (optima, [x, y]) = (problem.optima(), [&x, &y].map(|it| Cloud::new(it, 2).unwrap()));
        let points = Points::new(x, y, Metric::SquaredEuclidean).unwrap();
        for forced in forced() {
            prop_assert_eq!(&unit_costs(&solved_by(forced, &points, &problem.masses, None).0), &optima);
        }
    }

    #[test]
    fn the_scale_and_the_terms_of_costs_mislead_no_search((_, problem) in clouds(90)) {
        let columns = problem.masses.shape().1;
        let distortions: [(Distortion, i32); 8] = [
            (|cost, _, _| cost, -660),
            (|cost, _, _| -cost, 660),
            (|cost, _, _| cost + 1_000_000_000, 0),
            (|cost, _, row| cost << (row * 7 % 20), -10),
            (|cost, _, row| cost + (row * row % 89 * 5000) as i64, -4),
            (|cost, at, _| cost * cost * cost + (at * at % 7) as i64, -20),
            (|cost, at, _| if at % 97 == 0 { 1 << 54 } else { cost }, -3),
            (|cost, at, row| if row % 3 == 0 || at % 5 > 0 { i64::MAX } else { cost }, -3),
        ];
        for (distort, exponent) in distortions {
            let distorted = |(at, &cost): (usize, &f64)| distort(cost as i64, at, at / columns);
            let costs: Vec<_> = problem.costs.iter().enumerate().map(distorted).collect();
            assert_floats_match_integers(&costs, 2f64.powi(exponent), &problem.masses);
        }
    }
}

/// Costs that are mostly a term per row and one per column, so that a few nodes lag behind the rest.
fn with_terms(rows: usize, columns: usize) -> Problem {
    let mut random = fastrand::Rng::with_seed(3);
    let terms: Vec<_> = (0..rows + columns).map(|_| random.u32(..1 << 20)).collect();
    let cost = |at: usize| terms[at / columns] + terms[rows + at % columns] + random.u32(..1 << 10);
    let costs = (0..rows * columns).map(cost).map(f64::from).collect();
    Problem { costs, masses: Masses::new(&vec![1; rows], &vec![1; columns]).unwrap() }
}

#[test]
fn a_pool_that_is_mended_and_trimmed_keeps_condition_c() {
    let problem = with_terms(130, 110);
    let forced = Forced::Pool { size: 11 * 240, credit: usize::MAX };
    let (profile, stop) = solved_by(forced, &problem.matrix(), &problem.masses, Some(&problem));
    assert_eq!((unit_costs(&profile), stop), (problem.optima(), Stop::Finished));
}

#[test]
fn added_terms_do_not_take_a_pass_for_each_augmentation() {
    let problem = with_terms(600, 600);
    let (costs, masses) = (problem.matrix(), &problem.masses);
    let (_, found) = solve(&costs, masses, Options::default(), &mut quiet()).unwrap();
    let [found] = found[..] else { panic!("the pool gave up") };
    assert_eq!(found.search, "pool");
    assert!(found.priced < 150 * problem.costs.len(), "{found:?}");
}

/// Two clouds in the plane that lie apart, under L1 with less than this `noise`: most pairs nearly tie.
fn nearly_tied(rows: usize, columns: usize, noise: i32) -> Problem {
    shifted_l1([rows, columns], 1 << 24, noise)
}

/// Between two squares of side 2²⁴, one of which is shifted along the diagonal.
fn shifted_l1([rows, columns]: [usize; 2], shift: i32, noise: i32) -> Problem {
    let mut random = fastrand::Rng::with_seed(4);
    let mut points = |count, start: i32| -> Vec<_> {
        (0..count).map(|_| [0; 2].map(|_| random.i32(start..start + (1 << 24)))).collect()
    };
    let (x, y) = (points(rows, shift), points(columns, 0));
    let distances =
        x.iter().flat_map(|a| y.iter().map(|b| (a[0] - b[0]).abs() + (a[1] - b[1]).abs()));
    let costs = distances.map(|it| f64::from(it + random.i32(0..noise))).collect();
    Problem { costs, masses: Masses::new(&vec![1; rows], &vec![1; columns]).unwrap() }
}

#[test]
fn tiles_that_park_nodes_keep_condition_c() {
    assert_searches_keep_condition_c(&nearly_tied(130, 110, 64));
    assert_searches_keep_condition_c(&plane_with_terms(100, 10_000));
}

#[test]
fn a_pool_takes_over_on_near_ties_and_hands_exact_ones_back() {
    let masses = Masses::new(&[900; 1201], &[1201; 900]).unwrap();
    for (noise, last) in [(1000, "pool"), (1, "tiles")] {
        let problem = Problem { masses: masses.clone(), ..shifted_l1([1201, 900], 1 << 23, noise) };
        let found = solve(&problem.matrix(), &masses, Options::default(), &mut quiet()).unwrap().1;
        let searches: Vec<_> = found.iter().map(|it| it.search).collect();
        assert!(
            searches.starts_with(&["tiles", "pool"]) && searches.ends_with(&[last]),
            "{found:?}"
        );
    }
}

/// Euclidean costs between shifted squares, and terms of up to this size.
fn plane_with_terms(count: usize, terms: i32) -> Problem {
    let mut random = fastrand::Rng::with_seed(5);
    let [x, y] = [500, 0].map(|start| -> Vec<_> {
        let mut point =
            || [random.i32(start..start + 1000), random.i32(0..1000), random.i32(0..=terms)];
        (0..count).map(|_| point().map(f64::from)).collect()
    });
    let cost = |a: &[f64; 3], b: &[f64; 3]| {
        (64.0 * (((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt() + a[2] + b[2])).round()
    };
    let costs = x.iter().flat_map(|a| y.iter().map(move |b| cost(a, b))).collect();
    Problem { costs, masses: Masses::new(&vec![1; count], &vec![1; count]).unwrap() }
}

#[test]
fn parking_spares_most_reads_that_terms_would_cause() {
    let [plain, with_terms] = [0, 10_000].map(|terms| {
        let problem = plane_with_terms(600, terms);
        let found = solve(&problem.matrix(), &problem.masses, Options::default(), &mut quiet());
        let [found] = found.unwrap().1[..] else { panic!("one search is enough") };
        assert_eq!(found.search, "tiles");
        found.priced / found.pivots
    });
    assert!(with_terms < 2 * plain, "{with_terms} against {plain}");
}

#[test]
fn hubs_take_short_paths_among_ties() {
    let masses = Masses::new(&[8; 601], &[601; 8]).unwrap();
    let problem = Problem { costs: vec![1.0; 601 * 8], masses };
    let found = solve(&problem.matrix(), &problem.masses, Options::default(), &mut quiet());
    let [found] = found.unwrap().1[..] else { panic!("one search is enough") };
    assert!(found.search == "hubs" && found.pivots < 2 * 601, "{found:?}");
}

#[test]
fn tiles_and_full_pricing_take_short_paths_among_ties() {
    for (rows, columns, search) in [(401, 300, "tiles"), (131, 100, "full")] {
        // Without noise, every pair of used nodes is tight.
        let masses = Masses::new(&vec![columns as u64; rows], &vec![rows as u64; columns]).unwrap();
        let problem = Problem { masses, ..nearly_tied(rows, columns, 1) };
        let found = solve(&problem.matrix(), &problem.masses, Options::default(), &mut quiet());
        let found = found.unwrap().1;
        assert_eq!(found.last().unwrap().search, search);
        assert!(
            found.iter().map(|it| it.pivots).sum::<usize>() < 2 * (rows + columns),
            "{found:?}"
        );
    }
}

#[test]
fn scans_and_passes_over_many_points_match_their_matrix() {
    // Single precision cannot tell apart the points of two clusters that lie far apart.
    for apart in [0, 10_000] {
        let coordinate = |at: usize| (at * at % 1013 % 41 + at / 8 % 2 * apart) as f64;
        let all: Vec<_> = (0..8 * 2300).map(coordinate).collect();
        let (x, y) = all.split_at(8 * 150);
        let metric = Metric::SquaredEuclidean;
        let costs = x.chunks(8).flat_map(|a| y.chunks(8).map(|b| metric.between(a, b))).collect();
        let problem = Problem { costs, masses: Masses::new(&[3; 150], &vec![1; 2150]).unwrap() };
        let expected = unit_costs(&solved(&problem.matrix(), &problem.masses));
        let points = Points::new(Cloud::new(x, 8).unwrap(), Cloud::new(y, 8).unwrap(), metric);
        let pool = Forced::Pool { size: 9000, credit: usize::MAX };
        for forced in [Forced::Tiles { size: 16 }, pool] {
            let (profile, _) = solved_by(forced, points.as_ref().unwrap(), &problem.masses, None);
            assert_eq!(unit_costs(&profile), expected);
        }
    }
}

#[test]
fn the_statistics_count_the_pivots_of_the_design_page() {
    let masses = Masses::new(&[1, 1], &[1, 1]).unwrap();
    let problem = Problem { costs: vec![1.0, 2.0, 2.0, 9.0], masses };
    let (_, found) =
        solve(&problem.matrix(), &problem.masses, Options::default(), &mut quiet()).unwrap();
    let [found] = found[..] else { panic!("one search is enough") };
    assert_eq!((found.pivots, found.degenerate, found.moved), (3, 1, 1 + 2 + 3));
    assert!(found.priced >= 4);
}

#[test]
fn the_extremes_of_the_integer_range_do_not_overflow() {
    let (top, mass) = (i64::MAX - 1, (1 << 62) - 1);
    let view = View { entries: &[-top, top, top, i64::MAX], shape: (2, 2), by_column: false };
    let masses = Masses::new(&[mass; 2], &[mass; 2]).unwrap();
    let profile = solved(&Matrix::new(view, &mut quiet()).unwrap(), &masses);
    assert_eq!(profile.masses, [mass, 2 * mass]);
    assert_eq!(profile.slopes, [-i128::from(top), 3 * i128::from(top)]);
    assert!(profile.slopes[1].below_infinity());
    assert!(Masses::new(&[1 << 62; 2], &[1 << 63]).is_err());
}

#[test]
fn the_callback_can_interrupt() {
    let mut workers = Workers::new(2, |_| false);
    let nap = |_| std::thread::sleep(std::time::Duration::from_millis(10));
    assert_eq!(workers.for_each(0..10_000, 1 << 20, nap), Err(Error::Interrupted));
}

/// The digest was taken on x86-64. `make test-aarch64` holds ARM to it.
#[test]
fn every_platform_gives_the_same_bits() {
    let (mut random, mut digest) = (fastrand::Rng::with_seed(7), 0u64);
    for (rows, columns, dimension) in [(40, 30, 3), (500, 400, 2), (300, 300, 20), (600, 9, 4)] {
        let [x, y] = [rows, columns].map(|count| {
            (0..count * dimension).map(|_| f64::from(random.u32(..)) / 3e8).collect::<Vec<_>>()
        });
        let [supply, demand] =
            [rows, columns].map(|count| (0..count).map(|_| random.u64(1..99)).collect::<Vec<_>>());
        let [x, y] = [&x, &y].map(|side| Cloud::new(side, dimension).unwrap());
        let mut entries = vec![0.0; rows * columns];
        crate::costs::distances(x, y, Metric::Euclidean, &mut entries, &mut quiet()).unwrap();
        let problem = Problem { costs: entries, masses: Masses::new(&supply, &demand).unwrap() };
        let points = Points::new(x, y, Metric::Euclidean).unwrap();
        for profile in
            [solved(&problem.matrix(), &problem.masses), solved(&points, &problem.masses)]
        {
            for word in profile.slopes.iter().map(|it| it.to_bits()).chain(profile.masses) {
                digest = (digest.rotate_left(7) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            }
        }
    }
    assert_eq!(digest, 16_729_919_172_788_927_909);
}
