"""The result of a solve at one mass."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.pickles import Result
from .._base.types import Array, Floats, read_only
from .entries import Entries
from .plans import projected

if TYPE_CHECKING:
    from scipy.sparse import coo_array

# What the next solve can start from: the parents in a basis, and some pairs.
Start = tuple[Array, Array]


@dataclass(frozen=True, eq=False, repr=False)
class Transport(Result):
    """An optimal plan at one mass, with the duals that prove it.

    `transport` and `transport_sample` make one. It is frozen, and can be pickled.

    The duals satisfy `supply_duals[i] + demand_duals[j] ≤ cost[i, j]`, `supply_duals ≤ slope` and
    `demand_duals ≤ 0`, also where a mass is 0. So no plan of this mass costs less than
    `slope × mass + supply · (supply_duals − slope) + demand · demand_duals`, which equals `cost`.

    Attributes:
        mass: What was moved.
        cost: The plan's cost.
        slope: The slope that was given, if it is finite. Otherwise the marginal cost, as from
            `Profile.slope`, or 0 if no mass can move.
        supply_duals: Per row.
        demand_duals: Per column.
    """

    mass: float
    cost: float
    slope: float
    supply_duals: Floats
    demand_duals: Floats
    # The plan's entries, in rising order of row and column.
    _rows: Array
    _columns: Array
    _amounts: Floats
    # Per row, per column and for the spare column: its parent in the optimal tree.
    _basis: Array
    # Pairs that are nearly tight, each as two nodes. Only the time of a warm start depends on them.
    _near: Array

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                read_only(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.__post_init__()

    @property
    def plan(self) -> "coo_array":
        """Entry (i, j) is the mass that goes from supply point i to demand point j."""
        from scipy.sparse import coo_array

        plan = coo_array((self._amounts, (self._rows, self._columns)), shape_of(self), copy=True)
        plan.has_canonical_format = True
        return plan

    @property
    def sent(self) -> Floats:
        """Per supply point, the mass that the plan takes from it."""
        return np.bincount(self._rows, self._amounts, len(self.supply_duals)).astype(float)

    @property
    def received(self) -> Floats:
        """Per demand point, the mass that the plan brings to it."""
        return np.bincount(self._columns, self._amounts, len(self.demand_duals)).astype(float)

    def project(self, y: Any) -> Floats:
        """Where each supply point goes: the mean of the `y` that the plan sends it to.

        Args:
            y: (m, d) or (m,): the demand points, or any values that belong to them.

        Returns:
            (n, d) or (n,); NaN for a point that sends nothing.
        """
        return projected(self.plan, y)

    def __repr__(self) -> str:
        rows, columns = shape_of(self)
        return (
            f"Transport({rows}×{columns}, mass={self.mass:.6g}, cost={self.cost:.6g}, "
            f"slope={self.slope:.6g})"
        )


def shape_of(found: Transport) -> tuple[int, int]:
    return len(found.supply_duals), len(found.demand_duals)


def entries_of(found: Transport) -> Entries:
    return Entries(found._rows, found._columns, found._amounts)


def start_of(found: Transport) -> Start:
    return found._basis, found._near
