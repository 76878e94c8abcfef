//! Weighs a search's work against another search's, and the pool's kinds of work against each other.

/// The least share of its size that a pool shrinks to.
const LEAST_SHARE: f64 = 0.2;
/// The lists are read this many times over before the share is steered.
const READINGS: usize = 16;
/// The work of reading one entry of a list, and how much of older work still counts. Measured.
const READING: f64 = 5.0;
const MEMORY: f64 = 0.3;
/// Mending is worth this share of a pass if the whole margin is left, and nothing below this much.
const MENDING: f64 = 0.4;
const LEAST_LEFT: f64 = 0.15;
/// A pass with this much of the margin left is for the sake of a few nodes, and so mostly wasted.
const WASTED: f64 = 0.7;

/// How many pairs the pool is to hold at most, and the work that another search would take.
#[derive(Clone, Copy, Default)]
pub struct Budget {
    pub size: usize,
    /// It starts with this much, and can save no more.
    pub credit: usize,
    pub per_pivot: usize,
    pub per_move: usize,
}

#[derive(Default)]
pub struct Meter {
    budget: Budget,
    /// The work that may still be done; `None` once the search has given up.
    credit: Option<usize>,
    /// Of the budget's size. It is steered so that `upkeep` and `reading` take equal work.
    pub share: f64,
    upkeep: f64,
    reading: f64,
    /// The entries that had been read when it was last steered.
    read: usize,
    /// The work of the last pass, and that of wasted ones, which a dear mending may use up.
    pass: f64,
    wasted: f64,
}

impl Meter {
    pub fn new(budget: Budget) -> Self {
        Self { budget, credit: Some(budget.credit), share: 1.0, ..Self::default() }
    }

    pub fn size(&self) -> usize {
        self.budget.size
    }

    pub fn has_run_out(&self) -> bool {
        self.credit.is_none()
    }

    /// `None` is more than any credit.
    pub fn charge(&mut self, work: Option<usize>) {
        self.credit = self.credit.zip(work).and_then(|(credit, work)| credit.checked_sub(work));
    }

    pub fn charge_pass(&mut self, work: Option<usize>) {
        self.pass = work.unwrap_or(0) as f64;
        self.upkeep += self.pass;
        self.charge(work);
    }

    /// Credits a pivot that has `moved` so many nodes.
    pub fn earn(&mut self, moved: usize) {
        let earned = self.budget.per_pivot + moved * self.budget.per_move;
        self.credit = self.credit.map(|it| it.saturating_add(earned).min(self.budget.credit));
    }

    /// Whether to mend for that `work` in place of a pass, when this share of the margin is `left`.
    /// If so, it is charged.
    pub fn pays_to_mend(&mut self, work: usize, left: f64) -> bool {
        let excess = work as f64 - MENDING * left.min(1.0).powi(2) * self.pass;
        let pays = left > LEAST_LEFT && excess <= self.wasted;
        if pays {
            self.wasted -= excess.max(0.0);
            self.upkeep += work as f64;
            self.charge(Some(work));
        } else {
            self.wasted = if left > WASTED { self.wasted + self.pass / 2.0 } else { 0.0 };
        }
        pays
    }

    /// `read` counts the entries that have been read in all, of lists that have `entries` now.
    pub fn is_due_to_steer(&self, read: usize, entries: usize) -> bool {
        read - self.read > READINGS * entries
    }

    pub fn steer(&mut self, read: usize) {
        self.reading += READING * (read - std::mem::replace(&mut self.read, read)) as f64;
        if self.reading > 0.0 {
            let factor = (self.upkeep / self.reading).sqrt().clamp(0.5, 2.0);
            self.share = (self.share * factor).clamp(LEAST_SHARE, 1.0);
        }
        (self.upkeep, self.reading) = (MEMORY * self.upkeep, MEMORY * self.reading);
    }
}
