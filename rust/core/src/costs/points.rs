//! Distances computed on demand, in memory that is linear in the points.

use super::coherence::scatter;
use super::{
    Cloud, Costs, Levels, Scalable, Scaled, Scanning, Selector, Side, Strips, Survey, Tiling,
};
use crate::error::require;
use crate::kernels::{self, Metric, Panels, Sketch};
use crate::{Node, Result, Workers};

/// Opposite nodes per step of a scan: their distances stay in the cache.
const STRETCH: usize = 1024;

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

/// One side's points, arranged for scans from the other.
struct Targets<'a> {
    cloud: Cloud<'a>,
    metric: Metric,
    panels: Panels,
    sketch: Option<Sketch>,
}

impl Targets<'_> {
    fn offer(&self, queries: &[&[f64]], side: Side<f64>, selectors: &mut [Selector<f64>]) {
        let (level, stretches) = (kernels::level(), self.cloud.len().div_ceil(STRETCH));
        let mut lines = vec![0.0; queries.len() * STRETCH];
        let mut is_blunt = false;
        let sketch = self.sketch.as_ref().map(|sketch| {
            (sketch, queries.iter().map(|query| sketch.rough(query)).collect::<Vec<_>>())
        });
        // Each group starts elsewhere, so that tied nodes are shared out.
        let start = scatter(selectors[0].owner as usize, (self.cloud.len() / STRETCH).max(1));
        for stretch in (start..stretches).chain(0..start) {
            let range = stretch * STRETCH..self.cloud.len().min((stretch + 1) * STRETCH);
            let (side, width) = (side.part(range.clone()), range.len());
            // Bounds rule nothing out before the selectors have their limits.
            if let Some((sketch, rough)) = sketch.as_ref().filter(|_| stretch != start && !is_blunt)
            {
                sketch.lower_bounds(level, rough, range.clone(), (&mut lines, STRETCH));
                let mut offered = 0;
                for (at, selector) in selectors.iter_mut().enumerate() {
                    let point = |index| self.cloud.point(range.start + index);
                    let cost = |index| self.metric.between(queries[at], point(index));
                    let bounds = &lines[at * STRETCH..][..width];
                    offered += kernels::offer_bounded(level, bounds, cost, side, selector);
                }
                // Bounds are too blunt for tight clusters that lie far apart.
                is_blunt = offered > queries.len() * STRETCH / 8;
                continue;
            }
            kernels::distances(level, self.metric, queries, &self.panels, range, &mut lines);
            for (selector, line) in selectors.iter_mut().zip(lines.chunks(width)) {
                if stretch == start {
                    kernels::offer_line(level, line, side, selector);
                } else {
                    kernels::offer_bounded(level, line, |index| line[index], side, selector);
                }
            }
        }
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
        Scanning { batch: if is_dear { 32 } else { 1 }, list_length: 40 }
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
            none => none.insert(Targets {
                cloud: opposite,
                metric,
                panels: Panels::new(opposite, 0..opposite.len())?,
                sketch: Sketch::new(opposite, own, metric)?,
            }),
        };
        let (targets, side) = (&*targets, levels.opposite(owner));
        // Enough owners to reuse each panel, few enough that an interrupt is seen soon.
        let group = ((1 << 29) / opposite.coordinates().len().max(1)).clamp(1, 16);
        let work = group * opposite.coordinates().len() / 4;
        workers.for_each(selectors.chunks_mut(group), work, |selectors| {
            let queries: Vec<_> =
                selectors.iter().map(|s| own.point(s.owner as usize - first)).collect();
            targets.offer(&queries, side, selectors);
        })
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
