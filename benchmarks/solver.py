"""The whole exact profile beside one transport by POT, and optionally beside other peers."""

import argparse
import math
import statistics
from functools import partial
from pathlib import Path

import numpy as np
import ot
from families import FAMILIES, FROM_DATA, SLOW, Problem, problem
from measure import Measured, header, measure, row
from scipy.optimize import linear_sum_assignment

import otprofile
from otprofile._base.control import controlled
from otprofile._input.costs import read_cost
from otprofile._input.masses import read_masses
from otprofile._solve.engine import Settings, run

_MASSES = np.linspace(0.05, 1, 20)


def ours(task: Problem) -> np.ndarray:
    return otprofile.solve(*task).cost(_MASSES)


def work_of(task: Problem) -> list[str]:
    """Pivots per node, nodes moved and pairs priced per pivot, and each search's share of time."""
    costs = read_cost(task.cost, exact=True)
    with controlled(None, False) as control:
        parts = run(costs, read_masses(*task[1:], costs.shape), Settings(), control).statistics
    pivots, seconds = sum(it.pivots for it in parts), sum(it.seconds for it in parts)
    return [
        f"{pivots / sum(costs.shape):.1f}",
        f"{sum(it.moved for it in parts) / pivots:,.0f}",
        f"{sum(it.priced for it in parts) / pivots:,.0f}",
        ", ".join(f"{it.search} {it.seconds / seconds:.0%}" for it in parts),
    ]


def one_transport(task: Problem) -> float:
    return ot.emd2(*task.masses(), task.cost, numItermax=10**9)


def sweep(task: Problem, *, warm: bool) -> list[float]:
    """One POT solve per mass, with a dummy row and column that take what is left behind."""
    cost = np.pad(task.cost, (0, 1))
    cost[-1, -1] = 2 * task.cost.max()
    costs, duals = [], None
    for mass in _MASSES:
        masses = (np.append(side, 1 - mass) for side in task.masses())
        _, log = ot.emd(*masses, cost, numItermax=10**9, log=True, potentials_init=duals)
        costs.append(log["cost"])
        duals = (log["u"], log["v"]) if warm else None
    return costs


def assignment(task: Problem) -> float:
    return task.cost[linear_sum_assignment(task.cost)].mean()


def other_peers(task: Problem, costs: np.ndarray) -> list[str]:
    sweeps = [measure(partial(sweep, task, warm=warm)) for warm in (False, True)]
    for each in sweeps:
        check(each, costs)
    cells = [*(each.time() for each in sweeps), sweeps[0].memory()]
    if task.supply is not None or len(set(task.cost.shape)) > 1:
        return [*cells, "", ""]
    matched = measure(partial(assignment, task))
    check(matched, costs[-1])
    return [*cells, matched.time(), matched.memory()]


def check(run: Measured, expected: np.ndarray) -> None:
    if not np.allclose(run.result, expected, rtol=0, atol=1e-9 * np.max(expected)):
        raise SystemExit(f"a peer found {run.result}, but the profile has {expected}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*")
    parser.add_argument("--size", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, help=f"the folder of data sets, for {FROM_DATA}")
    parser.add_argument("--peers", action="store_true", help="add the sweep and SciPy")
    args = parser.parse_args()
    families = args.families or [name for name in FAMILIES if args.data or name not in FROM_DATA]
    if unknown := set(families) - {*FAMILIES, *SLOW}:
        parser.error(f"{unknown} are not among {FAMILIES + SLOW}")

    others = ("cold sweep, s", "warm sweep, s", "MiB", "SciPy, s", "MiB") * args.peers
    work = "pivots per node", "moved per pivot", "priced per pivot", "searches"
    header(
        "family", "matrix, MiB", "otprofile, s", "MiB", "emd2, s", "MiB", "ratio", *work, *others
    )
    ratios = []
    for family in families:
        task = problem(family, args.size, np.random.default_rng(args.seed), args.data)
        profile, single = measure(partial(ours, task)), measure(partial(one_transport, task))
        check(single, profile.result[-1])
        ratios.append(profile.seconds / single.seconds)
        cells = [profile.time(), profile.memory(), single.time(), single.memory()]
        others = work_of(task) + (other_peers(task, profile.result) if args.peers else [])
        row(family, math.ceil(task.cost.nbytes / 2**20), *cells, f"{ratios[-1]:.3f}", *others)
    print(f"\ngeometric mean of the ratios: {statistics.geometric_mean(ratios):.3f}")


if __name__ == "__main__":
    main()
