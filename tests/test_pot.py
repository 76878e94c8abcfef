"""`otprofile.pot` beside POT, on NumPy arrays."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import ot
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pot_calls import CALLS, arrays, assert_alike
from scipy import sparse

from otprofile import pot


@pytest.mark.parametrize("name", pot.__all__)
def test_the_signatures_are_the_same(name):
    theirs = next(getattr(it, name) for it in (ot, ot.gromov, ot.partial) if hasattr(it, name))
    found = [inspect.signature(it).parameters.values() for it in (getattr(pot, name), theirs)]
    assert [(it.name, it.default) for it in found[0]] == [(it.name, it.default) for it in found[1]]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_results_are_the_same(call, dtype):
    assert_alike(call, lambda it: it.astype(dtype))


def test_duals_are_feasible_where_there_is_no_mass(rng):
    a, b, cost = np.array([0.5, 0, 0.5]), np.array([0, 0.25, 0.75, 0]), rng.normal(size=(3, 4))
    log = pot.emd(a, b, cost, log=True)[1]
    assert (log["u"][:, None] + log["v"] <= cost + 1e-12).all()
    assert a @ log["u"] + b @ log["v"] == pytest.approx(ot.emd2(a, b, cost + 9) - 9)


def test_duals_are_feasible_under_thin_tails():
    grid = np.arange(100.0)
    a, b = (np.exp(-(((grid - mean) / width) ** 2)) for mean, width in ((20, 4), (70, 6)))
    a, b, cost = a / a.sum(), b / b.sum(), np.subtract.outer(grid, grid) ** 2
    log = pot.emd(a, b, cost, log=True)[1]
    assert (log["u"][:, None] + log["v"] <= cost + 1e-9).all()
    assert a @ log["u"] + b @ log["v"] == pytest.approx(ot.emd2(a, b, cost))


@pytest.mark.parametrize("sign", [1, -1])  # with −1 the loss is convex, so steps fall short
@pytest.mark.parametrize("is_symmetric", [True, False])
@pytest.mark.parametrize("has_start", [True, False])
def test_gromov_takes_the_steps_of_frank_and_wolfe(rng, sign, is_symmetric, has_start):
    first, second = (ot.dist(rng.normal(size=(it, 3)), metric="euclidean") for it in (13, 17))
    first, second = first + rng.random((13, 13)) * (not is_symmetric), sign * second
    a, b, features = rng.dirichlet([5] * 13), rng.dirichlet([5] * 17), rng.random((13, 17))
    plan = ot.emd(a, b, features) * 0.8 if has_start else np.outer(a, b) * 0.8
    found, log = pot.partial_fused_gromov_wasserstein(
        features, first, second, a, b, 0.8, G0=plan if has_start else None, numItermax=8, log=True
    )
    squares = (first[:, None, :, None] - second[None, :, None, :]) ** 2

    def loss(plan):
        return np.vdot(features + np.tensordot(squares, plan), plan) / 2

    for reported in log["loss"][1:]:
        gradient = features + np.tensordot(squares + squares.transpose(2, 3, 0, 1), plan)
        way = ot.partial.partial_wasserstein(a, b, gradient, 0.8) - plan
        bend, slope, _ = np.polyfit([0, 0.5, 1], [loss(plan + it * way) for it in (0, 0.5, 1)], 2)
        steps = [0, 1, np.clip(-slope / (2 * bend or 1), 0, 1)]
        plan = min((plan + it * way for it in steps), key=loss)
        assert reported == pytest.approx(loss(plan), rel=1e-9)
    assert_allclose(found, plan, atol=1e-8)


def test_sparse_costs():
    cost = sparse.coo_matrix(([0.0, 3, 1], ([0, 0, 1], [0, 1, 0])))
    plan, log = pot.emd([0.5, 0.5], [0.5, 0.5], cost, log=True)
    assert_array_equal(plan.toarray(), [[0, 0.5], [0.5, 0]])
    assert log["cost"] == pot.emd2([], [], cost) == 2
    with pytest.warns(UserWarning, match="infeasible"):
        assert pot.emd([0.1, 0.9], [0.1, 0.9], cost, log=True)[1]["result_code"] == 0


@pytest.mark.parametrize("change", [lambda it: it - 5, lambda it: it * 1e-20])
def test_costs_on_which_pot_is_wrong(rng, change):
    cost = rng.random((8, 9))
    expected = ot.partial.partial_wasserstein([], [], cost, 0.6)
    assert_allclose(pot.partial_wasserstein([], [], change(cost), 0.6), expected, atol=1e-12)


def test_a_mass_that_is_the_total_up_to_rounding():
    assert pot.partial_wasserstein([0.1] * 7, [0.1] * 7, np.eye(7), 0.1 * 7).sum() == pytest.approx(
        0.7
    )


@pytest.mark.parametrize("kind", [ValueError, AssertionError])
@pytest.mark.parametrize("a", [[1.0], [0.5, 0.6]])
def test_what_pot_asserts_is_caught_either_way(kind, a):
    with pytest.raises(kind, match=r"\ba\b"):
        pot.emd(a, [0.5, 0.5], np.eye(2))


def test_no_framework_is_imported():
    unwanted = {"ot", "torch", "jax", "sklearn", "pandas"}
    code = f"import sys, otprofile.pot; print({unwanted} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_name_that_is_lacking_points_to_pot():
    for module in (pot, pot.lp, pot.partial, pot.gromov, pot.utils, pot.solvers):
        assert not hasattr(module, "sinkhorn")
        with pytest.raises(AttributeError, match=r"no 'sinkhorn'.* POT"):
            _ = module.sinkhorn
    with pytest.raises(ImportError, match=r"no 'datasets'.* POT"):
        from otprofile.pot import datasets  # noqa: F401


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"reg": 0.1}, "reg=0.1"),
        ({"unbalanced": 1}, "unbalanced_type='KL'"),
        ({"method": "sliced"}, "method='sliced'"),
        ({"debias": "split"}, "debias='split'"),
    ],
)
def test_an_option_that_is_lacking_points_to_pot(option, words):
    with pytest.raises(NotImplementedError, match=f"{words}.* POT"):
        pot.solve_sample(np.eye(2), np.eye(2), **option)


def test_integers_are_kept_only_where_nothing_is_cut():
    a, b, cost = np.array([2, 3]), np.array([1, 2, 2]), np.array([[3, 11, 23], [17, 4, 9]])
    assert pot.emd(a, b, cost / 10).dtype == pot.emd2(a, b, cost).dtype == a.dtype
    assert (pot.emd2(a, b, cost), pot.emd2(a, b, cost / 10)) == (36, pytest.approx(3.6))
    assert pot.partial_wasserstein(a, b, cost, 0.5).sum() == 0.5
    path, clique = np.array([[0, 1, 2], [1, 0, 1], [2, 1, 0]]), 1 - np.eye(4, dtype=int)
    for call, more in (
        (pot.gromov_wasserstein2, {}),
        (pot.partial_gromov_wasserstein2, {"m": 0.9}),
    ):
        loss, log = call(path, clique, log=True, **more)
        assert loss == call(path * 1.0, clique * 1.0, **more) > 0
        assert log["T"].sum() == pytest.approx(more.get("m", 1))


@pytest.mark.parametrize("seed", range(8))
def test_gromov_keeps_its_bounds_despite_rounding(seed):
    rng = np.random.default_rng(seed)
    first, second = (pot.dist(rng.normal(size=it), metric="euclidean") for it in ((10, 2), (7, 3)))
    p, q = pot.unif(10), 1.5 * pot.unif(7)
    plan = pot.partial_gromov_wasserstein(first, second, p, q, 0.9)
    assert max(*plan.sum(1) - p, *plan.sum(0) - q) <= 0
    assert pot.gromov_wasserstein2(first, first) >= 0
    assert pot.partial_gromov_wasserstein2(first, first, m=0.5) >= 0


@pytest.mark.filterwarnings("ignore:.*deprecated in a near")
def test_the_older_gromov_calls_say_that_their_loss_is_twice_pots():
    given = [arrays()[it] for it in ("C1", "C2", "a", "b")] + [0.7, 1, None, 1, 1000, 1e-7, True]
    with pytest.warns(UserWarning, match="twice"):
        loss, log = pot.partial.partial_gromov_wasserstein2(*given)
    half, theirs = ot.partial.partial_gromov_wasserstein2(*given)
    assert (loss, log["err"][0]) == pytest.approx((2 * half, theirs["err"][0]))


def test_a_result_forms_its_plan_on_demand_and_can_be_pickled(rng):
    x, y = rng.normal(size=(2, 30, 2))
    found = pickle.loads(pickle.dumps(pot.solve_sample(x, y, lazy=True)))
    assert_allclose(found.marginals, 1 / 30)
    assert_allclose(found.sparse_plan.toarray(), ot.solve_sample(x, y).plan)
    assert_array_equal(found.plan, found.sparse_plan.toarray())


def test_total_variation_may_overfill_the_side_whose_penalty_is_low():
    found = pot.solve([[1.0, 2]], [1.0], [1.0, 1.0], unbalanced=(0.5, 9), unbalanced_type="TV")
    assert (found.plan.tolist(), found.value_linear, found.value) == ([[1, 1]], 3, 3.5)
    with pytest.raises(ValueError, match="unbounded"):
        pot.solve([[-3.0]], unbalanced=1, unbalanced_type="TV")
