//! Prices tiled costs, and reads only the tiles that can hold a pair below the horizon.
//!
//! A block has a potential, which rises from one pass to the next by the least rise among its nodes.
//! A tile's lower bound is kept relative to its two blocks' potentials, so it survives a common rise.

use fearless_simd::dispatch;

use super::pass::{Pairs, Pass, Pricer};
use crate::costs::Edge;
use crate::exact::tiles::Tiling;
use crate::{Node, Result, Value, Workers, kernels};

pub struct TilePricer<'a> {
    tiling: &'a Tiling,
    /// Per tile, row block by row block: a bound on `cost + both potentials` less its blocks' potentials.
    of_tile: Vec<f64>,
    /// The nodes' potentials and the blocks', at the last pass that had present ones.
    potentials: Vec<f64>,
    block_potentials: Vec<f64>,
    /// About the work that a row block takes.
    work: usize,
}

impl<'a> TilePricer<'a> {
    pub fn new(tiling: &'a Tiling) -> Self {
        let [down, across] = tiling.blocks();
        let of_tile =
            (0..down * across).map(|at| tiling.least([at / across, at % across])).collect();
        let potentials = vec![0.0; tiling.nodes().iter().sum()];
        Self {
            tiling,
            of_tile,
            block_potentials: vec![0.0; potentials.len() / tiling.size],
            potentials,
            work: across * tiling.size.pow(2),
        }
    }
}

impl Pricer for TilePricer<'_> {
    fn cost(&self, row: Node, column: Node) -> f64 {
        self.tiling.cost(row, column)
    }

    fn price(&mut self, pass: Pass, pairs: &mut Pairs, workers: &mut Workers) -> Result<()> {
        let (tiling, size, isa) = (self.tiling, self.tiling.size, kernels::best_isa());
        let first_column = tiling.nodes()[0];
        let block_potentials = raised(&self.block_potentials, &self.potentials, pass.potentials);
        let opposite = &block_potentials[first_column / size..][..tiling.blocks()[1]];
        let lines = self.of_tile.chunks_mut(opposite.len()).enumerate();
        pairs.run(lines, self.work, workers, |(block, bounds), bin| {
            let (own, mut due) = (block_potentials[block], vec![0; bounds.len() + kernels::SPARE]);
            let due = kernels::price_line(isa, bounds, (own, opposite), pass.horizon, &mut due);
            bin.priced = due.len() * size * size;
 bin.work = bounds.len() + bin.priced;
            let mut scratch = tiling.scratch();
            dispatch!(isa, simd => for other in due.iter().map(|&other| other as usize) {
                let costs = tiling.tile([block, other], &mut scratch);
                let firsts = [block * size, first_column + other * size];
                let potentials = firsts.map(|first| &pass.potentials[first..][..size]);
                let least = kernels::price_tile(simd, costs, potentials, pass.horizon, |down, across| {
                    let (row, column) = ((firsts[0] + down) as Node, (firsts[1] + across) as Node);
                    bin.push(Edge { row, column, cost: costs[down * size + across] });
                });
                if pass.clock.is_some() {
                    bounds[other] = least - own - opposite[other];
                }
            });
        })?;
        if pass.clock.is_some() {
            self.work = 2 * pairs.work().unwrap_or(0) / tiling.blocks()[0];
            self.potentials.copy_from_slice(pass.potentials);
            self.block_potentials = block_potentials;
        }
        Ok(())
    }
}

/// The blocks' potentials once their nodes have gone from `old` to `new`.
fn raised(block_potentials: &[f64], old: &[f64], new: &[f64]) -> Vec<f64> {
    let size = old.len() / block_potentials.len();
    let blocks = block_potentials.iter().zip(old.chunks(size).zip(new.chunks(size)));
    // A node that stays at infinity gives NaN, which `least` passes over.
    let rise = |least: f64, (old, new): (&f64, &f64)| least.least(new - old);
    blocks
        .map(|(potential, (old, new))| potential + old.iter().zip(new).fold(f64::INFINITY, rise))
        .collect()
}
