//! Turns a level's basis into one for the next finer level.
//!
//! A node is split by sorting its arcs by how much they prefer its first part, and filling that
//! part first. Exactly one arc is shared between the two, so a tree stays a tree. The flows are in
//! specks, so it also stays strongly feasible.

use super::{Joins, Level, blend};
use crate::profile::Basis;
use crate::simplex::flows::{Load, sum_up};
use crate::simplex::tree::Tree;
use crate::{NO_NODE, Node};

#[derive(Clone, Copy)]
struct Arc {
    /// The row or spare row, and the column or spare column.
    ends: [Node; 2],
    flow: i128,
}

/// The basis for the fine `level`, whose masses are `load`.
pub fn finer_basis(tree: &Tree, joins: &Joins, level: &dyn Level, load: &Load) -> Basis {
    let (fine, coarse) = (joins.fine, joins.load.network);
    let own = load.balances();
    let joined = |node| match joins.nodes(node).map(|it| it as usize) {
        [first, second] if first == second => own[first],
        [first, second] => own[first] + own[second],
    };
    let mut sent: Vec<_> = (0..coarse.nodes() as Node).map(joined).collect();
    sum_up(&mut sent, &tree.basis, &tree.tour.order());
    let arc = |node: Node| {
        let parent = tree.basis.parents[node as usize];
        let ends = if coarse.is_row(node) { [node, parent] } else { [parent, node] };
        Arc { ends, flow: sent[node as usize].abs() }
    };
    let mut arcs: Vec<_> = (0..coarse.spare_row()).map(arc).collect();

    let cost = |row: Node, column: Node| level.cost(row as usize, column as usize - fine.rows)[0];
    split(&mut arcs, 0, joins, &own, |row, column| {
        if coarse.is_spare(column) {
            return 0.0;
        }
        blend(joins.nodes(column).map(|it| cost(row, it)), joins.shares[column as usize])
    });
    split(
        &mut arcs,
        1,
        joins,
        &own,
        |column, row| if fine.is_spare(row) { 0.0 } else { cost(row, column) },
    );
    Basis { network: fine, parents: hang(&arcs, fine.nodes()) }
}

/// Replaces one end of each arc by a fine node. `cost` takes that node and the other end.
fn split(
    arcs: &mut Vec<Arc>,
    side: usize,
    joins: &Joins,
    balances: &[i128],
    cost: impl Fn(Node, Node) -> f64,
) {
    let (mut first, mut next) = (vec![usize::MAX; joins.load.network.nodes()], vec![0; arcs.len()]);
    for (at, arc) in arcs.iter().enumerate() {
        next[at] = std::mem::replace(&mut first[arc.ends[side] as usize], at);
    }
    let mut own = Vec::new();
    for (node, mut at) in (0..).zip(first) {
        let parts = joins.nodes(node);
        own.clear();
        while at != usize::MAX {
            arcs[at].ends[side] = parts[1];
            own.push((0.0, at));
            at = next[at];
        }
        if parts[0] == parts[1] {
            continue;
        }
        if own.len() > 1 {
            for (preference, at) in &mut own {
                let [first, second] = parts.map(|part| cost(part, arcs[*at].ends[1 - side]));
                *preference = if first == second { 0.0 } else { first - second };
            }
            own.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let mut left = balances[parts[0] as usize].abs();
        for &(_, at) in &own {
            let mut taken = arcs[at];
            taken.ends[side] = parts[0];
            if taken.flow >= left {
                arcs[at].flow -= left;
                arcs.push(Arc { flow: left, ..taken });
                break;
            }
            (left, arcs[at]) = (left - taken.flow, taken);
        }
    }
}

/// The parents in a spanning tree whose root is the last node, by peeling off its leaves.
fn hang(arcs: &[Arc], nodes: usize) -> Vec<Node> {
    // Once one neighbour is left, it is the exclusive or of them all.
    let (mut degrees, mut neighbours) = (vec![0u32; nodes], vec![0; nodes]);
    for &Arc { ends: [first, second], .. } in arcs {
        for (own, other) in [(first, second), (second, first)] {
            degrees[own as usize] += 1;
            neighbours[own as usize] ^= other;
        }
    }
    for mut node in 0..nodes - 1 {
        while degrees[node] == 1 && node != nodes - 1 {
            let parent = neighbours[node] as usize;
            degrees[node] = 0;
            degrees[parent] -= 1;
            neighbours[parent] ^= node as Node;
            node = parent;
        }
    }
    neighbours[nodes - 1] = NO_NODE;
    neighbours
}

/// All fine pairs within some coarse ones.
pub fn finer_pairs(pairs: &[[Node; 2]], joins: &Joins) -> Vec<[Node; 2]> {
    let mut finer = Vec::with_capacity(4 * pairs.len());
    for &[tail, head] in pairs {
        let (tails, heads) = (joins.nodes(tail), joins.nodes(head));
        finer.extend(
            (tails[0]..=tails[1])
                .flat_map(|tail| (heads[0]..=heads[1]).map(move |head| [tail, head])),
        );
    }
    finer
}
