import io
import json
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from otprofile import Profile, solve, solve_sample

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
