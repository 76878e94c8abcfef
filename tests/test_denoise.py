import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from otprofile import denoise


def ring(radius):
    return (np.abs(np.hypot(*(np.indices((28, 28)) - 13.5)) - radius) < 1.3) * 200.0


@pytest.mark.parametrize(("method", "removed"), [("auto", 0.65), ("knee", 0.3), ("jump", 0.3)])
def test_background_noise_is_removed(rng, method, removed):
    drawing = ring(6)
    noise = rng.random(drawing.shape) * (drawing == 0)
    noise *= drawing.sum() * 3 / 7 / noise.sum()
    found = denoise(drawing + noise, ring(6.5), method=method)
    assert np.all(found.signal <= drawing + noise)
    assert min(found.signal.min(), found.noise.min()) >= 0
    assert found.signal.sum() == pytest.approx(found.inlier_mass * (drawing + noise).sum())
    assert found.noise[drawing == 0].sum() >= removed * noise.sum()
    if method != "jump":
        assert found.signal[drawing > 0].sum() >= 0.9 * drawing.sum()


def test_the_nearest_mass_is_the_signal():
    # Half of the mass, 5 of 10: all 3 on the target, and then 2 of the 4 beside it.
    found = denoise([3, 4, 0, 3], [1, 0, 0, 0], method="knee", inlier_mass=0.5)
    assert_allclose(found.signal, [3, 2, 0, 0])
    assert_allclose(found.noise, [0, 2, 0, 3])


@pytest.mark.parametrize("shape", [(40,), (9, 14), (8, 6, 7)])
def test_histograms_of_any_shape(shape):
    clean = np.zeros(shape, int)
    clean[(slice(0, 3),) * len(shape)] = 10
    noisy = clean.copy()
    noisy.flat[-1] = clean.sum() // 4
    found = denoise(noisy, 3 * clean)
    assert_allclose(found.signal, clean, atol=1e-9)
    assert_allclose(found.with_inlier_mass(0.5).signal.sum(), noisy.sum() / 2)
    assert_array_equal(denoise(clean, clean, method="knee").signal, clean)


@pytest.mark.parametrize(
    ("noisy", "clean", "message"),
    [
        (np.ones((900, 900)), np.ones((900, 900)), "too large.*downsample"),
        (np.ones((3, 4)), np.ones((4, 3)), "shape"),
        ([1, -1], [1, 1], r"noisy\[1\] is -1"),
        ([1, 1], [0, 0], "clean has no mass"),
    ],
)
def test_mistakes_say_what_to_do(noisy, clean, message):
    with pytest.raises(ValueError, match=message):
        denoise(noisy, clean)
