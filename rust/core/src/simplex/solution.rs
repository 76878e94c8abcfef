//! An optimal tree as a plan, its cost, and the duals that prove it.

use super::Start;
use super::anchor::{Anchor, Exact};
use super::levels::Layered;
use super::names::Names;
use super::pricing::Pass;
use super::tree::Tree;
use crate::profile::{Flow, Network};
use crate::value::Sum;
use crate::{Masses, Node, Result, Value, Workers};

#[derive(Clone, Debug, PartialEq)]
pub struct Transport {
    /// What has moved: less than was asked for if the slope, or forbidden pairs, held some back.
    pub mass: u64,
    /// The optimal plan of that mass.
    pub plan: Plan,
    /// That of one unit less, if all that was asked for has moved. The duals prove both, and so
    /// every mixture of the two.
    pub plan_before: Option<Plan>,
    /// The given slope, or else that of the segment that ends at `mass`; 0 if nothing can move.
    pub slope: f64,
    /// Per node. Those of a pair add up to at most its cost. A row's is at most `slope`, and a
    /// column's at most 0.
    pub duals: Vec<f64>,
    pub start: Start,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    pub flows: Vec<Flow>,
    /// The cost is `(cost[0] + cost[1]) × 2^exponent`, to about 100 bits.
    pub cost: Exact,
    pub exponent: i32,
}

impl Plan {
    fn of(tree: &Tree, flows: &[u64], costs: &[Exact], names: &Names) -> Self {
        let used: Vec<_> = tree.pairs().filter(|&node| flows[node as usize] > 0).collect();
        // Flows have up to 63 bits, so large costs are scaled down first.
        let exponent =
            if used.iter().any(|&node| costs[node as usize][0].abs() > 1e200) { 64 } else { 0 };
        let (mut total, scale) = (Sum::new(0.0), 1.0 / (1u128 << exponent) as f64);
        for &node in &used {
            let (flow, [cost, low]) =
                (flows[node as usize], costs[node as usize].map(|it| it * scale));
            for half in [(flow >> 32 << 32) as f64, f64::from(flow as u32)] {
                total.add(half * cost);
                total.add(half.mul_add(cost, -half * cost) + half * low);
            }
        }
        let flow = |&node: &Node| {
            let [row, column] = tree.arc(node).map(|end| names.of(end));
            Flow { row, column, mass: flows[node as usize] }
        };
        Self { flows: used.iter().map(flow).collect(), cost: total.parts(), exponent }
    }
}

impl Transport {
    /// When no pair is allowed between nodes that have mass.
    pub(super) fn empty(masses: &Masses, slope: Option<f64>) -> Self {
        let ((rows, columns), slope) = (masses.shape(), slope.unwrap_or(0.0));
        Self {
            mass: 0,
            plan: Plan::default(),
            plan_before: None,
            slope,
            duals: [vec![slope; rows], vec![0.0; columns]].concat(),
            start: Start::empty(Network { rows, columns }),
        }
    }

    /// `tree` is optimal for `mass`, and `costs` has that of each node's arc to its parent.
    /// `pairs` are for the next solve.
    pub(super) fn of(
        (tree, costs, pairs): (&Tree, &[Exact], &[[Node; 2]]),
        (masses, names): (&Masses, &Names),
        mass: u64,
        slope: Option<f64>,
    ) -> Self {
        let (network, parents) = (tree.basis.network, &tree.basis.parents);
        let spare = network.spare_column();
        let mass = mass - tree.missing();
        // The last unit went along the path between the spare nodes.
        let plan_before = (!tree.is_short).then(|| {
            let (mut flows, mut node) = (tree.flows.clone(), spare);
            while node != network.spare_row() {
                let flow = &mut flows[node as usize];
                *flow = if tree.points_up(node) { *flow - 1 } else { *flow + 1 };
                node = parents[node as usize];
            }
            Plan::of(tree, &flows, costs, names)
        });

        let mut potentials = vec![Sum::new(0.0); network.nodes()];
        for &node in &tree.tour.order()[1..] {
            let toll = slope.filter(|_| node == spare && tree.is_short);
            let cost = toll.map_or(costs[node as usize], |slope| [slope, 0.0]);
            let mut potential = potentials[parents[node as usize] as usize];
            for part in cost {
                potential.add(if tree.points_up(node) { -part } else { part });
            }
            potentials[node as usize] = potential;
        }
        let last = 0.0 - potentials[spare as usize].total();
        let slope = slope.unwrap_or(last);
        // A given slope can be steeper than the last. Rows with mass left must then follow it.
        let has_supply_left =
            masses.supply().iter().map(|&it| u128::from(it)).sum::<u128>() > mass.into();
        let rise = if has_supply_left { slope - last } else { 0.0 };
        let mut found = Self::empty(masses, Some(slope));
        for (node, potential) in (0..spare).zip(potentials) {
            let potential = potential.total() - rise;
            found.duals[names.of(node) as usize] = if network.is_row(node) {
                slope.least(0.0 - potential)
            } else {
                potential.least(0.0)
            };
        }
        let plan = Plan::of(tree, &tree.flows, costs, names);
        Self { mass, plan, plan_before, start: names.returned(&tree.basis, pairs), ..found }
    }

    /// Lowers the dual of each node without mass until its pairs allow it.
    pub(super) fn price_empty_nodes(
        &mut self,
        costs: &impl Layered,
        masses: &Masses,
        workers: &mut Workers,
    ) -> Result<()> {
        // The side whose duals fall, and which nodes are priced against each other.
        for (side, has_mass) in [(1, [true, false]), (0, [false, true]), (0, [false, false])] {
            let mut names = Names::new(masses, has_mass);
            if !names.has_pairs() {
                continue;
            }
            costs.arrange(&mut names.sides, [0.0; 2], workers)?;
            let (level, network) = (costs.level(&names.sides)?, names.own);
            let sign = |node| if network.is_row(node) { -1.0 } else { 1.0 };
            let potential = |node| sign(node) * self.duals[names.of(node) as usize];
            let potentials: Vec<_> = (0..network.spare_column()).map(potential).collect();
            let anchor = &Anchor::default();
            let pass = Pass {
                network,
                potentials: &potentials,
                anchor,
                limit: 0.0,
                margin: 0.0,
                varies: false,
            };
            for ends in level.price(&pass, workers)?.arcs {
                let cost = level.cost(ends[0] as usize, ends[1] as usize - network.rows)[0];
                let most = cost - self.duals[names.of(ends[1 - side]) as usize];
                let dual = &mut self.duals[names.of(ends[side]) as usize];
                *dual = dual.least(most);
            }
        }
        Ok(())
    }
}
