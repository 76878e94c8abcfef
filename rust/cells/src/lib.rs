//! The bulk of reading delimited text. The `csv` crate splits it; all sniffing is done in Python.

mod grid;
mod number;
mod part;

pub use grid::Grid;
pub use number::Reading;
