//! The whole curve, cut into pieces that threads trace side by side.
//!
//! ```text
//! until every piece has reached its end:
//!     from each open piece's pace so far, and the forecast, estimate the work that it has left
//!     cut the long ones
//!     land on the new cuts, and run every open piece for a little more than its estimate
//!     where a run has got to its cut before a landing could, call that cut off
//! ```

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::Problem;
use super::pilot::Forecast;
use crate::exact::{Dense, Solved, Statistics, Tracer, Turn};
use crate::simplex::{Landing, Layered, Target};
use crate::{Options, Result, Value, Workers};

/// The most pieces that a round cuts.
const MOST_PIECES: usize = 64;
/// A run that has fewer landings' work left is not worth cutting.
const LEAST_CUT: f64 = 1.5;
/// A pool's piece needs its own passes, which leave no idle thread to gain. So its cut counts as this
/// many landings. With fewer, both one thread and two take longer. Measured.
const POOLED_CUT: usize = 3;
/// A round says nothing about what lies more than this many times as far ahead.
const FARTHEST: f64 = 128.0;
/// The last of several parts has this share of the first one's work.
const LAST_PART: f64 = 0.4;

/// A stretch of the curve, and the run along it once that has begun.
struct Stretch<'a, V> {
    masses: [u64; 2],
    /// Its end before this round's cut.
    uncut: u64,
    tracer: Option<Tracer<'a, V>>,
    /// That of its run when this round began, or of the run that it was cut from.
    turn: Turn,
    landed: Option<(Landing, Statistics)>,
    is_open: bool,
    /// The mass and the run's work when its last round began.
    before: (u64, usize),
    /// The work of the next round, in landings.
    length: f64,
}

impl<V: Value> Stretch<'_, V> {
    fn new(masses: [u64; 2], turn: Turn, length: f64) -> Self {
        let (uncut, before) = (masses[1], (masses[0], 0));
        Self { masses, uncut, tracer: None, turn, landed: None, is_open: true, before, length }
    }

    /// The forecast's work from where the run has got to, and up to the end.
    fn ahead(&self, forecast: &Forecast) -> [f64; 2] {
        [self.tracer.as_ref().map_or(0, |it| it.run.moved()), self.masses[1]]
            .map(|it| forecast.work(it))
    }

    /// The work that is left, at the pace of the last round.
    fn work_left(&self, forecast: &Forecast) -> f64 {
        let Some(Tracer { run, .. }) = self.tracer.as_ref().filter(|_| self.is_open) else {
            return 0.0;
        };
        let [reached, end] = self.ahead(forecast);
        let covered = (reached - forecast.work(self.before.0)).max(1.0);
        ((end - reached) / covered).min(FARTHEST) * (run.work() - self.before.1) as f64
    }

    /// Ends this one early, and returns those that follow. It is `length` landings long.
    fn cut(&mut self, length: f64, parts: usize, forecast: &Forecast) -> Vec<Self> {
        let [reached, end] = self.ahead(forecast);
        self.uncut = self.masses[1];
        let (mut sizes, mut others) = (sizes(length, parts), Vec::new());
        let Some(Tracer { run, .. }) = &mut self.tracer else { return others };
        let mut share = 1.0;
        while sizes.len() > 1
            && let Some(size) = sizes.pop()
        {
            share -= size / length;
            let mass = forecast.mass(reached + share * (end - reached));
            if run.moved() < mass && mass < self.masses[1] {
                others.insert(0, Self::new([mass, self.masses[1]], self.turn, size));
                self.masses[1] = mass;
            }
        }
        if self.masses[1] < self.uncut {
            run.stop_at(self.masses[1]);
        }
        (self.before, self.length) = ((run.moved(), run.work()), sizes[0]);
        others
    }
}

/// The lengths of the `parts` of a run, of which all but the first also need a landing.
///
/// They shrink, so that the last ones even out the threads' loads.
fn sizes(length: f64, parts: usize) -> Vec<f64> {
    let last_share = if parts > 2 { LAST_PART } else { 1.0 };
    let weight = |at: usize| 1.0 - (1.0 - last_share) * at as f64 / (parts - 1).max(1) as f64;
    let scale = (length + (parts - 1) as f64) / (0..parts).map(weight).sum::<f64>();
    (0..parts).map(|at| weight(at) * scale - f64::from(at > 0)).collect()
}

impl<V: Value, C: Dense<Value = V> + Layered> Problem<'_, C> {
    /// What a cut costs. Lengths are counted in this.
    pub(super) fn cut_work(&self, turn: Turn) -> usize {
        self.landing_work * if turn.is_pooled() { POOLED_CUT } else { 1 }
    }

    pub(super) fn by_cuts<'a>(
        &'a self,
        first: Tracer<'a, V>,
        workers: &mut Workers,
    ) -> Result<Solved<V>> {
        let forecast = self.forecast(workers)?;
        let whole = Stretch::new([0, self.last_mass()], first.turn, 0.0);
        let mut stretches = vec![Stretch { tracer: Some(first), ..whole }];
        while stretches.iter().any(|it| it.is_open) {
            let length = |it: &Stretch<V>| it.work_left(&forecast) / self.cut_work(it.turn) as f64;
            let total: f64 = stretches.iter().map(length).sum();
            // Each cut costs a landing, so they grow as the root of the work.
            let count = ((total / 2.0).sqrt().floor()).clamp(2.0, MOST_PIECES as f64);
            let mut groups = Vec::new();
            for mut stretch in stretches {
                let mut others = Vec::new();
                if stretch.is_open {
                    let length = length(&stretch);
                    let parts =
                        if length < LEAST_CUT { 1.0 } else { (count * length / total).round() };
                    others = stretch.cut(length, parts.max(1.0) as usize, &forecast);
                }
                groups.push([stretch].into_iter().chain(others).collect());
            }
            stretches = self.round(groups, workers)?;
        }
        Ok(self.joined(stretches))
    }

    /// A group is a stretch, and those that have just been cut from it.
    fn round<'a>(
        &'a self,
        mut groups: Vec<Vec<Stretch<'a, V>>>,
        workers: &mut Workers,
    ) -> Result<Vec<Stretch<'a, V>>> {
        let are_off: Vec<_> = groups.iter().map(|_| AtomicBool::new(false)).collect();
        let mut open = Vec::new();
        for (group, is_off) in groups.iter_mut().zip(&are_off) {
            open.extend(group.iter_mut().filter(|it| it.is_open).map(|it| (it, is_off)));
        }
        workers.side_by_side(open.into_iter(), |(stretch, is_off), workers| {
            workers.unless(is_off, |workers| self.trace(stretch, is_off, workers))
        })?;
        for (group, _) in groups.iter_mut().zip(&are_off).filter(|it| it.1.load(Relaxed)) {
            group.truncate(1);
        }
        Ok(groups.into_iter().flatten().collect())
    }

    /// Runs a stretch for one round. `is_off` says whether its group's cuts are called off.
    fn trace<'a>(
        &'a self,
        stretch: &mut Stretch<'a, V>,
        is_off: &AtomicBool,
        workers: &mut Workers,
    ) -> Result<()> {
        let ([start, end], cut_work) = (stretch.masses, self.cut_work(stretch.turn));
        if stretch.tracer.is_none() {
            let (landing, statistics) = self.land(Target::Mass(start), workers)?;
            if landing.mass == start && landing.slope <= self.options.max_slope.to_f64() {
                let run = self.run_from(&landing, Options { max_mass: end, ..self.options })?;
                stretch.tracer = Some(Tracer::new(run, stretch.turn));
                stretch.landed = Some((landing, statistics));
            }
        }
        stretch.is_open = false;
        if let Some(tracer) = stretch.tracer.as_mut().filter(|_| !is_off.load(Relaxed)) {
            // A run that keeps outlasting its estimates gets ever longer rounds.
            let slack = (tracer.run.work() / 2).max(cut_work);
            let work = stretch.length * cut_work as f64 + slack as f64;
            stretch.is_open = !self.searches.trace(tracer, work as usize, workers)?;
            stretch.turn = tracer.turn;
            let is_early = tracer.run.work() - stretch.before.1 < cut_work;
            if is_early && end < stretch.uncut && tracer.run.moved() >= end {
                is_off.store(true, Relaxed);
                tracer.run.stop_at(stretch.uncut);
                (stretch.masses[1], stretch.is_open) = (stretch.uncut, true);
            } else if !stretch.is_open {
                tracer.close();
            }
        }
        Ok(())
    }

    fn joined(&self, stretches: Vec<Stretch<V>>) -> Solved<V> {
        let mut traced =
            stretches.into_iter().filter_map(|it| Some((it.tracer?.run.finish(), it.landed)));
        let Some(((mut profile, mut statistics), _)) = traced.next() else {
            unreachable!("the first run has begun")
        };
        for ((next, of_run), landed) in traced {
            let Some((landing, of_landing)) = landed else { continue };
            // A run ends with a whole pivot, which can pass its cut, and even the next one.
            if (landing.mass..next.end()).contains(&profile.end()) {
                profile.append(next, landing.basis, [profile.end(); 2], self.keeping());
            }
            statistics.extend([of_landing].into_iter().chain(of_run));
        }
        (profile, statistics)
    }
}
