"""The potentials at any mass, from the basis that a profile's log replays.

With them, ω(mass) = slope × mass − supply · row potentials − demand · column potentials.
"""

from collections.abc import Callable

import numpy as np

from .._base.types import Array, Floats, Number
from .._profile.profile import Profile, basis_of, masses_of

# The costs of some pairs, from their rows and columns.
PairCosts = Callable[[Array, Array], Floats]


def slope_at(profile: Profile, mass: Number | None) -> float:
    """0 if nothing has moved."""
    return profile.slope(profile.total_mass if mass is None else mass) if len(profile.slopes) else 0


def potentials(profile: Profile, mass: Number | None, costs: PairCosts) -> tuple[Floats, Floats]:
    """Of the rows and of the columns. At a breakpoint, those of the segment that ends there."""
    supply, demand = masses_of(profile)[:2]
    rows, (parents, slope) = len(supply), basis_of(profile, mass)
    nodes, parents = np.arange(len(parents)), parents.astype(np.intp)
    found, hung = np.zeros(len(nodes)), nodes[parents != nodes]
    ends = np.minimum(hung, parents[hung]), np.maximum(hung, parents[hung]) - rows
    # A root has 0, and an edge is tight: potential = slope − cost − the parent's. Each round
    # doubles the stretch of the path to the root that is summed.
    found[hung], signs = slope - costs(*ends), np.where(parents == nodes, 0, -1)
    while signs.any():
        found, signs, parents = (
            found + signs * found[parents],
            signs * signs[parents],
            parents[parents],
        )
    of_rows, of_columns = np.split(np.maximum(found, 0), [rows])
    # A node without mass is in no tree. It gets the least potential that its pairs allow.
    columns, filled = np.arange(len(demand)), np.flatnonzero(supply)
    for column in np.flatnonzero(demand == 0):
        room = slope - costs(filled, np.full(len(filled), column)) - of_rows[filled]
        of_columns[column] = room.max(initial=0)
    for row in np.flatnonzero(supply == 0):
        of_rows[row] = (slope - costs(np.full(len(columns), row), columns) - of_columns).max(
            initial=0
        )
    return of_rows, of_columns
