//! From any basis to a strongly feasible tree for the masses at hand.
//!
//! A tree's flows follow from the masses. It is strongly feasible if they stay positive when the
//! root sends a speck of mass to every other node. So flows are worked out in specks here.

use super::tree::Tree;
use crate::Node;
use crate::profile::{Basis, Network};

/// A unit of mass has 2³² specks, more than there are nodes.
const SPECK_BITS: u32 = 32;

/// The masses of one level. None is 0.
#[derive(Clone)]
pub struct Load {
    pub network: Network,
    pub of_node: Vec<u64>,
    /// How much is to move.
    pub mass: u64,
}

impl Load {
    /// Per node, what it has to send, in specks: negative for a column.
    pub fn balances(&self) -> Vec<i128> {
        let (supply, demand) = self.of_node.split_at(self.network.rows);
        let supply = supply.iter().map(|&it| i128::from(it));
        let staying = supply.clone().sum::<i128>() - i128::from(self.mass);
        let units = supply.chain(demand.iter().map(|&it| -i128::from(it))).chain([-staying, 0]);
        units.map(|it| (it << SPECK_BITS) - 1).collect()
    }

    /// The tree of `basis`, less the arcs whose flow would be negative.
    pub fn tree(&self, mut basis: Basis) -> Tree {
        let network = self.network;
        let (spare, root) = (network.spare_column(), network.spare_row());
        let (mut order, mut sent) = (basis.downwards(), self.balances());
        sum_up(&mut sent, &basis, &order);
        let is_sound = |node: Node| {
            (sent[node as usize] > 0) == network.is_row(node)
                || [node, basis.parents[node as usize]] == [spare, root]
        };
        if !(0..root).all(is_sound) {
            loosen_spare_column(&mut basis, &sent);
            sent = self.balances();
            cut_negative_arcs(&mut basis, &mut sent);
            order = basis.downwards();
        }
        // Specks are taken from what a node sends, so rounding up undoes them.
        let units = |specks: i128| (-specks >> SPECK_BITS).unsigned_abs() as u64;
        let mut flows: Vec<_> = sent.iter().map(|&specks| units(specks)).collect();
        flows[root as usize] = 0;
        Tree::new(basis, flows, sent[spare as usize] > 0, &order)
    }
}

/// Adds to each node's balance those of its subtree: that is what it sends to its parent.
pub fn sum_up(balances: &mut [i128], basis: &Basis, order: &[Node]) {
    for &node in order[1..].iter().rev() {
        balances[basis.parents[node as usize] as usize] += balances[node as usize];
    }
}

/// Hangs the spare column on the root, where its arc can carry any amount either way. The path
/// between the two loses its emptiest arc.
fn loosen_spare_column(basis: &mut Basis, sent: &[i128]) {
    let network = basis.network;
    let (spare, root) = (network.spare_column(), network.spare_row());
    let above = |&node: &Node| Some(basis.parents[node as usize]).filter(|&it| it != root);
    let flow = |&node: &Node| sent[node as usize] * if network.is_row(node) { 1 } else { -1 };
    let emptiest = std::iter::successors(Some(spare), above).min_by_key(flow);
    basis.rehang(spare, root, emptiest.unwrap_or(spare));
}

/// As `sum_up`, but each child that would take more than its parent has left goes home.
fn cut_negative_arcs(basis: &mut Basis, sent: &mut [i128]) {
    let network = basis.network;
    for node in basis.downwards().into_iter().rev().filter(|&node| !network.is_spare(node)) {
        let (own, parent) = (sent[node as usize], &mut basis.parents[node as usize]);
        let is_sound = (sent[*parent as usize] + own > 0) == network.is_row(*parent);
        if !(is_sound || network.is_spare(*parent)) {
            *parent = network.home(node);
        }
        sent[*parent as usize] += own;
    }
}
