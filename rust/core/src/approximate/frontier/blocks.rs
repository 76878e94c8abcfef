//! The frontier for dense costs: a row keeps one bound per block of similar columns.
//!
//! Bounds are relative to a block's *rise*, the part of its potentials' growth that all of them share,
//! so they stay sharp when a whole region rises with the row. A strip is read only if its bound
//! allows a tight pair.

use fearless_simd::{Simd, dispatch};

use super::{Frontier, Strips, first_potential};
use crate::buffer::Buffer;
use crate::kernels::{self, LANES};
use crate::{Masses, Node, Result, Workers};

pub struct Blocks<'a> {
    strips: Strips<'a>,
    /// Padded to whole blocks.
    potentials: Vec<f64>,
    /// The potential of an open slot, and infinity for a closed one.
    open: Vec<f64>,
    /// Per block, padded to whole vectors.
    rises: Vec<f64>,
    /// The rise of a block with an open slot, and infinity for the others.
    open_rises: Vec<f64>,
    /// Per block, its slots with demand, and its open slots.
    counts: Vec<u32>,
    open_counts: Vec<u32>,
    /// Per row and block, a bound on `rounded cost + potential − rise`.
    bounds: Buffer<f64>,
    /// Per row, once this search has asked, the blocks that may still hold a tight slot.
    pending: Vec<Option<u128>>,
    strip: Vec<f64>,
    work: usize,
}

impl<'a> Blocks<'a> {
    pub fn new(strips: Strips<'a>, masses: &Masses, workers: &mut Workers) -> Result<Self> {
        let (size, rows) = (strips.size, masses.shape().0);
        let mut potentials: Vec<_> =
            strips.order.iter().map(|&at| first_potential(masses.demand()[at as usize])).collect();
        potentials.resize(potentials.len().next_multiple_of(size), f64::INFINITY);
        let count =
            |block: &[f64]| block.iter().filter(|potential| potential.is_finite()).count() as u32;
        let counts: Vec<_> = potentials.chunks(size).map(count).collect();
        let width = counts.len().next_multiple_of(LANES);
        let mut rises: Vec<_> = counts.iter().map(|&count| first_potential(count.into())).collect();
        rises.resize(width, f64::INFINITY);

        let mut bounds = Buffer::<f64>::new(rows * width)?;
        let bands = bounds.chunks_mut(LANES * width).enumerate();
        workers.for_each(bands, LANES * counts.len() * strips.work(), |(band, bounds)| {
            let mut strip = vec![0.0; size];
            dispatch!(kernels::best_isa(), simd => for (block, potentials) in potentials.chunks(size).enumerate() {
                for (row, bounds) in (band * LANES..).zip(bounds.chunks_mut(width)) {
                    strips.fill(row, block, &mut strip);
                    bounds[block] = kernels::strip_minima(simd, &strip, [potentials; 2])[0];
                }
            });
        })?;
        Ok(Self {
            strips,
            open: potentials.clone(),
            potentials,
            open_rises: rises.clone(),
            rises,
            open_counts: counts.clone(),
            counts,
            bounds,
            pending: vec![None; rows],
            strip: vec![0.0; size],
            work: 0,
        })
    }

    #[inline(always)]
    fn due<S: Simd>(&mut self, simd: S, row: usize, limit: f64) -> (u128, f64) {
        let width = self.rises.len();
        self.work += width;
        kernels::due_blocks(simd, &self.bounds[row * width..][..width], &self.open_rises, limit)
    }

    /// Reads a strip, renews its bound, and returns the least `rounded cost + potential` that is open.
    #[inline(always)]
    fn read<S: Simd>(&mut self, simd: S, row: usize, block: usize) -> f64 {
        self.work += self.strips.work();
        self.strips.fill(row, block, &mut self.strip);
        let first = block * self.strips.size;
        let [all, open] = kernels::strip_minima(
            simd,
            &self.strip,
            [&self.potentials[first..], &self.open[first..]],
        );
        self.bounds[row * self.rises.len() + block] = all - self.rises[block];
        open
    }

    #[inline(always)]
    fn take_tight_with<S: Simd>(
        &mut self,
        simd: S,
        row: usize,
        limit: f64,
        tight: &mut Vec<Node>,
    ) -> f64 {
        let (mut due, mut next) = self.due(simd, row, limit);
        while due != 0 {
            let block = due.trailing_zeros() as usize;
            due &= due - 1;
            let mut least = self.read(simd, row, block);
            if least <= limit {
                let first = block * self.strips.size;
                while let Some(at) =
                    kernels::first_within(simd, &self.strip, &self.open[first..], limit)
                {
                    self.close((first + at) as Node);
                    tight.push((first + at) as Node);
                }
                least = kernels::strip_minima(simd, &self.strip, [&self.open[first..]; 2])[0];
            }
            next = next.min(least);
        }
        next - limit
    }

    #[inline(always)]
    fn next_tight_with<S: Simd>(&mut self, simd: S, row: usize, limit: f64) -> Option<Node> {
        let mut due = match self.pending[row] {
            Some(due) => due,
            None => self.due(simd, row, limit).0,
        };
        let mut found = None;
        while due != 0 {
            let block = due.trailing_zeros() as usize;
            if self.open_counts[block] > 0 && self.read(simd, row, block) <= limit {
                let first = block * self.strips.size;
                found = kernels::first_within(simd, &self.strip, &self.open[first..], limit)
                    .map(|at| (first + at) as Node);
                break;
            }
            due &= due - 1;
        }
        self.pending[row] = Some(due);
        found
    }
}

impl Frontier for Blocks<'_> {
    fn column(&self, slot: Node) -> Node {
        self.strips.order[slot as usize]
    }

    fn potentials(&self) -> &[f64] {
        &self.potentials
    }

    fn raise_potentials(&mut self, rises: impl Iterator<Item = (Node, f64)>) {
        let mut shared = vec![(0, f64::INFINITY); self.counts.len()];
        for (slot, rise) in rises {
            self.potentials[slot as usize] += rise;
            let (count, least) = &mut shared[slot as usize / self.strips.size];
            (*count, *least) = (*count + 1, least.min(rise));
        }
        for (block, (count, least)) in shared.into_iter().enumerate() {
            if count == self.counts[block] {
                self.rises[block] += least;
            }
        }
    }

    fn open_all(&mut self) {
        self.open.copy_from_slice(&self.potentials);
        self.open_rises.copy_from_slice(&self.rises);
        self.open_counts.copy_from_slice(&self.counts);
        self.pending.fill(None);
    }

    #[inline(always)]
    fn close(&mut self, slot: Node) {
        self.open[slot as usize] = f64::INFINITY;
        let block = (slot / self.strips.size as Node) as usize;
        self.open_counts[block] -= 1;
        if self.open_counts[block] == 0 {
            self.open_rises[block] = f64::INFINITY;
        }
    }

    fn take_tight(&mut self, row: Node, dual: f64, tight: &mut Vec<Node>) -> f64 {
        dispatch!(kernels::best_isa(), simd => self.take_tight_with(simd, row as usize, dual - 1.0, tight))
    }

    fn next_tight(&mut self, row: Node, dual: f64) -> Option<Node> {
        dispatch!(kernels::best_isa(), simd => self.next_tight_with(simd, row as usize, dual - 1.0))
    }

    fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }
}
