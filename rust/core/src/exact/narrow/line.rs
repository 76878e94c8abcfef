//! The leaves on one hub, and for each hub the one that is cheapest to hand over to it.
//!
//! It is a tournament for all hubs at once: a match among eight has a winner per hub. So a leaf
//! that comes or goes touches a few short arrays, and only the matches that it won are replayed.

use crate::{NO_NODE, Node, Value};

const MATCH: usize = 8;

/// Match after match, per hub the winner and its key.
struct Round<V> {
    keys: Vec<V>,
    winners: Vec<Node>,
}

pub struct Line<V> {
    hubs: usize,
    /// Each place has a leaf and its cost to the line's hub, or is among the `free`.
    places: Vec<(Node, V)>,
    free: Vec<u32>,
    /// From the first round to the final.
    rounds: Vec<Round<V>>,
}

impl<V: Value> Line<V> {
    pub fn new(hubs: usize, most_leaves: usize) -> Self {
        let round = |_| Round { keys: vec![V::INFINITY; hubs], winners: vec![NO_NODE; hubs] };
        let rounds = (0..=most_leaves.ilog(MATCH)).map(round).collect();
        Self { hubs, places: Vec::new(), free: Vec::new(), rounds }
    }

    /// Per hub, the least `cost to it − own cost` of any leaf, and that leaf.
    #[inline(always)]
    pub fn best(&self) -> (&[V], &[Node]) {
        let last = &self.rounds[self.rounds.len() - 1];
        (&last.keys, &last.winners)
    }

    /// Returns the leaf's place. `cost` is from a leaf to a hub.
    pub fn add(&mut self, leaf: Node, own: V, cost: impl Fn(Node, usize) -> V) -> u32 {
        let place = self.free.pop().map_or(self.places.len(), |it| it as usize);
        if place == self.places.len() {
            self.places.push((leaf, own));
            let mut at = place;
            for Round { keys, winners } in &mut self.rounds {
                at /= MATCH;
                keys.resize((at + 1) * self.hubs, V::INFINITY);
                winners.resize(keys.len(), NO_NODE);
            }
        }
        self.places[place] = (leaf, own);
        for hub in 0..self.hubs {
            let (key, mut at) = (cost(leaf, hub) - own, place);
            for Round { keys, winners } in &mut self.rounds {
                at /= MATCH;
                let entry = at * self.hubs + hub;
                if key >= keys[entry] {
                    break;
                }
                (keys[entry], winners[entry]) = (key, leaf);
            }
        }
        place as u32
    }

    pub fn remove(&mut self, place: u32, cost: impl Fn(Node, usize) -> V) {
        let leaf = std::mem::replace(&mut self.places[place as usize].0, NO_NODE);
        self.free.push(place);
        for hub in 0..self.hubs {
            let mut at = place as usize;
            for round in 0..self.rounds.len() {
                at /= MATCH;
                let entry = at * self.hubs + hub;
                if self.rounds[round].winners[entry] != leaf {
                    break;
                }
                let best = if round == 0 {
                    let players = self.places[at * MATCH..].iter().take(MATCH);
                    let players = players.filter(|it| it.0 != NO_NODE);
                    winner(players.map(|&(leaf, own)| (cost(leaf, hub) - own, leaf)))
                } else {
                    let Round { keys, winners } = &self.rounds[round - 1];
                    let entries = (at * MATCH * self.hubs + hub..keys.len()).step_by(self.hubs);
                    winner(entries.take(MATCH).map(|it| (keys[it], winners[it])))
                };
                (self.rounds[round].keys[entry], self.rounds[round].winners[entry]) = best;
            }
        }
    }
}

#[inline(always)]
fn winner<V: Value>(players: impl Iterator<Item = (V, Node)>) -> (V, Node) {
    let better = |best: (V, Node), it: (V, Node)| {
        (best.0.least(it.0), std::hint::select_unpredictable(it.0 < best.0, it.1, best.1))
    };
    players.fold((V::INFINITY, NO_NODE), better)
}
