use super::{Rows, Shape, Trees, grow, predict};
use crate::testing::quiet;

const FOREST: Shape = Shape {
    folds: 3,
    rounds: 1,
    rate: 1.0,
    depth: 30,
    least_leaf: 1,
    tries: 2,
    ridge: 0.0,
    clipped: 0.0,
    seed: 0,
};
const BOOSTING: Shape = Shape { rounds: 40, rate: 0.2, depth: 2, ..FOREST };

fn noise(count: usize, below: u8, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| random.u8(..below)).collect()
}

fn held_out(bins: &[u8], targets: &[f64], deals: usize, shape: Shape) -> (Vec<f64>, Vec<f32>) {
    let (folds, weights) = (noise(deals * targets.len(), 3, 9), vec![1.0; targets.len()]);
    let rows = Rows::new(targets.len(), bins, &folds).unwrap();
    let (trees, _) = grow(&rows, [targets, &weights], shape, &mut quiet()).unwrap();
    predict(&trees, shape.folds, &rows, &mut quiet()).unwrap()
}

#[test]
fn a_threshold_is_found_and_credited_to_its_feature() {
    let mut bins = noise(2 * 600, 64, 1);
    let targets: Vec<_> = (0..600).map(|row| f64::from(row % 2) - 0.5).collect();
    (0..600).for_each(|row| bins[600 + row] = 9 + row as u8 % 2);
    for (deals, shape) in [(20, FOREST), (1, BOOSTING)] {
        let (scores, parts) = held_out(&bins, &targets, deals, shape);
        for (row, parts) in parts.chunks(2).enumerate() {
            assert!((scores[row] - targets[row]).abs() < 1e-3);
            assert!((f64::from(parts[1]) - targets[row]).abs() < 0.05 && parts[0].abs() < 1e-3);
        }
    }
}

#[test]
fn no_row_is_scored_by_a_tree_that_saw_its_target() {
    let mut bins = noise(5 * 2000, 64, 2);
    let targets: Vec<_> = bins.split_off(4 * 2000).iter().map(|&it| f64::from(it) - 31.5).collect();
    // These trees fit their own rows perfectly, and the targets are noise.
    let scores = held_out(&bins, &targets, 20, FOREST).0.into_iter().zip(targets);
    let right = scores.filter(|&(score, target)| score * target > 0.0).count();
    assert!((900..1100).contains(&right), "{right}");
}

#[test]
fn clipping_keeps_a_wild_target_from_its_neighbours() {
    let bins: Vec<_> = (0..600).map(|row| (row % 2) as u8).collect();
    let mut targets: Vec<_> = bins.iter().map(|&bin| f64::from(bin)).collect();
    targets[0] = 1e6;
    let worst = |clipped| {
        let scores = held_out(&bins, &targets, 1, Shape { clipped, ..BOOSTING }).0;
        (1..600).map(|row| (scores[row] - targets[row]).abs()).fold(0.0, f64::max)
    };
    assert!(worst(0.02) < 0.01 && worst(0.0) > 1000.0);
}

#[test]
fn trees_that_loop_or_point_outside_are_refused() {
    let rows = Rows::new(1, &[0], &[0]).unwrap();
    for link in [[0, 0, 1], [0, 0, 3], [1, 0, 2]] {
        let links = vec![[0; 3], link, [0; 3], [0; 3]];
        let trees = Trees { roots: vec![1], links, values: vec![0.0; 4] };
        assert!(predict(&trees, 1, &rows, &mut quiet()).is_err());
    }
}
