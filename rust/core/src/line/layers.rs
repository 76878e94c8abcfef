//! Points of unit mass on a line, with the cost |x − y|, in O(n log n).
//!
//! Chapel and Tavenard (ICLR 2025) show that the matched points only grow in number, two at a
//! time. Here the points are sorted, and split into *layers* by the count of rows less columns to
//! their left. Rows and columns alternate in a layer, and every augmenting path runs along one, so
//! what is left is to pick k disjoint edges of least length from a path. An edge no longer than
//! both of its neighbours comes before them; the three then act as one edge, `left + right − own`.

use crate::kernels::{self, Survey};
use crate::profile::{History, Recorder};
use crate::{Masses, NO_NODE, Node, Options, Profile, Result, Workers};

/// The ends of an augmenting path, as positions in the layers, and its net cost.
#[derive(Clone, Copy)]
struct Path {
    slope: f64,
    first: u32,
    last: u32,
}

/// Also returns whether the slopes are exact.
pub fn solve(
    [x, y]: [&[f64]; 2],
    masses: &Masses,
    options: Options<f64>,
    workers: &mut Workers,
) -> Result<(Profile<f64>, bool)> {
    let survey =
        kernels::survey(kernels::best_isa(), x).merge(kernels::survey(kernels::best_isa(), y));
    let survey = Survey { largest: 2.0 * survey.largest, ..survey };
    // No path is longer than the line.
    survey.check_range((0, 0))?;
    let is_whole = survey.is_whole((0, 0));

    let mut points: Vec<(f64, Node)> = x.iter().chain(y).copied().zip(0..).collect();
    workers.sort(&mut points, |point| point.0)?;
    let (points, starts) = into_layers(&points, x.len() as Node);
    let mut paths = Vec::with_capacity(x.len().min(y.len()));
    for layer in starts.windows(2) {
        contract(&points[..layer[1]], layer[0], &mut paths);
    }
    // The sort is stable, so a path stays behind those that it runs through.
    workers.sort(&mut paths, |path| path.slope)?;

    let mut recorder = Recorder::new(masses, options, is_whole);
    let mut matched: Vec<[Node; 2]> = points.iter().map(|&(_, node)| [node, NO_NODE]).collect();
    for (Path { slope, first, last }, step) in paths.into_iter().zip(1..) {
        if recorder.is_done() || recorder.is_too_steep(slope) {
            break;
        }
        recorder.advance(1, slope, slope);
        matched[first as usize][1] = step;
        matched[last as usize][1] = step;
        recorder.use_up(matched[first as usize][0].min(matched[last as usize][0]));
        workers.tick(32)?;
    }
    let mut log = Vec::new();
    recorder.log(&mut log, &matched)?;
    Ok((recorder.finish(Vec::new(), History::Line(log)), is_whole))
}

/// The sorted points, layer after layer, and where each layer starts.
fn into_layers(sorted: &[(f64, Node)], rows: Node) -> (Vec<(f64, Node)>, Vec<usize>) {
    let layers = || {
        sorted.iter().scan(sorted.len() - rows as usize, move |height, &(_, node)| {
            let before = *height;
            *height = if node < rows { before + 1 } else { before - 1 };
            Some(before.min(*height))
        })
    };
    let mut starts = vec![0; sorted.len() + 2];
    layers().for_each(|layer| starts[layer + 2] += 1);
    for layer in 2..starts.len() {
        starts[layer] += starts[layer - 1];
    }
    let mut points = vec![(0.0, 0); sorted.len()];
    for (layer, &point) in layers().zip(sorted) {
        points[starts[layer + 1]] = point;
        starts[layer + 1] += 1;
    }
    starts.dedup();
    (points, starts)
}

/// Appends the augmenting paths of the layer `points[start..]`.
fn contract(points: &[(f64, Node)], start: usize, paths: &mut Vec<Path>) {
    let edge = |first: usize| Path {
        slope: points.get(first + 1).map_or(f64::INFINITY, |next| next.0 - points[first].0),
        first: first as u32,
        last: first as u32 + 1,
    };
    // Slopes fall along the stack, so its top is a local minimum once the next is no less.
    let mut stack = vec![Path { slope: f64::INFINITY, first: 0, last: 0 }];
    for mut right in (start..points.len()).map(edge) {
        while let [.., left, own] = stack[..]
            && own.slope <= right.slope
            && own.slope.is_finite()
        {
            paths.push(own);
            stack.truncate(stack.len() - 2);
            right =
                Path { slope: left.slope + (right.slope - own.slope), first: left.first, ..right };
        }
        stack.push(right);
    }
}
