"""The stage that reads tables: roles, categories, precision, copies and changes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from otprofile._input.columns import Column
from otprofile._tables.categories import by_frequency, count_categories
from otprofile._tables.changes import Changes
from otprofile._tables.copies import find_repeats
from otprofile._tables.notes import Notes
from otprofile._tables.precision import align_precision
from otprofile._tables.roles import Role, role_of
from otprofile._tables.schema import Schema

STEPS = np.arange(100)
NORMAL = np.random.default_rng(0).normal(size=(2, 100))
JITTERED = 977 * STEPS + np.random.default_rng(0).integers(900, size=100)


def schema(*categories):
    places = tuple(range(len(categories)))
    return Schema(places, places, ("numbers",) * len(categories), categories, False)


@pytest.mark.parametrize(
    ("name", "sides", "role"),
    [
        ("n", [STEPS + 100, STEPS], Role.COUNTER),
        ("n", [STEPS, np.append(STEPS, 7)], Role.COUNTER),
        ("n", [np.tile(STEPS, 2)], Role.COUNTER),
        ("ref", [700_000 + JITTERED, 500_000 + JITTERED], Role.COUNTER),
        ("t", [25 + STEPS / 4, STEPS / 4], Role.COUNTER),
        ("depth", [STEPS / 4, STEPS / 4], Role.MEASURE),
        ("depth", [10 * STEPS, 10 * STEPS], Role.MEASURE),
        ("price", [1000 + 40 * STEPS + STEPS**2] * 2, Role.MEASURE),
        ("cents", [100 * (5000 + JITTERED), 5000 + JITTERED], Role.MEASURE),
        ("amountpaid", [JITTERED], Role.MEASURE),
        ("invoice_number", [JITTERED], Role.IDENTIFIER),
        ("customerid", [JITTERED], Role.IDENTIFIER),
        ("StoreID", [STEPS % 4], Role.CODE),
        ("%", [JITTERED], Role.MEASURE),
        ("bytes", list(np.round(1e9 + 1e7 * NORMAL)), Role.MEASURE),
        ("bytes", [np.round(1e9 + 1e7 * NORMAL[0])], Role.MEASURE),
        ("at", [1.7e9 + 1e5 + JITTERED, 1.7e9 + JITTERED], Role.TIMESTAMP),
        ("at", [1.7e12 + JITTERED], Role.TIMESTAMP),
        ("created", list(np.round(1e9 + 1e7 * NORMAL)), Role.TIMESTAMP),
        ("day", [20260101 + STEPS % 28], Role.TIMESTAMP),
        ("due date", [45_000 + STEPS % 30], Role.DATE),
        ("sales to date", [NORMAL[0]], Role.MEASURE),
        ("small", [np.array([-128, 127] * 50, np.int8)], Role.MEASURE),
        ("town", [["Ulm", "Ry"] * 50], Role.LABEL),
        ("code", [[f"A{at}" for at in STEPS]], Role.IDENTIFIER),
        ("when", [["1/2/2026 08:30", "2026-02-01T08:30Z"] * 50], Role.DATE),
        ("x", [[np.nan] * 100], Role.EMPTY),
    ],
)
def test_roles(name, sides, role):
    for step in (1, -1):
        assert role_of(name, [Column.of_array(np.array(it)[::step]) for it in sides]) is role


def test_a_close_call_among_many_labels_does_not_depend_on_their_order(rng):
    days = np.datetime64("2020-01-01") + np.arange(1000)
    cells = np.array([*days.astype(str), *(f"u{it}" for it in range(1000))])
    roles = {role_of("x", [Column.of_array(rng.permutation(cells))]) for _ in range(10)}
    assert roles in ({Role.DATE}, {Role.IDENTIFIER})


def test_a_number_among_words_is_its_word():
    sides = [Column.of_cells(np.array(it, object)) for it in (["S", 7, 7.0, None], ["7", "S", "M"])]
    categories, counts = count_categories(sides)
    assert categories == ["S", "7", "M"]
    assert_array_equal(counts, [[1, 2, 0], [1, 1, 1]])
    assert by_frequency(sides) == by_frequency(sides[::-1]) == ("7", "S", "M")


def test_an_accent_is_the_same_however_it_is_encoded():
    sides = (np.array([it], object) for it in ("Ko\u0308ln", "K\u00f6ln"))
    assert by_frequency([*map(Column.of_cells, sides)]) == ("K\u00f6ln",)


@pytest.mark.parametrize(
    "saved",
    [
        *(lambda it, decimals=decimals: it.round(decimals) for decimals in range(1, 13)),
        lambda it: it.astype(np.float32).astype(float),
        np.vectorize(lambda it: float(f"{it:g}")),
    ],
)
@pytest.mark.parametrize("side", [0, 1])
def test_thirds_are_equal_however_they_were_saved(saved, side):
    sides = [np.arange(1, 40)[:, None] / 3 for _ in "sr"]
    sides[side] = saved(sides[side])
    align_precision(*sides, schema(None), Notes())
    assert_array_equal(*sides)
    assert len(np.unique(sides[0])) == 39


def test_the_last_digits_around_a_large_offset_are_kept():
    sample, reference = (
        1e9 + np.array([[0.25], [0.5], [2.75]]),
        1e9 + np.array([[0.3], [0.6], [0.95]]),
    )
    align_precision(sample, reference, schema(None), Notes())
    assert_array_equal(sample.ravel() - 1e9, [0.25, 0.5, 2.75])


def test_a_listing_is_counted_once_and_a_crowd_is_not():
    crowd, twice = np.append(np.arange(20), [0] * 30), np.tile(np.arange(100, 120), 2)
    found = find_repeats((crowd, twice), ("sample", "reference"), notes := Notes())
    assert_array_equal(found.sample, np.arange(50))
    assert_array_equal(found.reference, np.tile(np.arange(20), 2))
    assert notes.sentences[0].startswith("reference repeats its rows: 20 of 40")


def test_changes_by_hand():
    sample, reference = np.array(
        [[[0, 0], [1, 0], [2, 2], [3, 2]], [[2, 1], [3, 1], [4, 1], [5, 2]]], float
    )
    assert_allclose(
        Changes.between(sample, reference, schema(None, ("a", "b", "c"))).sizes, [0.5, 0.75]
    )
