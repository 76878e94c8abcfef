"""Beside POT: partial plans, batches, gradients and Gromov-Wasserstein. And special points."""

import argparse
import statistics
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import ot
from families import CLASSIC, FROM_DATA, problem
from measure import header, measure, row
from scipy.spatial.distance import cdist
from sklearn.datasets import load_sample_images

import otprofile
from otprofile import pot


def race(name: str, ours: Callable[[], Any], theirs: Callable[[], Any]) -> None:
    first, second = measure(ours), measure(theirs)
    row(name, first.time(), second.time(), f"{first.seconds / second.seconds:.3f}")


def plans(args: argparse.Namespace) -> None:
    def plan(module: Any) -> float:
        return module.partial_wasserstein(*task.masses(), task.cost, 0.8, numItermax=10**9)[0, 0]

    ratios = []
    for family in (it for it in CLASSIC if args.data or it not in FROM_DATA):
        task = problem(family, 2000, np.random.default_rng(0), args.data)
        ours, theirs = (measure(partial(plan, it), most=3).seconds for it in (pot, ot.partial))
        ratios.append(ours / theirs)
    row(
        "`partial_wasserstein`, classic families, mass 0.8",
        "",
        "",
        f"{statistics.geometric_mean(ratios):.3f}",
    )


def batches(_: argparse.Namespace) -> None:
    points, even = np.random.default_rng(0).normal(size=(10_000, 2, 32, 4)), np.full(32, 1 / 32)
    costs = np.array([cdist(*it, "sqeuclidean") for it in points])
    race(
        "`solve_many`, 10,000 of 32 × 32",
        lambda: len(otprofile.solve_many(costs)),
        lambda: len([ot.emd2(even, even, it) for it in costs]),
    )


def gradients(_: argparse.Namespace) -> None:
    import torch

    from otprofile.torch import partial_cost, partial_cost_sample

    # Threads that torch has started would hang a forked child.
    torch.set_num_threads(1)
    rng, even = np.random.default_rng(0), torch.full((256,), 1 / 256, dtype=torch.float64)
    cost = torch.tensor(cdist(*rng.normal(size=(2, 256, 4)), "sqeuclidean"), requires_grad=True)
    race(
        "torch, forward and backward, 256 × 256, mass 0.8",
        lambda: partial_cost(cost, even, even, mass=0.8).backward(),
        lambda: ot.partial.partial_wasserstein2(even, even, cost, 0.8).backward(),
    )
    x, y = (torch.tensor(it, requires_grad=True) for it in rng.normal(size=(2, 20_000, 32)))
    run = measure(lambda: partial_cost_sample(x, y, mass=0.8).backward())
    row(f"The same from 20,000 points in 32 dimensions: {run.memory()} MiB", run.time(), "", "")


def _gromov_problem(seed: int) -> list[np.ndarray]:
    """The costs between features, and the distances within a plane and within a space."""
    rng = np.random.default_rng(seed)
    spaces = [rng.normal(size=(1000, it)) * rng.uniform(0.5, 2, it) for it in (2, 3)]
    return [cdist(*rng.normal(size=(2, 1000, 4)), "sqeuclidean"), *(cdist(it, it) for it in spaces)]


def _gromov_race(name: str, problems: int, *peers: dict[str, Any], **options: Any) -> None:
    """`peers` has POT's further options, for each of its runs."""
    calls = [getattr(pot, name), *(partial(getattr(ot.gromov, name), **it) for it in peers)]
    runs = []
    for seed in range(problems):
        matrices = _gromov_problem(seed)[0 if "fused" in name else 1 :]
        found = (measure(partial(it, *matrices, **options), most=1) for it in calls)
        runs.append([(it.seconds, float(it.result)) for it in found])
    (ours, loss), *others = np.mean(runs, axis=0)
    for given, (theirs, other) in zip(peers, others, strict=True):
        task = f"`{name}`, mean loss {loss:.6f}; POT with {given or 'defaults'}: {other:.6f}"
        row(task, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.3f}")


def gromov(args: argparse.Namespace) -> None:
    _gromov_race("gromov_wasserstein2", args.problems, {})
    _gromov_race("fused_gromov_wasserstein2", args.problems, {})
    _gromov_race("partial_gromov_wasserstein2", args.problems, {}, {"numItermax": 10**7}, m=0.8)


def warm(_: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 4000, 2))
    start = otprofile.transport_sample(x + 1, y, mass=0.9)
    for share in (0.001, 0.01, 0.1):
        moved = partial(otprofile.transport_sample, rng.normal(x + 1, share), y, mass=0.9)
        race(f"With `start`, beside none: noise of {share}", partial(moved, start=start), moved)


def points(_: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 20_000))
    row(
        "20,000 points a side on a line",
        measure(lambda: otprofile.solve_sample(x + 0.5, y).costs[-1]).time(),
        "",
        "",
    )
    palettes = [
        rng.choice(np.unique(it.reshape(-1, 3), axis=0), 4096, replace=False)
        for it in load_sample_images().images
    ]
    picks = rng.integers(4096, size=(2, 100_000))
    pixels = [palette[at] for palette, at in zip(palettes, picks, strict=True)]
    counts = [np.bincount(at, minlength=4096) for at in picks]
    race(
        "100,000 pixels of 4,096 colours, beside those with weights",
        lambda: otprofile.solve_sample(*pixels).costs[-1],
        lambda: otprofile.solve_sample(*palettes, *counts).costs[-1],
    )


def main() -> None:
    parts = {it.__name__: it for it in (plans, batches, gradients, gromov, warm, points)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--data", type=Path, help=f"the folder of data sets, for {FROM_DATA}")
    parser.add_argument("--problems", type=int, default=5, help="for Gromov-Wasserstein")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    header("Task", "otprofile, s", "Peer, s", "Ratio")
    for name in args.parts:
        parts[name](args)


if __name__ == "__main__":
    main()
