"""Slow solvers that share nothing with otprofile, and checks that the tests have in common."""

import math
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog


def rational_profile(cost, supply, demand):
    """Masses, costs and slopes, by one Bellman-Ford search per augmentation."""
    pairs = [(i, j) for i, j in product(range(len(supply)), range(len(demand)))]
    price = {(i, j): Fraction(cost[i][j]) for i, j in pairs if cost[i][j] < math.inf}
    left = {("row", i): Fraction(mass) for i, mass in enumerate(supply)}
    left |= {("column", j): Fraction(mass) for j, mass in enumerate(demand)}
    flow = dict.fromkeys(price, Fraction(0))
    masses, costs, slopes = [Fraction(0)], [Fraction(0)], []
    while found := _cheapest_path(price, flow, left):
        slope, path = found
        forward = [(a[1], b[1]) for a, b in pairwise(path) if a[0] == "row"]
        back = [(b[1], a[1]) for a, b in pairwise(path) if a[0] == "column"]
        amount = min(left[path[0]], left[path[-1]], *(flow[pair] for pair in back))
        for pair in forward + back:
            flow[pair] += amount if pair in forward else -amount
        left[path[0]] -= amount
        left[path[-1]] -= amount
        if slopes[-1:] != [slope]:
            masses, costs, slopes = [*masses, masses[-1]], [*costs, costs[-1]], [*slopes, slope]
        masses[-1] += amount
        costs[-1] += amount * slope
    return masses, costs, slopes


def _cheapest_path(price, flow, left):
    edges = [(("row", i), ("column", j), cost) for (i, j), cost in price.items()]
    edges += [(("column", j), ("row", i), -cost) for (i, j), cost in price.items() if flow[i, j]]
    best = {node: (0, [node]) for node in left if node[0] == "row" and left[node]}
    for _ in left:
        for start, end, cost in edges:
            if start in best and (end not in best or best[start][0] + cost < best[end][0]):
                best[end] = best[start][0] + cost, [*best[start][1], end]
    ends = [best[node] for node in best if node[0] == "column" and left[node]]
    return min(ends, key=lambda found: (found[0], len(found[1])), default=None)


def lp_cost(cost, supply, demand, mass):
    rows, columns = np.nonzero(np.isfinite(cost))
    nodes = np.r_[rows, len(supply) + columns]
    entries = np.ones(len(nodes)), (nodes, np.tile(np.arange(len(rows)), 2))
    sums = sparse.coo_array(entries, shape=(len(supply) + len(demand), len(rows)))
    found = linprog(cost[rows, columns], sums, np.r_[supply, demand], np.ones((1, len(rows))), mass)
    assert found.success
    return found.fun


def assert_plan_fits(profile, cost, supply, demand, mass):
    """The plan is feasible, moves just `mass`, and costs what the profile says."""
    plan = profile.plan(mass)
    terms = plan.data * np.asarray(cost, dtype=float)[plan.coords]
    assert np.all(plan.data > 0)
    assert np.all(profile.sent(mass) <= np.asarray(supply, dtype=float) * (1 + 1e-12))
    assert np.all(profile.received(mass) <= np.asarray(demand, dtype=float) * (1 + 1e-12))
    assert_allclose(plan.sum(), float(mass), rtol=1e-12)
    scale = max(np.abs(terms).sum(), np.abs(profile.costs).max())
    assert_allclose(terms.sum(), profile.cost(mass), rtol=0, atol=1e-12 * scale)


def assert_same_curve(profile, other, rtol=1e-12):
    assert_allclose(profile.total_mass, other.total_mass, rtol=1e-12)
    masses = np.r_[profile.masses, other.masses]
    assert_allclose(profile.cost(masses), other.cost(masses), rtol=rtol)
