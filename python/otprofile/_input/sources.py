"""What the Rust core is handed. `rust/bindings/src/input.rs` reads these by attribute."""

from typing import NamedTuple

from .._base.types import Array, Floats

# The kernels' 64-bit integer costs mark a forbidden pair with this.
FORBIDDEN = 2**63 - 1


class Dense(NamedTuple):
    matrix: Array  # float64 or int64, in C or Fortran order


class Sparse(NamedTuple):
    rows: tuple[Array, Array, Array]  # starts, indices, entries
    columns: tuple[Array, Array, Array]


class Points(NamedTuple):
    x: Floats
    y: Floats
    metric: str


class Line(NamedTuple):
    x: Floats
    y: Floats
    power: float  # of the distance


Source = Dense | Sparse | Points | Line


class Request(NamedTuple):
    delta: float | None
    max_mass: int
    max_slope: float
    max_whole_slope: int
    crossing: tuple[float, float] | None
    log_bytes: int
    tolerance: float | None
    skips_to_crossing: bool


class Wanted(NamedTuple):
    """Of one transport. With a `slope`, the mass is not read."""

    mass: int
    slope: float | None
    max_slope: float
    max_whole_slope: int


class Term(NamedTuple):
    """Of the gradient of Gromov-Wasserstein, as in `rust/core/src/gromov.rs`."""

    crossed: tuple[Floats, ...]
    own: tuple[Floats, ...] | None
    scale: float
    factor: float
