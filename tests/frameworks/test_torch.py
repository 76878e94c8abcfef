import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from pot_calls import CALLS, arrays, assert_alike
from scipy.spatial.distance import cdist

import otprofile
from otprofile import pot
from otprofile.torch import partial_cost, partial_cost_sample, rpw

METRICS = ["sqeuclidean", "euclidean", "cityblock", "chebyshev", "cosine"]


def leaves(*values):
    return tuple(torch.tensor(it, requires_grad=True, dtype=torch.float64) for it in values)


@pytest.mark.parametrize("mass", [0.9, [0.2, 1.1]])
def test_gradients_of_a_batch_of_matrices(rng, mass):
    given = leaves(rng.normal(size=(2, 5, 4)), rng.random((2, 5)) + 0.3, rng.random(4) + 0.3, mass)
    assert torch.autograd.gradcheck(lambda *it: partial_cost(*it[:3], mass=it[3]), given)
    expected = otprofile.solve(
        *(it.detach().numpy() for it in (given[0][1], given[1][1], given[2]))
    )
    assert_allclose(partial_cost(*given[:3], mass=mass)[1].detach(), expected.cost(mass))


@pytest.mark.parametrize("metric", METRICS)
def test_gradients_of_points(rng, metric):
    given = leaves(
        rng.normal(size=(6, 3)), rng.normal(size=(2, 5, 3)), rng.random(6), rng.random(5)
    )
    assert torch.autograd.gradcheck(lambda *it: partial_cost_sample(*it, metric=metric), given)
    assert torch.autograd.gradcheck(lambda *it: rpw(*it, metric=metric, k=2, p=1.5), given)
    x, y, a, b = (it.detach().numpy() for it in given)
    expected = otprofile.solve(cdist(x, y[0], metric), a, b).costs[-1]
    assert partial_cost_sample(*given, metric=metric)[0].item() == pytest.approx(expected)
    assert rpw(*given, metric=metric)[0].item() == pytest.approx(
        otprofile.rpw(x, y[0], a, b, metric=metric)
    )


def test_a_line_and_a_side_without_masses(rng):
    given = leaves(rng.normal(size=7), rng.normal(size=4), rng.random(7))
    assert torch.autograd.gradcheck(lambda *it: partial_cost_sample(*it, mass=1.3), given)


def test_the_duals_of_copies(rng):
    x, y = (torch.tensor(rng.normal(size=(40, 2))[rng.integers(40, size=400)]) for _ in "xy")
    (a, b), step = leaves(*rng.random((2, 400))), torch.tensor(1e-7 * rng.normal(size=400))
    (loss := partial_cost_sample(x, y, a, b, mass=150)).backward()
    moved = partial_cost_sample(x, y, a + step, b - step, mass=150) - loss
    assert moved.item() == pytest.approx(((a.grad - b.grad) @ step).item(), rel=1e-4)


@pytest.mark.parametrize("metric", METRICS)
def test_coincident_points_have_finite_gradients(rng, metric):
    (x,) = leaves(rng.normal(size=(5, 2)))
    (
        partial_cost_sample(x, x.detach(), metric=metric) + rpw(x, x.detach(), metric=metric)
    ).backward()
    assert_allclose(x.grad, 0, atol=1e-6)


def test_the_knee_leaves_outliers_without_a_gradient(rng):
    x, y = leaves(*rng.normal(size=(2, 100, 2)))
    partial_cost_sample(x + 30 * (torch.arange(100) < 20)[:, None], y, mass="knee").backward()
    assert not x.grad[:20].any()
    assert x.grad[20:].any(dim=1).sum() > 70


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32])
def test_types_and_forbidden_pairs(dtype):
    cost = torch.tensor([[[torch.inf, 2], [3, 4]], [[1, 2], [2, 9]]], dtype=dtype)
    found = partial_cost(cost, mass=[0, 0.5, 1])
    assert (found.dtype, found.tolist()) == (dtype, [[0, 1, 2.5], [0, 0.5, 2]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": torch.tensor([[0, torch.nan]])}, r"cost\[0, 1\]"),
        ({"supply": [1, -1]}, r"supply\[1\] is -1"),
        ({"demand": [1]}, "demand has shape"),
        ({"mass": 1.5}, "mass is 1.5"),
        ({"mass": -1}, "mass is -1"),
        ({"mass": "elbow"}, "knee"),
    ],
)
def test_mistakes(change, message):
    with pytest.raises(ValueError, match=message):
        partial_cost(**{"cost": torch.eye(2)} | change)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("dtype", [torch.float64, torch.float32])
def test_pot_calls(call, dtype):
    assert_alike(call, lambda it: torch.tensor(it, dtype=dtype))


def test_gradients_of_pot_calls():
    given = arrays()
    a, b, cost, first, second, alpha = leaves(*map(given.get, ("a", "b", "M", "C1", "C2")), 0.4)
    assert torch.autograd.gradcheck(
        lambda a, b, M: pot.emd2(a / a.sum(), b / b.sum(), M), (a, b, cost)
    )
    a, b = a.detach(), b.detach()
    assert torch.autograd.gradcheck(lambda M: pot.partial_wasserstein2(a, b, M, 0.6), cost)

    def fused(M, C1, C2, alpha):
        return pot.partial_fused_gromov_wasserstein2(M, C1, C2, a, b, 0.7, alpha=alpha, tol=1e-14)

    assert torch.autograd.gradcheck(fused, (cost, first, second, alpha), fast_mode=True)


def test_the_gallery_fits_through_outliers(run_example):
    ours, usual = run_example("fitting")
    assert ours < usual / 3


@pytest.mark.parametrize(
    ("metric", "x", "y", "dtype", "expected"),
    [
        ("euclidean", [[0], [300]], [[400], [700]], torch.float16, 400),
        ("sqeuclidean", [[0], [1], [2], [3]], [[0], [1], [2], [303]], torch.float16, 300**2 / 4),
        ("cosine", [[300, 0]], [[0, 300]], torch.float16, 1),
        ("euclidean", [[0, 0]], [[3e30, 4e30]], torch.float32, 5e30),
        ("euclidean", [[0, 0]], [[3e-30, 4e-30]], torch.float32, 5e-30),
    ],
)
def test_a_loss_that_fits_its_type_does_not_overflow(metric, x, y, dtype, expected):
    x, y = torch.tensor(x, dtype=dtype, requires_grad=True), torch.tensor(y, dtype=dtype)
    (loss := partial_cost_sample(x, y, metric=metric)).backward()
    assert loss.item() == pytest.approx(expected, rel=2e-3, abs=0)
    assert 0 < x.grad.abs().max() < 200


def test_integer_masses_do_not_cut_a_cost():
    cost = torch.tensor([[0.3, 1.1, 2.3], [1.7, 0.4, 0.9]], requires_grad=True)
    (loss := pot.emd2(torch.tensor([2, 3]), torch.tensor([1, 2, 2]), cost)).backward()
    assert (loss.item(), cost.grad.tolist()) == (pytest.approx(3.6), [[1, 1, 0], [0, 1, 2]])


@pytest.mark.parametrize(
    ("count", "dtype"), [(7, torch.bfloat16), (999, torch.bfloat16), (70_000, torch.float16)]
)
def test_narrow_shares_of_one_can_move_a_mass_of_one(count, dtype):
    shares, cost = torch.full((count,), 1 / count, dtype=dtype), torch.ones(count, 3)
    assert partial_cost(cost, shares, mass=1.0).item() == pytest.approx(1, 0.01)
    assert pot.emd2(shares, pot.unif(3, shares), cost).item() == pytest.approx(1, 0.01)
    with pytest.raises(ValueError, match="same sum"):
        pot.emd2(shares, pot.unif(3, shares) * 0.95, cost)


@pytest.mark.parametrize("weights", [[1, 1, 1, 1], [0, 0, 2, 1, 0, 3, 0], [0.3, 0.9, 0, 0.4]])
def test_the_weights_on_a_line_at_ties_and_zeros(weights):
    """Each direction takes from the heaviest point, so it keeps the total."""
    x, a = leaves(np.arange(len(weights)) ** 1.5, np.divide(weights, sum(weights)))
    y, b = leaves([-2.0, 0.3, 1, 4, 4.5, 9], [0, 0.25, 0.25, 0.25, 0.25, 0])
    (loss := pot.wasserstein_1d(x, y, a, b, 2)).backward()
    for way in torch.eye(len(a)).double() - torch.eye(len(a))[a.argmax()]:
        above, below = (
            ((pot.emd2(a + it * way, b, pot.dist(x[:, None], y[:, None])) - loss) / it).item()
            if (a + it * way).min() >= 0
            else -np.inf
            for it in (1e-7, -1e-7)
        )
        assert below - 1e-5 <= a.grad @ way <= above + 1e-5
        assert sum(weights) != 1.6 or a.grad @ way == pytest.approx(above, abs=1e-5)


def test_the_distance_of_a_point_to_itself_has_a_gradient(rng):
    for width in (2, 9):
        (x,) = leaves(rng.normal(size=(5, width)))
        assert torch.autograd.gradcheck(lambda it: pot.dist(it, metric="euclidean"), x)


def test_a_sparse_cost_has_the_plan_as_its_gradient():
    (values,) = leaves([0.0, 3, 1])
    cost = torch.sparse_coo_tensor([[0, 0, 1], [0, 1, 0]], values, check_invariants=True)
    pot.emd2([], [], cost).backward()
    assert values.grad.tolist() == [0, 0.5, 0.5]
