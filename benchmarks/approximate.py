"""Time and true error against `delta`, beside the exact solver."""

import argparse
from functools import partial

import numpy as np
from families import Problem, problem
from measure import header, measure, row

import otprofile

_MASSES = np.linspace(0, 1, 201)
_SLOWEST = ["additive", "cauchy", "cityblock2", "colours", "photos"]


def curve(task: Problem, delta: float | None) -> tuple[np.ndarray, np.ndarray]:
    return otprofile.solve(*task[:3], delta=delta).bounds(_MASSES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=_SLOWEST)
    parser.add_argument("--deltas", type=float, nargs="+", default=[0.1], help="of the full cost")
    parser.add_argument("--size", type=int, default=2000)
    args = parser.parse_args()
    header("family", "solver", "s", "MiB", "true error", "certified error")
    for family in args.families:
        task = problem(family, args.size, np.random.default_rng(0), None)
        run = measure(partial(curve, task, None))
        optimum, full = run.result[1], run.result[1][-1]
        row(family, "exact", run.time(), run.memory(), "", "")
        for share in args.deltas:
            run = measure(partial(curve, task, share * full), limit=20)
            if run.was_stopped:
                row("", f"delta = {share}", run.time(), run.memory(), "", "")
                continue
            lower, upper = run.result
            errors = (f"{np.max(upper - below) / full:.1e}" for below in (optimum, lower))
            row("", f"delta = {share}", run.time(), run.memory(), *errors)


if __name__ == "__main__":
    main()
