"""Problems that a number draws from parts, beside one full transport by the fastest peer."""

import argparse
import math
import statistics
from collections.abc import Callable
from functools import partial

import numpy as np
from families import Problem
from measure import best_time, header, row
from numpy.random import Generator
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits, load_sample_images
from solver import peers

import otprofile

Shape = tuple[int, int]


def _blobs(rng: Generator, shape: Shape) -> np.ndarray:
    return rng.choice(rng.normal(0, 5, (8, shape[1])), shape[0]) + rng.normal(size=shape)


def _sheet(rng: Generator, shape: Shape) -> np.ndarray:
    return np.tanh(rng.normal(size=(shape[0], 2)) @ rng.normal(size=(2, shape[1] + 1)))


def _colours(rng: Generator, shape: Shape) -> np.ndarray:
    return rng.choice(np.reshape(load_sample_images().images, (-1, 3)), shape[0]) + 1.0


CLOUDS: dict[str, Callable[[Generator, Shape], np.ndarray]] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "box": lambda rng, shape: rng.uniform(size=shape),
    "blobs": _blobs,
    "heavy tails": lambda rng, shape: rng.standard_t(2, shape),
    "counts": lambda rng, shape: rng.poisson(12, shape) + 1.0,
    "sheet": _sheet,
    "digits": lambda rng, shape: rng.choice(load_digits().data, shape[0]),
    "colours": _colours,
}
# Each changes the rows' points, and gets a step of about their spread.
MOVES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "alike": lambda x, _: x,
    "shifted": lambda x, step: x + step,
    "stretched": lambda x, _: 1.8 * x,
    "outliers": lambda x, step: x + 2 * step * (np.arange(len(x)) % 5 == 0)[:, None],
}
METRICS = "sqeuclidean", "sqeuclidean", "euclidean", "euclidean", "cityblock", "chebyshev", "cosine"
# Each changes the costs, which are scaled so that a fifth of them are below 1.
FORMS: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "capped": lambda _, cost: np.minimum(cost, 1),
    "rounded": lambda _, cost: np.rint(8 * cost),
    "root": lambda _, cost: cost**0.5,
    "saturated": lambda _, cost: -np.expm1(-cost),
    "offsets": lambda rng, cost: cost + np.add.outer(*(rng.uniform(0, 9, it) for it in cost.shape)),
    "classes": lambda rng, cost: (
        cost + 50 * np.not_equal.outer(*(rng.integers(4, size=it) for it in cost.shape))
    ),
    "single precision": lambda _, cost: np.float32(cost).astype(float),
}
WEIGHTS: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "uniform": lambda rng, size: rng.uniform(size=size),
    "skewed": lambda rng, size: rng.lognormal(sigma=2, size=size),
    "whole": lambda rng, size: rng.integers(1, 8, size),
}


def drawn(number: int, size: int) -> tuple[str, Problem]:
    rng = np.random.default_rng(number)
    choices = CLOUDS, MOVES, METRICS, [*FORMS, *["plain"] * 4], [*WEIGHTS, "even", "even"]
    cloud, move, metric, form, weights = names = [str(rng.choice(list(it))) for it in choices]
    columns, width = round(size * rng.choice([1, 1, 0.7, 0.2])), rng.choice([2, 2, 3, 3, 6, 12, 48])
    x, y = np.split(CLOUDS[cloud](rng, (size + columns, width)), [size])
    cost = cdist(MOVES[move](x, 1.5 * x.std(axis=0) / x.shape[1] ** 0.25), y, metric).clip(0)
    if form in FORMS:
        cost = FORMS[form](rng, cost / np.quantile(cost[cost > 0], 0.2))
    sides = [WEIGHTS[weights](rng, it) for it in cost.shape] if weights in WEIGHTS else []
    name = f"{', '.join(names)}; {size:,} × {columns:,} in {x.shape[1]}"
    return name, Problem(cost, *(it / it.sum() for it in sides))


def full_cost(task: Problem, *, by_profile: bool) -> float:
    return (
        otprofile.solve(*task[:3]).costs[-1] if by_profile else otprofile.transport(*task[:3]).cost
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first problem's number")
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--size", type=int, default=1500)
    parser.add_argument("--profile", action="store_true", help="time the whole profile")
    args = parser.parse_args()
    header("Number", "Problem", "s", "Fastest peer", "Ratio", "To POT")
    ratios = []
    for number in range(args.first, args.first + args.count):
        name, task = drawn(number, args.size)
        ours, others = (
            best_time(partial(full_cost, task, by_profile=args.profile)),
            peers("zoo", task),
        )
        if not math.isclose(ours.result, others["POT"].result, abs_tol=1e-12 * task.cost.max()):
            raise SystemExit(f"{number}: POT found {others['POT'].result}, against {ours.result}")
        fastest = min(others, key=lambda name: others[name].seconds)
        ratios.append([ours.seconds / others[name].seconds for name in (fastest, "POT")])
        row(number, name, ours.time(), fastest, *(f"{it:.2f}" for it in ratios[-1]))
    summaries = {"geometric mean": statistics.geometric_mean, "worst": max}
    for name, summary in summaries.items():
        row(
            "",
            f"**{name}**",
            "",
            "",
            *(f"**{summary(it):.2f}**" for it in zip(*ratios, strict=True)),
        )


if __name__ == "__main__":
    main()
