//! The simplex on one level: rounds of pivots on a shortlist, each followed by a pass over all pairs.
//!
//! Potentials are rounded to a grid, so their error has a proved bound. An arc enters only if its
//! reduced cost is negative beyond that bound, so exact arithmetic could make every pivot, and none
//! can cycle. When no such arc is left, the tree becomes the `Anchor`, and the bound shrinks to 0.

use fearless_simd::{Simd, dispatch};

use super::anchor::{Anchor, Exact, Grid, Limb};
use super::goal::Goal;
use super::levels::Level;
use super::pricing::{Pass, Priced};
use super::shortlist::{Arc, Search, tightest};
use super::tree::Tree;
use crate::buffer::reserve;
use crate::{Node, Result, Workers, kernels};

/// A shortlist with more arcs per node than the first number is cut down to the second.
const MOST_LISTED: usize = 10;
const KEPT_LISTED: usize = 6;
/// A pivot takes about as long as reading this many costs.
const PIVOT_WORK: usize = 512;
/// An arc that a pass finds leads to about this many pivots, in all later rounds together.
const PIVOTS_PER_FOUND: usize = 3;
/// A pass may well be the last if the one before found an arc for at most one in this many nodes.
const FEW_FOUND: usize = 8;
/// Ties that would slow a pass down are common enough to show among this many listed arcs.
const TIE_SAMPLE: usize = 128;
/// The share of a level's progress that each round is taken to leave.
const LEFT_BY_ROUND: f64 = 0.7;

/// The costs of the two arcs between the spare nodes.
#[derive(Clone, Copy, Debug)]
pub struct Tolls {
    /// For a unit that is missing from the mass: the given slope, or more than any slope.
    pub short: Exact,
    /// For a unit too many, which only a start can have: more than any slope's magnitude.
    pub over: f64,
}

/// What a pass over all arcs gave.
struct Round {
    /// How many arcs it listed, and how far below 0 the worst of them is.
    found: usize,
    worst: f64,
    below_margin: usize,
}

pub struct Stage<'a> {
    level: &'a dyn Level,
    tolls: Tolls,
    pub tree: Tree,
    shortlist: Vec<Arc>,
    anchor: Anchor,
    /// The magnitude of the most negative reduced cost that is known.
    worst: f64,
    /// The pivots that may still be made.
    pub allowance: usize,
}

impl<'a> Stage<'a> {
    /// `pairs` are the first shortlist. The tree has no forbidden pair.
    pub fn new(
        level: &'a dyn Level,
        tolls: Tolls,
        tree: Tree,
        pairs: &[[Node; 2]],
    ) -> Result<Self> {
        let (shortlist, anchor, worst) = Default::default();
        let mut stage =
            Self { level, tolls, tree, shortlist, anchor, worst, allowance: usize::MAX };
        stage.list(pairs)?;
        Ok(stage)
    }

    fn cost(&self, [tail, head]: [Node; 2]) -> Exact {
        let network = self.tree.basis.network;
        match [tail, head].map(|end| network.is_spare(end)) {
            [false, false] => self.level.cost(tail as usize, head as usize - network.rows),
            [true, true] if tail < head => self.tolls.short,
            [true, true] => [self.tolls.over, 0.0],
            _ => [0.0; 2],
        }
    }

    /// Per node, the cost of its arc to its parent.
    pub fn tree_costs(&self) -> Vec<Exact> {
        let hung = 0..self.tree.basis.network.spare_row();
        hung.map(|node| self.cost(self.tree.arc(node))).chain([[0.0; 2]]).collect()
    }

    fn arc(&self, ends: [Node; 2]) -> Arc {
        Arc { ends, cost: self.anchor.residual(ends, self.cost(ends)) }
    }

    fn list(&mut self, pairs: &[[Node; 2]]) -> Result<()> {
        let mut arcs = std::mem::take(&mut self.shortlist);
        reserve(&mut arcs, pairs.len())?;
        arcs.extend(pairs.iter().map(|&ends| self.arc(ends)));
        self.shortlist = arcs;
        Ok(())
    }

    /// The listed pairs that are nearest to tight, `count` per node.
    pub fn tightest_pairs(&self, count: usize) -> Vec<[Node; 2]> {
        let arcs = tightest(&self.shortlist, &self.tree.tour.potentials(), count);
        arcs.into_iter().map(|arc| arc.ends).collect()
    }

    /// The same, less those in the tree; or all of a list that is no longer.
    pub fn unused_pairs(&self, count: usize) -> Vec<[Node; 2]> {
        let mut pairs = if self.shortlist.len() > count * self.tree.basis.network.nodes() {
            self.tightest_pairs(count)
        } else {
            self.shortlist.iter().map(|arc| arc.ends).collect()
        };
        pairs.retain(|&ends| !self.tree.has(ends));
        pairs
    }

    /// Returns false once the allowance looks too small. Progress goes from `span[0]` to `span[1]`.
    pub fn solve(&mut self, goal: Goal, span: [f64; 2], workers: &mut Workers) -> Result<bool> {
        let nodes = self.tree.basis.network.nodes();
        let mut left = span[1] - span[0];
        let (mut scale, mut found): (Option<(Grid, f64)>, _) = (None, 0);
        loop {
            workers.report(span[1] - left);
            let range = self.tree.tour.rewrite().max(self.worst);
            let (grid, limit) =
                scale.filter(|it| it.0.suits(range)).unwrap_or_else(|| self.rescale(goal));
            let is_settled = self.pivot_on_shortlist(grid, limit, workers)?;
            if self.allowance == 0 {
                return Ok(false);
            }
            (scale, self.worst) = (is_settled.then_some((grid, limit)), 0.0);
            if !is_settled {
                continue;
            }
            let error = grid.error(nodes);
            // If only the tree's arcs are within the error of 0, all others are positive.
            let may_prove =
                goal.needs_proof() && found <= nodes / FEW_FOUND && !self.has_ties(error);
            let round = self.price([limit, if may_prove { error } else { limit }], workers)?;
            (found, self.worst) = (round.found, round.worst);
            if PIVOTS_PER_FOUND * found > self.allowance {
                return Ok(false);
            }
            left *= LEFT_BY_ROUND;
            if found > goal.leftover(nodes) {
                continue;
            }
            if may_prove && round.below_margin == nodes - 1 {
                return Ok(true);
            }
            if goal.is_met(-limit, &self.tree, &self.tree_costs()) {
                return Ok(true);
            }
            self.renew_anchor()?;
            scale = None;
        }
    }

    /// Makes the tree the `Anchor`.
    pub fn renew_anchor(&mut self) -> Result<()> {
        self.anchor = Anchor::of(&self.tree, &self.tree.tour.order(), &self.tree_costs());
        let pairs: Vec<_> = self.shortlist.drain(..).map(|arc| arc.ends).collect();
        self.list(&pairs)?;
        self.worst = self.shortlist.iter().map(|arc| -arc.cost).fold(0.0, f64::max);
        Ok(())
    }

    /// Works out the potentials afresh, on a grid that also has room for `worst`. Returns it, and
    /// the limit below which an arc may enter.
    fn rescale(&mut self, goal: Goal) -> (Grid, f64) {
        let (costs, order) = (self.tree_costs(), self.tree.tour.order());
        let residuals = self.anchor.of_tree(&self.tree, &costs);
        let Limb { grid, potentials } = Limb::of(&self.tree, &order, &residuals, self.worst);
        self.tree.tour.set_potentials(&potentials);
        (grid, -grid.error(order.len()).max(goal.noise(&self.tree, &costs)))
    }

    /// Whether a sample of the shortlist has an arc below `margin` that is not in the tree.
    fn has_ties(&self, margin: f64) -> bool {
        let potential = self.tree.tour.reader();
        let mut sample = self.shortlist.iter().step_by(1 + self.shortlist.len() / TIE_SAMPLE);
        sample.any(|arc| arc.reduced(potential) < margin && !self.tree.has(arc.ends))
    }

    /// Lists some of the arcs below `limit`, and counts all below `margin`.
    fn price(&mut self, [limit, margin]: [f64; 2], workers: &mut Workers) -> Result<Round> {
        let (network, potentials) = (self.tree.basis.network, self.tree.tour.potentials());
        let anchor = &self.anchor;
        let pass = Pass { network, potentials: &potentials, anchor, limit, margin, varies: true };
        let Priced { arcs: mut found, mut count } = self.level.price(&pass, workers)?;
        let spare_arcs = (0..network.spare_row()).map(|node| match network.home(node) {
            home if network.is_row(node) || network.is_spare(node) => [node, home],
            home => [home, node],
        });
        for ends in spare_arcs {
            let reduced = pass.reduced(ends, self.cost(ends));
            count += usize::from(reduced < margin);
            if reduced < limit {
                found.push(ends);
            }
        }
        if self.shortlist.len() > MOST_LISTED * network.nodes() {
            self.shortlist = tightest(&self.shortlist, &potentials, KEPT_LISTED);
        }
        let known = self.shortlist.len();
        self.list(&found)?;
        let reduced = |arc: &Arc| arc.reduced(|node| potentials[node as usize]);
        let worst = -self.shortlist[known..].iter().map(reduced).fold(0.0, f64::min);
        Ok(Round { found: found.len(), worst, below_margin: count })
    }

    /// Pivots until no listed arc is below `limit`. Returns false if the potentials outgrow `grid`
    /// first, or the allowance runs out.
    fn pivot_on_shortlist(
        &mut self,
        grid: Grid,
        limit: f64,
        workers: &mut Workers,
    ) -> Result<bool> {
        dispatch!(kernels::best_isa(), simd => self.pivot_inlined(simd, grid, limit, workers))
    }

    #[inline(always)]
    fn pivot_inlined<S: Simd>(
        &mut self,
        simd: S,
        grid: Grid,
        limit: f64,
        workers: &mut Workers,
    ) -> Result<bool> {
        let (tree, mut search) = (&mut self.tree, Search::new(&self.shortlist));
        // No potential is larger than this, so while it is within the grid's room no sum is rounded.
        let mut reach = grid.range();
        while let Some((ends, reduced)) = search.entering(simd, &tree.tour, limit) {
            let visited = tree.pivot(simd, ends, grid.round(reduced));
            if cfg!(debug_assertions) {
                tree.check();
            }
            workers.tick(PIVOT_WORK + visited + std::mem::take(&mut search.priced))?;
            (reach, self.allowance) = (reach - reduced, self.allowance - 1);
            if tree.tour.is_crowded() || reach > grid.room() / 2.0 || self.allowance == 0 {
                reach = tree.tour.rewrite();
                if reach > grid.room() / 4.0 || self.allowance == 0 {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
