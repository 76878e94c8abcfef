//! The curve within a tolerance.
//!
//! The curve is convex. So between two landings it lies under their chord, and over both tangents.
//!
//! ```text
//!                   ● right        while some gap is too wide:
//!        chord  . ′ ∕                  land at the slope of its chord, which splits it in two
//!          . ′ gap ∕
//!  left ● ────────╯ apex           (Eisner and Severance, 1976; Rote, 1992)
//! ```
//!
//! Most landings would fall on the early curve, where the cost is small and the run is nearly free.
//! So the run goes on for as long as it covers more than one chord in the time of a landing.

use super::Problem;
use crate::exact::{Dense, Run, Solved, Tracer};
use crate::simplex::{Landing, Layered, Target};
use crate::{Profile, Result, Workers};

/// The share of the tolerance that is used. The rest allows for rounding.
const USED: f64 = 0.999;
/// Below this share of the mass, the error that is allowed falls no further.
const FLOOR_SHARE: f64 = 0.1;
/// A run that can finish within this many landings' work is quicker than the chords would be.
const LAST_RUN: usize = 8;
/// A gap is split in up to this many at once, if that is likely to be enough.
const MOST_PARTS: usize = 3;

/// A point of the curve, and the slope of a tangent there.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub mass: u64,
    pub cost: f64,
    pub slope: f64,
}

impl Point {
    pub fn of_run(run: &Run<f64>) -> Self {
        Self { mass: run.moved(), cost: run.cost(), slope: run.potentials().clock() }
    }

    pub fn of(landing: &Landing) -> Self {
        Self { mass: landing.mass, cost: landing.cost, slope: landing.slope }
    }

    /// The slope of the chord to a later point. Rounding cannot put it outside the tangents'.
    pub fn chord(self, right: Self) -> f64 {
        ((right.cost - self.cost) / (right.mass - self.mass) as f64)
            .min(right.slope)
            .max(self.slope)
    }
}

/// Two points with no other between them, and the landing on the right one.
struct Gap {
    ends: [Point; 2],
    landing: Landing,
}

impl Gap {
    /// Becomes the part after `landing`, and returns the one before. A landing on an end only
    /// sharpens the tangent there.
    fn split(&mut self, landing: Landing) -> Option<Self> {
        let ([left, right], middle) = (&mut self.ends, Point::of(&landing));
        if middle.mass <= left.mass {
            left.slope = left.slope.max(middle.slope);
        } else if middle.mass >= right.mass {
            right.slope = right.slope.min(middle.slope);
        } else {
            return Some(Self { ends: [std::mem::replace(left, middle), middle], landing });
        }
        None
    }
}

/// The gap between two points, over what is allowed where that is worst. The allowance is
/// `tolerance × max(|cost|, floor)`.
fn excess([left, right]: [Point; 2], tolerance: f64, floor: f64) -> f64 {
    let (width, chord) = ((right.mass - left.mass) as f64, left.chord(right));
    let (opening, closing) = (chord - left.slope, right.slope - chord);
    let at = |step: f64| {
        let gap = (opening * step).min(closing * (width - step));
        gap / (USED * tolerance * (left.cost + chord * step).abs().max(floor))
    };
    // A ratio of two linear functions is greatest where one of them bends. `max` passes over NaN.
    let bends = [
        width * (closing / (opening + closing)),
        (floor - left.cost) / chord,
        (-floor - left.cost) / chord,
    ];
    bends.into_iter().filter(|step| (0.0..=width).contains(step)).map(at).fold(0.0, f64::max)
}

/// Slopes that split a gap into about equal `parts`: those of a parabola with the same tangents.
fn slopes_within([left, right]: [Point; 2], parts: usize) -> impl Iterator<Item = f64> {
    let chord = left.chord(right);
    (1..parts).map(move |part| {
        let weights =
            [(parts - part) as f64 * (right.slope - chord), part as f64 * (chord - left.slope)];
        let share = weights[1] / (weights[0] + weights[1]);
        if 2 * part == parts { chord } else { left.slope + (right.slope - left.slope) * share }
    })
}

impl<C: Dense<Value = f64> + Layered> Problem<'_, C> {
    pub(super) fn by_chords<'a>(
        &'a self,
        mut early: Tracer<'a>,
        tolerance: f64,
        workers: &mut Workers,
    ) -> Result<Solved<f64>> {
        loop {
            let before = Point::of_run(&early.run);
            if self.searches.trace(&mut early, self.landing_work / 2, workers)? {
                return Ok(early.run.finish());
            }
            // Two landings can run at once, so each takes about half its work in time.
            if excess([before, Point::of_run(&early.run)], tolerance, before.cost.abs()) < 1.0 {
                break;
            }
        }
        // The forecast can be far too low, so the run gets no more than it asks for.
        let forecast = self.forecast(workers)?;
        let [done, all] = [early.run.moved(), self.last_mass()].map(|mass| forecast.work(mass));
        let left = (2.0 * (all - done) / done.max(1.0) * early.run.work() as f64) as usize;
        if left < LAST_RUN * self.landing_work && self.searches.trace(&mut early, left, workers)? {
            return Ok(early.run.finish());
        }
        early.close();
        let first = Point::of_run(&early.run);
        let (mut profile, mut statistics) = early.run.finish();
        let (mut last, of_last) = self.land(Target::Mass(self.last_mass()), workers)?;
        statistics.push(of_last);
        if last.slope > self.options.max_slope {
            last = self.land(Target::at_slope(self.options.max_slope), workers)?.0;
        }
        let mut gaps = Vec::new();
        if last.mass > first.mass {
            gaps.push(Gap { ends: [first, Point::of(&last)], landing: last });
        }
        loop {
            let floor = floor(&profile, &gaps);
            let (mut wanted, mut settled) = (Vec::new(), first.mass);
            for (at, &Gap { ends, .. }) in gaps.iter().enumerate() {
                let parts = excess(ends, tolerance, floor).sqrt().ceil() as usize;
                let parts = if parts > MOST_PARTS { 2 } else { parts };
                wanted.extend(slopes_within(ends, parts).map(|slope| (at, slope)));
                settled += if parts > 1 { 0 } else { ends[1].mass - ends[0].mass };
            }
            if wanted.is_empty() {
                break;
            }
            workers.report(settled as f64 / self.last_mass() as f64);
            let land = |&(_, slope): &(usize, f64), workers: &mut Workers| {
                self.land(Target::at_slope(slope), workers)
            };
            let found = workers.side_by_side(wanted.iter(), land)?;
            // From the right, so that each gap is still at its place.
            for (&(at, _), (landing, of_landing)) in wanted.iter().zip(found).rev() {
                statistics.push(of_landing);
                if let Some(left) = gaps[at].split(landing) {
                    gaps.insert(at, left);
                }
            }
        }
        for Gap { ends: [left, right], landing } in gaps {
            let mut next = self.run_from(&landing, self.options)?.finish().0;
            (next.masses, next.slopes) = Default::default();
            next.logged_mass = next.logged_mass.min(right.mass);
            profile.add_chord(right.mass, left.chord(right));
            profile.tangents.push([left.slope, right.slope]);
            profile.append(next, landing.basis, [left.mass, right.mass], self.keeping());
        }
        Ok((profile, statistics))
    }
}

/// The magnitude of the cost of a tenth of the mass, on `profile` and then on the chords.
fn floor(profile: &Profile<f64>, gaps: &[Gap]) -> f64 {
    let chords =
        gaps.iter().map(|&Gap { ends: [left, right], .. }| (right.mass, left.chord(right)));
    let segments = profile.masses.iter().copied().zip(profile.slopes.iter().copied()).chain(chords);
    let cost = |mass: f64| {
        let add = |(start, cost): (f64, f64), (end, slope): (u64, f64)| {
            (mass.min(end as f64), cost + slope * (mass.min(end as f64) - start))
        };
        segments.clone().fold((0.0, 0.0), add).1
    };
    // The caller's last mass may have been rounded up.
    let end = gaps.last().map_or(1, |gap| gap.ends[1].mass);
    let [early, late] = [end - 1, end].map(|end| cost(FLOOR_SHARE * end as f64));
    if early * late < 0.0 { 0.0 } else { early.abs().min(late.abs()) }
}
