//! Distances computed on demand, in memory that is linear in the points.

use super::coherence::scatter;
use super::targets::{STRETCH, Targets};
use super::{
    Cloud, Costs, Edge, Levels, Mesh, Scalable, Scaled, Scanning, Selector, Side, Sieve, Sift,
    Strips, Survey, Tiling,
};
use crate::error::require;
use crate::kernels::{self, Metric};
use crate::{Node, Result, Workers};

pub struct Points<'a> {
    clouds: [Cloud<'a>; 2],
    /// Per side, made when a scan first needs them.
    targets: [Option<Targets<'a>>; 2],
    metric: Metric,
    survey: Survey,
}

impl<'a> Points<'a> {
    pub fn new(x: Cloud<'a>, y: Cloud<'a>, metric: Metric) -> Result<Self> {
        require(x.dimension() == y.dimension(), "the points differ in dimension")?;
        let is_finite = |cloud: Cloud| cloud.coordinates().iter().all(|value| value.is_finite());
        require(is_finite(x) && is_finite(y), "the points must be finite")?;
        let has_fractions = metric == Metric::Euclidean
            || [x, y]
                .iter()
                .any(|cloud| kernels::survey(kernels::level(), cloud.coordinates()).has_fractions);
        let extents = x.extent(0..x.len()).into_iter().zip(y.extent(0..y.len()));
        let largest =
            metric.of_differences(extents.map(|(a, b)| (a.1 - b.0).max(b.1 - a.0).max(0.0)));
        let survey = Survey { largest, has_fractions, has_invalid: false };
        survey.check_range((x.len(), y.len()))?;
        Ok(Self { clouds: [x, y], targets: [None, None], metric, survey })
    }
}

fn offer(targets: &Targets, queries: &[&[f64]], side: Side<f64>, selectors: &mut [Selector<f64>]) {
    // Each group starts elsewhere, so that tied nodes are shared out.
    let first = scatter(selectors[0].owner as usize, (targets.cloud.len() / STRETCH).max(1));
    // Bounds would rule nothing out there, before the selectors have their limits.
    targets.sweep(queries, Some(first), |line| {
        let (side, selector) = (side.part(line.range.clone()), &mut selectors[line.query]);
        if line.range.start == first * STRETCH {
            kernels::offer_line(kernels::level(), line.values, side, selector);
            return 0;
        }
        let cost = |at| targets.distance(&line, queries[line.query], at);
        kernels::offer_bounded(kernels::level(), line.values, cost, side, selector)
    });
}

struct Sifter<'a> {
    rows: Cloud<'a>,
    columns: Targets<'a>,
}

impl Sift for Sifter<'_> {
    fn cost(&self, row: Node, column: Node) -> f64 {
        let column = self.columns.cloud.point(column as usize - self.rows.len());
        self.columns.metric.between(self.rows.point(row as usize), column)
    }

    fn sift(&mut self, mesh: Mesh, sieve: &mut Sieve, workers: &mut Workers) -> Result<()> {
        let (gaps, prices) = mesh.levels.split_at(self.rows.len());
        let rows: Vec<_> = (0..gaps.len()).filter(|&row| gaps[row] < f64::INFINITY).collect();
        let height = self.columns.queries_per_sweep(64);
        let work = height * self.columns.cloud.coordinates().len() / 4;
        sieve.run(rows.chunks(height), work, workers, |rows, bin| {
            let queries: Vec<_> = rows.iter().map(|&row| self.rows.point(row)).collect();
            let mut found = [0; STRETCH + kernels::SPARE];
            self.columns.sweep(&queries, None, |line| {
                let row = rows[line.query];
                let levels = (gaps[row], &prices[line.range.clone()]);
                let found = kernels::sift_line(
                    kernels::level(),
                    line.values,
                    levels,
                    mesh.horizon,
                    &mut found,
                );
                for at in found.iter().map(|&at| at as usize) {
                    let cost = self.columns.distance(&line, queries[line.query], at);
                    if cost + levels.0 + levels.1[at] < mesh.horizon {
                        let column = (gaps.len() + line.range.start + at) as Node;
                        bin.push(Edge { row: row as Node, column, cost });
                    }
                }
                found.len()
            });
            bin.work = rows.len() * prices.len();
        })
    }
}

impl Costs for Points<'_> {
    type Value = f64;

    fn shape(&self) -> (usize, usize) {
        self.clouds.map(Cloud::len).into()
    }

    fn is_whole(&self) -> bool {
        self.survey.is_whole(self.shape())
    }

    fn cost(&self, row: Node, column: Node) -> f64 {
        let [x, y] = self.clouds;
        self.metric.between(x.point(row as usize), y.point(column as usize - x.len()))
    }

    fn scanning(&self) -> Scanning {
        let is_dear = self.clouds.iter().all(|cloud| cloud.coordinates().len() >= 1 << 16);
        Scanning { batch: if is_dear { 32 } else { 1 }, list_length: 40, pool_share: 24 }
    }

    fn scan(
        &mut self,
        selectors: &mut [Selector<f64>],
        levels: &Levels<f64>,
        workers: &mut Workers,
    ) -> Result<()> {
        let Some(owner) = selectors.first().map(|selector| selector.owner) else { return Ok(()) };
        let own_side = usize::from(!levels.is_row(owner));
        let (own, opposite) = (self.clouds[own_side], self.clouds[1 - own_side]);
        let first = own_side * self.clouds[0].len();
        let metric = self.metric;
        let targets = match &mut self.targets[1 - own_side] {
            Some(targets) => targets,
            none => none.insert(Targets::new(opposite, own, metric)?),
        };
        let (targets, side) = (&*targets, levels.opposite(owner));
        let group = targets.queries_per_sweep(16);
        let work = group * opposite.coordinates().len() / 4;
        workers.for_each(selectors.chunks_mut(group), work, |selectors| {
            let queries: Vec<_> =
                selectors.iter().map(|s| own.point(s.owner as usize - first)).collect();
            offer(targets, &queries, side, selectors);
        })
    }

    fn sifter(&self) -> Result<Option<Box<dyn Sift + '_>>> {
        let [rows, columns] = self.clouds;
        Ok(Some(Box::new(Sifter { rows, columns: Targets::new(columns, rows, self.metric)? })))
    }

    fn tiling(&self, always: bool, _: &mut Workers) -> Result<Option<Tiling>> {
        Tiling::of_points(self.clouds, self.metric, always)
    }
}

impl Scalable for Points<'_> {
    fn scaled(&self, scale: f64, _: &mut Workers) -> Result<Scaled<'_>> {
        Strips::of_points(self.clouds, self.metric, scale).map(Scaled::Strips)
    }
}
