"""Profiles that are large enough to be traced in pieces, or joined by chords."""

import pickle

import numpy as np
import ot
import pytest
from commands import error, facts
from numpy.testing import assert_allclose, assert_array_equal
from oracles import assert_plan_fits
from scipy.spatial.distance import cdist

from otprofile import Profile, certify, denoise, find_knee, rpw, solve, solve_many, solve_sample
from otprofile._base.control import Control
from otprofile._profile.profile import renumbered
from otprofile._solve.duals import potentials
from otprofile._solve.rpw import Robust, crossing, robust_profile

CHANGES = {
    "plain": lambda cost, rng: cost,
    "capped": lambda cost, rng: np.minimum(cost, 5),
    "rounded": lambda cost, rng: np.ceil(cost * 5),
    "terms": lambda cost, rng: np.sqrt(cost) + 9 * (rng.random((len(cost), 1)) + rng.random(450)),
    "negative": lambda cost, rng: cost - 2,
    "forbidden": lambda cost, rng: np.where(cost > 9, np.inf, cost),
    "copies": lambda cost, rng: cost[np.arange(len(cost)) % 500],
}


def clouds(rng, rows=400, columns=300):
    masses = rng.random(rows), rng.random(columns)
    masses[0][::17] = masses[1][::19] = 0
    x, y = rng.normal(size=(rows, 2)) + 1.5, rng.normal(size=(columns, 2))
    return x, y, *(it / it.sum() for it in masses)


def problem(change, rng):
    x, y, supply, demand = clouds(rng, 600, 450)
    return CHANGES[change](cdist(x, y, "sqeuclidean"), rng), supply, demand


def optimum(cost, supply, demand, mass):
    # POT takes no negative or infinite costs.
    lowest = cost.min()
    shifted = np.minimum(cost - lowest, 1e5)
    return ot.partial.partial_wasserstein2(supply, demand, shifted, mass) + lowest * mass


def piece_count(profile):
    return 1 + len(profile._record.log.get("joints", ())) // 3


@pytest.mark.parametrize("change", CHANGES)
def test_pieces_are_optimal_and_the_same_on_any_threads(rng, change):
    cost, supply, demand = given = problem(change, rng)
    profile, *others = (solve(*given, n_threads=threads) for threads in (1, 2, 5))
    assert piece_count(profile) > 1
    assert all(pickle.dumps(other) == pickle.dumps(profile) for other in others)
    loaded = pickle.loads(pickle.dumps(profile))
    for mass in profile.total_mass * np.array([0.95, 0.1, 0.6, 0.8, 0.4]):
        assert profile.cost(mass) == pytest.approx(optimum(*given, mass), rel=1e-9)
        assert_plan_fits(loaded, *given, mass)
        assert abs(certify(profile, cost, mass).gap) < 1e-9
        slope, is_used_up = profile.slope(mass), np.isclose(profile.sent(mass), supply, atol=0)
        assert is_used_up[profile.saturation_slopes < slope].all()
        assert not is_used_up[(profile.saturation_slopes > slope) & (supply > 0)].any()
        of_rows, of_columns = potentials(profile, mass, lambda *pairs: cost[pairs])
        bound = slope * mass - supply @ of_rows - demand @ of_columns
        assert bound == pytest.approx(profile.cost(mass), rel=1e-9)


def test_pieces_in_128_bits_are_exact(rng, tmp_path):
    coarse = np.rint(cdist(*clouds(rng)[:2], "sqeuclidean") * 2**14).astype(np.int64)
    fine = rng.integers(8, size=coarse.shape)
    supply, demand = rng.integers(1, 9, 400), rng.integers(1, 9, 300)
    # In both, the fine costs decide only among plans whose coarse ones tie. Floats hold the second.
    wide, narrow = (solve((coarse << shift) + fine, supply, demand) for shift in (40, 16))
    assert piece_count(wide) > 1
    assert_array_equal(wide.masses, narrow.masses)
    short = solve((coarse << 40) + fine, supply / 8, demand / 8, max_mass=100.1)
    for profile in (wide, short):
        assert profile.costs.tolist() == [float(cost) for cost in profile.as_fractions()[1]]
    wide.save(tmp_path / "wide.npz")
    loaded = Profile.load(tmp_path / "wide.npz")
    for mass in (wide.total_mass * np.array([0.3, 0.8, 1])).round():
        plans = [it.plan(mass) for it in (loaded, narrow)]
        for part in (coarse, fine):
            assert (plans[0] * part).sum() == (plans[1] * part).sum()


def test_pieces_can_be_renumbered(rng):
    cost, supply, demand = problem("plain", rng)
    rows, columns = map(rng.permutation, cost.shape)
    shuffled = solve(cost[rows][:, columns], supply[rows], demand[columns])
    assert piece_count(shuffled) > 1
    assert_plan_fits(renumbered(shuffled, rows, columns), cost, supply, demand, 0.99)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("limit", [{}, {"max_mass": 0.83}, {"max_slope": 7}])
def test_a_tolerance_holds_at_every_mass(rng, change, limit):
    given = problem(change, rng)
    exact, profile = solve(*given, **limit), solve(*given, tolerance=0.03, **limit)
    assert (profile.tolerance, exact.tolerance) == (0.03, 0)
    assert profile.total_mass == pytest.approx(exact.total_mass, rel=1e-12)
    masses = np.r_[profile.masses, exact.masses].clip(max=profile.total_mass)
    (lower, upper), optima = profile.bounds(masses), exact.cost(masses)
    assert np.all(lower - 1e-12 <= optima)
    assert np.all(optima <= upper + 1e-12)
    floor = abs(profile.cost(profile.total_mass / 10))
    assert np.all(upper - lower <= 0.03 * np.maximum(np.abs(upper), floor) + 1e-13)
    loaded = pickle.loads(pickle.dumps(profile))
    assert_array_equal(loaded.bounds(masses), (lower, upper))
    for mass in profile.total_mass * np.array([0.05, 0.5, 0.77, 1]):
        assert_plan_fits(loaded, *given, mass)
        lower, upper = profile.bounds(mass)
        assert -1e-9 < certify(profile, given[0], mass).gap < upper - lower + 1e-9


def test_chords_are_few_and_keep_the_knee(rng):
    x, y = rng.normal(size=(2, 900, 2))
    x[:200] += 4
    x += 1
    weights = rng.random(900)
    exact, profile = (solve_sample(x, y, weights, tolerance=it) for it in (0, 0.01))
    assert len(profile.slopes) < len(exact.slopes) / 2
    assert abs(find_knee(profile) - find_knee(exact)) < 0.02 * exact.total_mass
    assert "tolerance=0.01" in repr(profile)
    curve = solve_sample(x, y, weights, tolerance=0.01, max_plan_memory=0)
    assert curve.bounds(0.9 * curve.total_mass) == profile.bounds(0.9 * curve.total_mass)
    with pytest.raises(ValueError, match="max_plan_memory"):
        curve.plan()


def test_a_tolerance_is_checked():
    for wrong in (-0.1, 2, np.nan):
        with pytest.raises(ValueError, match="tolerance"):
            solve([[1]], tolerance=wrong)
    with pytest.raises(ValueError, match="either delta or tolerance"):
        denoise([1, 2], [2, 1], tolerance=0.1, delta=0.1)
    with pytest.raises(ValueError, match="without tolerance"):
        solve([[1]], tolerance=0.1).as_fractions()
    assert [it.tolerance for it in solve_many(np.ones((2, 3, 3)), tolerance=0.1)] == [0.1, 0.1]


@pytest.mark.parametrize(("p", "k"), [(2, 3), (1, 20), (3, 50)])
def test_rpw_skips_the_curve_before_its_crossing(rng, p, k):
    given, robust = clouds(rng, 600, 500), Robust.read(p, k, "euclidean", None)
    whole, short = (
        robust_profile(*given, it, Control(2)) for it in (robust.with_curve(None), robust)
    )
    assert len(short.slopes) < len(whole.slopes)
    assert_allclose(rpw(*given, p=p, k=k), crossing(whole, robust), rtol=1e-11)


def test_denoise_picks_a_tolerance_for_a_large_image(rng, monkeypatch):
    radius = np.hypot(*np.mgrid[-24:24, -24:24])
    ring, example = (np.clip(4 - abs(radius - size), 0, 1) for size in (12, 10))
    noisy = ring + 0.2 * rng.random(ring.shape) * (ring == 0)
    exact = denoise(noisy, example)
    monkeypatch.setattr("otprofile._denoise.denoise._MOST_EXACT", 1000)
    found = denoise(noisy, example)
    assert (exact.profile.tolerance, found.profile.tolerance) == (0, 0.01)
    assert np.abs(found.signal - exact.signal).sum() < 0.03 * noisy.sum()
    assert denoise(noisy, example, tolerance=0).profile.tolerance == 0


def test_every_command_takes_a_tolerance(rng, tmp_path):
    files = tmp_path / "x.npy", tmp_path / "y.npy"
    for path in files:
        np.save(path, rng.random((60, 3)))
    assert facts("profile", *files, "--tolerance", 0.02)["tolerance"] == 0.02
    calls = [(command, *files) for command in ("distance", "outliers", "pu")]
    for call in [*calls, ("denoise", files[0], "--clean", files[1])]:
        assert facts(*call, "--tolerance", 0.02) == facts(*call)
        assert "--tolerance" in error(*call, "--tolerance", 0.02, "--delta", 1)
