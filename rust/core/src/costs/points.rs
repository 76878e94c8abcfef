//! Distances computed on demand, in memory that is linear in the points.

use super::Costs;
use crate::error::require;
use crate::kernels::{self, Panels, Survey};
use crate::{Cloud, Metric, Node, Result, Workers};

pub struct Points<'a> {
    clouds: [Cloud<'a>; 2],
    metric: Metric,
    survey: Survey,
}

impl<'a> Points<'a> {
    pub fn new(x: Cloud<'a>, y: Cloud<'a>, metric: Metric) -> Result<Self> {
        require(x.dimension() == y.dimension(), "the points differ in dimension")?;
        let is_finite = |cloud: Cloud| cloud.coordinates().iter().all(|value| value.is_finite());
        require(is_finite(x) && is_finite(y), "the points must be finite")?;
        let has_fractions = metric == Metric::Euclidean
            || [x, y].iter().any(|cloud| {
                kernels::survey(kernels::best_isa(), cloud.coordinates()).has_fractions
            });
        let extents = x.extent(0..x.len()).into_iter().zip(y.extent(0..y.len()));
        let largest =
            metric.of_differences(extents.map(|(a, b)| (a.1 - b.0).max(b.1 - a.0).max(0.0)));
        let survey = Survey { largest, has_fractions, has_invalid: false };
        survey.check_range((x.len(), y.len()))?;
        Ok(Self { clouds: [x, y], metric, survey })
    }

    /// The rows' points, and the columns'.
    pub(crate) fn clouds(&self) -> [Cloud<'a>; 2] {
        self.clouds
    }

    pub(crate) fn survey(&self) -> Survey {
        self.survey
    }

    pub(crate) fn metric(&self) -> Metric {
        self.metric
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

    fn dearness(&self) -> usize {
        self.clouds[0].dimension().div_ceil(3)
    }
}

/// Fills `out` with the distance from each point of `x` to each of `y`, row after row.
pub fn distances(
    x: Cloud,
    y: Cloud,
    metric: Metric,
    out: &mut [f64],
    workers: &mut Workers,
) -> Result<()> {
    require(x.dimension() == y.dimension(), "the points differ in dimension")?;
    require(x.len().checked_mul(y.len()) == Some(out.len()), "the output has the wrong shape")?;
    if out.is_empty() {
        return Ok(());
    }
    let panels = Panels::new(y, 0..y.len())?;
    // Enough rows to reuse each panel, few enough that an interrupt is seen soon.
    let band = ((1 << 29) / y.coordinates().len()).clamp(4, 64) / 4 * 4;
    let bands = out.chunks_mut(band * y.len()).enumerate();
    workers.for_each(bands, band * y.coordinates().len() / 4, |(index, out)| {
        let rows = index * band..index * band + out.len() / y.len();
        let queries: Vec<_> = rows.map(|row| x.point(row)).collect();
        kernels::distances(kernels::best_isa(), metric, &queries, &panels, 0..y.len(), out);
    })
}
