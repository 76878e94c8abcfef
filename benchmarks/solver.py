"""The whole exact profile beside one full transport by the fastest of five peers."""

import argparse
import math
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

import lap
import laprust
import numpy as np
import ot
import pylmcf
from families import FROM_DATA, GROUPS, SMALL, Problem, problem
from measure import Measured, best_time, header, row
from scipy.optimize import linear_sum_assignment

import otprofile
from otprofile._base.control import controlled
from otprofile._input.costs import read_cost
from otprofile._input.masses import read_masses
from otprofile._solve.engine import Settings, run


def ours(task: Problem) -> otprofile.Profile:
    if task.points is None:
        return otprofile.solve(*task[:3])
    return otprofile.solve_sample(*task.points, *task[1:3])


def work_of(task: Problem) -> list[str]:
    """Pivots per node, nodes moved and pairs priced per pivot, and each search's share of time."""
    if task.points is not None:
        return [""] * 4
    costs = read_cost(task.cost, exact=True)
    with controlled(None, False) as control:
        parts = run(costs, read_masses(*task[1:3], costs.shape), Settings(), control).statistics
    pivots, seconds = sum(it.pivots for it in parts), sum(it.seconds for it in parts)
    shares: dict[str, float] = {}
    for part in parts:
        shares[part.search] = shares.get(part.search, 0) + part.seconds / seconds
    return [
        f"{pivots / sum(costs.shape):.1f}",
        f"{sum(it.moved for it in parts) / pivots:,.0f}",
        f"{sum(it.priced for it in parts) / pivots:,.0f}",
        ", ".join(f"{search} {share:.0%}" for search, share in shares.items()),
    ]


def one_transport(task: Problem) -> float:
    return ot.emd2(*task.masses(), task.cost, numItermax=10**9)


def lemon(task: Problem) -> Callable[[], object]:
    """It needs integers, and a graph. Neither is timed."""
    (rows, columns), (supply, demand) = task.cost.shape, task.masses()
    total, (starts, ends) = 1000 * task.cost.size, np.indices(task.cost.shape, np.int32)
    balances = np.rint(total * np.r_[supply, -demand]).astype(np.int64)
    balances[balances.argmax()] -= balances.sum()
    graph = pylmcf.Graph(rows + columns, starts.ravel(), rows + ends.ravel())
    graph.set_node_supply(balances)
    graph.set_edge_capacities(np.full(task.cost.size, total))
    graph.set_edge_costs(np.rint(task.cost / task.cost.max() * 2**30).astype(np.int64).ravel())
    return graph.solve


def peers(family: str, task: Problem) -> dict[str, Measured]:
    found = {"POT": best_time(partial(one_transport, task))}
    if family in SMALL:
        return found
    # A second solve would start from the first one's answer.
    found["LEMON"] = best_time(lemon(task), most=1)
    if task.supply is None and len(set(task.cost.shape)) == 1:
        solvers = {"SciPy": linear_sum_assignment, "lap": lap.lapjv, "laprust": laprust.lapjv}
        found |= {name: best_time(partial(it, task.cost)) for name, it in solvers.items()}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(GROUPS), help="groups or families")
    parser.add_argument("--size", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, help=f"the folder of data sets, for {FROM_DATA}")
    parser.add_argument("--grow", action="store_true", help="time's exponent from 1,000 to --size")
    args = parser.parse_args()
    families = [family for name in args.names for family in GROUPS.get(name, [name])]
    if unknown := set(families).difference(*GROUPS.values()):
        parser.error(f"{unknown} are not among {GROUPS}")
    families = [family for family in families if args.data or family not in FROM_DATA]

    def task_of(family: str, size: int) -> Problem:
        return problem(family, size, np.random.default_rng(args.seed), args.data)

    if args.grow:
        header("Family", f"s at {args.size:,}", "Exponent")
        for family in families:
            tasks = [task_of(family, size) for size in (1000, args.size)]
            first, last = (best_time(partial(ours, task)) for task in tasks)
            growth = math.log(len(tasks[1].cost) / len(tasks[0].cost))
            row(family, last.time(), f"{math.log(last.seconds / first.seconds) / growth:.1f}")
        return
    work = "Pivots per node", "Moved per pivot", "Priced per pivot", "Searches"
    header("Family", "s", "Fastest peer", "Ratio", "To POT", *work)
    ratios = {}
    for family in families:
        task = task_of(family, args.size)
        mine, others = best_time(partial(ours, task)), peers(family, task)
        if not math.isclose(mine.result.costs[-1], others["POT"].result):
            raise SystemExit(f"{family}: POT found {others['POT'].result}, against {mine.result}")
        fastest = min(others, key=lambda name: others[name].seconds)
        ratios[family] = [mine.seconds / others[name].seconds for name in (fastest, "POT")]
        shown = (f"{ratio:.2f}" for ratio in ratios[family])
        row(family, mine.time(), fastest, *shown, *work_of(task))
    for name, group in (GROUPS | {"all": families}).items():
        if set(group) <= set(ratios):
            means = map(statistics.geometric_mean, zip(*map(ratios.get, group), strict=True))
            row(f"**{name}**", "", "", *(f"**{mean:.2f}**" for mean in means), *[""] * 4)


if __name__ == "__main__":
    main()
