use super::{Ensemble, Rows, vote};
use crate::testing::quiet;

const FOREST: Ensemble = Ensemble {
    deals: 20,
    folds: 3,
    rounds: 1,
    rate: 1.0,
    depth: 30,
    least_leaf: 1,
    tries: 2,
    ridge: 0.0,
    seed: 0,
};
const BOOSTING: Ensemble = Ensemble { deals: 1, rounds: 40, rate: 0.2, depth: 2, ..FOREST };

fn noise(count: usize, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| random.u8(..64)).collect()
}

#[test]
fn a_threshold_is_found_and_credited_to_its_feature() {
    let mut bins = noise(2 * 600, 1);
    let is_positive: Vec<_> = (0..600).map(|row| row % 2 == 0).collect();
    (0..600).for_each(|row| bins[600 + row] = 9 + u8::from(is_positive[row]));
    for ensemble in [FOREST, BOOSTING] {
        let rows = Rows::new(&bins, &is_positive, &[1.0; 600]).unwrap();
        let votes = vote(&rows, ensemble, &mut quiet()).unwrap();
        for (row, parts) in votes.parts.chunks(2).enumerate() {
            let expected = if is_positive[row] { 0.5 } else { -0.5 };
            assert!((votes.scores[row] - expected).abs() < 1e-3);
            assert!((f64::from(parts[1]) - expected).abs() < 1e-3 && parts[0].abs() < 1e-3);
        }
    }
}

#[test]
fn no_row_is_scored_by_a_tree_that_saw_its_side() {
    let mut bins = noise(5 * 2000, 2);
    let is_positive: Vec<_> = bins.split_off(4 * 2000).iter().map(|&draw| draw < 32).collect();
    let weights = vec![1.0; 2000];
    let votes = vote(&Rows::new(&bins, &is_positive, &weights).unwrap(), FOREST, &mut quiet());
    // These trees fit their own rows perfectly, and the sides are noise.
    let scores = votes.unwrap().scores.into_iter().zip(is_positive);
    let right = scores.filter(|&(score, is_positive)| (score > 0.0) == is_positive).count();
    assert!((900..1100).contains(&right), "{right}");
}
