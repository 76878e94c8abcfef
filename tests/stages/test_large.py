"""The draw, the cut for many rows, and samples that are longer than their draw."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from problems import orders

from otprofile import classify_pu, detect_outliers
from otprofile._base.control import Control
from otprofile._detection.api import bound_request
from otprofile._detection.decision.evidence import standing_out
from otprofile._detection.large import draw, passes
from otprofile._detection.large.cut import count_surprises, least_gross
from otprofile._detection.large.reach import Reach, highest
from otprofile._detection.large.threads import OnThreads
from otprofile._detection.large.votes import Votes
from otprofile._detection.scores.blend import Blended
from otprofile._detection.scores.protocol import Rows
from otprofile._detection.scores.spelling import near_known, near_words
from otprofile._input.points import read_table
from otprofile._tables.hashes import cell_keys, mixed

CONTROL = Control(1)


class Numbers:
    """A part whose rows are whole numbers, and their form."""

    def __init__(self, rows=(), columns=1):
        self.rows, self.columns = np.array(rows, np.uint64), columns

    def batches(self):
        yield lambda: self.rows

    hashes, take, join = staticmethod(mixed), staticmethod(np.take), staticmethod(np.concatenate)


@given(
    parts=st.lists(st.lists(st.integers(0, 5) | st.integers(0, 2**64 - 1)), max_size=12),
    size=st.integers(1, 30),
    # So many columns that the spans must be narrowed again, or down to single hashes.
    columns=st.sampled_from([1, 2**45, 2**200]),
)
def test_the_draw_from_parts_is_that_from_sorting_all_rows(parts, size, columns):
    rows = np.array([row for part in parts for row in part], np.uint64)
    runner = OnThreads([*map(Numbers, parts)], 1, 1)
    drawn, count = passes.draw(runner, Numbers(columns=columns), size, CONTROL)
    assert count == len(rows)
    ordered, size = (
        sorted(rows.tolist(), key=lambda it: mixed(np.uint64([it]))[0]),
        min(size, count),
    )
    expected = [ordered[int((at + 0.5) * count / size)] for at in range(size)]
    assert ([] if drawn is None else drawn.tolist()) == expected


def test_a_crowd_of_copies_and_a_heavy_row_get_their_share(rng):
    hashes = mixed(np.append(np.arange(90_000), [7] * 10_000).astype(np.uint64))
    assert np.sum(hashes[draw.drawn_rows(hashes, 1000, None)[0]] == hashes[7]) in (100, 101)
    rows, counts = draw.drawn_rows(hashes[:100], 1000, np.r_[99, 0, np.ones(98)] / 99)
    assert (counts[rows == 0][0] in (502, 503), 1 in rows) == (True, False)


def test_a_cell_has_one_key_whatever_its_column_holds():
    columns = [7, None], [7.0, np.nan], pd.Categorical([7, None]), np.array([7, None, "x"], object)
    keys = [cell_keys(read_table(pd.Series(it), "x").columns[0])[:2].tolist() for it in columns]
    assert keys == [[keys[0][0], 0]] * 4
    assert keys[0][0]


@given(st.lists(st.text("abA ", max_size=3), min_size=2, max_size=12, unique=True))
def test_a_new_word_gets_the_commonest_neighbours_that_it_would_have_had(words):
    def best(pairs):
        own = pairs[pairs[:, 0] == len(words) - 1]
        return {slip: own[own[:, 2] == slip, 1].min() for slip in set(own[:, 2])}

    assert best(near_known(tuple(words[:-1]), words[-1:])) == best(near_words(words))


def gross(surprises, rows):
    both = np.c_[surprises, 0 * surprises]
    return np.sum(surprises >= least_gross(count_surprises(both), rows, 2000)[0])


def test_counted_surprises_stand_out_as_the_rows_do(rng):
    surprises = np.floor(64 * np.r_[rng.exponential(size=10**5), rng.uniform(6, 20, 900)]) / 64
    assert gross(surprises, len(surprises)) == standing_out(surprises, 0.005).sum() > 500


def test_a_gap_shows_a_row_that_the_hidden_rows_cannot(rng):
    def top(scale):
        """The highest 4,000 of ten million."""
        return 8 - scale * np.log(np.cumsum(rng.exponential(size=4000)) / 4000)

    assert sum(gross(top(1), 10**7) > 0 for _ in range(400)) <= 8
    assert gross(np.append(top(0.3), [16, 17]), 10**7) == 2
    assert gross(np.append(top(0.3), [16] * 20), 10**7) == 0


def wild_rows(values, step=0, known=0):
    cells = np.asarray(values, float)[:, None]
    reach = Reach(*map(np.array, ([0], [0.0], [step], [known], [np.inf])))
    farthest = highest([*map(reach.farthest, np.array_split(cells, 3))])
    return np.flatnonzero(reach.with_limits(farthest).has_wild(cells)).tolist()


def test_a_wild_cell_lies_beyond_a_gap_in_its_column(rng):
    normal = rng.normal(size=100_000)
    assert wild_rows([-9, np.nan, 12, *normal]) == [0, 2]
    assert wild_rows([12, *normal], known=11) == []
    assert wild_rows([*[12] * 6, *normal]) == []
    assert wild_rows([1.4, *rng.random(1000)]) == []
    assert wild_rows([50, *rng.integers(3, size=1000)], step=1) == [0]
    assert wild_rows([2, *rng.integers(2, size=1000)], step=1) == []
    assert wild_rows([7, *np.zeros(1000)]) == wild_rows([7, 1]) == []


@pytest.mark.parametrize("kind", ["standard_cauchy", "lognormal", "exponential"])
def test_a_heavy_tail_has_few_gaps(rng, kind):
    assert sum(bool(wild_rows(getattr(rng, kind)(size=2000))) for _ in range(500)) <= 7


@pytest.fixture
def tables(rng, small_draws):
    return orders(rng, 6000, 300), orders(rng, 800)


def test_a_long_sample_in_any_order(tables):
    sample, reference = tables
    sample.loc[0, "a"], sample.loc[1, "town"] = -1e6, "Keil"
    found = detect_outliers(sample, reference)
    assert len(found.profile.saturation_slopes) == 1000
    assert np.mean(found.is_outlier[2:] == (np.arange(2, 6000) >= 5700)) > 0.99
    assert found.inlier_mass == pytest.approx(0.95, abs=0.015)
    assert found.reasons[0].startswith("a -1000000 (usually")
    assert found.with_inlier_mass(0.9).reasons[1] == "town Keil (never in the reference; Kiel?)"
    assert np.allclose(found.contributions.sum(axis=1), 1)
    other = detect_outliers(sample[::-1].iloc[:, ::-1], reference, n_threads=1)
    assert_array_equal(other.scores[::-1], found.scores)


@pytest.mark.parametrize("options", [{}, {"scale": None}, {"allow_drift": True}, {"fdr": 0.1}])
def test_the_sieve_keeps_the_flags_and_spares_most_rows(tables, options):
    sample, reference = (read_table(it[["a", "b"]], "x") for it in tables)
    request, sides = bound_request(False, options)
    sides = sides._replace(tables=(sample.take(np.arange(0, 6000, 6)), reference))
    screen = passes.learn(sides, request, 6000, False, CONTROL)
    open_sieve = replace(screen, sieve=replace(screen.sieve, dealing=None))
    sieved, full = (it.judge(it.read(sample), CONTROL).verdicts for it in (screen, open_sieve))
    cut, cells = screen.cut, screen.read(sample).values
    flags = [cut.flags(cut.scores(it, cells)) for it in (sieved, full)]
    assert flags[1].sum() > 200
    assert np.sum(flags[0] != flags[1]) <= 3
    assert np.mean(sieved.values != full.values) > 0.6
    assert np.mean(sieved.p_values[:5700] < 0.3) == pytest.approx(0.3, abs=0.06)
    for row in range(1, 6000, 700):
        alone = screen.judge(screen.read(sample.take(np.array([row]))), CONTROL).verdicts
        assert alone.scores[0] == sieved.scores[row]


def test_a_clean_table_of_few_different_rows_gets_no_flag(rng, small_draws):
    sample, reference = rng.integers(2, size=(6000, 3)), rng.integers(2, size=(800, 3))
    assert not detect_outliers(sample, reference).is_outlier.any()
    sample[:900] = 1
    assert detect_outliers(sample, reference).inlier_mass == pytest.approx(0.85, abs=0.07)


def test_weights_and_priors_of_a_long_sample(tables):
    sample, reference = tables
    weights = np.where(np.arange(6000) >= 5700, 19, 1)
    assert classify_pu(sample, reference, unlabeled_weight=weights).prior == pytest.approx(
        0.5, abs=0.06
    )


@pytest.mark.parametrize("rows", [slice(4321, 4322), slice(4321, None)])
def test_an_error_names_the_row_whether_it_was_drawn_or_not(tables, rows):
    sample, reference = (it[["a", "b"]].to_numpy(copy=True) for it in tables)
    sample[rows] = 0
    with pytest.raises(ValueError, match=r"sample\[(432[1-9]|4[3-9]\d\d|5\d\d\d)\] is all zeros"):
        detect_outliers(sample, reference, metric="cosine")
    sample[rows] = np.inf
    with pytest.raises(ValueError, match="inf in row 4321"):
        detect_outliers(sample, reference)


def test_a_lone_wild_row_that_was_not_drawn(rng, small_draws):
    sample, reference = rng.normal(size=(60_000, 3)), rng.normal(size=(1500, 3))
    assert not detect_outliers(sample, reference).is_outlier.any()
    sample[777, 1] = 30
    assert np.flatnonzero(detect_outliers(sample, reference).is_outlier).tolist() == [777]


def test_a_heavy_tail_does_not_hide_a_wild_cell_in_another_column(rng, small_draws):
    sample, reference = (
        np.c_[rng.normal(size=(rows, 2)), rng.lognormal(0, 2, rows)] for rows in (60_000, 1500)
    )
    sample[777, 1] = 9
    found = detect_outliers(sample, reference)
    assert np.flatnonzero(found.is_outlier).tolist() == [777]
    assert found.reasons[777].startswith("1 9 (usually")


@pytest.mark.parametrize("share", [None, 0.95, 0.953])
def test_a_wild_cell_is_flagged_beside_a_crowd_that_was_learned(rng, small_draws, share):
    sample, reference = rng.normal(size=(20_000, 8)), rng.normal(size=(2000, 8))
    sample[:1000, :3] += 4
    sample[-6:, 5] = [9, -9, 10, -10, 11, -11]
    found = detect_outliers(sample, reference, inlier_mass=share)
    assert found.is_outlier[-6:].all()
    assert found.is_outlier[1000:].sum() < 60
    assert found.reasons[-1].startswith("5 -11 (usually")


def test_a_row_gets_folds_until_its_side_is_known():
    # The draw's rows at 0 to 9 are below the cut, and the first fold finds each 2 higher.
    drawn = np.arange(20.0)
    votes = Votes.fit(np.array([drawn + 2, drawn - 2]), drawn >= 10, drawn < 10)
    asked = []

    def fold(offset):
        def blend(rows, control):
            asked.append(rows.points[:, 0].tolist())
            return Blended(rows.points[:, 0] + offset, rows.points.copy(), rows.points)

        return blend

    model = SimpleNamespace(blends=[fold(2), fold(-2)], verdicts=lambda found: found[0])
    points = np.array([[3], [9.5], [15], [40]])
    rows = Rows(points, points, np.zeros(4, np.uint64), points, points, points)
    assert votes(model, rows, CONTROL).values == pytest.approx([3, 9.5, 15, 40])
    assert asked == [[3, 9.5, 15, 40], [9.5, 40]]


def test_a_long_sample_hides_more_of_the_reference(rng):
    sample, reference = (read_table(rng.normal(size=(it, 2)), "x") for it in (1500, 3000))
    request, sides = bound_request(False, {})
    sides = sides._replace(tables=(sample, reference))
    whole, long = (passes.learn(sides, request, 10**6, it, CONTROL).study for it in (True, False))
    assert whole.learned.hidden < long.learned.hidden == pytest.approx(3000)
