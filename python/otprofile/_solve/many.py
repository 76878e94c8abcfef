"""Many profiles or distances at once."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from .._base.control import Control, controlled
from .._base.parallel import batch_control, parallel_map
from .._base.types import Floats, Number, Weights
from .._input.masses import read_masses
from .._input.metrics import Metric, read_metric
from .._profile.profile import Profile
from .engine import Settings, run_batch
from .rpw import Robust, crossing, robust_profile
from .solve import solve_cost, solve_given_points

_Shared = tuple[Any, Metric, Settings, float | None]


def solve_many(
    problems: Iterable[Any],
    *,
    reference: Any = None,
    metric: Metric = "sqeuclidean",
    tolerance: Number | None = None,
    delta: Number | None = None,
    max_mass: Number | None = None,
    max_slope: Number | None = None,
    max_memory: float | None = None,
    max_plan_memory: float | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> list[Profile]:
    """One profile per problem, in order. The other arguments are as in `solve_sample`.

    The solves run on threads, or on the backend of an enclosing `joblib.parallel_config`.

    Args:
        problems: Each is a cost matrix, or points if `reference` is given, or a dict with the keys
            `cost` or `x` and `y`, and optionally `supply` and `demand`. A 3-D array of
            small float costs is solved in Rust, on this machine's cores.
        reference: The `y` of every problem that has none. Each worker gets it once.
        n_jobs: Solves at a time; by default, one per core. Each has its own `max_memory`.

    Returns:
        A list with one `Profile` per problem.

    Example:
        >>> [profile.cost(1) for profile in solve_many([[0.0], [3.0]], reference=[1.0])]
        [1.0, 4.0]
    """
    settings = Settings(delta, max_mass, max_slope, max_plan_memory, tolerance=tolerance)
    shared = reference, read_metric(metric), settings, max_memory
    with controlled(None, progress) as control:
        if reference is None and _is_batch(problems):
            batch, alike = np.asarray(problems), batch_control(n_jobs, control)
            found = run_batch(batch, [read_masses(None, None, batch.shape[1:])], settings, alike)
            if found is not None:
                return found
        listed = list(enumerate(problems))
        return parallel_map(_solve_one, shared, listed, len(listed), n_jobs=n_jobs, control=control)


def _is_batch(problems: Any) -> bool:
    return type(problems) is np.ndarray and problems.ndim == 3 and problems.dtype.kind == "f"


def _solve_one(shared: _Shared, item: tuple[int, Any], control: Control) -> Profile:
    (reference, metric, settings, max_memory), (at, problem) = shared, item
    if not isinstance(problem, Mapping):
        problem = {"cost" if reference is None else "x": problem}
    masses = problem.get("supply"), problem.get("demand")
    keys = set(problem) - {"supply", "demand"}
    try:
        if keys == {"cost"}:
            return solve_cost(problem["cost"], *masses, settings, control)
        if keys == {"x", "y"} or (keys == {"x"} and reference is not None):
            points = problem["x"], problem.get("y", reference)
            return solve_given_points(*points, *masses, metric, settings, max_memory, control)
        raise ValueError(f"the keys are {list(problem)}; give cost, or x and y")
    except (ValueError, TypeError) as error:
        error.add_note(f"in problems[{at}]")
        raise


def pairwise_rpw(
    samples: Iterable[Any],
    weights: Iterable[Weights] | None = None,
    *,
    p: float = 2,
    k: float = 1.0,
    metric: Metric = "euclidean",
    delta: Number | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Floats:
    """The symmetric matrix of `rpw` between all samples, run in parallel as in `solve_many`.

    Args:
        samples: Sets of points.
        weights: One array, or `None`, per sample.

    Returns:
        (samples, samples) distances.
    """
    clouds = list(samples)
    masses = [None] * len(clouds) if weights is None else list(weights)
    if len(masses) != len(clouds):
        raise ValueError(f"there are {len(clouds)} samples but {len(masses)} sets of weights")
    pairs = list(combinations(range(len(clouds)), 2))
    shared = clouds, masses, Robust.read(p, k, metric, delta)
    with controlled(None, progress) as control:
        found = parallel_map(_rpw_one, shared, pairs, len(pairs), n_jobs=n_jobs, control=control)
    distances = np.zeros((len(clouds), len(clouds)))
    distances[np.triu_indices(len(clouds), 1)] = found
    return distances + distances.T


def _rpw_one(shared: tuple[Any, Any, Robust], pair: tuple[int, int], control: Control) -> float:
    (clouds, masses, robust), (i, j) = shared, pair
    try:
        profile = robust_profile(clouds[i], clouds[j], masses[i], masses[j], robust, control)
        return crossing(profile, robust)
    except (ValueError, TypeError) as error:
        error.add_note(f"with x = samples[{i}] and y = samples[{j}]")
        raise
