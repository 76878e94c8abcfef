//! Orders points so that each aligned run of 2ᵏ blocks of them lies close together.

use crate::Cloud;

/// A direction is chosen on about this many of the points.
const SAMPLE: usize = 32;

/// Which directions may be cut across.
#[derive(Clone, Copy, PartialEq)]
pub enum Cuts {
    /// Only the axes, which gives small boxes.
    Axes,
    Any,
}

/// The indices of the cloud's points, in that order. A block has `size` of them.
pub fn order(cloud: Cloud, cuts: Cuts, size: usize) -> Vec<u32> {
    let mut keys: Vec<u64> = (0..cloud.len() as u64).collect();
    halve(cloud, (cuts, size), &mut keys, &mut vec![0.0; 2 * cloud.dimension()]);
    keys.into_iter().map(|key| key as u32).collect()
}

/// A key has a point's index in its low half, and its position along the cut in its high half.
fn halve(cloud: Cloud, (cuts, size): (Cuts, usize), keys: &mut [u64], scratch: &mut [f64]) {
    if keys.len() <= size.max(2) {
        return;
    }
    let point = |key: &u64| cloud.point(*key as u32 as usize);
    let sample = keys.iter().step_by(keys.len().div_ceil(SAMPLE)).map(point);
    let (centre, direction) = scratch.split_at_mut(cloud.dimension());
    centre.fill(0.0);
    let share = (sample.len() as f64).recip();
    for point in sample.clone() {
        centre.iter_mut().zip(point).for_each(|(sum, value)| *sum += share * value);
    }
    // First the spread along each axis.
    direction.fill(0.0);
    for point in sample.clone() {
        for ((sum, value), centre) in direction.iter_mut().zip(point).zip(&*centre) {
            *sum += (value - centre).abs();
        }
    }
    let axis = (1..direction.len())
        .fold(0, |best, at| if direction[at] > direction[best] { at } else { best });
    let scale = direction[axis].max(f64::MIN_POSITIVE).recip();
    if cuts == Cuts::Any {
        // The difference between the two halves across that axis is near the main direction.
        direction.fill(0.0);
        for point in sample {
            let sign = scale.copysign(point[axis] - centre[axis]);
            for ((sum, value), centre) in direction.iter_mut().zip(point).zip(&*centre) {
                *sum += sign * (value - centre);
            }
        }
    }
    for key in &mut *keys {
        let (point, mut position) = (point(key), 0.0);
        if cuts == Cuts::Axes {
            position = point[axis] - centre[axis];
        } else {
            for ((value, centre), weight) in point.iter().zip(&*centre).zip(&*direction) {
                position += (value - centre) * weight;
            }
        }
        let bits = ((position * scale) as f32).to_bits();
        let rank = if bits >> 31 == 0 { bits | 1 << 31 } else { !bits };
        *key = u64::from(rank) << 32 | u64::from(*key as u32);
    }
    let middle = keys.len().div_ceil(size).next_power_of_two() / 2 * size;
    keys.select_nth_unstable(middle);
    let (low, high) = keys.split_at_mut(middle);
    halve(cloud, (cuts, size), low, scratch);
    halve(cloud, (cuts, size), high, scratch);
}
