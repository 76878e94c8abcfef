"""Every loss has the same gradient under each of torch's and JAX's transformations."""

from functools import cache

import jax
import numpy as np
import pytest
import torch
from derivatives import assert_right, cases
from hypothesis import given, settings
from hypothesis import strategies as st
from losses import LOSSES, POINTS, B, Y, differences
from numpy.testing import assert_allclose
from torch.autograd import forward_ad

import otprofile.jax
import otprofile.torch
from otprofile import pot

jax.config.update("jax_enable_x64", True)


def in_torch(name):
    y, b = torch.tensor(Y), torch.tensor(B)
    return lambda points: LOSSES[name](otprofile.torch, points, y, b)


def in_jax(name):
    return lambda points: LOSSES[name](otprofile.jax, points, Y, B)


@cache
def expected(name):
    loss = in_torch(name)
    return [differences(lambda it: loss(torch.tensor(it)), each) for each in POINTS]


def backward(loss, points):
    loss(points.requires_grad_()).sum().backward()
    return points.grad


def forward(loss, points):
    with forward_ad.dual_level(), torch.no_grad():
        duals = (
            forward_ad.make_dual(points, it) for it in torch.eye(15).double().reshape(-1, 5, 3)
        )
        return torch.stack([forward_ad.unpack_dual(loss(it)).tangent for it in duals]).reshape(5, 3)


def compiled(loss):
    torch.compiler.reset()
    return torch.compile(loss, backend="aot_eager", fullgraph=True)


TORCH = {
    "backward": lambda loss, it: backward(loss, it[0])[None],
    "forward": lambda loss, it: forward(loss, it[0])[None],
    "jacfwd": lambda loss, it: torch.func.jacfwd(loss)(it[0])[None],
    "vmap of grad": lambda loss, it: torch.vmap(torch.func.grad(loss))(it),
    "backward of vmap": lambda loss, it: backward(torch.vmap(torch.vmap(loss)), it[None])[0],
    "compile": lambda loss, it: backward(compiled(loss), it[0])[None],
}
JAX = {
    "grad": lambda loss, it: jax.grad(loss)(it[0])[None],
    "jit of jacfwd": lambda loss, it: jax.jit(jax.jacfwd(loss))(it[0])[None],
    "grad of jit of vmap": lambda loss, it: jax.grad(lambda x: jax.jit(jax.vmap(loss))(x).sum())(
        it
    ),
}


@pytest.mark.parametrize("way", TORCH)
@pytest.mark.parametrize("name", LOSSES)
def test_in_torch(name, way):
    found = TORCH[way](in_torch(name), torch.tensor(POINTS))
    assert_allclose(found, expected(name)[: len(found)], atol=2e-6)


@pytest.mark.parametrize("way", JAX)
@pytest.mark.parametrize("name", LOSSES)
def test_in_jax(name, way):
    found = JAX[way](in_jax(name), jax.numpy.asarray(POINTS))
    assert_allclose(found, expected(name)[: len(found)], atol=2e-6)


def by_torch(arrays, dtype):
    leaves = [
        it if it is None else torch.tensor(it, dtype=dtype, requires_grad=True) for it in arrays
    ]
    loss = otprofile.torch.partial_cost(*leaves[:3], mass=leaves[3])
    return loss.item(), torch.autograd.grad(loss, [it for it in leaves if it is not None])


def by_jax(arrays, dtype):
    leaves = [it if it is None else jax.numpy.asarray(it, dtype) for it in arrays]
    loss = jax.value_and_grad(lambda it: otprofile.jax.partial_cost(*it[:3], mass=it[3]))
    value, gradients = loss(leaves)
    return float(value), [it for it in gradients if it is not None]


@pytest.mark.parametrize(
    ("way", "dtype", "error"),
    [
        (by_torch, torch.float64, 1e-9),
        (by_torch, torch.float32, 1e-5),
        (by_torch, torch.float16, 0.03),
        (by_jax, "float32", 1e-5),
    ],
)
@settings(max_examples=60)
@given(case=cases(), divisor=st.sampled_from([1, 10]))
def test_every_gradient_beside_the_rational_oracle(way, dtype, error, case, divisor):
    assert_right(case, *way(case.floats(divisor), dtype), divisor, error)


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("dtype", ["float16", "bfloat16"])
def test_narrow_types_give_what_their_numbers_give(name, dtype):
    narrow = [torch.tensor(it).to(getattr(torch, dtype)) for it in (POINTS[0], Y, B)]
    wide = [it.double() for it in narrow]
    wanted = LOSSES[name](otprofile.torch, *wide[:2], wide[2] / wide[2].sum()).item()
    with torch.autocast("cpu", getattr(torch, dtype)):
        found = LOSSES[name](otprofile.torch, narrow[0].requires_grad_(), *narrow[1:])
    assert (found.dtype, found.item()) == (narrow[0].dtype, pytest.approx(wanted, 0.05, 0.01))
    assert torch.autograd.grad(found, narrow[0])[0].isfinite().all()
    found = jax.jit(lambda *it: LOSSES[name](otprofile.jax, *it))(
        *(jax.numpy.asarray(it, dtype) for it in (POINTS[0], Y, B))
    )
    assert (found.dtype, float(found)) == (dtype, pytest.approx(wanted, 0.05, 0.01))


def test_the_operator_is_well_formed():
    given = [torch.rand(2, 5, 4), None, torch.rand(5), None, torch.tensor([0.1, 0.2])]
    torch.library.opcheck(torch.ops.otprofile.solve, ("partial", " ", [True] * 5, given))


def test_a_compiled_loss_takes_other_sizes_and_masses(rng):
    loss = compiled(lambda x, y, mass: otprofile.torch.partial_cost_sample(x, y, mass=mass))
    for rows, mass in ((4, 0.5), (6, 0.7), (9, 0.3)):
        x = rng.normal(size=(rows, 2))
        found = loss(torch.tensor(x, requires_grad=True), torch.tensor(Y), mass)
        assert found.item() == pytest.approx(otprofile.solve_sample(x, Y).cost(mass))


def test_a_log_is_refused_where_values_cannot_be_read():
    def cost(matrix):
        return pot.emd2([], [], matrix, log=True)[0]

    with pytest.raises(NotImplementedError, match=r"log=True .* vmap"):
        torch.vmap(cost)(torch.ones(2, 3, 3))
    with pytest.raises(NotImplementedError, match=r"log=True .* jit"):
        jax.jit(cost)(jax.numpy.ones((3, 3)))
    assert torch.compile(cost, backend="eager")(torch.ones(3, 3)) == 1


def test_numpy_masses_are_not_rounded_under_jit_and_vmap():
    supply, costs = np.array([0.5 + 1e-9, 0.5 - 1e-9]), np.float32([1e9, 2e9])[:, None, None]
    with jax.enable_x64(False):
        loss = jax.jit(jax.vmap(lambda it: otprofile.jax.partial_cost(it, supply, [0.5, 0.5])))
        assert_allclose(loss(costs * (1 - np.eye(2, dtype="f4"))), [1, 2], rtol=1e-4)
