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
    """Of the rows and of the columns. At a breakpoint, those of the segment that ends there.

    A node without mass is in no tree, and has 0.
    """
    rows, (parents, slope) = len(masses_of(profile).supply), basis_of(profile, mass)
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
    return of_rows, of_columns
