use proptest::prelude::proptest;
use proptest::sample::select;

use super::{Need, Problem};
use crate::costs::{Costs, Matrix, View};
use crate::exact::{self, Searches, Tracer};
use crate::profile::{History, Replay};
use crate::simplex::Layered;
use crate::testing::{self, clouds, problems, quiet, seeded, unit_costs};
use crate::{Crossing, Masses, Options, Profile, Workers};

/// With landings as cheap as a pivot or two, even a small problem has many pieces.
fn in_pieces(
    problem: &testing::Problem,
    (options, need): (Options<f64>, Need),
    landing_work: usize,
    threads: usize,
) -> Profile<f64> {
    let (costs, masses) = (&problem.matrix(), &problem.masses);
    if masses.movable() == 0 {
        return super::solve(costs, masses, options, need, &mut quiet()).unwrap().0;
    }
    let searches = Searches::new(costs, masses, true, &mut quiet()).unwrap();
    let is_sieved = exact::is_narrow(masses.shape()) && matches!(need, Need::Whole);
    let problem = Problem { costs, masses, options, searches, landing_work, is_sieved };
    problem.solve(need, &mut Workers::new(threads, |_| true)).unwrap().0
}

/// Replays each piece, and checks that its plans are optimal, and agree with `used_up_at`.
fn assert_pieces_are_optimal(profile: &Profile<f64>, problem: &testing::Problem, optima: &[f64]) {
    let (History::Pivots(log), masses) = (&profile.history, &problem.masses) else { panic!() };
    let (mut replay, mut start, mut first) = (Replay::new(masses), 0, 0);
    for next in profile.pieces.iter().map(Some).chain([None]) {
        let (end, last) =
            next.map_or((log.len(), profile.logged_mass), |it| (it.first_pivot, it.joint[0]));
        for mass in first..=last {
            let plan = replay.plan(&log[start..end], mass, &mut quiet()).unwrap();
            assert_eq!(plan.iter().map(|flow| flow.mass).sum::<u64>(), mass);
            let (left, cost) = problem.weigh(plan);
            assert_eq!(cost, optima[mass as usize]);
            for (&at, left) in profile.used_up_at.iter().zip(left) {
                assert!(at > mass || left == 0 || mass == last && last < profile.end());
            }
        }
        if let Some(next) = next {
            let parents = &next.basis.parents()[..masses.of_node().len()];
            replay = Replay::resumed(masses, parents).unwrap();
            (start, first) = (next.first_pivot, next.joint[1]);
        }
    }
}

/// Returns the number of pieces after the first.
fn assert_whole(problem: &testing::Problem, options: Options<f64>, landing_work: usize) -> usize {
    let [profile, on_threads] =
        [1, 3].map(|threads| in_pieces(problem, (options, Need::Whole), landing_work, threads));
    assert_eq!(format!("{profile:?}"), format!("{on_threads:?}"));
    let (optima, found) = (problem.optima(), unit_costs(&profile));
    assert_eq!(found, optima[..found.len()]);
    let wanted = optima.windows(2).take_while(|it| it[1] - it[0] <= options.max_slope).count();
    assert!((wanted.min(options.max_mass as usize)..=wanted).contains(&(found.len() - 1)));
    assert!(profile.slopes.is_sorted_by(|a, b| a < b));
    assert!(profile.logged_mass == profile.end() || options.log_bytes < usize::MAX);
    assert_pieces_are_optimal(&profile, problem, &optima);
    profile.pieces.len()
}

/// Returns the number of chords.
fn assert_within(problem: &testing::Problem, options: Options<f64>, tolerance: f64) -> usize {
    let profile = in_pieces(problem, (options, Need::Within(tolerance)), 1, 2);
    let (optima, upper) = (problem.optima(), unit_costs(&profile));
    let mut lower = upper.clone();
    for (ends, slopes) in profile.masses.windows(2).rev().zip(profile.tangents.iter().rev()) {
        for mass in ends[0]..=ends[1] {
            let line =
                |at: usize| upper[ends[at] as usize] + slopes[at] * (mass as f64 - ends[at] as f64);
            lower[mass as usize] = line(0).max(line(1));
        }
    }
    let wanted = optima.windows(2).take_while(|it| it[1] - it[0] <= options.max_slope).count();
    assert!((wanted.min(options.max_mass as usize)..=wanted).contains(&(upper.len() - 1)));
    let (tenth, part) = ((upper.len() - 1) / 10, ((upper.len() - 1) % 10) as f64 / 10.0);
    let floor = upper[tenth] * (1.0 - part) + upper.get(tenth + 1).unwrap_or(&0.0) * part;
    for ((lower, upper), optimum) in lower.iter().zip(&upper).zip(&optima) {
        assert!(lower - 1e-6 <= *optimum && *optimum <= upper + 1e-6);
        assert!(upper - lower <= tolerance * upper.abs().max(floor.abs()) + 1e-6);
    }
    assert_pieces_are_optimal(&profile, problem, &optima);
    profile.tangents.len()
}

#[test]
fn a_cut_is_called_off_if_the_run_gets_there_first() {
    // The first rows take far more work than the rest, which the pilot does not show.
    let mut random = fastrand::Rng::with_seed(1);
    let cost = |at: usize| match [at / 64, at % 64] {
        [row @ 0..12, column @ 0..12] => (row * column) as f64,
        [row, column] if row == column => 200.0,
        _ => f64::from(random.u32(1000..2000)),
    };
    let masses = Masses::new(&[1; 64], &[1; 64]).unwrap();
    let problem = testing::Problem { costs: (0..64 * 64).map(cost).collect(), masses };
    assert!(assert_whole(&problem, Options::default(), 13_000) > 0);
    assert_eq!(assert_whole(&problem, Options::default(), 53_000), 0);
}

#[test]
fn many_points_against_a_few_have_pieces_and_chords() {
    let mut random = fastrand::Rng::with_seed(2);
    let costs = (0..450 * 7).map(|_| f64::from(random.u32(..1000))).collect();
    let problem = testing::Problem { costs, masses: Masses::new(&[1; 450], &[64; 7]).unwrap() };
    assert!(exact::is_narrow(problem.masses.shape()));
    assert!(assert_whole(&problem, Options::default(), 20_000) > 0);
    assert!(assert_within(&problem, Options::default(), 0.05) > 0);
}

/// Leaves against three hubs, on either side, with costs of so many `values`. Some masses are 0,
/// and the first hub's costs repeat with a `period`, which can mislead a sample.
fn narrow(seed: u64, leaves: usize, values: u32, period: usize) -> testing::Problem {
    let mut random = fastrand::Rng::with_seed(seed);
    let (forbidden, is_even, by_hub) =
        (random.u8(..8).saturating_sub(4), random.bool(), random.bool());
    let of_leaves: Vec<_> =
        (0..leaves).map(|_| if is_even { 1 } else { random.u64(..3) }).collect();
    let of_hubs: Vec<_> = (0..3).map(|_| random.u64(..leaves as u64 * 2 / 3)).collect();
    let mut cost = |leaf: usize, hub: usize| match random.u8(..4) < forbidden {
        true => f64::INFINITY,
        false if hub == 0 && leaf % period == period - 1 => -f64::from(values),
        false => f64::from(random.u32(..values)),
    };
    let (costs, masses) = if by_hub {
        (
            (0..3 * leaves).map(|at| cost(at % leaves, at / leaves)).collect(),
            Masses::new(&of_hubs, &of_leaves),
        )
    } else {
        (
            (0..3 * leaves).map(|at| cost(at / 3, at % 3)).collect(),
            Masses::new(&of_leaves, &of_hubs),
        )
    };
    testing::Problem { costs, masses: masses.unwrap() }
}

/// A run from each landing must find the rest of the curve, from a basis of the right cost.
fn assert_sieve_lands_on_the_curve<C: exact::Dense + Layered>(costs: &C, masses: &Masses) {
    let options = Options::default();
    let optima = unit_costs(&exact::solve(costs, masses, options, &mut quiet()).unwrap().0);
    let searches = Searches::new(costs, masses, false, &mut quiet()).unwrap();
    let problem = Problem { costs, masses, options, searches, landing_work: 1, is_sieved: true };
    for mass in [1, masses.movable() / 3, masses.movable() * 9 / 10, masses.movable()] {
        let landing = problem.sieve(mass, &mut quiet()).unwrap();
        assert_eq!(landing.mass, mass.min(optima.len() as u64 - 1));
        assert_eq!(landing.cost, optima[landing.mass as usize]);
        let run = problem.run_from(&landing, options).unwrap();
        let mut tracer = Tracer::new(run, problem.searches.first_turn());
        problem.searches.trace(&mut tracer, usize::MAX, &mut quiet()).unwrap();
        let end = (tracer.run.moved() as usize, tracer.run.cost());
        assert_eq!(end, (optima.len() - 1, optima[optima.len() - 1]));
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn sieved_pieces_join_to_the_optimum(seed: u64, values in select(vec![2, 30, 10_000])) {
        assert_whole(&narrow(seed, 300, values, 2), Options::default(), 20_000);
    }

    #[test]
    fn a_sieve_lands_on_the_curve_whatever_its_sample(
        seed: u64,
        (values, period) in (select(vec![1, 30, 1 << 20]), select(vec![6, 1000])),
    ) {
        let problem = narrow(seed, 6000, values, period);
        let (masses, integers) = (&problem.masses, problem.integers());
        assert_sieve_lands_on_the_curve(&problem.matrix(), masses);
        let view = View { entries: &integers, shape: masses.shape(), by_column: false };
        assert_sieve_lands_on_the_curve(&Matrix::new(view, &mut quiet()).unwrap(), masses);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn pieces_join_to_the_optimum(
        problem in problems(24),
        (max_mass, max_slope) in (select(vec![u64::MAX, 30]), select(vec![f64::INFINITY, 1.0, 200.0])),
        (log_bytes, landing_work) in (select(vec![usize::MAX, 600]), 1..9000usize),
    ) {
        let options = Options { max_mass, max_slope, log_bytes, ..Options::default() };
        assert_whole(&problem, options, landing_work);
    }

    #[test]
    fn chords_and_tangents_enclose_the_optimum(
        problem in problems(24),
        (max_mass, max_slope) in (select(vec![u64::MAX, 30]), select(vec![f64::INFINITY, 1.0, 200.0])),
        tolerance in select(vec![1e-9, 0.02, 0.5]),
    ) {
        assert_within(&problem, Options { max_mass, max_slope, ..Options::default() }, tolerance);
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn clouds_have_several_pieces_and_chords((_, problem) in clouds(90)) {
        assert!(assert_whole(&problem, Options::default(), 6000) > 1);
        assert!(assert_within(&problem, Options::default(), 0.05) > 1);
    }

    #[test]
    fn pieces_in_128_bits_have_the_slopes_of_one_run((_, problem) in clouds(90)) {
        // The lowest bits decide among the ties, and no float holds them.
        let wide = |(at, &cost): (i64, &f64)| {
            if cost.is_finite() { (cost as i64) << 44 | (at * at % 1021) } else { i64::MAX }
        };
        let (entries, masses): (Vec<_>, _) = ((0..).zip(&problem.costs).map(wide).collect(), &problem.masses);
        let view = View { entries: &entries, shape: masses.shape(), by_column: false };
        let (costs, options) = (&Matrix::new(view, &mut quiet()).unwrap(), Options::default());
        let one = exact::solve(costs, masses, options, &mut quiet()).unwrap().0;
        let searches = Searches::new(costs, masses, true, &mut quiet()).unwrap();
        let problem = Problem { costs, masses, options, searches, landing_work: 6000, is_sieved: false };
        let found = problem.whole(&mut Workers::new(2, |_| true)).unwrap().0;
        assert!(found.pieces.len() > 1 && one.slopes.iter().any(|&it| it as f64 as i128 != it));
        assert_eq!((found.masses, found.slopes), (one.masses, one.slopes));
    }

    #[test]
    fn a_search_ends_on_the_segment_of_the_crossing((_, problem) in clouds(90), factor in 5.0..500.0) {
        let crossing = Crossing { power: 2.0, factor };
        let options = Options { crossing: Some(crossing), ..Options::default() };
        let (costs, optima) = (problem.matrix(), problem.optima());
        let whole = exact::solve(&costs, &problem.masses, options, &mut quiet()).unwrap().0;
        let found = in_pieces(&problem, (options, Need::Crossing), 5000, 2);
        assert!(costs.is_whole() && found.masses.len() < whole.masses.len());
        let is_past = |&mass: &usize| crossing.is_reached(mass as u64, optima[mass], problem.masses.movable());
        let (past, costs) = ((0..optima.len()).find(is_past).unwrap(), unit_costs(&found));
        for mass in [past - 1, past] {
            assert!((costs[mass] - optima[mass]).abs() < 1e-6);
        }
    }
}
