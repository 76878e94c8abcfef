"""Distances between paired points, in any array library, with finite gradients everywhere."""

from typing import Any

METRICS = "sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine"


def paired(xp: Any, x: Any, y: Any, metric: str, power: float = 1) -> Any:
    if metric == "cosine":
        x, y = (it / xp.sqrt(2 * (it * it).sum(-1))[..., None] for it in (x, y))
    if metric in ("cityblock", "chebyshev"):
        # Unlike `abs` in some libraries, this has the slope 0 at 0.
        sizes = (x - y) * xp.sign(x - y)
        costs = sizes.sum(-1) if metric == "cityblock" else xp.amax(sizes, -1)
    else:
        costs, power = ((x - y) ** 2).sum(-1), power / 2 if metric == "euclidean" else power
    if power == 1:
        return costs
    # A root has no slope at 0, so coincident points get none.
    return xp.where(costs > 0, xp.where(costs > 0, costs, 1) ** power, 0)
