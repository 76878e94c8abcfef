//! Exact potentials of one tree, against which costs of any sizes become small.
//!
//! Potentials in floats settle all but the last 20 bits or so of the largest of them. For the rest,
//! a tree's potentials are worked out exactly, as sums of *limbs*: floats on ever finer grids. The
//! simplex then goes on with the *residuals*, the reduced costs against that tree. They have the
//! same optimal plans as the costs, and those that matter are tiny, so floats settle 30 bits more.
//!
//! Every sum on a grid is exact. So a residual has the right sign, and is off by a rounding or two.

use super::tree::Tree;
use crate::Node;

/// A cost as the sum of two floats. The second is 0, except for numbers that no float holds.
pub type Exact = [f64; 2];

/// The potentials fill this many bits of their grid. The other 7 are room to grow.
const GRID_BITS: i32 = 46;
/// The exponents of the least positive float, and of the largest step whose sums are finite.
const STEP_EXPONENTS: (i32, i32) = (-1074, 969);

/// The multiples of a power of two.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub step: f64,
    /// Adding this rounds to the step.
    pub shift: f64,
}

impl Grid {
    /// For sums of about the magnitude `range`.
    pub fn spanning(range: f64) -> Self {
        // The exponent of the next power of two. A subnormal number has it in its length.
        let bits = range.to_bits();
        let above = (bits >> 52) as i32 - 1022 - (bits.leading_zeros() as i32 - 12).max(0);
        let exponent = (above - GRID_BITS).clamp(STEP_EXPONENTS.0, STEP_EXPONENTS.1);
        let span = f64::from_bits(((exponent + 52 + 1023) as u64) << 52);
        Self { step: span * f64::EPSILON, shift: 1.5 * span }
    }

    #[inline(always)]
    pub fn round(self, value: f64) -> f64 {
        (value + self.shift) - self.shift
    }

    /// The most that it `suits`.
    pub fn range(self) -> f64 {
        self.step * (2u64 << GRID_BITS) as f64
    }

    /// Whether it is within a factor of two of the grid for that range.
    pub fn suits(self, range: f64) -> bool {
        (self.range() / 8.0..=self.range()).contains(&range)
    }

    /// Potentials up to this magnitude have exact differences.
    pub fn room(self) -> f64 {
        self.step / f64::EPSILON / 2.0
    }

    /// Bounds the error of a reduced cost, if each arc of a cycle through `nodes` was rounded.
    pub fn error(self, nodes: usize) -> f64 {
        // Every float is on the finest grid.
        if self.step.to_bits() == 1 { 0.0 } else { self.step * (nodes + 64) as f64 }
    }
}

pub struct Limb {
    pub grid: Grid,
    pub potentials: Vec<f64>,
}

impl Limb {
    /// The potentials that make a tree tight when its costs, one per node, are rounded.
    /// Their grid also has room for `least_range`.
    pub fn of(tree: &Tree, order: &[Node], costs: &[f64], least_range: f64) -> Self {
        let mut potentials = vec![0.0; costs.len()];
        let mut sum = |round: &dyn Fn(f64) -> f64| {
            let mut range = least_range;
            for &node in &order[1..] {
                let (at, cost) = (node as usize, round(costs[node as usize]));
                let rise = if tree.points_up(node) { -cost } else { cost };
                potentials[at] = potentials[tree.basis.parents[at] as usize] + rise;
                range = crate::Value::greatest(range, potentials[at].abs());
            }
            range
        };
        let grid = Grid::spanning(sum(&|cost| cost));
        sum(&|cost| grid.round(cost));
        Self { grid, potentials }
    }
}

/// With no limbs, a residual is the cost.
#[derive(Default)]
pub struct Anchor {
    pub limbs: Vec<Limb>,
}

impl Anchor {
    /// `costs` has that of each node's arc to its parent.
    pub fn of(tree: &Tree, order: &[Node], costs: &[Exact]) -> Self {
        let mut anchor = Self::default();
        loop {
            let rest = anchor.of_tree(tree, costs);
            if rest.iter().all(|&it| it == 0.0) {
                return anchor;
            }
            anchor.limbs.push(Limb::of(tree, order, &rest, 0.0));
        }
    }

    /// Per node, the residual of its arc to its parent.
    pub fn of_tree(&self, tree: &Tree, costs: &[Exact]) -> Vec<f64> {
        let hung = (0..).zip(&costs[..costs.len() - 1]);
        hung.map(|(node, &cost)| self.residual(tree.arc(node), cost)).chain([0.0]).collect()
    }

    #[inline(always)]
    pub fn residual(&self, [tail, head]: [Node; 2], [mut rest, mut low]: Exact) -> f64 {
        let mut sum = 0.0;
        for Limb { grid, potentials } in &self.limbs {
            let part = grid.round(rest);
            sum += part + (potentials[tail as usize] - potentials[head as usize]);
            rest = rest - part + std::mem::take(&mut low);
        }
        sum + rest
    }
}
