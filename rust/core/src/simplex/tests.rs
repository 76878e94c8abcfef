use proptest::collection::vec;
use proptest::prelude::{any, prop_oneof, proptest};
use proptest::sample::select;

use super::{Layered, Names, Problem, Start, Target, Ties, Transport, Way, solve};
use crate::costs::{Matrix, Points, Sparse, View};
use crate::profile::{Basis, Network};
use crate::testing::{self, clouds, problems, quiet, seeded};
use crate::{Cloud, Error, Masses, Metric, Node, Workers};

/// From the levels, from the run, and from `start`. Small problems would only get the run.
fn each_way<C: Layered>(
    costs: &C,
    masses: &Masses,
    target: Target<C::Value>,
    start: &[Node],
) -> Vec<Transport> {
    let (rows, columns) = masses.shape();
    let parent = |node: Node| Some(start.get(node as usize)? % (rows + columns + 2) as Node);
    let basis = Basis::new(Network { rows, columns }, parent);
    let pairs = start.as_chunks().0.iter().map(|it: &[Node; 2]| it.map(|end| end % 64)).collect();
    let mut found =
        vec![solve(costs, masses, target, Some(&Start { basis, pairs }), &mut quiet()).unwrap()];
    for way in [Way::Levels, Way::Run] {
        let mut names = Names::new(masses, [true; 2]);
        if names.has_pairs() {
            let problem = Problem::new(costs, masses, names.own, target);
            costs
                .arrange(&mut names.sides, problem.is_partial().map(f64::from), &mut quiet())
                .unwrap();
            let Some(mut transport) = problem.solve(&names, way, &mut quiet()).unwrap() else {
                assert!(matches!(way, Way::Run), "only the run may give up");
                continue;
            };
            transport.price_empty_nodes(costs, masses, &mut quiet()).unwrap();
            found.push(transport);
        }
    }
    found
}

/// Checks the plans against the oracle's `optima`, and that the duals prove them.
fn check(problem: &testing::Problem, optima: &[f64], found: &Transport) {
    let ((rows, columns), mass) = (problem.masses.shape(), found.mass as usize);
    let plans = [Some(&found.plan), found.plan_before.as_ref()];
    for (plan, mass) in plans.into_iter().flatten().zip((0..=mass).rev()) {
        let (left, cost) = problem.weigh(plan.flows.iter().copied());
        assert_eq!(plan.flows.iter().map(|flow| flow.mass).sum::<u64>(), mass as u64);
        assert_eq!([cost, plan.cost[0] + plan.cost[1]], [optima[mass]; 2]);
        assert!(plan.flows.len() < rows + columns && left.len() == found.duals.len());
    }
    let (of_rows, of_columns) = found.duals.split_at(rows);
    assert!(of_rows.iter().all(|&it| it <= found.slope) && of_columns.iter().all(|&it| it <= 0.0));
    for at in 0..rows * columns {
        assert!(of_rows[at / columns] + of_columns[at % columns] <= problem.costs[at]);
    }
    let prices = of_rows.iter().map(|it| it - found.slope).chain(of_columns.iter().copied());
    let worth: f64 = prices.zip(problem.masses.of_node()).map(|(it, &by)| it * by as f64).sum();
    assert_eq!(found.slope * mass as f64 + worth, optima[mass]);
}

/// At some mass and at some slope, each way.
fn check_all<C: Layered>(
    costs: &C,
    problem: &testing::Problem,
    (seed, start): (u64, &[Node]),
    value: impl Fn(f64) -> C::Value,
) {
    let (optima, masses) = (problem.optima(), &problem.masses);
    let slopes: Vec<_> = optima.windows(2).map(|it| it[1] - it[0]).collect();
    for mass in [1 + seed % masses.movable().max(1), u64::MAX] {
        let all = each_way(costs, masses, Target::Mass(mass), start);
        for found in &all {
            assert_eq!(found.mass, mass.min(slopes.len() as u64));
            assert_eq!(found.slope, slopes[..found.mass as usize].last().copied().unwrap_or(0.0));
            assert_eq!(found.duals, all[0].duals);
            check(problem, &optima, found);
        }
    }
    let tie = slopes.get(seed as usize % (slopes.len() + 1)).copied().unwrap_or(1e6);
    for slope in [tie, tie - 0.25, -1e6] {
        let target = Target::Slope { slope, limit: value(slope) };
        for found in each_way(costs, masses, target, start) {
            assert_eq!(found.mass as usize, slopes.partition_point(|&it| it <= slope));
            assert_eq!(found.slope, slope);
            check(problem, &optima, &found);
        }
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn matrices_match_the_oracle(problem in problems(30), seed: u64, start in vec(any::<Node>(), 0..64)) {
        check_all(&problem.matrix(), &problem, (seed, &start), |it| it);
        let (rows, columns) = problem.masses.shape();
        let entries: Vec<_> = (0..rows * columns).map(|at| problem.cost(at % rows, at / rows)).collect();
        let view = View { entries: &entries, shape: (rows, columns), by_column: true };
        check_all(&Matrix::new(view, &mut quiet()).unwrap(), &problem, (seed, &start), |it| it);
    }

    #[test]
    fn integers_and_sparse_costs_match_the_oracle(problem in problems(24), seed: u64, start in vec(any::<Node>(), 0..64)) {
        let entries: Vec<_> = problem.costs.iter().map(|&cost| cost as i64).collect();
        let view = View { entries: &entries, shape: problem.masses.shape(), by_column: false };
        let whole = |slope: f64| slope.floor() as i128;
        check_all(&Matrix::new(view, &mut quiet()).unwrap(), &problem, (seed, &start), whole);
        let [rows, columns] = problem.lines();
        let sparse = Sparse::new(rows.view(), columns.view(), &mut quiet()).unwrap();
        check_all(&sparse, &problem, (seed, &start), |it| it);
    }

    #[test]
    fn augmenting_paths_start_a_tied_assignment(side in 1..30usize, costs in vec(-2..9i32, 900), cap in 0..9i32) {
        let masses = Masses::new(&vec![1; side], &vec![1; side]).unwrap();
        let cost = |&it: &i32| if it == 8 { f64::INFINITY } else { f64::from(it.min(cap)) };
        let problem = testing::Problem { costs: costs[..side * side].iter().map(cost).collect(), masses };
        let (matrix, optima, target) = (problem.matrix(), problem.optima(), Target::Mass(u64::MAX));
        let (names, ties) = (Names::new(&problem.masses, [true; 2]), Ties::of(&matrix));
        let found = Problem::new(&matrix, &problem.masses, names.own, target).solve(&names, Way::Assignment(ties), &mut quiet());
        // It gives up on forbidden pairs that hold mass back.
        assert_eq!(found.as_ref().unwrap().is_some(), optima.len() > side);
        if let Some(found) = found.unwrap() {
            check(&problem, &optima, &found);
            assert_eq!(Some(found.start.basis), matrix.assignment(ties, &mut quiet()).unwrap());
        }
    }

    /// Few values give a grain or a cap, and many give neither. Terms put the prices far from 0.
    #[test]
    fn an_assignment_needs_no_pivot(
        side in prop_oneof![1..12usize, 50..140usize],
        (values, cap) in (select(vec![2, 9, 1 << 20]), select(vec![0.3, 1.0])),
        (term, wall, walled) in (select(vec![1, 1 << 22]), select(vec![2f64.powi(30), f64::INFINITY]), select(vec![0.0, 0.1, 0.8])),
        (by_column, seed) in any::<(bool, u64)>(),
    ) {
        let mut random = fastrand::Rng::with_seed(seed);
        let terms: Vec<_> = (0..side).map(|_| random.i32(0..term)).collect();
        let cost = |at: usize| match f64::from(random.i32(-1..values)).min((cap * f64::from(values)).floor()) {
            _ if random.f64() < walled => wall,
            cost => cost + f64::from(terms[at % side]),
        };
        let masses = Masses::new(&vec![1; side], &vec![1; side]).unwrap();
        let problem = testing::Problem { costs: (0..side * side).map(cost).collect(), masses };
        let turned: Vec<_> = (0..side * side).map(|at| problem.cost(at % side, at / side)).collect();
        let entries = if by_column { &turned } else { &problem.costs };
        let matrix = Matrix::new(View { entries, shape: (side, side), by_column }, &mut quiet()).unwrap();
        let (optima, ties) = (problem.optima(), Ties::of(&matrix));
        let names = Names::new(&problem.masses, [true; 2]);
        let found = Problem::new(&matrix, &problem.masses, names.own, Target::Mass(u64::MAX))
            .solve(&names, Way::Assignment(ties), &mut quiet())
            .unwrap();
        if let Some(found) = found {
            assert_eq!(found.mass as usize, side);
            check(&problem, &optima, &found);
            assert_eq!(Some(found.start.basis), matrix.assignment(ties, &mut quiet()).unwrap());
        } else {
            assert!(walled > 0.0, "it gives up only among prohibitive pairs");
        }
    }

    /// Scaled by 2⁻¹⁰⁰, the costs are no longer whole. A term per row of up to 2⁴⁰ times their
    /// size then hides them from any sum in floats, and changes no full plan.
    #[test]
    fn costs_in_the_last_bits_decide(side in 2..40usize, costs in vec(0..1000u32, 1600), terms in vec(0..41i32, 40)) {
        let masses = Masses::new(&vec![1; side], &vec![1; side]).unwrap();
        let costs = costs[..side * side].iter().map(|&it| f64::from(it)).collect();
        let problem = testing::Problem { costs, masses };
        let hidden = |(at, cost): (usize, &f64)| (cost + 2f64.powi(terms[at / side] + 12)) * 2f64.powi(-100);
        let entries: Vec<_> = problem.costs.iter().enumerate().map(hidden).collect();
        let view = View { entries: &entries, shape: (side, side), by_column: false };
        let matrix = Matrix::new(view, &mut quiet()).unwrap();
        for found in each_way(&matrix, &problem.masses, Target::Mass(u64::MAX), &[]) {
            assert_eq!(problem.weigh(found.plan.flows).1, problem.optima()[side]);
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    /// A constant of 2⁵² hides all costs from sums in floats, so only passes with a screen see them.
    #[test]
    fn a_screen_hides_no_pair_that_decides(([_, _], mut problem) in clouds(140), cap in 100..2000, seed: u64) {
        for cost in &mut problem.costs {
            *cost = cost.min(f64::from(cap));
        }
        let (optima, shape @ (rows, columns)) = (problem.optima(), problem.masses.shape());
        for by_column in [false, true] {
            let place = |at: usize| if by_column { at % rows * columns + at / rows } else { at };
            let hidden = |at: usize| (problem.costs[place(at)] + 2f64.powi(52)) * 2f64.powi(-100);
            let entries: Vec<_> = (0..rows * columns).map(hidden).collect();
            let matrix = Matrix::new(View { entries: &entries, shape, by_column }, &mut quiet()).unwrap();
            for mass in [1 + seed % problem.masses.movable(), u64::MAX] {
                for found in each_way(&matrix, &problem.masses, Target::Mass(mass), &[]) {
                    assert_eq!(problem.weigh(found.plan.flows).1, optima[found.mass as usize]);
                }
            }
        }
    }

    #[test]
    fn points_match_the_oracle(([x, y], mut problem) in clouds(90), seed: u64) {
        let (x, y) = (Cloud::new(&x, 2).unwrap(), Cloud::new(&y, 2).unwrap());
        for metric in [Metric::SquaredEuclidean, Metric::Cityblock, Metric::Chebyshev] {
            for (at, cost) in problem.costs.iter_mut().enumerate() {
                *cost = metric.between(x.point(at / y.len()), y.point(at % y.len()));
            }
            check_all(&Points::new(x, y, metric).unwrap(), &problem, (seed, &[]), |it| it);
        }
    }
}

/// Weighted clouds in three dimensions, large enough for threads.
fn large(count: usize) -> ([Vec<f64>; 2], Masses) {
    let mut random = fastrand::Rng::with_seed(1);
    let points = [0.0, 0.4].map(|shift| (0..3 * count).map(|_| shift + random.f64()).collect());
    let masses: Vec<_> = (0..2 * count).map(|_| random.u64(1..1000)).collect();
    (points, Masses::new(&masses[..count], &masses[count..]).unwrap())
}

#[test]
fn boxes_lose_no_pair_and_threads_change_nothing() {
    let ([x, y], masses) = large(1100);
    let (x, y) = (Cloud::new(&x, 3).unwrap(), Cloud::new(&y, 3).unwrap());
    for metric in
        [Metric::SquaredEuclidean, Metric::Euclidean, Metric::Cityblock, Metric::Chebyshev]
    {
        let (points, target) =
            (Points::new(x, y, metric).unwrap(), Target::Mass(masses.movable() / 2));
        let on =
            |threads| solve(&points, &masses, target, None, &mut Workers::new(threads, |_| true));
        let found = on(1).unwrap();
        assert_eq!(on(3).as_ref(), Ok(&found));
        for (row, column) in (0..x.len()).flat_map(|row| (0..y.len()).map(move |it| (row, it))) {
            let duals = found.duals[row] + found.duals[x.len() + column];
            assert!(duals <= metric.between(x.point(row), y.point(column)) + 1e-13);
        }
    }
}

#[test]
fn threads_change_no_assignment() {
    let (side, mut random) = (700, fastrand::Rng::with_seed(2));
    let entries: Vec<_> = (0..side * side).map(|_| random.f64()).collect();
    let view = View { entries: &entries, shape: (side, side), by_column: false };
    let matrix = Matrix::new(view, &mut quiet()).unwrap();
    let on = |threads| matrix.assignment(Ties::of(&matrix), &mut Workers::new(threads, |_| true));
    assert_eq!(on(1).unwrap().unwrap(), on(3).unwrap().unwrap());
}

#[test]
fn the_caller_can_interrupt() {
    let ([x, y], masses) = large(20_000);
    let (x, y) = (Cloud::new(&x, 3).unwrap(), Cloud::new(&y, 3).unwrap());
    let points = Points::new(x, y, Metric::Euclidean).unwrap();
    let found =
        solve(&points, &masses, Target::Mass(u64::MAX), None, &mut Workers::new(2, |_| false));
    assert_eq!(found, Err(Error::Interrupted));
}
