//! Moves the gradient of Gromov-Wasserstein from one sparse plan to the next.
//!
//! The gradient at the plan T is a sum of terms, each linear in T:
//!
//! ```text
//! scale × (Fᵀ T 1 ⊕ Gᵀ Tᵀ 1 − factor × Aᵀ T B)
//! ```
//!
//! So each row in which two plans differ adds one outer product, and the marginals add two.

use fearless_simd::dispatch;

use crate::error::require;
use crate::kernels::{self, Outer, Products};
use crate::{Result, Workers};

/// The rows that a thread takes at a time.
const BAND: usize = 24;
/// Bounds the memory of the products, and the time between two looks for an interrupt.
const MOST_AT_ONCE: usize = 256;
/// This many multiplications count as one cost read. They take longer, but on less than a few
/// milliseconds of them a second thread was measured to lose more, by moving rows between caches.
const PRODUCTS_PER_WORK: usize = 32;

/// Square matrices, row by row: one for the rows' space, and one for the columns'.
pub type Spaces<'a> = [&'a [f64]; 2];

pub struct Term<'a> {
    /// A and B.
    pub crossed: Spaces<'a>,
    /// F and G. Without them, they are the entries of A and B, squared.
    pub own: Option<Spaces<'a>>,
    pub scale: f64,
    pub factor: f64,
}

/// A row, a column, and the mass between them. A plan may have a pair more than once.
pub type Entry = ([u32; 2], f64);

/// The gradient's terms, and the lengths of its sides.
pub struct Structure<'a> {
    terms: Vec<Term<'a>>,
    shape: [usize; 2],
}

impl<'a> Structure<'a> {
    pub fn new(terms: Vec<Term<'a>>, shape: [usize; 2]) -> Result<Self> {
        let fits = |spaces: &Spaces| spaces.map(<[f64]>::len) == shape.map(|it| it * it);
        let has_shape = |term: &Term| fits(&term.crossed) && term.own.as_ref().is_none_or(fits);
        require(terms.iter().all(has_shape), "the spaces do not fit the gradient")?;
        Ok(Self { terms, shape })
    }

    /// Adds the gradient at the plan that is the outer product of `sides`.
    pub fn add_product(
        &self,
        sides: [&[f64]; 2],
        gradient: &mut [f64],
        workers: &mut Workers,
    ) -> Result<()> {
        require(sides.map(<[f64]>::len) == self.shape, "the plan does not fit the spaces")?;
        let marginals = [0, 1].map(|side| -> Vec<_> {
            let other: f64 = sides[1 - side].iter().sum();
            sides[side].iter().map(|it| it * other).collect()
        });
        let of_term = |term: &Term| {
            [0, 1].map(|side| {
                let mut sums = vec![0.0; self.shape[side]];
                add_rows(&mut sums, term.crossed[side], sides[side], |value| value);
                sums
            })
        };
        let mixes: Vec<_> = self.terms.iter().map(of_term).collect();
        let products = self.terms.iter().zip(&mixes).map(|(term, [left, right])| Outer {
            left,
            right: vec![(-term.scale * term.factor, &right[..])],
        });
        self.add(&marginals, products.collect(), gradient, workers)
    }

    /// Turns the `gradient` at the first of two plans into that at the second.
    pub fn follow(
        &self,
        [from, to]: [&[Entry]; 2],
        gradient: &mut [f64],
        workers: &mut Workers,
    ) -> Result<()> {
        let shape = self.shape;
        let is_inside = |(ends, _): &Entry| (0..2).all(|side| (ends[side] as usize) < shape[side]);
        require(from.iter().chain(to).all(is_inside), "a plan does not fit the spaces")?;
        let mut change =
            summed(to.iter().copied().chain(from.iter().map(|&(ends, mass)| (ends, -mass))));
        if by_row(&change).count() > to.len() {
            // Starting afresh is quicker.
            change = summed(to.iter().copied());
            gradient.fill(0.0);
        }
        let mut marginals = shape.map(|count| vec![0.0; count]);
        for &([row, column], mass) in &change {
            marginals[0][row as usize] += mass;
            marginals[1][column as usize] += mass;
        }
        let mut products = Vec::new();
        for &Term { crossed, scale, factor, .. } in &self.terms {
            let line =
                |side: usize, at: u32| &crossed[side][at as usize * shape[side]..][..shape[side]];
            products.extend(by_row(&change).map(|entries| Outer {
                left: line(0, entries[0].0[0]),
                right:
                    entries.iter().map(|it| (-scale * factor * it.1, line(1, it.0[1]))).collect(),
            }));
        }
        self.add(&marginals, products, gradient, workers)
    }

    /// Adds the terms of a plan's marginals, and the products that stand for `Aᵀ T B`.
    fn add(
        &self,
        marginals: &[Vec<f64>; 2],
        products: Vec<Outer>,
        gradient: &mut [f64],
        workers: &mut Workers,
    ) -> Result<()> {
        let [rows, columns] = self.shape;
        require(gradient.len() == rows * columns, "the spaces do not fit the gradient")?;
        if gradient.is_empty() {
            return Ok(());
        }
        let [of_rows, of_columns] = [0, 1].map(|side| {
            let mut sums = vec![0.0; self.shape[side]];
            for term in &self.terms {
                let weights: Vec<_> = marginals[side].iter().map(|it| it * term.scale).collect();
                match term.own {
                    Some(own) => add_rows(&mut sums, own[side], &weights, |value| value),
                    None => {
                        add_rows(&mut sums, term.crossed[side], &weights, |value| value * value);
                    }
                }
            }
            sums
        });
        let ones = vec![1.0; rows.max(columns)];
        let mut products: Vec<Outer> = products;
        products.push(Outer { left: &of_rows, right: vec![(1.0, &ones)] });
        products.push(Outer { left: &ones, right: vec![(1.0, &of_columns)] });
        let isa = kernels::best_isa();
        for products in products.chunks(MOST_AT_ONCE) {
            let parts =
                products.chunks(products.len().div_ceil(products.len().div_ceil(Products::DEPTH)));
            let parts: Vec<_> = parts.map(|part| Products::new(isa, part, columns)).collect();
            let work = BAND * columns * (1 + products.len() / PRODUCTS_PER_WORK);
            workers.for_each(
                gradient.chunks_mut(BAND * columns).enumerate(),
                work,
                |(at, band)| {
                    for part in &parts {
                        part.add_to(isa, at * BAND, band);
                    }
                },
            )?;
        }
        Ok(())
    }
}

/// In order, with each pair once, and none whose mass is 0.
fn summed(entries: impl Iterator<Item = Entry>) -> Vec<Entry> {
    let mut entries: Vec<_> = entries.collect();
    entries.sort_unstable_by_key(|&([row, column], _)| u64::from(row) << 32 | u64::from(column));
    let pairs = entries.chunk_by(|a, b| a.0 == b.0);
    pairs
        .map(|same| (same[0].0, same.iter().map(|it| it.1).sum()))
        .filter(|it| it.1 != 0.0)
        .collect()
}

fn by_row(entries: &[Entry]) -> impl Iterator<Item = &[Entry]> {
    entries.chunk_by(|a, b| a.0[0] == b.0[0])
}

/// Adds the weighted rows of a square matrix, after `change` to each entry.
fn add_rows(sums: &mut [f64], matrix: &[f64], weights: &[f64], change: impl Fn(f64) -> f64) {
    dispatch!(kernels::best_isa(), _simd => {
        for (at, &weight) in weights.iter().enumerate().filter(|it| *it.1 != 0.0) {
            for (sum, &value) in sums.iter_mut().zip(&matrix[at * weights.len()..]) {
                *sum += weight * change(value);
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::{Entry, Structure, Term};
    use crate::Workers;

    /// Whole numbers, so that no sum is rounded. The shapes cross each edge of a tile and a block.
    #[test]
    fn the_gradient_is_the_sum_in_its_definition() {
        let mut random = fastrand::Rng::with_seed(0);
        for shape @ [rows, columns] in [[1, 1], [7, 9], [13, 61], [131, 333]] {
            let [a, b, own_a, own_b] = [rows, columns, rows, columns].map(|side| {
                (0..side * side).map(|_| f64::from(random.i8(-9..9))).collect::<Vec<_>>()
            });
            let terms = [None, Some([&own_a[..], &own_b[..]])].map(|own| Term {
                crossed: [&a, &b],
                own,
                scale: 2.0,
                factor: 3.0,
            });
            let structure = Structure::new(terms.into(), shape).unwrap();
            let (mut from, mut gradient) = (Vec::new(), vec![0.0; rows * columns]);
            for (kept, added) in [(0, 2 * rows), (2 * rows - 1, 1), (0, 2)] {
                let entry = |_| (shape.map(|it| random.u32(..it as u32)), f64::from(random.u8(..)));
                let to: Vec<Entry> =
                    from[..kept].iter().copied().chain((0..added).map(entry)).collect();
                let workers = &mut Workers::new(3, |_| true);
                structure.follow([&from, &to], &mut gradient, workers).unwrap();
                for (at, &found) in gradient.iter().enumerate() {
                    let share = |&([row, column], mass): &Entry| {
                        let (i, j) = (
                            row as usize * rows + at / columns,
                            column as usize * columns + at % columns,
                        );
                        2.0 * mass
                            * (a[i] * a[i] + b[j] * b[j] + own_a[i] + own_b[j] - 6.0 * a[i] * b[j])
                    };
                    assert_eq!(found, to.iter().map(share).sum::<f64>());
                }
                from = to;
            }
        }
    }
}
