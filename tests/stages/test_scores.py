"""Each score on inputs whose answer can be worked out by hand, or by an independent way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from otprofile._base.control import Control
from otprofile._detection.scores import linear, neighbours, transport, trees
from otprofile._detection.scores.blend import Surprise, blend
from otprofile._detection.scores.bulk import Bulk
from otprofile._detection.scores.cells import States, Tails
from otprofile._detection.scores.encoder import Draw, Encoder
from otprofile._detection.scores.expectations import Plane
from otprofile._detection.scores.geometry import Geometry
from otprofile._detection.scores.protocol import Fitted, Scored, Sides
from otprofile._detection.scores.spelling import Slip, near_words
from otprofile._solve.engine import Settings

CONTROL = Control(1)


def sides_of(mix, rest, scale=None):
    cells, rng = np.concatenate([mix, rest]).astype(float), np.random.default_rng(0)
    geometry = Geometry.read("calibrated", "euclidean", scale, Settings(), None)
    draw = Draw(cells, len(mix), np.ones(len(rest)), [None] * cells.shape[1])
    encoder, rows = Encoder.fit(draw, geometry, False, 1, rng, CONTROL)
    return Sides(rows, len(mix), draw.weights, encoder.embedding, geometry, rng), encoder


def test_neighbours():
    sides, encoder = sides_of([[0, 0], [1, 10]], [[0, 0], [1, 0], [2, 0], [6, 0]])
    score, own = neighbours.fit(sides, CONTROL)
    assert_allclose(own.values, [1, (10 + 2 * 101**0.5) / 3, 3, 7 / 3, 7 / 3, 5])
    assert_allclose(own.parts[1], [0, 1])
    assert score(encoder.apply(np.array([[9.0, 0]]), CONTROL), CONTROL).values == [6]


@pytest.mark.parametrize("columns", [3, 40])
def test_the_linear_score_of_a_fitted_row_is_that_of_a_fit_without_it(rng, columns):
    points = rng.normal(size=(20, columns))
    sides, _ = sides_of(points[:8], points[8:])
    own = linear.fit(sides, linear.Ridge.fit(points, False), CONTROL).own.values
    centred, targets = points - points.mean(axis=0), sides.is_mixed - 0.4
    penalty = 30 * np.mean(np.sum(centred**2, axis=1)) * np.eye(columns)
    for row in range(20):
        x, y = np.delete(centred, row, 0), np.delete(targets, row)
        assert own[row] == pytest.approx(centred[row] @ np.linalg.solve(x.T @ x + penalty, x.T @ y))


def test_trees_find_the_column_that_parts_the_sides_also_in_new_rows(rng):
    points = rng.normal(size=(300, 3))
    points[:100, 1] += 20
    sides, encoder = sides_of(points[:100], points[100:], "auto")
    fitted, lengths = trees.fit(sides, CONTROL)
    assert lengths[1] == 1 > 3 * lengths[[0, 2]].max()
    for score, own in fitted.values():
        assert np.mean((own.values > 1 / 6) == sides.is_mixed) > 0.97
        new = score(encoder.apply(np.array([[0, 20.0, 0], [0, 0, 0]]), CONTROL), CONTROL)
        assert_allclose(new.values, [2 / 3, -1 / 3], atol=0.1)
        assert new.parts[0].argmax() == 1


def test_transport_finds_a_crowd_that_distance_cannot(rng):
    rest = np.linspace(0, 10, 200)[:, None]
    sides, encoder = sides_of(np.r_[rng.uniform(0, 10, 140), rng.uniform(0, 1, 60)][:, None], rest)
    score, own = transport.fit(sides, np.ones(1), CONTROL)
    assert own.values[140:].min() > np.median(own.values[:140])
    crowded, calm = score(encoder.apply(np.array([[0.5], [8.0]]), CONTROL), CONTROL).values
    assert crowded > 2 * calm


def test_a_group_smaller_than_the_rest_of_the_bulk_cannot_vouch_for_itself():
    points = np.r_[np.arange(90) % 2, [50] * 10][:, None]
    sides, encoder = sides_of(points, points)
    score = Bulk.fit(sides.rows.points[:100], encoder.embedding, "euclidean", CONTROL)
    assert_allclose(score(sides.rows.take(np.array([0, 99])), CONTROL).values, [0, 10])


def test_a_plane_finds_an_exact_sum_despite_wrong_rows_and_gaps(rng):
    terms = rng.normal(size=(200, 2))
    rows = np.c_[terms, terms.sum(axis=1)]
    rows[:3, 2], rows[3:13, 0] = [5, -4, 1e6], np.nan
    found = Plane.fit(rows).apply(np.array([[1, 2, 9], [np.nan, 2, 9]]))
    assert_allclose(found, [[7, 8, 3], [7, 2, 9]], atol=0.01)


def test_a_tail_by_hand():
    # Five of 100 misses lie beyond the start of 1, each by the factor e.
    tails = Tails.fit(np.r_[np.linspace(0.1, 1, 95), [np.e] * 5, np.nan][:, None])
    index = (5 * 1 + 20 * 0.3) / (5 + 20)
    assert_allclose(np.ravel(tails), [1, 7 / 101, index, 5])
    found = tails.surprises(np.array([[np.exp(index)], [0.01], [np.nan]]))
    assert_allclose(found.ravel(), [1 + np.log(101 / 7), 0, 0])


def test_counted_rows_of_a_wide_table_look_as_odd_as_new_ones(rng):
    counted, new = np.split(np.abs(rng.standard_t(3, (10_000, 400))), [500])
    tails = Tails.fit(counted)
    expected = pytest.approx(tails.surprises(new).max(axis=1).mean(), abs=0.15)
    assert tails.surprises(counted, are_counted=True).max(axis=1).mean() == expected
    assert tails.surprises(counted).max(axis=1).mean() != expected


def test_the_chances_of_states_by_hand():
    found = States.fit(np.array([90, 8, 1, 1, 0]), None)
    assert_allclose(np.exp(-found.new) * 100.1, [100.1, 10.1, 2.1, 2.1, 2.1])
    assert_allclose(np.exp(-found.counted[:4]) * 99.1, [99.1, 9.1, 1.1, 1.1])


def test_a_slip_is_surprising_only_where_right_words_are_not_as_near():
    counts = np.array([30, 30, 30, 0])
    towns, sizes = (
        States.fit(counts, near_words(it))
        for it in (["Ulm", "Bonn", "Kiel", "Kiek"], ["A1", "A2", "A3", "A4"])
    )
    new = States.fit(counts, None).new[3]
    assert (towns.new[3] - new, towns.meant[3]) == (pytest.approx(np.log(4 / 0.01)), 2)
    assert sizes.new[3] - new == pytest.approx(np.log(4 / 3.01))


def slips_between(first, second):
    differing = [
        at for at, pair in enumerate(zip(first, second, strict=False)) if pair[0] != pair[1]
    ]
    if first.lower().replace(" ", "") == second.lower().replace(" ", ""):
        yield Slip.CASE
    if len(first) == len(second) and len(differing) == 1:
        yield Slip.CHANGED
    if any(first[:at] + first[at : at + 2][::-1] + first[at + 2 :] == second for at in range(9)):
        yield Slip.SWAPPED
    for long, short in ((first, second), (second, first)):
        if any(long[:at] + long[at + 1 :] == short for at in range(len(long))):
            yield Slip.DROPPED


@given(st.lists(st.text("abA ", max_size=4), unique=True, max_size=12))
def test_each_word_is_paired_with_its_commonest_neighbour_by_each_slip(words):
    pairs = [(a, b) for a in range(len(words)) for b in range(len(words)) if a != b]
    expected = {(a, b, slip) for a, b in pairs for slip in slips_between(words[a], words[b])}
    found = set(map(tuple, near_words(words).tolist()))
    assert found <= expected
    for word, _, slip in expected:
        assert (word, min(b for a, b, it in expected if (a, it) == (word, slip)), slip) in found


def test_a_surprise_is_minus_the_log_of_the_share_above():
    surprise = Surprise.fit(np.arange(99.0))
    found = surprise(np.array([-1, 48.5, 88.5, 1e3, 1e300])) - surprise.offset
    assert_allclose(found[:3], np.log(100 / np.array([99.5, 50.5, 10.5])))
    assert found[2] < found[3] < found[4] < np.inf


def test_a_blend_follows_the_score_that_finds_something():
    calm, parts = np.tile(np.arange(100.0), 2), np.ones((200, 1))
    alarmed = calm + 1000 * (np.arange(200) < 30)
    made, found = blend(
        {
            name: Fitted(None, Scored(it, parts))
            for name, it in (("distance", calm), ("cells", alarmed))
        },
        100,
    )
    assert made.weights["cells"] > 0.99
    assert_array_equal(np.sort(np.argsort(-found.values)[:30]), np.arange(30))
