use crate::Result;
use crate::error::require;
use crate::value::Sum;

/// The integer mass of every node: the rows' supply (ν), then the columns' demand (μ).
#[derive(Clone, Debug)]
pub struct Masses {
    of_node: Vec<u64>,
    rows: usize,
    movable: u64,
    copies: Option<Vec<u64>>,
}

impl Masses {
    /// Needs fewer than 2³¹ nodes, and at least one side's total below 2⁶³.
    pub fn new(supply: &[u64], demand: &[u64]) -> Result<Self> {
        require(supply.len() + demand.len() < 1 << 31, "there are 2**31 points or more")?;
        let total = |side: &[u64]| side.iter().map(|&mass| u128::from(mass)).sum::<u128>();
        let movable = total(supply).min(total(demand));
        require(movable < 1 << 63, "supply and demand both add up to 2**63 units or more")?;
        Ok(Self {
            of_node: [supply, demand].concat(),
            rows: supply.len(),
            movable: movable as u64,
            copies: None,
        })
    }

    /// Says that each row stands for some `copies`, which follow each other and add up to it.
    #[must_use]
    pub fn with_copies(self, copies: Option<Vec<u64>>) -> Self {
        Self { copies, ..self }
    }

    pub fn copies(&self) -> Option<&[u64]> {
        self.copies.as_deref()
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.of_node.len() - self.rows)
    }

    pub fn of_node(&self) -> &[u64] {
        &self.of_node
    }

    pub fn supply(&self) -> &[u64] {
        &self.of_node[..self.rows]
    }

    pub fn demand(&self) -> &[u64] {
        &self.of_node[self.rows..]
    }

    /// The rows and the columns that have mass, or that have none, as `has_mass` says per side.
    pub fn members(&self, has_mass: [bool; 2]) -> [Vec<u32>; 2] {
        [(self.supply(), has_mass[0]), (self.demand(), has_mass[1])].map(|(side, has_mass)| {
            (0..).zip(side).filter(|it| (*it.1 > 0) == has_mass).map(|it| it.0).collect()
        })
    }

    /// The smaller total. Less may move if some pairs are forbidden.
    pub fn movable(&self) -> u64 {
        self.movable
    }
}

/// Float masses as whole multiples of 2⁻⁶² of their total, and that total.
///
/// It is the usual case alone: `None` unless the masses are valid, add up to a whole number within
/// `rounding`, and are no multiples of a larger unit.
pub fn rounded_masses(masses: &[f64], rounding: f64) -> Option<(Vec<u64>, u64)> {
    let mut sum = Sum::new(0.0);
    for &mass in masses {
        sum.add(mass);
    }
    let (total, whole) = (sum.total(), sum.total().round());
    let is_whole = (1.0..1e9).contains(&whole) && (total - whole).abs() <= rounding * whole;
    if !is_whole || masses.iter().any(|&mass| mass < 0.0) || may_share_a_unit(masses) {
        return None;
    }
    let count = |&mass: &f64| {
        ((mass / total * (1u64 << 62) as f64).round() as u64).max((mass > 0.0).into())
    };
    let mut counts: Vec<_> = masses.iter().map(count).collect();
    let missing = (1u64 << 62).wrapping_sub(counts.iter().sum());
    let largest = counts.iter_mut().max()?;
    *largest = largest.wrapping_add(missing);
    Some((counts, whole as u64))
}

/// Whether the masses are, up to their rounding, small enough multiples of one unit.
fn may_share_a_unit(masses: &[f64]) -> bool {
    const TOLERANCE: f64 = 2.0 * f64::EPSILON;
    let positive = || masses.iter().copied().filter(|&mass| mass > 0.0);
    let (least, most) = (positive().fold(f64::INFINITY, f64::min), positive().fold(0.0, f64::max));
    let mut parts = 1.0;
    positive().all(|mass| {
        // The first convergent of the continued fraction that is close enough.
        let value = mass / least * parts;
        let (mut rest, mut denominators) = (value, [0.0, 1.0]);
        let is_off =
            |by: f64| (value * by - (value * by).round()).abs() > 2.0 * TOLERANCE * value * by;
        while denominators[1] < 1e16 && is_off(denominators[1]) {
            rest = rest.fract().recip();
            denominators = [denominators[1], rest.floor() * denominators[1] + denominators[0]];
        }
        parts *= denominators[1];
        most / least * parts <= 1.0 / (16.0 * TOLERANCE)
    })
}
