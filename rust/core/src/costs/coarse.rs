//! Sifts a matrix. A pass is bound by memory, so later ones read a copy in 16 bits.
//!
//! They give lower bounds on the costs, and let a few more pairs pass than the matrix would.

use super::{Edge, Mesh, Sieve, Sift, View};
use crate::buffer::Buffer;
use crate::kernels::{self, COARSE_RANGE};
use crate::{Node, Result, Value, Workers};

/// Fewer passes than this do not pay for the copy.
const PLAIN_PASSES: usize = 2;
/// A cost and a level are each rounded by up to half a step.
const SLACK: f64 = 3.0;
/// The copy is too coarse with fewer steps than this from the clock to the horizon.
const LEAST_STEPS: f64 = 48.0;
/// Entries per band.
const BAND: usize = 1 << 16;

pub struct MatrixSifter<'a> {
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

impl<'a> MatrixSifter<'a> {
    pub fn new(matrix: View<'a, f64>, largest: f64) -> Self {
        Self { matrix, lows: Vec::new(), largest, coarse: None, waiting: PLAIN_PASSES }
    }

    /// Makes the copy anew, unless it reaches the horizon from every line's level.
    fn cover(
        &mut self,
        own: &[f64],
        [clock, horizon]: [f64; 2],
        workers: &mut Workers,
    ) -> Result<()> {
        let width = self.matrix.entries.len() / own.len();
        let (lines, level) = (self.matrix.entries.chunks(width), kernels::level());
        if self.lows.is_empty() {
            self.lows = vec![0.0; own.len()];
            workers.for_each(lines.clone().zip(&mut self.lows), width, |(line, low)| {
                *low = kernels::least(level, line);
            })?;
        }
        let reaches = own.iter().zip(&self.lows).map(|(own, low)| horizon - own - low);
        let reach = reaches.fold(0.0, f64::greatest);
        let is_fine = |steps_per_unit: f64| (horizon - clock) * steps_per_unit > LEAST_STEPS;
        self.coarse.take_if(|old| old.steps(reach) >= COARSE_RANGE || !is_fine(old.steps_per_unit));
        let steps_per_unit = COARSE_RANGE / (64.0 * reach).min(self.largest).max(4.0 * reach);
        if self.coarse.is_none() && steps_per_unit.is_normal() && is_fine(steps_per_unit / 2.0) {
            let mut entries = Buffer::new(self.matrix.entries.len())?;
            let lines = lines.zip(&self.lows).zip(entries.chunks_mut(width));
            workers.for_each(lines, width, |((line, &low), out)| {
                kernels::coarsen(level, line, low, steps_per_unit, out);
            })?;
            self.coarse = Some(Coarse { entries, steps_per_unit });
        }
        Ok(())
    }
}

impl Coarse {
    /// No pair whose sum is within `reach` has this many steps.
    fn steps(&self, reach: f64) -> f64 {
        reach * self.steps_per_unit + SLACK
    }
}

impl Sift for MatrixSifter<'_> {
    fn cost(&self, row: Node, column: Node) -> f64 {
        self.matrix.get(row as usize, column as usize - self.matrix.shape.0)
    }

    fn sift(&mut self, mesh: Mesh, sieve: &mut Sieve, workers: &mut Workers) -> Result<()> {
        let (View { entries, shape: (rows, _), by_column }, level) =
            (self.matrix, kernels::level());
        let (gaps, prices) = mesh.levels.split_at(rows);
        let (own, opposite) = if by_column { (prices, gaps) } else { (gaps, prices) };
        if let Some(clock) = mesh.clock {
            match self.waiting.checked_sub(1) {
                Some(waiting) => self.waiting = waiting,
                None => self.cover(own, [clock, mesh.horizon], workers)?,
            }
        }
        let (width, height) = (opposite.len(), BAND.div_ceil(opposite.len()));
        let mut steps = vec![0; width];
        if let Some(coarse) = &self.coarse {
            kernels::coarsen(level, opposite, 0.0, coarse.steps_per_unit, &mut steps);
        }
        sieve.run((0..own.len()).step_by(height), height * width, workers, |top, bin| {
            let mut found = vec![0; width + kernels::SPARE];
            for line in (top..own.len().min(top + height)).filter(|&line| own[line].is_finite()) {
                let edge = |at: u32, cost: f64| {
                    let (row, column) =
                        if by_column { (at, line as u32) } else { (line as u32, at) };
                    Edge { row, column: rows as Node + column, cost }
                };
                let span = line * width..(line + 1) * width;
                if let Some(coarse) = &self.coarse
                    && let low = self.lows[line]
                    && let limit = coarse.steps(mesh.horizon - own[line] - low)
                    && limit < COARSE_RANGE
                {
                    let (costs, step) = (&coarse.entries[span], coarse.steps_per_unit.recip());
                    let bound = |at: u32| low + (f64::from(costs[at as usize]) - 1.0) * step;
                    let limit = limit.max(0.0) as i16;
                    let found = kernels::sift_coarse(level, costs, &steps, limit, &mut found);
                    bin.extend(found.iter().map(|&at| edge(at, bound(at))));
                    bin.work += width / 2;
                } else {
                    let (costs, levels) = (&entries[span], (own[line], opposite));
                    let found = kernels::sift_line(level, costs, levels, mesh.horizon, &mut found);
                    bin.extend(found.iter().map(|&at| edge(at, costs[at as usize])));
                    bin.work += width;
                }
            }
        })
    }
}
