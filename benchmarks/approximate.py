"""Time and true error against `delta`, beside the exact solver and POT's two solvers."""

import argparse
import warnings
from functools import partial

import numpy as np
import ot
from families import Problem, problem
from measure import header, measure, row
from solver import one_transport

import otprofile

_MASSES = np.linspace(0, 1, 201)
_ENTROPIC_MASS = 0.8


def curve(task: Problem, delta: float | None) -> tuple[np.ndarray, np.ndarray]:
    return otprofile.solve(*task, delta=delta).bounds(_MASSES)


def entropic(task: Problem, regularisation: float) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plan = ot.partial.entropic_partial_wasserstein(
            *task.masses(), task.cost, regularisation, _ENTROPIC_MASS, numItermax=100
        )
    return np.sum(plan * task.cost)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=["gauss32", "weighted2", "shifted2"])
    parser.add_argument("--size", type=int, default=2000)
    args = parser.parse_args()
    header("family", "solver", "s", "MiB", "true error", "certified error")
    for family in args.families:
        task = problem(family, args.size, np.random.default_rng(0), None)
        run = measure(partial(curve, task, None))
        optimum, full = run.result[1], run.result[1][-1]
        row(family, "exact", run.time(), run.memory(), "", "")
        for share in (0.1, 0.01, 0.001):
            run = measure(partial(curve, task, share * full))
            lower, upper = run.result
            errors = (f"{np.max(upper - below) / full:.1e}" for below in (optimum, lower))
            row("", f"delta = {share}", run.time(), run.memory(), *errors)
        run = measure(partial(one_transport, task))
        row("", "POT simplex", run.time(), run.memory(), "", "")
        run = measure(partial(entropic, task, 0.1 * full))
        error = abs(run.result - np.interp(_ENTROPIC_MASS, _MASSES, optimum)) / full
        row("", "POT entropic", run.time(), run.memory(), f"{error:.1e}", "")


if __name__ == "__main__":
    main()
