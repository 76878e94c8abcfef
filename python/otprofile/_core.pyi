from typing import Any, Self, final

import numpy as np
from numpy.typing import NDArray

from ._base.control import Control
from ._input.sources import Request, Source, Term, Wanted

__all__ = [
    "Finished",
    "Replay",
    "__version__",
    "audit",
    "confirm_copies",
    "distances",
    "grow_trees",
    "line_ends",
    "move_gradient",
    "nearest",
    "predict_trees",
    "product_gradient",
    "read_number",
    "read_numbers",
    "rounded_masses",
    "solve",
    "solve_batch",
    "transport",
]

__version__: str

def solve(
    source: Source,
    supply: NDArray[np.uint64],
    demand: NDArray[np.uint64],
    copies: NDArray[np.uint64] | None,
    request: Request,
    control: Control,
) -> dict[str, Any]: ...
def solve_batch(
    entries: NDArray[np.float64],
    jobs: list[tuple[NDArray[np.uint64], NDArray[np.uint64], Request]],
    control: Control,
) -> list[Finished | None]: ...
def confirm_copies(
    source: Source, firsts: list[NDArray[np.uint32]], control: Control
) -> list[NDArray[np.uint32]]: ...
def transport(
    source: Source,
    supply: NDArray[np.uint64],
    demand: NDArray[np.uint64],
    wanted: Wanted,
    start: tuple[NDArray[np.uint32], NDArray[np.uint32]] | None,
    control: Control,
) -> tuple[
    int, list[Any], float, NDArray[np.float64], tuple[NDArray[np.uint32], NDArray[np.uint32]]
]: ...
def move_gradient(
    terms: list[Term], plans: tuple[Any, Any], gradient: NDArray[np.float64], control: Control
) -> None: ...
def product_gradient(
    terms: list[Term], sides: tuple[Any, Any], gradient: NDArray[np.float64], control: Control
) -> None: ...
def rounded_masses(
    masses: NDArray[np.float64], rounding: float
) -> tuple[NDArray[np.uint64], int] | None: ...
def audit(
    log: dict[str, NDArray[Any]],
    supply: NDArray[np.uint64],
    demand: NDArray[np.uint64],
    ends: NDArray[np.uint64],
    logged_mass: int,
) -> None: ...
def distances(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    name: str,
    out: NDArray[np.float64],
    control: Control,
) -> None: ...
def nearest(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    name: str,
    counts: tuple[int, int | None],
    control: Control,
) -> tuple[NDArray[np.float64], NDArray[np.uint32]]: ...
def grow_trees(
    bins: NDArray[np.uint8],
    dealt: NDArray[np.uint8],
    targets: NDArray[np.float64],
    weights: NDArray[np.float64],
    shape: Any,
    control: Control,
) -> tuple[tuple[NDArray[Any], ...], NDArray[np.float64]]: ...
def predict_trees(
    grown: tuple[NDArray[Any], ...],
    folds: int,
    rows: int,
    bins: NDArray[np.uint8],
    dealt: NDArray[np.uint8],
    control: Control,
) -> tuple[NDArray[np.float64], NDArray[np.float32]]: ...
def line_ends(letters: NDArray[np.uint8]) -> int: ...
def read_number(cell: str) -> tuple[float, float, bool]: ...
def read_numbers(
    letters: NDArray[np.uint8],
    ends: NDArray[np.int32],
    values: NDArray[np.float64],
    codes: NDArray[np.uint8],
) -> None: ...

@final
class Finished:
    def export(self) -> dict[str, Any]: ...

@final
class Replay:
    def __new__(
        cls,
        supply: NDArray[np.uint64],
        demand: NDArray[np.uint64],
        parents: NDArray[np.uint32] | None,
    ) -> Self: ...
    def basis(self, pivots: NDArray[np.uint32], mass: int) -> NDArray[np.uint32]: ...
    def plan(
        self, pivots: NDArray[np.uint32], mass: int
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint64]]: ...
