//! Grows one regression tree on histograms.

use std::ops::{Add, Sub};

use fastrand::Rng;

use super::{BINS, Rows, Shape, Trees};

#[derive(Clone, Copy, Default)]
pub struct Sums {
    /// Times the weight.
    pub residual: f32,
    pub weight: f32,
}

impl Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { residual: self.residual + other.residual, weight: self.weight + other.weight }
    }
}

impl Sub for Sums {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { residual: self.residual - other.residual, weight: self.weight - other.weight }
    }
}

struct Split {
    feature: usize,
    /// The last bin that goes left.
    threshold: u8,
    left: Sums,
    gain: f32,
}

pub struct Grower<'a> {
    rows: &'a Rows<'a>,
    shape: Shape,
    random: Rng,
    pub trees: Trees,
    pub gains: Vec<f64>,
    features: Vec<usize>,
    /// The residuals of the node in hand, in its order.
    gathered: Vec<Sums>,
    /// All zero between uses.
    histogram: [Sums; BINS],
}

impl<'a> Grower<'a> {
    pub fn new(rows: &'a Rows, shape: Shape) -> Self {
        Self {
            rows,
            shape,
            random: Rng::with_seed(shape.seed),
            trees: Trees::default(),
            gains: vec![0.0; rows.features()],
            features: (0..rows.features()).collect(),
            gathered: Vec::new(),
            histogram: [Sums::default(); BINS],
        }
    }

    /// Adds a tree that is fitted to `sums`, and takes it off the seen rows' residuals.
    pub fn grow(&mut self, seen: &mut [u32], sums: &[Sums], residuals: &mut [f32]) {
        let total = seen.iter().fold(Sums::default(), |sum, &row| sum + sums[row as usize]);
        let root = self.add_leaf(total);
        self.trees.roots.push(root as u32);
        let mut open = vec![(root, seen, total, 0)];
        while let Some((node, seen, total, depth)) = open.pop() {
            let split = (depth < self.shape.depth).then(|| self.best_split(seen, sums, total));
            let Some(Split { feature, threshold, left, gain }) = split.flatten() else {
                for &row in &*seen {
                    residuals[row as usize] -= self.trees.values[node];
                }
                continue;
            };
            self.gains[feature] += f64::from(gain);
            self.trees.links[node] =
                [feature as u32, u32::from(threshold), self.trees.links.len() as u32];
            let [low, high] = halves(seen, self.rows.feature(feature), threshold);
            for (seen, total) in [(low, left), (high, total - left)] {
                open.push((self.add_leaf(total), seen, total, depth + 1));
            }
        }
    }

    fn add_leaf(&mut self, total: Sums) -> usize {
        self.trees.values.push(self.shape.rate * self.value(total));
        self.trees.links.push([0; 3]);
        self.trees.links.len() - 1
    }

    fn value(&self, sums: Sums) -> f32 {
        sums.residual / (sums.weight + self.shape.ridge).max(f32::MIN_POSITIVE)
    }

    fn best_split(&mut self, seen: &[u32], residuals: &[Sums], total: Sums) -> Option<Split> {
        let least = self.shape.least_leaf.max(1) as f32 - 0.01;
        if total.weight < 2.0 * least {
            return None;
        }
        self.gathered.clear();
        self.gathered.extend(seen.iter().map(|&row| residuals[row as usize]));
        if self.gathered.iter().all(|sums| sums.residual == self.gathered[0].residual) {
            return None;
        }
        let (mut best, mut tried, count) = (None::<Split>, 0, self.features.len());
        let before = total.residual * self.value(total);
        // A feature that is constant here is no try, but a sparse table must not be searched whole.
        for at in 0..count.min(3 * self.shape.tries) {
            self.features.swap(at, self.random.u32(at as u32..count as u32) as usize);
            let (feature, mut present) = (self.features[at], 0u64);
            let bins = self.rows.feature(feature);
            for (&row, &sums) in seen.iter().zip(&self.gathered) {
                let bin = usize::from(bins[row as usize]) % BINS;
                self.histogram[bin] = self.histogram[bin] + sums;
                present |= 1 << bin;
            }
            let (low, high) = (present.trailing_zeros(), present.ilog2());
            let mut left = Sums::default();
            while present != 0 {
                let bin = present.trailing_zeros();
                present &= present - 1;
                left = left + std::mem::take(&mut self.histogram[bin as usize]);
                let (right, next) = (total - left, present.trailing_zeros());
                if present != 0 && left.weight.min(right.weight) >= least {
                    let after =
                        left.residual * self.value(left) + right.residual * self.value(right);
                    if after - before > best.as_ref().map_or(0.0, |best| best.gain) {
                        let threshold = ((bin + next - 1) / 2) as u8;
                        best = Some(Split { feature, threshold, left, gain: after - before });
                    }
                }
            }
            tried += usize::from(low < high);
            if tried >= self.shape.tries {
                break;
            }
        }
        best
    }
}

/// The rows up to the threshold, and the others.
fn halves<'a>(rows: &'a mut [u32], bins: &[u8], threshold: u8) -> [&'a mut [u32]; 2] {
    let mut left = 0;
    for at in 0..rows.len() {
        let goes_left = bins[rows[at] as usize] <= threshold;
        rows.swap(left, at);
        left += usize::from(goes_left);
    }
    rows.split_at_mut(left).into()
}
