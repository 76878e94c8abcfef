/// Why a solve or a plan query ended without a result.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error("cost[{row}, {column}] is {value}; use +inf to forbid a pair")]
    BadCost { row: usize, column: usize, value: f64 },
    #[error("could not allocate {bytes} bytes")]
    OutOfMemory { bytes: usize },
    #[error("interrupted")]
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;

pub(crate) fn require(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Invalid(otherwise.into())) }
}
