//! How each kind of cost is scanned.

use super::scan::{offer_bounded, offer_line};
use super::selector::Selector;
use crate::blocks::scatter;
use crate::buffer::Buffer;
use crate::costs::{Costs, Entry, Matrix, Points, STRETCH, Sparse, Targets};
use crate::exact::run::{Potentials, Side};
use crate::{Result, Workers, kernels};

/// The dearer a scan, the larger these numbers.
#[derive(Clone, Copy, Debug)]
pub struct Scanning {
    /// How many nodes of one side to scan together.
    pub batch: usize,
    pub list_length: usize,
}

pub trait Scannable: Costs {
    /// A rearranged copy, made when a scan first needs it.
    type Cache: Default;

    fn scanning(&self) -> Scanning;

    /// Offers each selector every node opposite its owner, and returns how many offers that is.
    /// There is a selector, and all owners are on one side.
    fn scan(
        &self,
        cache: &mut Self::Cache,
        selectors: &mut [Selector<Self::Value>],
        potentials: &Potentials<Self::Value>,
        workers: &mut Workers,
    ) -> Result<usize>;
}

pub trait Offered: Entry {
    /// Offers `selector` the nodes of `side`, whose costs are `line`.
    fn offer(line: &[Self], side: Side<Self::Value>, selector: &mut Selector<Self::Value>) {
        for (index, cost) in line.iter().enumerate() {
            selector.offer(side, index, cost.value());
        }
    }
}

impl Offered for i64 {}

impl Offered for f64 {
    fn offer(line: &[f64], side: Side<f64>, selector: &mut Selector<f64>) {
        offer_line(kernels::best_isa(), line, side, selector);
    }
}

impl<T: Offered> Scannable for Matrix<'_, T> {
    type Cache = Option<Buffer<T>>;

    fn scanning(&self) -> Scanning {
        Scanning { batch: 1, list_length: 24 }
    }

    fn scan(
        &self,
        transposed: &mut Self::Cache,
        selectors: &mut [Selector<T::Value>],
        potentials: &Potentials<T::Value>,
        workers: &mut Workers,
    ) -> Result<usize> {
        let (given, owner) = (self.view(), selectors[0].owner);
        let lines: &[T] = match transposed {
            _ if potentials.is_row(owner) != given.by_column => given.entries,
            Some(lines) => lines,
            none => none.insert(self.transpose(workers)?),
        };
        let first = if potentials.is_row(owner) { 0 } else { given.shape.0 };
        let side = potentials.opposite(owner);
        let width = side.frozen.len();
        workers.for_each(selectors.iter_mut(), width, |selector| {
            T::offer(&lines[(selector.owner as usize - first) * width..][..width], side, selector);
        })?;
        Ok(selectors.len() * width)
    }
}

impl<'a> Scannable for Points<'a> {
    type Cache = [Option<Targets<'a>>; 2];

    fn scanning(&self) -> Scanning {
        let is_dear = self.clouds().iter().all(|cloud| cloud.coordinates().len() >= 1 << 16);
        Scanning { batch: if is_dear { 32 } else { 1 }, list_length: 40 }
    }

    fn scan(
        &self,
        targets: &mut Self::Cache,
        selectors: &mut [Selector<f64>],
        potentials: &Potentials<f64>,
        workers: &mut Workers,
    ) -> Result<usize> {
        let (clouds, owner) = (self.clouds(), selectors[0].owner);
        let own_side = usize::from(!potentials.is_row(owner));
        let (own, opposite) = (clouds[own_side], clouds[1 - own_side]);
        let first = own_side * clouds[0].len();
        let targets = match &mut targets[1 - own_side] {
            Some(targets) => targets,
            none => none.insert(Targets::new(opposite, own, self.metric())?),
        };
        let (targets, side) = (&*targets, potentials.opposite(owner));
        let group = targets.queries_per_sweep(16);
        let work = group * opposite.coordinates().len() / 4;
        workers.for_each(selectors.chunks_mut(group), work, |selectors| {
            let queries: Vec<_> =
                selectors.iter().map(|s| own.point(s.owner as usize - first)).collect();
            offer(targets, &queries, side, selectors);
        })?;
        Ok(selectors.len() * opposite.len())
    }
}

fn offer(targets: &Targets, queries: &[&[f64]], side: Side<f64>, selectors: &mut [Selector<f64>]) {
    // Each group starts elsewhere, so that tied nodes are shared out.
    let first = scatter(selectors[0].owner as usize, (targets.cloud.len() / STRETCH).max(1));
    // Bounds would rule nothing out there, before the selectors have their limits.
    targets.sweep(queries, Some(first), |line| {
        let (side, selector) = (side.part(line.range.clone()), &mut selectors[line.query]);
        if line.range.start == first * STRETCH {
            offer_line(kernels::best_isa(), line.values, side, selector);
            return 0;
        }
        let cost = |at| targets.distance(&line, queries[line.query], at);
        offer_bounded(kernels::best_isa(), line.values, cost, side, selector)
    });
}

impl<T: Entry> Scannable for Sparse<'_, T> {
    type Cache = ();

    fn scanning(&self) -> Scanning {
        Scanning { batch: 1, list_length: 16 }
    }

    fn scan(
        &self,
        (): &mut (),
        selectors: &mut [Selector<T::Value>],
        potentials: &Potentials<T::Value>,
        workers: &mut Workers,
    ) -> Result<usize> {
        let mut offers = 0;
        for selector in selectors {
            let (indices, entries) = self.line(selector.owner);
            let side = potentials.opposite(selector.owner);
            for (&index, entry) in indices.iter().zip(entries) {
                selector.offer(side, index as usize, entry.value());
            }
            offers += indices.len();
            workers.tick(8 * indices.len())?;
        }
        Ok(offers)
    }
}
