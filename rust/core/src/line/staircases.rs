//! Points of any mass on a line, with a convex cost of their distance.
//!
//! Call a point *free* while it has mass left. No mass passes a free point, which would be a closer
//! partner. So two neighbouring free points close a *stretch*, whose points are matched among
//! themselves, in order: a staircase. Mass can be added only to a stretch with a row at one end
//! and a column at the other, and that shifts one side's cumulative sums against the other's.
//!
//! ```text
//! loop: take the stretch of least slope, and add mass until
//!       a boundary of one side passes one of the other: the slope changes by four costs; or
//!       an end is used up: the stretches on either side of it become one
//! ```
//!
//! With `j(i)` the partner just past the end of point `i`, on the side of the stretch's left end,
//!
//! ```text
//! slope = Σ (cost(i, j(i)) − cost(i + 1, j(i))) + cost(last i, right end).
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use crate::kernels::{self, Survey};
use crate::profile::{Change, History, Recorder};
use crate::queue::Queue;
use crate::value::Sum;
use crate::{Masses, NO_NODE, Node, Options, Profile, Result, Workers};

/// A point with mass. Points are numbered from left to right.
struct Point {
    node: Node,
    side: usize,
    /// How many points of either side lie to its left.
    ranks: [u32; 2],
    left: u64,
    /// The mass that it has put into the stretch to its right.
    given: u64,
    /// The free points before and after it.
    neighbours: [Node; 2],
}

/// The stretch to the right of a free point.
struct Stretch {
    slope: Sum<f64>,
    /// The mass added since it was formed, and the most that its ends then had left.
    shift: u64,
    most: u64,
    /// The shift at which the end of point `i` passes that of `j`, with those two.
    passings: BinaryHeap<Reverse<(u64, u32, u32)>>,
}

struct Line<F> {
    points: Vec<Point>,
    /// Per side, each point's position and mass.
    sides: [Vec<(f64, u64)>; 2],
    stretches: Vec<Option<Box<Stretch>>>,
    slopes: Queue<f64>,
    cost: F,
}

pub fn solve(
    [x, y]: [&[f64]; 2],
    masses: &Masses,
    cost: impl Fn(f64) -> f64,
    options: Options<f64>,
    workers: &mut Workers,
) -> Result<(Profile<f64>, bool)> {
    let all = x.iter().chain(y).copied().zip(0..);
    let mut sorted: Vec<(f64, Node)> =
        all.filter(|it| masses.of_node()[it.1 as usize] > 0).collect();
    workers.sort(&mut sorted, |point| point.0)?;
    let survey =
        kernels::survey(kernels::best_isa(), x).merge(kernels::survey(kernels::best_isa(), y));
    let span = sorted.first().zip(sorted.last()).map_or(0.0, |(first, last)| last.0 - first.0);
    let survey = Survey { largest: cost(span), ..survey };
    survey.check_range(masses.shape())?;
    let is_whole = survey.is_whole(masses.shape()) && cost(2.0).fract() == 0.0;

    let mut line = Line::new(&sorted, masses, cost);
    let (mut recorder, mut steps) = (Recorder::new(masses, options, is_whole), Vec::new());
    while let Some((slope, first)) = line.slopes.least()
        && !recorder.is_done()
        && !recorder.is_too_steep(slope)
    {
        let ends = [first, line.points[first as usize].neighbours[1]].map(|it| it as usize);
        let (amount, work) = line.add_mass(ends);
        recorder.advance(amount, slope, amount as f64 * slope);
        let [row, column] = if line.points[ends[0]].side == 0 { ends } else { [ends[1], ends[0]] }
            .map(|at| &line.points[at]);
        if row.left == 0 {
            recorder.use_up(row.node);
        }
        let step = Change { row: row.node, column: column.node, by: amount as i64 };
        recorder.log(&mut steps, &[step])?;
        workers.report(recorder.share_done());
        workers.tick(work)?;
    }
    let order = sorted.into_iter().map(|point| point.1).collect();
    Ok((recorder.finish(Vec::new(), History::Marginals { order, steps }), is_whole))
}

impl<F: Fn(f64) -> f64> Line<F> {
    fn new(sorted: &[(f64, Node)], masses: &Masses, cost: F) -> Self {
        let (mut sides, count) = ([Vec::new(), Vec::new()], sorted.len() as Node);
        let points = (0..count).zip(sorted).map(|(at, &(position, node))| {
            let (side, left) =
                (usize::from(node as usize >= masses.shape().0), masses.of_node()[node as usize]);
            let ranks = sides.each_ref().map(|side| side.len() as u32);
            sides[side].push((position, left));
            let neighbours = [at.wrapping_sub(1), if at + 1 < count { at + 1 } else { NO_NODE }];
            Point { node, side, ranks, left, given: 0, neighbours }
        });
        let (points, stretches) = (points.collect(), sorted.iter().map(|_| None).collect());
        let mut line = Self { points, sides, stretches, slopes: Queue::new(sorted.len()), cost };
        for first in 0..sorted.len() {
            line.form_stretch(first);
        }
        line
    }

    /// Works out the stretch to the right of a free point, and returns how many points it holds.
    fn form_stretch(&mut self, first: usize) -> usize {
        let start = &self.points[first];
        let end =
            self.points.get(start.neighbours[1] as usize).filter(|end| end.side != start.side);
        let Some(end) = end else {
            self.stretches[first] = None;
            self.slopes.remove(first as Node);
            return 0;
        };
        let (own, other) = (&self.sides[start.side], &self.sides[end.side]);
        let (last, last_other) = (end.ranks[start.side] as usize - 1, end.ranks[end.side] as usize);
        let (most, mut passings) = (start.left.min(end.left), Vec::new());
        let mut slope = Sum::new((self.cost)(own[last].0 - other[last_other].0));
        // The right end has no boundary to pass.
        let mass = |j: usize| if j < last_other { other[j].1 } else { u64::MAX };
        let mut j = start.ranks[end.side] as usize;
        let (mut sum, mut other_sum) = (start.given, mass(j));
        for i in start.ranks[start.side] as usize..last {
            while other_sum <= sum {
                j += 1;
                other_sum = other_sum.saturating_add(mass(j));
            }
            slope.add((self.cost)(own[i].0 - other[j].0));
            slope.add(-(self.cost)(own[i + 1].0 - other[j].0));
            if other_sum - sum < most {
                passings.push(Reverse((other_sum - sum, i as u32, j as u32)));
            }
            sum += own[i + 1].1;
        }
        self.slopes.set(first as Node, slope.total());
        self.stretches[first] =
            Some(Box::new(Stretch { slope, shift: 0, most, passings: passings.into() }));
        start.neighbours[1] as usize - first
    }

    /// Adds mass to a stretch until its slope changes. Returns the mass, and the work done.
    fn add_mass(&mut self, [first, second]: [usize; 2]) -> (u64, usize) {
        let Some(stretch) = &mut self.stretches[first] else {
            unreachable!("only stretches have slopes")
        };
        let passing = stretch.passings.peek().map_or(u64::MAX, |next| next.0.0 - stretch.shift);
        let amount = passing.min(self.points[first].left).min(self.points[second].left);
        stretch.shift += amount;
        self.points[first].given += amount;
        self.points[first].left -= amount;
        self.points[second].left -= amount;
        if self.points[first].left.min(self.points[second].left) == 0 {
            return (amount, 64 + 8 * self.close([first, second]));
        }
        let end = &self.points[second];
        let (own, other, mut work) = (&self.sides[1 - end.side], &self.sides[end.side], 64);
        while let Some(mut next) =
            stretch.passings.peek_mut().filter(|next| next.0.0 == stretch.shift)
        {
            let (i, j) = (next.0.1 as usize, next.0.2 as usize);
            for (i, j, sign) in
                [(i, j, -1.0), (i + 1, j, 1.0), (i, j + 1, 1.0), (i + 1, j + 1, -1.0)]
            {
                stretch.slope.add(sign * (self.cost)(own[i].0 - other[j].0));
            }
            let later = stretch.shift.saturating_add(other[j + 1].1);
            if j + 1 < end.ranks[end.side] as usize && later < stretch.most {
                next.0 = (later, i as u32, j as u32 + 1);
            } else {
                PeekMut::pop(next);
            }
            work += 64;
        }
        self.slopes.replace(first as Node, stretch.slope.total());
        (amount, work)
    }

    /// Drops the ends that are used up, and forms the stretch around them.
    fn close(&mut self, ends: [usize; 2]) -> usize {
        let mut start = ends[0] as Node;
        for at in [ends[1], ends[0]] {
            if self.points[at].left == 0 {
                let [before, after] = self.points[at].neighbours;
                for (neighbour, towards, beyond) in [(before, 1, after), (after, 0, before)] {
                    if let Some(point) = self.points.get_mut(neighbour as usize) {
                        point.neighbours[towards] = beyond;
                    }
                }
                self.stretches[at] = None;
                self.slopes.remove(at as Node);
                start = before;
            }
        }
        if start == NO_NODE { 0 } else { self.form_stretch(start as usize) }
    }
}
