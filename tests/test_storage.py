import io
import json
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from oracles import assert_plan_fits
from problems import RATIONAL, TIES, WHOLE, problems, shares
from scipy.spatial.distance import cdist

from otprofile import Profile, solve, solve_sample, transport

COST, WEIGHTS = [[1, 2, 7], [2, 9, 4]], ([Fraction(3, 2), 1], [1, 1, 1])
# `data/format-N/` keeps these as version N of the format saved them. They are never rewritten.
KINDS = {
    "exact": lambda: solve(COST, *WEIGHTS),
    "wide": lambda: solve(np.array(COST) + 2**60, *WEIGHTS, max_mass=2.25),
    "approximate": lambda: solve(COST, *WEIGHTS, delta=0.5),
    "line": lambda: solve_sample([0, 1, 9], [1.5, 3], [1] * 3, [1] * 2, metric="euclidean"),
    "empty": lambda: solve([[np.inf]]),
}


def assert_equal_profiles(profile, other):
    for name in ("masses", "costs", "slopes", "saturation_slopes", "delta"):
        assert_array_equal(getattr(profile, name), getattr(other, name))
    for mass in np.linspace(0, other.total_mass, 7):
        assert_array_equal(profile.plan(mass).toarray(), other.plan(mass).toarray())
        assert profile.bounds(mass) == other.bounds(mass)


@pytest.mark.parametrize("kind", KINDS)
def test_files_and_pickles_keep_everything(tmp_path, kind):
    profile = KINDS[kind]()
    profile.save(tmp_path / "saved")
    assert [path.name for path in tmp_path.iterdir()] == ["saved"]
    assert_equal_profiles(Profile.load(tmp_path / "saved"), profile)
    assert_equal_profiles(pickle.loads(pickle.dumps(profile)), profile)


@pytest.mark.parametrize("kind", KINDS)
def test_files_of_format_1_open(kind):
    profile = Profile.load(Path(__file__).parent / "data" / "format-1" / f"{kind}.npz")
    assert_equal_profiles(profile, KINDS[kind]())
    if kind == "wide":
        assert profile.as_fractions()[2] == [2**60 + 1, 2**60 + 2, 2**60 + 3, 2**60 + 4]


def saved_bytes():
    file = io.BytesIO()
    KINDS["exact"]().save(file)
    return file.getvalue()


def test_truncated_files_are_refused():
    data = saved_bytes()
    for length in range(0, len(data), 37):
        with pytest.raises(ValueError, match="truncated"):
            Profile.load(io.BytesIO(data[:length]))


def test_a_changed_byte_is_refused_or_harmless():
    data, expected, refused = saved_bytes(), KINDS["exact"](), 0
    for at in range(0, len(data), 5):
        damaged = data[:at] + bytes([data[at] ^ 0x11]) + data[at + 1 :]
        try:
            profile = Profile.load(io.BytesIO(damaged))
        except ValueError:
            refused += 1
        else:
            assert_equal_profiles(profile, expected)
    assert refused > len(data) / 10


def test_foreign_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "other.npz"
    np.savez(path, masses=[1, 2])
    with pytest.raises(ValueError, match="is not a saved profile"):
        Profile.load(path)
    np.savez(path, header=np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="not a saved profile"):
        Profile.load(path)
    header = json.dumps({"format": "otprofile", "version": 999}).encode()
    np.savez(path, header=np.frombuffer(header, np.uint8))
    with pytest.raises(ValueError, match=r"version 999.*upgrade"):
        Profile.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "saved").write_text("old")
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        solve(COST).save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def members_of(profile):
    profile.save(file := io.BytesIO())
    return dict(np.load(io.BytesIO(file.getvalue())))


RNG = np.random.default_rng(0)
LARGER = [
    members_of(profile)
    for profile in (
        *(make() for make in KINDS.values()),
        solve(RNG.normal(size=(6, 5)), RNG.integers(0, 4, 6), RNG.integers(1, 4, 5)),
        solve(RNG.normal(size=(6, 5)), RNG.integers(1, 4, 6), RNG.integers(1, 4, 5), delta=0.5),
        solve_sample(*RNG.normal(size=(2, 7)), metric="cityblock"),
    )
]
ODD = st.sampled_from(
    [0, 1, -1, 2, 0.5, 1e308, 1e-320, np.nan, np.inf, 2**63, 10**400, None, True, "1e999999999"]
)


@st.composite
def edited_files(draw):
    members = dict(draw(st.sampled_from(LARGER)))
    name = draw(st.sampled_from(sorted(members)))
    if name == "header":
        header = json.loads(members[name].tobytes())
        header[draw(st.sampled_from(sorted(header)))] = draw(ODD | st.lists(ODD, max_size=4))
        members[name] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        return members
    old = members[name].tolist()
    new = [
        draw(st.sampled_from(old or [0]) | st.integers(0, 12))
        for _ in range(draw(st.integers(0, 2)))
    ]
    start = draw(st.integers(0, len(old)))
    end = start + draw(st.sampled_from([len(new), len(new), 0, 1]))
    edits = [old[:start] + new + old[end:], old[::-1], [value // 2 for value in old]]
    members[name] = np.array(draw(st.sampled_from(edits)), members[name].dtype)
    return members


@settings(max_examples=1500)
@given(edited_files())
def test_whatever_loads_is_convex_and_has_feasible_plans(members):
    np.savez(file := io.BytesIO(), **members)
    try:
        profile = Profile.load(io.BytesIO(file.getvalue()))
    except ValueError:
        return
    header = json.loads(members["header"].tobytes())
    unit = float(Fraction(*header["mass_unit"]))
    assert np.isfinite([profile.masses, profile.costs]).all()
    assert np.all(np.diff(profile.slopes) >= 0)
    chords = np.interp(profile.masses[1:-1], profile.masses[::2], profile.costs[::2], right=np.inf)
    slack = profile.delta * profile.total_mass + 1e-9 * np.abs(profile.costs).max()
    assert np.all(profile.costs[1:-1] <= chords + slack)
    for mass in np.linspace(0, min(profile.total_mass, header["logged_mass"] * unit), 9):
        plan = profile.plan(mass).toarray()
        assert plan.min(initial=0) >= 0
        assert plan.sum() == pytest.approx(mass)
        assert np.all(plan.sum(axis=1) <= members["supply"] * unit * (1 + 1e-9))
        assert np.all(plan.sum(axis=0) <= members["demand"] * unit * (1 + 1e-9))


@given(
    problems((TIES, WHOLE, RATIONAL)),
    st.sampled_from([None, 0.3, 40]),
    st.sampled_from([None, 0, 40]),
)
def test_whatever_is_saved_loads(problem, delta, memory):
    cost = np.array(problem.cost, dtype=float) / 7 if delta else problem.cost
    profile = solve(cost, *problem[1:], delta=delta, max_plan_memory=memory)
    assert_array_equal(pickle.loads(pickle.dumps(profile)).costs, profile.costs)


@given(*[st.lists(st.integers(0, 9) | st.floats(-9, 9), min_size=1, max_size=20)] * 2, shares)
def test_whatever_is_saved_from_the_line_loads(x, y, share):
    profile = solve_sample(
        x, y, [1] * len(x), [1] * len(y), metric="cityblock", max_mass=20 * share
    )
    assert_equal_profiles(pickle.loads(pickle.dumps(profile)), profile)


def replayed(members, mass):
    """A reader written from `docs/format.md` alone."""
    rows = len(members["supply"])
    flow = dict(enumerate([*members["supply"].tolist(), *members["demand"].tolist()]))
    parent, last = {}, []

    def path(node):
        return [node, *path(parent[node])] if node in parent else [node]

    for row, column in members["log_pivots"].reshape(-1, 2).tolist():
        if not mass:
            break
        from_column, from_row = path(column), path(row)
        falling = from_row[::-2] + from_column[::2]
        cut = min(falling, key=flow.get)
        amount = min(flow[cut], mass)
        for nodes in (from_column, from_row):
            for at, node in enumerate(nodes):
                flow[node] += amount if at % 2 else -amount
        mass -= amount
        if flow[cut]:
            last = [(row, column, amount)]
            break
        nodes, other = (from_row, column) if cut < rows else (from_column, row)
        for node in nodes[: nodes.index(cut) + 1]:
            parent[node], other, flow[node], amount = other, node, amount, flow[node]
    plan = np.zeros((rows, len(members["demand"])))
    edges = [(*sorted([node, above]), flow[node]) for node, above in parent.items()]
    for row, column, amount in edges + last:
        plan[row, column - rows] += amount
    return plan


@pytest.mark.parametrize("seed", range(8))
def test_the_format_page_is_enough_to_replay_plans(seed):
    rng = np.random.default_rng(seed)
    masses = rng.integers(0, 4, 14), np.r_[1, rng.integers(1, 4, 10)]
    profile = solve(rng.integers(0, 3, (14, 11)), *masses)
    for mass in range(int(profile.total_mass) + 1):
        assert_array_equal(replayed(members_of(profile), mass), profile.plan(mass).toarray())


def test_a_file_of_format_2_with_staircases_opens():
    profile = Profile.load(Path(__file__).parent / "data" / "format-2" / "staircases.npz")
    assert_equal_profiles(profile, solve_sample([0, 1, 9], [1.5, 3], [1, 2, 4], [3, 3]))


def test_a_file_of_format_2_with_copies_opens():
    profile = Profile.load(Path(__file__).parent / "data" / "format-2" / "copies.npz")
    x, y = np.arange(800).reshape(-1, 2) % 7, np.arange(700).reshape(-1, 2) % 5
    fresh = solve_sample(x, y, max_mass=0.9)
    for name in ("masses", "costs", "slopes", "delta"):
        assert_array_equal(getattr(profile, name), getattr(fresh, name))
    # Many plans are tied here, so a fresh solve need not pick the file's.
    for mass, slope in zip(profile.masses[1:], profile.slopes, strict=True):
        assert_plan_fits(
            profile, cdist(x, y, "sqeuclidean"), [1 / 400] * 400, [1 / 350] * 350, mass
        )
        assert profile.bounds(mass) == fresh.bounds(mass)
        assert_array_equal(
            np.isclose(profile.sent(mass), 1 / 400), profile.saturation_slopes <= slope
        )


def lattice_points():
    """Points with whole coordinates, so that the curve has few segments, and the file is small."""
    steps = np.arange(540)
    points = np.column_stack([steps * 7 % 23, steps * 11 % 29])
    return points[:280] + 9, points[280:]


@pytest.mark.parametrize("kind", ["pieces", "chords"])
def test_files_of_format_3_open(kind):
    """They are `solve_sample` on `lattice_points`, exact and within a tolerance."""
    path = Path(__file__).parent / "data" / "format-3" / f"{kind}.npz"
    profile, cost = Profile.load(path), cdist(*lattice_points(), "sqeuclidean")
    assert "log_joints" in np.load(path)
    assert profile.tolerance == (0.05 if kind == "chords" else 0)
    for mass in (100, 444.5, 560):
        lower, upper = profile.bounds(mass)
        optimum = transport(cost, [2] * 280, [3] * 260, mass=mass).cost
        assert lower - 1e-9 <= optimum <= upper + 1e-9
        assert upper - lower <= profile.tolerance * upper
        assert_plan_fits(profile, cost, [2] * 280, [3] * 260, mass)


@pytest.mark.parametrize("kind", ["pieces", "chords"])
def test_damaged_pieces_are_refused_or_feasible(kind, rng):
    saved = dict(np.load(Path(__file__).parent / "data" / "format-3" / f"{kind}.npz"))
    names, refused = sorted({"log_bases", "log_joints", "tangents"} & set(saved)), 0
    for name in rng.choice(names, 150):
        edited = saved[name].copy()
        edited[rng.integers(len(edited))] = rng.choice([0, 1, 541, 10**6, *rng.choice(edited, 4)])
        np.savez(file := io.BytesIO(), **saved | {name: edited[: None if rng.integers(9) else -1]})
        try:
            profile = Profile.load(io.BytesIO(file.getvalue()))
        except ValueError:
            refused += 1
            continue
        for mass in np.linspace(0, 560, 9):
            assert profile.sent(mass).sum() == pytest.approx(mass)
            assert max(profile.sent(mass).max() - 2, profile.received(mass).max() - 3) < 1e-9
            assert np.diff(profile.bounds(mass)) >= 0
    assert refused > 75
