"""Every loss, as a function of one array, for whichever library's `module` and arrays it gets."""

import numpy as np

from otprofile import pot

_rng = np.random.default_rng(2)
Y, B = _rng.normal(size=(4, 2)), _rng.dirichlet([3] * 4)
# Five points, each with a mass; and a second such set.
POINTS = np.dstack([_rng.normal(size=(2, 5, 2)), _rng.random((2, 5)) + 0.2])


def _split(points):
    return points[:, :2], points[:, 2] / points[:, 2].sum()


def _gromov(call):
    def loss(module, points, y, b):
        x, a = _split(points)
        spaces = pot.dist(x, metric="euclidean"), pot.dist(y)
        return call(pot.dist(x, y), *spaces, a, b, points[0, 2] / 3)

    return loss


LOSSES = {
    "partial_cost": lambda module, it, y, b: module.partial_cost(
        it[:, :2] @ y.T, it[:, 2], b, mass=it[0, 2] / 2
    ),
    "partial_cost_sample": lambda module, it, y, b: module.partial_cost_sample(
        it[:, :2], y, it[:, 2], metric="euclidean"
    ),
    "several masses": lambda module, it, y, b: module.partial_cost_sample(
        it[:, :2], y, it[:, 2], b, mass=it[:2, 2] / 2, metric="cosine"
    ).sum(),
    "rpw": lambda module, it, y, b: module.rpw(it[:, :2], y, it[:, 2], b, p=3, k=2),
    "emd2": lambda _, it, y, b: pot.emd2(_split(it)[1], b, pot.dist(it[:, :2], y)),
    "partial_wasserstein2": lambda _, it, y, b: pot.partial_wasserstein2(
        it[:, 2], b, pot.dist(it[:, :2], y, "cityblock"), it[0, 2] / 2
    ),
    "solve_sample": lambda _, it, y, b: pot.solve_sample(it[:, :2], y, _split(it)[1], b).value,
    "total variation": lambda _, it, y, b: (
        pot.solve(
            pot.dist(it[:, :2], y), it[:, 2], b, unbalanced=(it[0, 2], 3), unbalanced_type="TV"
        ).value
    ),
    "emd2_1d": lambda _, it, y, b: pot.emd2_1d(it[:, 0], y[:, 0], _split(it)[1], b),
    "wasserstein_1d": lambda _, it, y, b: pot.wasserstein_1d(
        it[:, :2], y, _split(it)[1], b, 3
    ).sum(),
    "fused_gromov_wasserstein2": _gromov(
        lambda *it: pot.fused_gromov_wasserstein2(*it[:5], alpha=it[5], tol_rel=1e-15, tol_abs=0)
    ),
    "partial_gromov_wasserstein2": _gromov(
        lambda *it: pot.partial_gromov_wasserstein2(*it[1:5], it[5] + 0.5, tol=1e-15)
    ),
}


def differences(loss, points, step=1e-6):
    moves = step * np.eye(points.size).reshape(-1, *points.shape)
    changes = [float(loss(points + it)) - float(loss(points - it)) for it in moves]
    return np.reshape(changes, points.shape) / (2 * step)
