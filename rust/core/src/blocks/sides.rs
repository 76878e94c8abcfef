//! The order of the rows and of the columns, for each kind of cost.

use super::{Cuts, order, picked, scatter};
use crate::costs::{Costs, Entry, Matrix, Points, Sparse, View};
use crate::{Cloud, Result, Workers};

/// A matrix has no coordinates, so a node's costs to this many opposite nodes stand in for them.
const LANDMARKS: usize = 24;
/// A *term*, added to all costs of one node, is absorbed by its potential. But it decides when the
/// node's mass moves, so this share of it counts where some may stay. Measured.
const TERM_SHARE: f64 = 0.2;
/// Less of it counts if it would outweigh the rest of the costs, but it must outweigh their rounding.
const LEAST_TERM_SHARE: f64 = 1e-6;
/// The costs from which a typical one is taken.
const SAMPLE: usize = 64;

/// Costs whose nodes can be put in order.
pub trait Arranged: Costs {
    /// Orders some rows and some columns, each numbered from 0, so that each aligned run of 2ᵏ is
    /// alike. Per side, the terms count at most `weights` times as much as the rest of the costs.
    #[doc(hidden)]
    fn arrange(&self, _: &mut [Vec<u32>; 2], _weights: [f64; 2], _: &mut Workers) -> Result<()> {
        Ok(())
    }
}

impl<T: Entry> Arranged for Sparse<'_, T> {}

impl<T: Entry> Arranged for Matrix<'_, T> {
    fn arrange(
        &self,
        nodes: &mut [Vec<u32>; 2],
        weights: [f64; 2],
        workers: &mut Workers,
    ) -> Result<()> {
        let (view, given) = (self.view(), nodes.clone());
        let work = 1024 * nodes[0].len().min(nodes[1].len());
        workers.for_each(nodes.iter_mut().enumerate(), work, |(side, names)| {
            *names = order_side(view, &given, side, weights[side], 1);
        })
    }
}

impl Arranged for Points<'_> {
    fn arrange(&self, nodes: &mut [Vec<u32>; 2], _: [f64; 2], by: &mut Workers) -> Result<()> {
        let work = 256 * nodes[0].len().min(nodes[1].len());
        by.for_each(nodes.iter_mut().zip(self.clouds()), work, |(names, cloud)| {
            let order = order(cloud.with(&picked(cloud, names)), Cuts::Axes, 1);
            *names = order.into_iter().map(|at| names[at as usize]).collect();
        })
    }
}

/// One side of `nodes`, in the order of their costs, in runs of `block`.
pub fn order_side<T: Entry>(
    view: View<T>,
    nodes: &[Vec<u32>; 2],
    side: usize,
    weight: f64,
    block: usize,
) -> Vec<u32> {
    let (names, others) = (&nodes[side], &nodes[1 - side]);
    let place = |at| if others.len() > LANDMARKS { scatter(at, others.len()) } else { at };
    let landmarks: Vec<_> = (0..others.len().min(LANDMARKS)).map(|at| others[place(at)]).collect();
    let Ok(cloud) = Cloud::new(&[], landmarks.len()) else { return names.clone() };
    let mut points = Vec::with_capacity(names.len() * landmarks.len());
    for &name in names {
        points.extend(landmarks.iter().map(|&other| {
            let ends = [name as usize, other as usize];
            view.get(ends[side], ends[1 - side]).exact()[0]
        }));
    }
    let terms = take_terms(&mut points, landmarks.len());
    if weight > 0.0 {
        let width = landmarks.len();
        let rest = (0..width).map(|at| spread(points[at..].iter().step_by(width))).sum::<f64>();
        let share = TERM_SHARE
            .min(weight * rest / width as f64 / spread(terms.iter()))
            .max(LEAST_TERM_SHARE);
        for (point, term) in points.chunks_mut(landmarks.len()).zip(terms) {
            for cost in point {
                *cost += share * term;
            }
        }
    }
    order(cloud.with(&points), Cuts::Any, block).into_iter().map(|at| names[at as usize]).collect()
}

/// Takes each point's mean off its costs, and returns those. Forbidden pairs get the mean.
fn take_terms(points: &mut [f64], dimension: usize) -> Vec<f64> {
    // A pair that dwarfs most others is as good as forbidden. Scaling keeps the sums finite.
    let typical = median(points.iter().step_by(1 + points.len() / SAMPLE).map(|it| it.abs()));
    let scale = if (1e100..f64::INFINITY).contains(&typical) { typical.recip() } else { 1.0 };
    let is_allowed = |cost: &f64| (cost * scale).abs() < 1e150;
    let take = |point: &mut [f64]| {
        let allowed = || point.iter().copied().filter(is_allowed);
        let mean = allowed().map(|it| it * scale).sum::<f64>() / allowed().count().max(1) as f64;
        for cost in point {
            *cost = if is_allowed(cost) { *cost * scale - mean } else { 0.0 };
        }
        mean
    };
    points.chunks_mut(dimension).map(take).collect()
}

/// The mean distance from the mean.
fn spread<'a>(values: impl ExactSizeIterator<Item = &'a f64> + Clone) -> f64 {
    let count = values.len() as f64;
    let mean = values.clone().sum::<f64>() / count;
    values.map(|value| (value - mean).abs()).sum::<f64>() / count
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}
