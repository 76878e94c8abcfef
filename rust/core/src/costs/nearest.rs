//! Each point's nearest few among other points, without a matrix.

use super::{STRETCH, Targets};
use crate::error::require;
use crate::{Cloud, Metric, Result, Workers, kernels};

/// Per point of `x`, the `count` nearest of `y` as distance and index: by distance, then by index.
pub fn nearest(
    [x, y]: [Cloud; 2],
    metric: Metric,
    count: usize,
    workers: &mut Workers,
) -> Result<Vec<(f64, u32)>> {
    require(x.dimension() == y.dimension(), "the points differ in dimension")?;
    require((1..=y.len()).contains(&count), "there are too few points to choose from")?;
    let targets = Targets::new(y, x, metric)?;
    let (height, mut all) = (targets.queries_per_sweep(64), vec![(0.0, 0); x.len() * count]);
    let work = height * y.coordinates().len() / 4;
    workers.for_each(all.chunks_mut(height * count).enumerate(), work, |(band, lists)| {
        lists.fill((f64::INFINITY, 0));
        let rows = band * height..band * height + lists.len() / count;
        let queries: Vec<_> = rows.map(|row| x.point(row)).collect();
        let mut found = [0; STRETCH + kernels::SPARE];
        targets.sweep(&queries, true, |line| {
            let (list, mut computed) = (&mut lists[line.query * count..][..count], 0);
            // In short pieces, the limit falls before many points have passed it.
            for (start, values) in (0..).step_by(PIECE).zip(line.values.chunks(PIECE)) {
                let (isa, limit) = (kernels::best_isa(), list[count - 1].0);
                let zeros = (0.0, &[0.0; PIECE][..values.len()]);
                for &at in kernels::price_line(isa, values, zeros, limit, &mut found) {
                    let at = start + at as usize;
                    let distance = targets.distance(&line, queries[line.query], at);
                    insert(list, (distance, (line.range.start + at) as u32));
                    computed += usize::from(!line.is_exact);
                }
            }
            computed
        });
    })?;
    Ok(all)
}

const PIECE: usize = 128;

#[inline(always)]
fn insert(list: &mut [(f64, u32)], entry: (f64, u32)) {
    let mut at = list.len() - 1;
    if entry.0 < list[at].0 {
        while at > 0 && entry.0 < list[at - 1].0 {
            list[at] = list[at - 1];
            at -= 1;
        }
        list[at] = entry;
    }
}
