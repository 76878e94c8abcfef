use crate::Result;
use crate::error::require;

/// The integer mass of every node: the rows' supply (ν), then the columns' demand (μ).
#[derive(Clone, Debug)]
pub struct Masses {
    of_node: Vec<u64>,
    rows: usize,
    movable: u64,
}

impl Masses {
    /// Needs fewer than 2³¹ nodes, and at least one side's total below 2⁶³.
    pub fn new(supply: &[u64], demand: &[u64]) -> Result<Self> {
        require(supply.len() + demand.len() < 1 << 31, "there are 2**31 points or more")?;
        let total = |side: &[u64]| side.iter().map(|&mass| u128::from(mass)).sum::<u128>();
        let movable = total(supply).min(total(demand));
        require(movable < 1 << 63, "supply and demand both add up to 2**63 units or more")?;
        Ok(Self { of_node: [supply, demand].concat(), rows: supply.len(), movable: movable as u64 })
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

    /// The smaller total. Less may move if some pairs are forbidden.
    pub fn movable(&self) -> u64 {
        self.movable
    }
}
