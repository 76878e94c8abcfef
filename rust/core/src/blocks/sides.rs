//! The order of the rows and of the columns, for each kind of cost.

use super::{Cuts, order, picked, scatter};
use crate::costs::{Costs, Entry, Matrix, Points, Sparse, View};
use crate::{Cloud, Result, Workers};

/// A matrix has no coordinates, so a node's costs to this many opposite nodes stand in for them.
const LANDMARKS: usize = 24;
/// A constant added to one node's costs is absorbed by its potential, unless it decides whether
/// the node's mass moves at all. Then only this share of it is taken off. Measured.
const PARTLY_ABSORBED: f64 = 0.8;

/// Costs whose nodes can be put in order.
pub trait Arranged: Costs {
    /// Orders some rows and some columns, each numbered from 0, so that each aligned run of 2ᵏ is
    /// alike. `is_partial` says, per side, whether some of its mass may stay.
    #[doc(hidden)]
    fn arrange(
        &self,
        _: &mut [Vec<u32>; 2],
        _is_partial: [bool; 2],
        _: &mut Workers,
    ) -> Result<()> {
        Ok(())
    }
}

impl<T: Entry> Arranged for Sparse<'_, T> {}

impl<T: Entry> Arranged for Matrix<'_, T> {
    fn arrange(
        &self,
        nodes: &mut [Vec<u32>; 2],
        is_partial: [bool; 2],
        workers: &mut Workers,
    ) -> Result<()> {
        let (view, given) = (self.view(), nodes.clone());
        let work = 1024 * nodes[0].len().min(nodes[1].len());
        workers.for_each(nodes.iter_mut().enumerate(), work, |(side, names)| {
            *names = order_side(view, &given, side, is_partial[side], 1);
        })
    }
}

impl Arranged for Points<'_> {
    fn arrange(&self, nodes: &mut [Vec<u32>; 2], _: [bool; 2], by: &mut Workers) -> Result<()> {
        let work = 256 * nodes[0].len().min(nodes[1].len());
        by.for_each(nodes.iter_mut().zip(self.clouds()), work, |(names, cloud)| {
            let order = order(cloud.with(&picked(cloud, names)), Cuts::Axes, 1);
            *names = order.into_iter().map(|at| names[at as usize]).collect();
        })
    }
}

/// One side of `nodes`, in the order of their costs, in blocks of `size`.
pub fn order_side<T: Entry>(
    view: View<T>,
    nodes: &[Vec<u32>; 2],
    side: usize,
    is_partial: bool,
    size: usize,
) -> Vec<u32> {
    let (names, others) = (&nodes[side], &nodes[1 - side]);
    let place = |at| if others.len() > LANDMARKS { scatter(at, others.len()) } else { at };
    let landmarks: Vec<_> = (0..others.len().min(LANDMARKS)).map(|at| others[place(at)]).collect();
    let Ok(cloud) = Cloud::new(&[], landmarks.len()) else { return names.clone() };
    let absorbed = if is_partial { PARTLY_ABSORBED } else { 1.0 };
    let mut points = Vec::with_capacity(names.len() * landmarks.len());
    for &name in names {
        let point = points.len();
        points.extend(landmarks.iter().map(|&other| {
            let ends = [name as usize, other as usize];
            view.get(ends[side], ends[1 - side]).exact()[0]
        }));
        let allowed = || points[point..].iter().filter(|it| it.abs() < 1e150);
        let mean = allowed().sum::<f64>() / allowed().count() as f64;
        for cost in &mut points[point..] {
            *cost = if cost.abs() < 1e150 { *cost - absorbed * mean } else { 0.0 };
        }
    }
    order(cloud.with(&points), Cuts::Any, size).into_iter().map(|at| names[at as usize]).collect()
}
