use proptest::prelude::{prop_assert, prop_assert_eq, proptest};

use super::pool::{Budget, ByNode, ByPatch, Pool};
use super::{Run, Strategy, solve, solve_watched};
use crate::costs::{Cloud, Costs, Floors, Matrix, Points, Sparse, View};
use crate::forest::{Forest, Pivot};
use crate::plans::{Flow, History, Replay, flows};
use crate::profile::Recorder;
use crate::testing::{Problem, clouds, problems, quiet, seeded, unit_costs};
use crate::{Error, Masses, Metric, NO_NODE, Node, Options, Profile, Value, Workers, line};

/// The small pools are crowded by ties, and so give up at all stages of a run.
const STRATEGIES: [Strategy; 11] = [
    Strategy::Fastest,
    Strategy::Lists { length: 0 },
    Strategy::Lists { length: 1 },
    Strategy::Lists { length: 3 },
    Strategy::Tiles,
    Strategy::Pool { size: 8, is_tiled: false },
    Strategy::Pool { size: 8, is_tiled: true },
    Strategy::Pool { size: 50, is_tiled: false },
    Strategy::Pool { size: 50, is_tiled: true },
    Strategy::Pool { size: 2000, is_tiled: false },
    Strategy::Pool { size: 2000, is_tiled: true },
];

fn solved<C: Costs>(mut costs: C, masses: &Masses, strategy: Strategy) -> Profile<C::Value> {
    solve(&mut costs, masses, Options::default(), strategy, &mut quiet()).unwrap()
}

/// Condition (C), in terms of levels: a pair is tight when `cost + both levels = clock`.
fn assert_optimal(
    problem: &Problem,
    (forest, pivot): (&Forest<f64>, &Pivot<f64>),
    names: &[Node],
    unnamed_levels: &[f64],
) {
    let (rows, name) = (problem.masses.shape().0, |node: Node| names[node as usize]);
    let mut levels = vec![0.0; problem.masses.of_node().len()];
    for (&name, &level) in names.iter().zip(unnamed_levels).filter(|(name, _)| **name != NO_NODE) {
        levels[name as usize] = level;
    }
    let renamed = |flow: Flow| Flow { row: name(flow.row), column: name(flow.column), ..flow };
    let plan: Vec<_> = flows(forest).map(renamed).collect();
    let sum =
        |row: usize, column: usize| problem.cost(row, column - rows) + levels[row] + levels[column];
    let clock = sum(name(pivot.edge.row) as usize, name(pivot.edge.column) as usize);
    assert!(pivot.amount == 0 || pivot.slope == clock);
    assert!(problem.pairs().all(|(row, column, _)| sum(row, rows + column) >= clock));
    assert!(plan.iter().all(|flow| sum(flow.row as usize, flow.column as usize) == clock));
    let (left, _) = problem.weigh(plan);
    assert!(
        left.iter().zip(&levels).all(|(&left, &level)| level == 0.0 || level > 0.0 && left == 0)
    );
}

fn assert_searches_keep_condition_c(problem: &Problem) {
    let (optima, masses, options) = (problem.optima(), &problem.masses, Options::default());
    for strategy in STRATEGIES {
        let mut watch =
            |forest: &Forest<f64>, pivot: &Pivot<f64>, names: &[Node], levels: &[f64]| {
                assert_optimal(problem, (forest, pivot), names, levels);
            };
        let costs = &mut problem.matrix();
        let profile =
            solve_watched(costs, masses, options, strategy, Some(&mut watch), &mut quiet());
        assert_eq!(unit_costs(&profile.unwrap()), optima);
    }
}

/// The curve as far as a pool takes it, and whether the pool gave up.
fn pooled(problem: &Problem, is_tiled: bool, at_start: usize) -> (Vec<f64>, bool) {
    let (costs, masses, workers) = (problem.matrix(), &problem.masses, &mut quiet());
    let budget = Budget { size: 8 * masses.of_node().len(), at_start, per_pivot: 0, per_move: 0 };
    let tiling = costs.tiling(true, workers).unwrap().unwrap();
    let recorder = Recorder::<f64>::new(masses, Options::default(), true);
    let mut run = Run::new(masses, is_tiled.then(|| tiling.names()), recorder, None).unwrap();
    let levels = run.first_levels();
    let left = if is_tiled {
        let mut floors = Floors::new(&tiling);
        let mut pool = Pool::new(&mut floors, ByPatch::new(&levels), levels, budget);
        run.trace(&mut pool, workers).unwrap();
        pool.hand_over()
    } else {
        let mut sifter = costs.sifter().unwrap().unwrap();
        let mut pool = Pool::new(&mut *sifter, ByNode::new(levels.len()), levels, budget);
        run.trace(&mut pool, workers).unwrap();
        pool.hand_over()
    };
    (unit_costs(&run.finish()), left.is_some())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn condition_c_holds_after_every_pivot(problem in problems(20)) {
        assert_searches_keep_condition_c(&problem);
    }

    #[test]
    fn every_representation_gives_the_optimum(problem in problems(12)) {
        let (optima, masses, shape) = (problem.optima(), &problem.masses, problem.masses.shape());
        let transposed: Vec<_> =
            (0..problem.costs.len()).map(|at| problem.cost(at % shape.0, at / shape.0)).collect();
        // The cast turns infinity into the mark of a forbidden pair.
        let integers: Vec<_> = problem.costs.iter().map(|&cost| cost as i64).collect();
        let [rows, columns] = problem.lines();
        for strategy in STRATEGIES {
            let view = View { entries: &transposed, shape, by_column: true };
            let by_column = Matrix::new(view, &mut quiet()).unwrap();
            prop_assert_eq!(&unit_costs(&solved(by_column, masses, strategy)), &optima);
            let view = View { entries: &integers, shape, by_column: false };
            let wide = Matrix::new(view, &mut quiet()).unwrap();
            prop_assert_eq!(&unit_costs(&solved(wide, masses, strategy)), &optima);
            let sparse = Sparse::new(rows.view(), columns.view(), &mut quiet()).unwrap();
            prop_assert_eq!(&unit_costs(&solved(sparse, masses, strategy)), &optima);
        }
    }

    #[test]
    fn replayed_plans_are_optimal_in_any_order(problem in problems(10)) {
        let profile = solved(problem.matrix(), &problem.masses, Strategy::Fastest);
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
        problem in problems(4),
        pivots in proptest::collection::vec([0..9 as Node, 0..9 as Node], 0..12),
        mass in 0..6u64,
    ) {
        if let Ok(plan) = Replay::new(&problem.masses).plan(&pivots, mass, &mut quiet()) {
            prop_assert_eq!(plan.iter().map(|flow| flow.mass).sum::<u64>(), mass);
            problem.weigh(plan);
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
        let (profile, _) = line::solve(&x, &y, Options::default(), &mut quiet()).unwrap();
        prop_assert_eq!(unit_costs(&profile), Problem { costs, masses }.optima());
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn a_pool_goes_as_far_as_its_budget((_, problem) in clouds(140)) {
        let optima = problem.optima();
        for is_tiled in [false, true] {
            prop_assert_eq!(pooled(&problem, is_tiled, usize::MAX), (optima.clone(), false));
            let (some, has_given_up) = pooled(&problem, is_tiled, 20_000);
            prop_assert!(has_given_up && some.len() < optima.len() && optima.starts_with(&some));
        }
    }

    #[test]
    fn clouds_that_exhaust_the_lists_give_the_optimum(([x, y], problem) in clouds(140)) {
        assert_searches_keep_condition_c(&problem);
        let optima = problem.optima();
        for strategy in STRATEGIES {
            let [x, y] = [&x, &y].map(|side| Cloud::new(side, 2).unwrap());
            let points = Points::new(x, y, Metric::SquaredEuclidean).unwrap();
            prop_assert_eq!(&unit_costs(&solved(points, &problem.masses, strategy)), &optima);
        }
    }
}

#[test]
fn the_extremes_of_the_integer_range_do_not_overflow() {
    let (top, mass) = (i64::MAX - 1, (1 << 62) - 1);
    let view = View { entries: &[-top, top, top, i64::MAX], shape: (2, 2), by_column: false };
    let masses = Masses::new(&[mass; 2], &[mass; 2]).unwrap();
    let profile = solved(Matrix::new(view, &mut quiet()).unwrap(), &masses, Strategy::Fastest);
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
