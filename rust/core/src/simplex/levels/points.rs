//! Levels of points: a coarse node is the centre of mass of its points.

use super::{Joins, Layered, Level};
use crate::blocks::picked;
use crate::costs::Points;
use crate::simplex::anchor::Exact;
use crate::simplex::pricing::{Boxes, Lines, Pass, Priced};
use crate::{Metric, Result, Workers};

struct Clouds {
    sides: [Boxes; 2],
    metric: Metric,
}

impl Layered for Points<'_> {
    const IS_PRICED_IN_ORDER: bool = true;

    fn largest(&self) -> f64 {
        self.survey().largest
    }

    fn level(&self, nodes: &[Vec<u32>; 2]) -> Result<Box<dyn Level + '_>> {
        let [x, y] = self.clouds();
        let side = |cloud, names| Boxes::new(picked(cloud, names), x.dimension());
        let sides = [side(x, &nodes[0])?, side(y, &nodes[1])?];
        Ok(Box::new(Clouds { sides, metric: self.metric() }))
    }

    fn is_computed(&self) -> bool {
        true
    }
}

impl Level for Clouds {
    fn cost(&self, row: usize, column: usize) -> Exact {
        [self.metric.between(self.sides[0].point(row), self.sides[1].point(column)), 0.0]
    }

    fn price(&self, pass: &Pass, workers: &mut Workers) -> Result<Priced> {
        let nodes: Vec<_> = (0..pass.network.spare_column()).collect();
        let lines = Lines::new(pass, nodes.split_at(pass.network.rows).into());
        Boxes::price(self.sides.each_ref(), self.metric, &lines, workers)
    }

    fn coarser(&self, joins: &Joins, _: &mut Workers) -> Result<Option<Box<dyn Level>>> {
        let side = |side: usize, count: usize| {
            let centres = (0..count).flat_map(|index| {
                let (parts, share) = joins.parts(side, index);
                let [first, second] = parts.map(|it| self.sides[side].point(it));
                first.iter().zip(second).map(move |(a, b)| b + share * (a - b))
            });
            Boxes::new(centres.collect(), self.sides[side].point(0).len())
        };
        let sides = [side(0, joins.load.network.rows)?, side(1, joins.load.network.columns)?];
        Ok(Some(Box::new(Self { sides, metric: self.metric })))
    }
}
