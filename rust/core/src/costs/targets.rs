//! One side's points, arranged so that a few points of the other side can sweep over them.

use std::ops::Range;

use crate::Result;
use crate::kernels::{self, Cloud, DistanceBounds, Metric, Panels};

/// Targets per step of a sweep: their distances stay in the cache.
pub const STRETCH: usize = 1024;
/// So do those of this many queries.
const QUERIES: usize = 16;

pub struct Targets<'a> {
    pub cloud: Cloud<'a>,
    pub metric: Metric,
    panels: Panels,
    bounds: Option<DistanceBounds>,
}

/// The distances from one query to a stretch of the targets, or lower bounds on them.
pub struct Line<'a> {
    pub query: usize,
    pub range: Range<usize>,
    pub values: &'a [f64],
    pub is_exact: bool,
}

impl<'a> Targets<'a> {
    pub fn new(cloud: Cloud<'a>, queries: Cloud, metric: Metric) -> Result<Self> {
        Ok(Self {
            bounds: DistanceBounds::new(cloud, queries, metric)?,
            ..Self::exact(cloud, metric)?
        })
    }

    /// Without the bounds, which only sweeps use.
    pub fn exact(cloud: Cloud<'a>, metric: Metric) -> Result<Self> {
        Ok(Self { cloud, metric, panels: Panels::new(cloud, 0..cloud.len())?, bounds: None })
    }

    /// Writes a line for each query: its distances to all targets.
    pub fn distances(&self, queries: &[&[f64]], lines: &mut [f64]) {
        let all = 0..self.cloud.len();
        kernels::distances(kernels::best_isa(), self.metric, queries, &self.panels, all, lines);
    }

    /// Enough queries to reuse each panel, but so few that an interrupt is seen soon.
    pub fn queries_per_sweep(&self, most: usize) -> usize {
        ((1 << 29) / self.cloud.coordinates().len().max(1)).clamp(1, most)
    }

    /// Shows `look` every line. It returns how many distances it had to compute itself.
    /// With `starts_exact`, the lines of the first stretch are no mere bounds.
    pub fn sweep(
        &self,
        queries: &[&[f64]],
        starts_exact: bool,
        mut look: impl FnMut(Line) -> usize,
    ) {
        let (isa, stretches) = (kernels::best_isa(), self.cloud.len().div_ceil(STRETCH));
        let mut lines = vec![0.0; queries.len().min(QUERIES) * STRETCH];
        let mut bounds = self.bounds.as_ref().map(|bounds| {
            (bounds, queries.iter().map(|query| bounds.rounded(query)).collect::<Vec<_>>())
        });
        for stretch in 0..stretches {
            let range = stretch * STRETCH..self.cloud.len().min((stretch + 1) * STRETCH);
            let mut computed = 0;
            for some in (0..queries.len()).step_by(QUERIES) {
                let some = some..queries.len().min(some + QUERIES);
                let bounding = bounds.as_ref().filter(|_| stretch > 0 || !starts_exact);
                let stride = if let Some((bounds, rounded)) = bounding {
                    let out = (&mut lines[..], STRETCH);
                    bounds.lower_bounds(isa, &rounded[some.clone()], range.clone(), out);
                    STRETCH
                } else {
                    let (queries, range) = (&queries[some.clone()], range.clone());
                    let width = range.len();
                    kernels::distances(isa, self.metric, queries, &self.panels, range, &mut lines);
                    width
                };
                for (query, line) in some.zip(lines.chunks(stride)) {
                    let (values, is_exact) = (&line[..range.len()], bounding.is_none());
                    computed += look(Line { query, range: range.clone(), values, is_exact });
                }
            }
            // Bounds are too blunt for tight clusters that lie far apart.
            bounds = bounds.filter(|_| computed <= queries.len() * STRETCH / 8);
        }
    }

    #[inline(always)]
    pub fn distance(&self, line: &Line, query: &[f64], at: usize) -> f64 {
        if line.is_exact {
            return line.values[at];
        }
        self.metric.between(query, self.cloud.point(line.range.start + at))
    }
}
