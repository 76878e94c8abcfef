import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from numpy.testing import assert_allclose
from pot_calls import CALLS, assert_alike

import otprofile
from otprofile import pot
from otprofile.jax import partial_cost, partial_cost_sample, rpw

jax.config.update("jax_enable_x64", True)


@pytest.mark.parametrize("wrap", [lambda it: it, jax.jit])
def test_gradients_match_finite_differences(rng, wrap):
    given = (
        rng.normal(size=(6, 2)),
        rng.normal(size=(5, 2)),
        rng.random(6) + 0.3,
        rng.random(5) + 0.3,
    )
    for loss, more in (
        (
            lambda *it: partial_cost_sample(*it[:4], mass=it[4], metric="euclidean"),
            [np.array([0.4, 1.1])],
        ),
        (lambda x, y, a, b: partial_cost(x @ y.T, a, b), []),
        (rpw, []),
    ):
        check_grads(wrap(loss), tuple(map(jnp.asarray, (*given, *more))), 1, ["rev"], eps=1e-6)


def test_vmap_in_single_precision(rng):
    x, y = rng.normal(size=(3, 8, 2)).astype("f4"), rng.normal(size=(7, 2)).astype("f4")
    masses = np.array([0.3, 0.5, 1], "f4")
    loss = jax.value_and_grad(lambda x, mass: partial_cost_sample(x, y, mass=mass))
    values, gradients = jax.jit(jax.vmap(loss))(x, masses)
    assert (values.dtype, gradients.shape) == (np.float32, x.shape)
    expected = [
        otprofile.solve_sample(each, y).cost(mass) for each, mass in zip(x, masses, strict=True)
    ]
    assert_allclose(values, expected, rtol=1e-5)


def test_the_knee_and_coincident_points_under_jit(rng):
    x = jnp.asarray(rng.normal(size=(9, 2)))
    loss = jax.jit(jax.grad(lambda it: partial_cost_sample(it, x, mass="knee", metric="euclidean")))
    assert_allclose(loss(x), 0)


def test_mistakes_keep_their_words():
    with pytest.raises(ValueError, match="mass is 2"):
        partial_cost(jnp.eye(2), mass=2)
    with pytest.raises(Exception, match="mass is 2"):
        jax.jit(lambda it: partial_cost(it, mass=2))(jnp.eye(2)).block_until_ready()


@pytest.mark.parametrize("call", [it for it in CALLS if "several" not in it])  # POT fails on it
def test_pot_calls(call):
    assert_alike(call, jnp.asarray)


def test_the_gradient_of_emd2_is_the_plan(rng):
    cost, even = jnp.asarray(rng.random((4, 4))), jnp.full(4, 0.25)
    assert_allclose(jax.grad(lambda it: pot.emd2(even, even, it))(cost), pot.emd(even, even, cost))
