//! Each point's nearest few among other points, without a matrix.

use super::neighbourhoods::Neighbourhoods;
use super::{STRETCH, Targets};
use crate::error::require;
use crate::{Cloud, Metric, Result, Workers, kernels};

/// A point's distance and its index.
pub type Near = (f64, u32);

const NONE: Near = (f64::INFINITY, 0);

/// In more dimensions, boxes are not even tried.
const MOST_BOXED_DIMENSIONS: usize = 64;
/// The queries on which boxes are tried.
const TRIALS: usize = 16;
/// Fewer queries do not pay for the boxes.
const BAND: usize = 128;

/// Per point of `x`, the `count` nearest of `y`: by distance, then by index.
///
/// With `most`, it looks at about that many points around each, and may miss some of the nearest.
pub fn nearest(
    [x, y]: [Cloud; 2],
    metric: Metric,
    (count, most): (usize, Option<usize>),
    workers: &mut Workers,
) -> Result<Vec<Near>> {
    require(x.dimension() == y.dimension(), "the points differ in dimension")?;
    require((1..=y.len()).contains(&count), "there are too few points to choose from")?;
    let mut all = vec![NONE; x.len() * count];
    let is_tried = most.is_some() || (x.len() >= BAND && y.dimension() <= MOST_BOXED_DIMENSIONS);
    let boxes = is_tried.then(|| Neighbourhoods::new(y)).transpose()?;
    // Either way gives the same lists, unless `most` is set.
    let Some(boxes) = boxes.filter(|it| most.is_some() || pays(it, [x, y], metric, count)) else {
        return sweep([x, y], metric, count, &mut all, workers).map(|()| all);
    };
    let most = most.unwrap_or(y.len()).max(count);
    let work = BAND * most * y.dimension() / 8;
    workers.for_each(all.chunks_mut(BAND * count).enumerate(), work, |(band, lists)| {
        let mut waiting = Vec::new();
        for (row, list) in (band * BAND..).zip(lists.chunks_mut(count)) {
            boxes.search((x.point(row), metric), most, list, &mut waiting);
        }
    })?;
    Ok(all)
}

/// Measured: a point in a sweep costs as much as 9 coordinates in a box, which adds 4 of its own.
fn pays(boxes: &Neighbourhoods, [x, y]: [Cloud; 2], metric: Metric, count: usize) -> bool {
    let seen = (0..TRIALS).map(|trial| {
        let (query, mut list) = (x.point(trial * x.len() / TRIALS), vec![NONE; count]);
        boxes.search((query, metric), y.len(), &mut list, &mut Vec::new())
    });
    seen.sum::<usize>() * (y.dimension() + 4) < TRIALS * y.len() * 9
}

fn sweep(
    [x, y]: [Cloud; 2],
    metric: Metric,
    count: usize,
    all: &mut [Near],
    workers: &mut Workers,
) -> Result<()> {
    let targets = Targets::new(y, x, metric.without_root())?;
    let height = targets.queries_per_sweep(64);
    let work = height * y.coordinates().len() / 4;
    workers.for_each(all.chunks_mut(height * count).enumerate(), work, |(band, lists)| {
        let rows = band * height..band * height + lists.len() / count;
        let queries: Vec<_> = rows.map(|row| x.point(row)).collect();
        let mut found = [0; STRETCH + kernels::SPARE];
        targets.sweep(&queries, true, |line| {
            let (list, mut computed) = (&mut lists[line.query * count..][..count], 0);
            // In short pieces, the limit falls before many points have passed it.
            for (start, values) in (0..).step_by(PIECE).zip(line.values.chunks(PIECE)) {
                let (isa, limit) = (kernels::best_isa(), metric.sum_beyond(list[count - 1].0));
                let zeros = (0.0, &[0.0; PIECE][..values.len()]);
                for &at in kernels::price_line(isa, values, zeros, limit, &mut found) {
                    let at = start + at as usize;
                    let distance = metric.of_sum(targets.distance(&line, queries[line.query], at));
                    insert(list, (distance, (line.range.start + at) as u32));
                    computed += usize::from(!line.is_exact);
                }
            }
            computed
        });
    })
}

const PIECE: usize = 128;

#[inline(always)]
pub(super) fn insert(list: &mut [Near], entry: Near) {
    let mut at = list.len() - 1;
    if entry < list[at] {
        while at > 0 && entry < list[at - 1] {
            list[at] = list[at - 1];
            at -= 1;
        }
        list[at] = entry;
    }
}

#[cfg(test)]
mod tests {
    use super::{BAND, Near, nearest};
    use crate::testing::quiet;
    use crate::{Cloud, Metric};

    #[test]
    fn the_lists_are_those_of_sorting_all_points() {
        let mut random = fastrand::Rng::with_seed(0);
        let metrics =
            [Metric::SquaredEuclidean, Metric::Euclidean, Metric::Cityblock, Metric::Chebyshev];
        let shapes = [(1, 1, 9), (33, 2, 2), (257, 40, 3), (2100, 3, 4), (2100, 7, 1000)];
        for ((points, dimension, levels), metric) in
            shapes.into_iter().flat_map(|shape| metrics.map(|metric| (shape, metric)))
        {
            let coordinates = [BAND + 1, points].map(|points| -> Vec<_> {
                (0..points * dimension).map(|_| f64::from(random.u32(..levels)) / 10.0).collect()
            });
            let [x, y] = coordinates.each_ref().map(|it| Cloud::new(it, dimension).unwrap());
            let count = points.min(5);
            let [exact, rough] = [None, Some(1)]
                .map(|most| nearest([x, y], metric, (count, most), &mut quiet()).unwrap());
            for (row, (exact, rough)) in exact.chunks(count).zip(rough.chunks(count)).enumerate() {
                let to = |at| (metric.between(x.point(row), y.point(at as usize)), at);
                let mut all: Vec<Near> = (0..points as u32).map(to).collect();
                all.sort_by(|a, b| a.partial_cmp(b).unwrap());
                assert_eq!(exact, &all[..count]);
                assert!(rough.iter().all(|&near| near == to(near.1)));
                assert!(rough.is_sorted_by(|a, b| a < b));
            }
        }
    }
}
