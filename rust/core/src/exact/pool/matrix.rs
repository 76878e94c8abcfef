//! Prices a matrix. A pass is bound by memory, so later ones read a copy in 16 bits.
//!
//! They give lower bounds on the costs, and let a few more pairs pass than the matrix would.

use fearless_simd::dispatch;

use super::pass::{Pairs, Pass, Poolable, Pricer};
use crate::buffer::Buffer;
use crate::costs::{Edge, Matrix, View};
use crate::kernels::{self, COARSE_RANGE};
use crate::{Node, Result, Value, Workers};

/// Fewer passes than this do not pay for the copy.
const PLAIN_PASSES: usize = 2;
/// A cost and a potential are each rounded by up to half a step.
const SLACK: f64 = 3.0;
/// The copy is too coarse with fewer steps than this from the clock to the horizon.
const LEAST_STEPS: f64 = 48.0;
/// Entries per band.
const BAND: usize = 1 << 16;

struct MatrixPricer<'a> {
    matrix: View<'a, f64>,
    /// Per line, its least cost; known once a copy has been made.
    lows: Vec<f64>,
    /// The largest magnitude of a finite cost.
    largest: f64,
    coarse: Option<Coarse>,
    /// Passes before a copy is made.
    waiting: usize,
}

/// Costs above their line's least, in steps.
struct Coarse {
    entries: Buffer<i16>,
    steps_per_unit: f64,
}

impl Poolable for Matrix<'_, f64> {
    fn pairs_per_node(&self) -> usize {
        11
    }

    fn pricer(&self) -> Result<impl Pricer> {
        let (matrix, largest) = (self.view(), self.largest());
        Ok(MatrixPricer { matrix, lows: Vec::new(), largest, coarse: None, waiting: PLAIN_PASSES })
    }
}

impl MatrixPricer<'_> {
    /// Makes the copy anew, unless it reaches the horizon from every line's potential.
    fn cover(
        &mut self,
        own: &[f64],
        [clock, horizon]: [f64; 2],
        workers: &mut Workers,
    ) -> Result<()> {
        let width = self.matrix.entries.len() / own.len();
        let (lines, isa) = (self.matrix.entries.chunks(width), kernels::best_isa());
        if self.lows.is_empty() {
            self.lows = vec![0.0; own.len()];
            workers.for_each(lines.clone().zip(&mut self.lows), width, |(line, low)| {
                *low = dispatch!(isa, simd => kernels::least(simd, line));
            })?;
        }
        let distances = own.iter().zip(&self.lows).map(|(own, low)| horizon - own - low);
        let range = distances.fold(0.0, f64::greatest);
        let is_fine = |steps_per_unit: f64| (horizon - clock) * steps_per_unit > LEAST_STEPS;
        self.coarse.take_if(|old| old.steps(range) >= COARSE_RANGE || !is_fine(old.steps_per_unit));
        let steps_per_unit = COARSE_RANGE / (64.0 * range).min(self.largest).max(4.0 * range);
        if self.coarse.is_none() && steps_per_unit.is_normal() && is_fine(steps_per_unit / 2.0) {
            let mut entries = Buffer::new(self.matrix.entries.len())?;
            let lines = lines.zip(&self.lows).zip(entries.chunks_mut(width));
            workers.for_each(lines, width, |((line, &low), out)| {
                kernels::coarsen(isa, line, low, steps_per_unit, out);
            })?;
            self.coarse = Some(Coarse { entries, steps_per_unit });
        }
        Ok(())
    }
}

impl Coarse {
    /// No pair whose sum is within `range` has this many steps.
    fn steps(&self, range: f64) -> f64 {
        range * self.steps_per_unit + SLACK
    }
}

impl Pricer for MatrixPricer<'_> {
    fn cost(&self, row: Node, column: Node) -> f64 {
        self.matrix.get(row as usize, column as usize - self.matrix.shape.0)
    }

    fn price(&mut self, pass: Pass, pairs: &mut Pairs, workers: &mut Workers) -> Result<()> {
        let (View { entries, shape: (rows, _), by_column }, isa) =
            (self.matrix, kernels::best_isa());
        let (of_rows, of_columns) = pass.potentials.split_at(rows);
        let (own, opposite) = if by_column { (of_columns, of_rows) } else { (of_rows, of_columns) };
        if let Some(clock) = pass.clock {
            match self.waiting.checked_sub(1) {
                Some(waiting) => self.waiting = waiting,
                None => self.cover(own, [clock, pass.horizon], workers)?,
            }
        }
        let (width, height) = (opposite.len(), BAND.div_ceil(opposite.len()));
        let mut steps = vec![0; width];
        if let Some(coarse) = &self.coarse {
            kernels::coarsen(isa, opposite, 0.0, coarse.steps_per_unit, &mut steps);
        }
        pairs.run((0..own.len()).step_by(height), height * width, workers, |top, bin| {
            let mut found = vec![0; width + kernels::SPARE];
            for line in (top..own.len().min(top + height)).filter(|&line| own[line].is_finite()) {
                let edge = |at: u32, cost: f64| {
                    let (row, column) =
                        if by_column { (at, line as u32) } else { (line as u32, at) };
                    Edge { row, column: rows as Node + column, cost }
                };
                bin.priced += width;
                let span = line * width..(line + 1) * width;
                if let Some(coarse) = &self.coarse
                    && let low = self.lows[line]
                    && let limit = coarse.steps(pass.horizon - own[line] - low)
                    && limit < COARSE_RANGE
                {
                    let (costs, step) = (&coarse.entries[span], coarse.steps_per_unit.recip());
                    let bound = |at: u32| low + (f64::from(costs[at as usize]) - 1.0) * step;
                    let limit = limit.max(0.0) as i16;
                    let found = kernels::price_coarse(isa, costs, &steps, limit, &mut found);
                    bin.extend(found.iter().map(|&at| edge(at, bound(at))));
                    bin.work += width / 2;
                } else {
                    let (costs, potentials) = (&entries[span], (own[line], opposite));
                    let found =
                        kernels::price_line(isa, costs, potentials, pass.horizon, &mut found);
                    bin.extend(found.iter().map(|&at| edge(at, costs[at as usize])));
                    bin.work += width;
                }
            }
        })
    }
}
