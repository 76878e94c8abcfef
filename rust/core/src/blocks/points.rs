//! Orders points so that each run of them is compact: the leaves of a balanced splitting tree.

use crate::Cloud;

/// The points' indices, ordered so that every `size` consecutive ones lie close together.
pub fn order(cloud: Cloud, size: usize) -> Vec<u32> {
    let mut points: Vec<(f64, u32)> = (0..cloud.len() as u32).map(|index| (0.0, index)).collect();
    split(cloud, &mut points, size);
    points.into_iter().map(|(_, index)| index).collect()
}

fn split(cloud: Cloud, points: &mut [(f64, u32)], size: usize) {
    if points.len() <= size {
        return;
    }
    let direction = main_direction(cloud, points);
    for (position, index) in points.iter_mut() {
        *position = dot(cloud.point(*index as usize), &direction);
    }
    let middle = points.len().div_ceil(size) / 2 * size;
    points.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let (low, high) = points.split_at_mut(middle);
    split(cloud, low, size);
    split(cloud, high, size);
}

/// Roughly the direction of most spread: power iterations on a few of the points.
fn main_direction(cloud: Cloud, points: &[(f64, u32)]) -> Vec<f64> {
    let dimension = cloud.dimension();
    let some = points.iter().step_by(points.len().div_ceil(64));
    let mut centred: Vec<f64> =
        some.flat_map(|point| cloud.point(point.1 as usize)).copied().collect();
    let count = (centred.len() / dimension) as f64;
    for axis in 0..dimension {
        let mean = centred[axis..].iter().step_by(dimension).sum::<f64>() / count;
        centred[axis..].iter_mut().step_by(dimension).for_each(|value| *value -= mean);
    }
    normalise(&mut centred);
    let farthest = centred.chunks(dimension).max_by(|a, b| dot(a, a).total_cmp(&dot(b, b)));
    let mut direction = farthest.unwrap_or_default().to_vec();
    for _ in 0..3 {
        let mut next = vec![0.0; dimension];
        for point in centred.chunks(dimension) {
            let weight = dot(point, &direction);
            next.iter_mut().zip(point).for_each(|(sum, value)| *sum += weight * value);
        }
        direction = next;
    }
    normalise(&mut direction);
    direction
}

fn normalise(values: &mut [f64]) {
    let largest = values.iter().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    for value in values {
        *value /= largest;
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}
