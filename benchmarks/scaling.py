"""From points to one transport and to the whole profile, as the points grow, beside POT."""

import argparse
import math
from collections.abc import Callable
from functools import partial

import numpy as np
import ot
import psutil
from families import points
from measure import header, measure, row

import otprofile


def clouds(sizes: list[int], limit: float) -> None:
    header(
        "family",
        "points a side",
        *_units("one transport", "whole profile", "POT dense", "POT lazy"),
    )
    for family in ("uniform2", "gauss32"):
        peers_keep_up = [True, True]
        for size in sizes:
            x, y = points(family, size, np.random.default_rng(0))
            one, ours = (measure(partial(it, x, y)) for it in (_transport_cost, _profile_cost))
            if not math.isclose(one.result, ours.result):
                raise SystemExit(f"{family}: cost {one.result}, but the profile has {ours.result}")
            cells = [one.time(), one.memory(), ours.time(), ours.memory()]
            for at, lazy in enumerate((False, True)):
                # The dense solver takes about 45 bytes per pair.
                fits = lazy or 50 * size**2 < psutil.virtual_memory().available
                if not (peers_keep_up[at] and fits):
                    cells += ["", ""]
                    continue
                theirs = measure(partial(_their_cost, x, y, lazy=lazy), limit)
                cells += [theirs.time(), theirs.memory()]
                peers_keep_up[at] = not theirs.was_stopped
                if not (theirs.was_stopped or math.isclose(ours.result, theirs.result)):
                    raise SystemExit(f"{family}: cost {ours.result}, but POT has {theirs.result}")
            row(family, f"{size:,}", *cells)


def _transport_cost(x: np.ndarray, y: np.ndarray) -> float:
    return otprofile.transport_sample(x, y).cost


def _profile_cost(x: np.ndarray, y: np.ndarray) -> float:
    return otprofile.solve_sample(x, y).costs[-1]


def _their_cost(x: np.ndarray, y: np.ndarray, *, lazy: bool) -> float:
    return float(ot.solve_sample(x, y, lazy=lazy, max_iter=10**9).value)


def line(size: int) -> None:
    x, y = np.random.default_rng(0).normal(size=(2, size))
    solvers: dict[str, Callable[[], float]] = {
        "otprofile": lambda: otprofile.solve_sample(x, y, metric="cityblock").costs[-1],
        "POT": lambda: np.mean(ot.partial.partial_wasserstein_1d(x, y)[2]),
    }
    header(f"{size:,} a side on the line", "s", "MiB", "cost")
    for name, solver in solvers.items():
        run = measure(solver)
        row(name, run.time(), run.memory(), f"{run.result:.9g}")


def _units(*names: str) -> list[str]:
    return [f"{name}, {unit}" for name in names for unit in ("s", "MiB")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = [1000, 10_000, 100_000]
    parser.add_argument("--sizes", type=int, nargs="*", default=sizes)
    parser.add_argument("--limit", type=float, default=60, help="seconds before POT is stopped")
    args = parser.parse_args()
    line(10**6)
    clouds(args.sizes, args.limit)


if __name__ == "__main__":
    main()
