//! A few pairs from all over the costs, from which a horizon is chosen before a pass.

use crate::costs::{Costs, Edge};
use crate::exact::run::Potentials;
use crate::{Node, Value};

/// This many pairs of the sample lie between the clock and the horizon.
const RANK: usize = 64;
/// Tight pairs come on top of a pool's size, up to this many times that.
pub const MOST_TIGHT: usize = 3;

pub struct Sample<V>(Vec<Edge<V>>);

impl<V: Value> Sample<V> {
    /// For horizons that have about `size` pairs between the clock and them.
    pub fn new(costs: &impl Costs<Value = V>, potentials: &Potentials<V>, size: usize) -> Self {
        let sides = sides(potentials, |node| potentials.of(node).below_infinity());
        let pairs = sides[0].len().saturating_mul(sides[1].len());
        let some = spread_pairs(costs, &sides).take(pairs.saturating_mul(RANK) / size);
        Self(some.filter(|edge| edge.cost.below_infinity()).collect())
    }

    /// A time near which the first pair gets tight, and the horizon for this `share` of the size.
    /// `None` if too many pairs are tight already.
    pub fn span(&self, baselines: &[V], clock: V, share: f64) -> Option<[V; 2]> {
        let rank = (share * RANK as f64) as usize;
        let mut sums: Vec<_> = self.0.iter().map(|edge| edge.sum(baselines)).collect();
        // Before the first pivot, the clock is below every sum.
        let now = sums.iter().copied().fold(V::INFINITY, V::least).greatest(clock);
        let rounding = V::resolution(now.to_f64().abs());
        let tight = sums.iter().filter(|&&sum| (sum - now).to_f64() <= rounding).count();
        if tight > MOST_TIGHT * RANK {
            return None;
        }
        sums.resize(sums.len().max(tight + rank + 1), V::INFINITY);
        Some([now, *sums.select_nth_unstable_by(tight + rank, V::order).1])
    }
}

/// A time by which some pair is tight, if one is found. Fewer pairs than nodes are likely to beat it.
pub fn latest_time<V: Value>(costs: &impl Costs<Value = V>, potentials: &Potentials<V>) -> V {
    let active = sides(potentials, |node| potentials.is_active(node));
    let pairs = active[0].len().saturating_mul(active[1].len());
    let some = spread_pairs(costs, &active).take(pairs.min(16 + pairs / potentials.len()));
    some.map(|edge| potentials.time(edge)).fold(V::INFINITY, V::least)
}

/// The rows and the columns that are wanted.
fn sides<V: Value>(potentials: &Potentials<V>, is_wanted: impl Fn(Node) -> bool) -> [Vec<Node>; 2] {
    let nodes = (0..potentials.len() as Node).filter(|&node| is_wanted(node));
    nodes.partition::<Vec<_>, _>(|&node| potentials.is_row(node)).into()
}

/// Pairs that cover `rows × columns` evenly, from the multiples of two irrational numbers.
fn spread_pairs<V: Value>(
    costs: &impl Costs<Value = V>,
    [rows, columns]: &[Vec<Node>; 2],
) -> impl Iterator<Item = Edge<V>> {
    (1u64..).map_while(|draw| {
        let pick = |nodes: &[Node], step: u64| {
            let place = (u128::from(draw.wrapping_mul(step)) * nodes.len() as u128) >> 64;
            nodes.get(place as usize).copied()
        };
        let row = pick(rows, 0xC13F_A9A9_02A6_328F)?;
        let column = pick(columns, 0x91E1_0DA5_C79E_7B1C)?;
        Some(Edge { row, column, cost: costs.cost(row, column) })
    })
}
