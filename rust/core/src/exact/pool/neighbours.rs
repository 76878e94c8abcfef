//! The pool's pairs, as a list per node, and a queue with a key per node.
//!
//! ```text
//! follow: a node that becomes active is to read its list; its key is the least time found
//! next:   take the node of least key and read its list again;
//!         if a pair is tight by that key, it enters; else raise the key, and repeat
//! ```
//!
//! A pair's *time* is `cost + both potentials` while both ends are active. Of two active nodes,
//! the one that became active last *answers* for their pair: its key is at most that time.

use std::hint::select_unpredictable;

use super::{Pairs, Pass};
use crate::costs::Edge;
use crate::exact::run::{Move, Potentials};
use crate::queue::Queue;
use crate::{Node, Value, kernels};

/// Lists are padded to a multiple of this, which spares most of the branches at their ends.
const CHUNK: usize = 4;
/// Finding the least key takes about as long as reading this many entries.
const QUEUE_WORK: usize = 16;
/// Starting over takes about as long as reading a list for one in this many nodes.
const NODES_PER_LOOK: usize = 64;

#[derive(Clone, Copy)]
struct Chunk<V> {
    others: [Node; CHUNK],
    costs: [V; CHUNK],
}

impl<V: Value> Chunk<V> {
    const EMPTY: Self = Self { others: [0; CHUNK], costs: [V::INFINITY; CHUNK] };

    #[inline(always)]
    fn least(&self, frozen: &[V]) -> V {
        let sum = |at: usize| self.costs[at] + frozen[self.others[at] as usize];
        sum(0).least(sum(1)).least(sum(2).least(sum(3)))
    }
}

/// Where a node's list is: its first chunk, its length, and the length that it has room for.
#[derive(Clone, Copy, Default)]
struct Place {
    start: u32,
    length: u32,
    room: u32,
}

pub struct Neighbours<V> {
    chunks: Vec<Chunk<V>>,
    places: Vec<Place>,
    queue: Queue<V>,
    /// The nodes that have no key yet, from `looked` on.
    woken: Vec<Node>,
    looked: usize,
    /// How many rows are active, and how many columns.
    active: [usize; 2],
    /// The pairs that are listed, and the chunks that the last pass filled.
    count: usize,
    filled: usize,
    /// The entries that have been read.
    pub read: usize,
}

impl<V: Value> Neighbours<V> {
    pub fn new(nodes: usize) -> Self {
        let (places, queue) = (vec![Place::default(); nodes], Queue::new(nodes));
        Self {
            chunks: Vec::new(),
            places,
            queue,
            woken: Vec::new(),
            looked: 0,
            active: [0; 2],
            count: 0,
            filled: 0,
            read: 0,
        }
    }

    /// Lists just these pairs.
    pub fn fill(&mut self, pairs: &Pairs<V>, potentials: &Potentials<V>) {
        let places = &mut self.places[..];
        places.fill(Place::default());
        for bin in pairs.bins() {
            for edge in bin {
                places[edge.row as usize].room += 1;
                places[edge.column as usize].room += 1;
            }
        }
        let mut end = 0;
        for place in places.iter_mut() {
            (place.start, place.room) = (end, place.room.next_multiple_of(CHUNK as u32));
            end += place.room / CHUNK as u32;
        }
        self.chunks.clear();
        self.chunks.resize(end as usize, Chunk::EMPTY);
        for bin in pairs.bins() {
            for edge in bin {
                append(&mut self.chunks, &mut places[edge.row as usize], edge.column, edge.cost);
                append(&mut self.chunks, &mut places[edge.column as usize], edge.row, edge.cost);
            }
        }
        (self.count, self.filled) = (pairs.passed(), self.chunks.len());
        self.active =
            potentials.sides().map(|side| side.iter().filter(|it| it.below_infinity()).count());
        self.start_over(potentials);
    }

    /// Lets the side with fewer active nodes answer for all pairs.
    fn start_over(&mut self, potentials: &Potentials<V>) {
        let side = usize::from(self.active[1] < self.active[0]);
        let (first, frozen) = ((side * potentials.rows()) as Node, potentials.sides()[side]);
        self.woken.resize(self.active[0].min(self.active[1]) + kernels::SPARE, 0);
        let isa = kernels::best_isa();
        let count =
            kernels::price_line(isa, frozen, (V::ZERO, frozen), V::INFINITY, &mut self.woken).len();
        self.woken.truncate(count);
        self.woken.iter_mut().for_each(|node| *node += first);
        self.looked = 0;
        self.queue.clear();
    }

    /// Lists one more pair, for which `node` answers.
    pub fn add(&mut self, node: Node, other: Node, cost: V) {
        for (end, other) in [(node, other), (other, node)] {
            let place = &mut self.places[end as usize];
            if place.length == place.room {
                let (start, used) = (place.start as usize, place.room as usize / CHUNK);
                place.start = self.chunks.len() as u32;
                place.room = 2 * place.room + CHUNK as u32;
                self.chunks.extend_from_within(start..start + used);
                self.chunks.resize(self.chunks.len() + used + 1, Chunk::EMPTY);
            }
            append(&mut self.chunks, place, other, cost);
        }
        self.count += 1;
        if self.woken[self.looked..].last() != Some(&node) {
            self.woken.push(node);
        }
    }

    /// Drops the pairs whose `cost + both potentials` has reached the `horizon`.
    pub fn trim(&mut self, Pass { potentials, horizon }: Pass<V>) {
        let mut count = 0;
        for (node, place) in self.places.iter_mut().enumerate() {
            let used = (place.length as usize).div_ceil(CHUNK);
            let (chunks, mut kept) = (&mut self.chunks[place.start as usize..][..used], 0);
            for at in 0..used {
                let Chunk { others, costs } = std::mem::replace(&mut chunks[at], Chunk::EMPTY);
                for (other, cost) in others.into_iter().zip(costs) {
                    // Both ends add in the same order, and so agree.
                    let sum = cost + (potentials[node] + potentials[other as usize]);
                    let chunk = &mut chunks[kept / CHUNK];
                    chunk.others[kept % CHUNK] = other;
                    chunk.costs[kept % CHUNK] = cost;
                    kept += usize::from(sum < horizon);
                }
            }
            if let Some(chunk) = chunks.get_mut(kept / CHUNK) {
                chunk.costs[kept % CHUNK] = V::INFINITY;
            }
            place.length = kept as u32;
            count += kept;
        }
        self.count = count / 2;
    }

    /// About the work of reading all lists.
    pub fn entries(&self) -> usize {
        2 * self.count + self.places.len()
    }

    /// Whether the lists have grown well beyond the last pass, and a pool of this `size`.
    pub fn has_outgrown(&self, size: usize) -> bool {
        self.chunks.len() > 3 * self.filled + 2 * size
    }

    pub fn length(&self, node: Node) -> usize {
        self.places[node as usize].length as usize
    }

    pub fn others(&self, node: Node) -> impl Iterator<Item = Node> {
        self.of(node).iter().flat_map(|chunk| chunk.others).take(self.length(node))
    }

    #[inline(always)]
    fn of(&self, node: Node) -> &[Chunk<V>] {
        let Place { start, length, .. } = self.places[node as usize];
        &self.chunks[start as usize..][..(length as usize).div_ceil(CHUNK)]
    }

    /// When the first of a node's pairs gets tight.
    #[inline(always)]
    fn earliest(&mut self, node: Node, frozen: &[V]) -> V {
        let (chunks, mut least) = (self.of(node), V::INFINITY);
        for chunk in chunks {
            least = least.least(chunk.least(frozen));
        }
        self.read += CHUNK * chunks.len();
        least + frozen[node as usize]
    }

    /// That pair.
    #[inline(always)]
    fn first(&self, node: Node, frozen: &[V]) -> Edge<V> {
        let (chunks, mut best, mut least) = (self.of(node), 0, V::INFINITY);
        for (place, Chunk { others, costs }) in (0..).step_by(CHUNK).zip(chunks) {
            for at in 0..CHUNK {
                let sum = costs[at] + frozen[others[at] as usize];
                (best, least) =
                    (select_unpredictable(sum < least, place + at, best), least.least(sum));
            }
        }
        let Chunk { others, costs } = &chunks[best / CHUNK];
        let (other, cost) = (others[best % CHUNK], costs[best % CHUNK]);
        Edge { row: node.min(other), column: node.max(other), cost }
    }

    /// The next listed pair to get tight, or any that is tight by `now`; and when.
    pub fn next(&mut self, now: V, potentials: &Potentials<V>) -> (Edge<V>, V) {
        let frozen = &potentials.frozen[..];
        while let Some(&node) = self.woken.get(self.looked) {
            self.looked += 1;
            if let Some(&ahead) = self.woken.get(self.looked + 1) {
                kernels::prefetch(&self.chunks, self.places[ahead as usize].start as usize, 4);
            }
            if potentials.is_active(node) {
                let time = self.earliest(node, frozen);
                self.queue.set(node, time);
                // Among ties the first will do, and the other nodes can wait.
                if time <= now {
                    return (self.first(node, frozen), time);
                }
            }
        }
        self.woken.clear();
        self.looked = 0;
        while let Some((key, node)) = self.queue.least() {
            let time = self.earliest(node, frozen);
            self.read += QUEUE_WORK;
            if time <= key.greatest(now) {
                return (self.first(node, frozen), time);
            }
            self.queue.replace(node, time);
        }
        (Edge::NONE, V::INFINITY)
    }

    /// Catches up with a move whose nodes have been flipped. Returns those that woke, unless it
    /// was quicker to start over.
    pub fn follow(&mut self, change: Move<V>, potentials: &Potentials<V>) -> Option<&[Node]> {
        let (moved, side) = (change.nodes, usize::from(!change.rows_wake));
        let first_column = potentials.rows() as Node;
        let rows = moved.iter().map(|&node| u32::from(node < first_column)).sum::<u32>() as usize;
        let counts = [rows, moved.len() - rows];
        self.active[side] += counts[side];
        self.active[1 - side] -= counts[1 - side];
        // Late in a run, most nodes often move to one side, and leave few on the other.
        let anew = self.active[0].min(self.active[1]) + self.places.len() / NODES_PER_LOOK;
        if counts[side] > anew || self.woken.len() > 2 * self.places.len() {
            self.start_over(potentials);
            return None;
        }
        let (before, mut count) = (self.woken.len(), 0);
        self.woken.resize(before + moved.len(), 0);
        let waking = &mut self.woken[before..];
        for &node in moved {
            self.queue.remove(node);
            waking[count] = node;
            count += usize::from((node < first_column) == change.rows_wake);
        }
        self.woken.truncate(before + count);
        Some(&self.woken[before..])
    }
}

#[inline(always)]
fn append<V>(chunks: &mut [Chunk<V>], place: &mut Place, other: Node, cost: V) {
    let (at, lane) = (place.length as usize / CHUNK, place.length as usize % CHUNK);
    let chunk = &mut chunks[place.start as usize + at];
    (chunk.others[lane], chunk.costs[lane]) = (other, cost);
    place.length += 1;
}
