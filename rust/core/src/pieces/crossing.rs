//! Finds where the curve meets a falling one, without the curve before it.
//!
//! The crossing is no earlier than the chord's, and no later than either tangent's. Landing on those
//! two masses is the secant method and Newton's, so few rounds leave a stretch that a run can finish.

use super::Problem;
use super::chords::Point;
use crate::exact::{Dense, Solved, Tracer};
use crate::simplex::{Layered, Target};
use crate::{Crossing, Result, Workers};

impl<C: Dense<Value = f64> + Layered> Problem<'_, C> {
    pub(super) fn to_crossing<'a>(
        &'a self,
        first: Tracer<'a>,
        crossing: Crossing,
        workers: &mut Workers,
    ) -> Result<Solved<f64>> {
        let is_past = |mass, cost| crossing.is_reached(mass, cost, self.masses.movable());
        let (mut tracer, mut start, mut right) = (first, None, None::<Point>);
        let (mut before, mut statistics) = (None, Vec::new());
        loop {
            let left = Point::of_run(&tracer.run);
            let along = |Point { mass, cost, slope }| {
                let line = |at: u64| cost + slope * (at as f64 - mass as f64);
                first_where(left.mass..self.last_mass(), |at| is_past(at, line(at)))
            };
            let latest = right.map_or(u64::MAX, along).min(along(left));
            let chord = right.map(|right| Point { slope: left.chord(right), ..left });
            let earliest = chord.map_or(left.mass.midpoint(latest), along).saturating_sub(1);
            let masses: Vec<_> =
                [earliest, latest].into_iter().filter(|&it| it > left.mass).collect();
            let land = |mass, workers: &mut Workers| self.land(Target::Mass(mass), workers);
            for (landing, of_landing) in workers.side_by_side(masses.into_iter(), land)? {
                statistics.push(of_landing);
                if is_past(landing.mass, landing.cost) {
                    right = right.filter(|it| it.mass < landing.mass).or(Some(Point::of(&landing)));
                } else if landing.mass > tracer.run.moved() {
                    let next = Tracer::new(
                        self.run_from(&landing, self.options)?,
                        self.searches.first_turn(),
                    );
                    let (point, last) =
                        (Point::of_run(&tracer.run), std::mem::replace(&mut tracer, next));
                    before.get_or_insert_with(|| (point, last.run.finish()));
                    start = Some(landing);
                }
            }
            if self.searches.trace(&mut tracer, self.landing_work, workers)? {
                break;
            }
        }
        let (last, of_last) = tracer.run.finish();
        let (Some((point, (mut profile, of_first))), Some(start)) = (before, start) else {
            return Ok((last, [of_last, statistics].concat()));
        };
        profile.add_chord(start.mass, point.chord(Point::of(&start)));
        profile.append(last, start.basis, [point.mass, start.mass], self.keeping());
        Ok((profile, [of_first, statistics, of_last].concat()))
    }
}

/// The first of `masses` that passes a test which all later ones pass too, or else their end.
fn first_where(mut masses: std::ops::Range<u64>, passes: impl Fn(u64) -> bool) -> u64 {
    while !masses.is_empty() {
        let middle = masses.start.midpoint(masses.end);
        masses = if passes(middle) { masses.start..middle } else { middle + 1..masses.end };
    }
    masses.end
}
