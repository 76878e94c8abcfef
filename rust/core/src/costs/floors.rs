//! Sifts tiled costs, and reads only the tiles that can hold a pair below the horizon.
//!
//! A block has a level, which rises from one pass to the next by the least rise among its nodes.
//! A tile's floor is kept relative to its two blocks' levels, so it survives a common rise.

use fearless_simd::dispatch;

use super::{Edge, Mesh, Sieve, Sift, Tiling};
use crate::{Node, Result, Value, Workers, kernels};

pub struct Floors<'a> {
    tiling: &'a Tiling,
    /// Per tile, row block by row block: a bound on `cost + both levels` less its blocks' levels.
    of_tile: Vec<f64>,
    /// The nodes' levels and the blocks', at the last pass that had present ones.
    levels: Vec<f64>,
    block_levels: Vec<f64>,
    /// About the work that a row block takes.
    work: usize,
}

impl<'a> Floors<'a> {
    pub fn new(tiling: &'a Tiling) -> Self {
        let [down, across] = tiling.blocks();
        let of_tile =
            (0..down * across).map(|at| tiling.least([at / across, at % across])).collect();
        let levels = vec![0.0; tiling.nodes().iter().sum()];
        Self {
            tiling,
            of_tile,
            block_levels: vec![0.0; levels.len() / tiling.size],
            levels,
            work: across * tiling.size.pow(2),
        }
    }
}

impl Sift for Floors<'_> {
    fn cost(&self, row: Node, column: Node) -> f64 {
        self.tiling.cost(row, column)
    }

    fn sift(&mut self, mesh: Mesh, sieve: &mut Sieve, workers: &mut Workers) -> Result<()> {
        let (tiling, size, level) = (self.tiling, self.tiling.size, kernels::level());
        let first_column = tiling.nodes()[0];
        let block_levels = raised(&self.block_levels, &self.levels, mesh.levels);
        let opposite = &block_levels[first_column / size..][..tiling.blocks()[1]];
        let lines = self.of_tile.chunks_mut(opposite.len()).enumerate();
        sieve.run(lines, self.work, workers, |(block, floors), bin| {
            let (own, mut due) = (block_levels[block], vec![0; floors.len() + kernels::SPARE]);
            let due = kernels::sift_line(level, floors, (own, opposite), mesh.horizon, &mut due);
            bin.work = floors.len() + due.len() * size * size;
            let mut scratch = tiling.scratch();
            dispatch!(level, simd => for other in due.iter().map(|&other| other as usize) {
                let costs = tiling.tile([block, other], &mut scratch);
                let firsts = [block * size, first_column + other * size];
                let levels = firsts.map(|first| &mesh.levels[first..][..size]);
                let least = kernels::sift_tile(simd, costs, levels, mesh.horizon, |down, across| {
                    let (row, column) = ((firsts[0] + down) as Node, (firsts[1] + across) as Node);
                    bin.push(Edge { row, column, cost: costs[down * size + across] });
                });
                if mesh.clock.is_some() {
                    floors[other] = least - own - opposite[other];
                }
            });
        })?;
        if mesh.clock.is_some() {
            self.work = 2 * sieve.work().unwrap_or(0) / tiling.blocks()[0];
            self.levels.copy_from_slice(mesh.levels);
            self.block_levels = block_levels;
        }
        Ok(())
    }
}

/// The blocks' levels once their nodes have gone from `old` to `new`.
fn raised(block_levels: &[f64], old: &[f64], new: &[f64]) -> Vec<f64> {
    let size = old.len() / block_levels.len();
    let blocks = block_levels.iter().zip(old.chunks(size).zip(new.chunks(size)));
    // A node that stays at infinity gives NaN, which `least` passes over.
    let rise = |least: f64, (old, new): (&f64, &f64)| least.least(new - old);
    blocks
        .map(|(level, (old, new))| level + old.iter().zip(new).fold(f64::INFINITY, rise))
        .collect()
}
