"""From p-values to the verdict, on ranks that are laid out by hand."""

from math import comb

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from otprofile._detection.calibration.hidden import Verdicts
from otprofile._detection.decision.drift import lacking_share
from otprofile._detection.decision.evidence import decide, standing_out
from otprofile._detection.decision.share import inlier_share
from otprofile._detection.decision.significance import chance_if_clean, significance_for

HIDDEN = 999


def even(count, low=0.0, high=1.0):
    """The p-values of rows that are spread evenly over these ranks."""
    return np.ceil(1000 * (low + (high - low) * (np.arange(count) + 0.5) / count)) / 1000


def equal(p_values):
    return np.ones(len(p_values)) / len(p_values)


def decided(p_values, surprises=0, values=None, **options):
    verdicts = Verdicts(
        p_values, 1 - p_values, (surprises + np.zeros(len(p_values)))[:, None], values, None
    )
    return decide(verdicts, equal(p_values), HIDDEN, **options)


@pytest.mark.parametrize("rows", [1, 2])
def test_the_chance_that_all_rows_come_first_is_one_in_all_orders(rows):
    p_values = np.full(rows, 1 / 11)
    found = chance_if_clean(p_values, equal(p_values), rows, 10)
    assert found == pytest.approx(1 / comb(10 + rows, rows), rel=0.25)


@pytest.mark.parametrize(("rows", "hidden"), [(40, 100), (400, 400), (3000, 60)])
def test_clean_orders_are_significant_at_the_significance(rng, rows, hidden):
    def chance():
        above = np.searchsorted(np.sort(rng.random(hidden)), rng.random(rows))
        return chance_if_clean((1 + above) / (hidden + 1), equal(above), rows, hidden)

    assert np.mean([chance() <= 0.05 for _ in range(1500)]) == pytest.approx(0.05, abs=0.02)


def test_the_significance():
    assert [significance_for(it) for it in (5, 100, 400, 10**6)] == pytest.approx(
        [0.15, (0.15 * 0.025) ** 0.5, 0.025, 0.025]
    )


def test_the_share_of_inliers():
    p_values = np.r_[even(300, 0, 0.05), even(700)]
    found = inlier_share(p_values, equal(p_values), 1000, HIDDEN)
    assert found.low < found.estimate == pytest.approx(0.7, abs=0.002)
    assert found.high == pytest.approx(0.7 + 1.96 * 0.0165, abs=0.003)


def test_even_p_values_get_no_flag():
    _, flags, share, _ = decided(even(1000))
    assert (flags.sum(), share.estimate) == (0, 1)


def test_the_cut_ends_where_the_outliers_do():
    _, flags, share, _ = decided(p_values := np.r_[even(300, 0, 0.05), even(700)])
    assert_array_equal(flags, p_values <= 0.05)
    assert share.estimate == pytest.approx(0.7, abs=0.002)


def test_weak_evidence_allows_only_a_few_flags():
    p_values = np.r_[even(45, 0, 0.04), even(955)]
    assert 0.002 < chance_if_clean(p_values, equal(p_values), 1000, HIDDEN) < 0.025
    assert 0 < decided(p_values).flags.sum() <= 1000**0.5 + 2


def test_clear_rows_are_no_evidence_against_the_others():
    mild = np.r_[even(30, 0.002, 0.04), even(770)]
    assert decided(mild).flags.sum() <= 1000**0.5
    assert 200 <= decided(np.r_[[0.001] * 200, mild]).flags.sum() <= 200 + 1000**0.5 + 2


def test_a_gross_row_needs_less_beside_others():
    needed = np.log(100 / 0.005)
    assert standing_out(np.r_[needed + 0.1, np.zeros(99)], 0.005).sum() == 1
    assert standing_out(np.r_[needed - 0.1, np.zeros(99)], 0.005).sum() == 0
    assert standing_out(np.r_[[needed - 0.1] * 2, np.zeros(98)], 0.005).sum() == 2
    assert_array_equal(np.flatnonzero(decided(even(100), 50 * (np.arange(100) == 60)).flags), [60])


@pytest.mark.parametrize(
    ("top", "flagged"),
    [
        ([9] * 20 + [5.5] * 100, 20),  # a crowd in the high ranks is drift
        ([6.5] * 20, 20),  # 1,000 rows have 1.5 as high by chance
        ([6.5] * 5, 0),
        ([8.6], 1),  # above log(1000 / 0.2)
        ([8.4], 0),
    ],
)
def test_under_drift_a_flag_must_hold_by_itself(top, flagged):
    values = np.r_[top, np.ones(1000 - len(top))]
    _, flags, share, _ = decided(np.exp(-values), values=values, drifts=True)
    assert_array_equal(flags, np.arange(1000) < flagged)
    assert share.estimate == pytest.approx(1 - flagged / 1000)


@pytest.mark.parametrize("expects_most", [False, True])
@pytest.mark.parametrize(
    ("p_values", "share"),
    [
        (even(1000), None),
        (np.r_[even(900, 0, 0.01), even(100)], None),
        (even(1000, 0, 0.7), 0.3),
        (even(1000, 0, 0.02), 0.98),
        (even(5, 0, 0.02), None),
    ],
)
def test_drift_is_a_part_of_the_reference_that_is_lacking(p_values, share, expects_most):
    found = lacking_share(p_values, equal(p_values), len(p_values), HIDDEN, expects_most)
    assert found == pytest.approx(share, abs=0.04)
