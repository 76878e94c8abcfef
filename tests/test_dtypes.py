"""Every type of column in pandas, Polars and Arrow is read as what it holds, or refused by name."""

import datetime as dt
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from otprofile import detect_outliers, solve_sample

ROWS = 40
COUNTS = [3, 1, 4, 1, 5, 9, 2, 6] * 4 + [5, 3, 5, 8, 9, 7, 9, 100]
WORDS = ["a", "b", "b", "c"] * 9 + ["a", "b", "c", "z"]
DAYS = [dt.datetime(2020, 1, 1) + dt.timedelta(count) for count in COUNTS]
SPANS = [dt.timedelta(seconds=count) for count in COUNTS]
DECIMALS = list(map(Decimal, COUNTS))
WIDTHS = (8, 16, 32, 64)


def runs(values):
    return pa.RunEndEncodedArray.from_arrays(list(range(1, ROWS + 1)), values)


def union(values):
    return pa.UnionArray.from_sparse(pa.array([0] * ROWS, pa.int8()), [pa.array(values)])


def holed(values):
    return [None, *values[1:]]


WHOLE = [f"{sign}int{width}" for sign in ("", "u") for width in WIDTHS]
MASKED = [f"{sign}Int{width}" for sign in ("", "U") for width in WIDTHS] + ["Float32", "Float64"]
NUMBERS = [
    *(pd.Series(COUNTS, dtype=it) for it in [*WHOLE, *MASKED, "float16", "float32", object]),
    pd.Series(COUNTS, dtype="longdouble"),
    pd.Series(COUNTS, dtype=pd.SparseDtype(float, 1.0)),
    pd.Series(COUNTS, dtype="int16[pyarrow]"),
    pd.Series(DECIMALS),
    *(pl.Series(COUNTS, dtype=getattr(pl, it)) for it in [*MASKED, "Int128", "UInt128"]),
    pl.Series(DECIMALS, dtype=pl.Decimal(10, 2)),
    *(pa.array(np.array(COUNTS, it)) for it in [*WHOLE, "float16", "float32", "float64"]),
    *(pa.array(DECIMALS, it(9, 2)) for it in (pa.decimal128, pa.decimal256)),
    pa.chunked_array([COUNTS[:7], COUNTS[7:]]),
    runs(COUNTS),
    union(COUNTS),
]
HOLED_NUMBERS = [
    *(pd.Series(holed(COUNTS), dtype=it) for it in ("Int8", "Float32", "int64[pyarrow]", object)),
    pd.Series(runs(holed(COUNTS)), dtype=pd.ArrowDtype(runs(COUNTS).type)),
    *(pl.Series(holed(COUNTS), dtype=it) for it in (pl.UInt8, pl.Int128, pl.UInt128)),
    pa.array(holed(COUNTS)),
    pa.array(holed(DECIMALS)),
    runs(holed(COUNTS)),
    union(holed(COUNTS)),
]
TEXT = [
    *(pd.Series(WORDS, dtype=it) for it in (object, "string", "string[pyarrow]", "category")),
    *(pl.Series(WORDS, dtype=it) for it in (pl.String, pl.Categorical, pl.Enum(list("zcba")))),
    *(pa.array(WORDS, it) for it in (pa.string(), pa.large_string(), pa.string_view())),
    pa.array(WORDS).dictionary_encode(),
    runs(WORDS),
]
DURATIONS = [
    *(pd.Series(SPANS).astype(f"m8[{unit}]") for unit in ("s", "ms", "ns")),
    *(pl.Series(SPANS, dtype=pl.Duration(unit)) for unit in ("ms", "ns")),
    *(pa.array(SPANS, pa.duration(unit)) for unit in ("s", "us")),
]
NO_MEASUREMENTS = [
    pd.Series(DAYS),
    pd.Series(DAYS).dt.tz_localize("UTC"),
    pd.Series(DAYS).dt.to_period("D"),
    pd.Series(DAYS, dtype="category"),
    pd.Series([[count] for count in COUNTS]),
    *(pl.Series(DAYS).cast(it) for it in (pl.Datetime, pl.Date, pl.Time)),
    pl.Series([[count] for count in COUNTS], dtype=pl.Array(pl.Int8, 1)),
    pl.Series([{"count": count} for count in COUNTS]),
    *(pa.array(DAYS).cast(it) for it in (pa.timestamp("s"), pa.date32(), pa.time64("us"))),
    pa.Array.from_pandas(pd.Series(DAYS).dt.to_period("D")),
    pa.array([[count] for count in COUNTS]),
    pa.array([[("count", count)] for count in COUNTS], pa.map_(pa.string(), pa.int8())),
]


def each(columns):
    def name(it):
        return f"{type(it).__module__.split('.')[0]} {getattr(it, 'type', None) or it.dtype}"

    return pytest.mark.parametrize("column", columns, ids=name)


def frame(column, **others):
    makers = {pd.Series: pd.DataFrame, pl.Series: pl.DataFrame}
    return makers.get(type(column), pa.table)({"odd": column, **others})


def screened(column):
    table = frame(column, other=np.random.default_rng(0).normal(size=ROWS))
    return detect_outliers(table[:], table[:-5], method="knee")


@each(NUMBERS)
def test_numbers_keep_their_values(column):
    for given in (column, frame(column)):
        profile = solve_sample(given, [0], [1] * ROWS, [ROWS], metric="cityblock")
        assert profile.cost(ROWS) == sum(COUNTS)
    assert solve_sample(np.ones(ROWS), [0], column, [1000]).total_mass == sum(COUNTS)


@each(HOLED_NUMBERS)
def test_a_null_is_a_missing_cell(column):
    with pytest.raises(ValueError, match=r"x\[0, 0\] \(column 'odd'\) is nan"):
        solve_sample(frame(column), [0])
    assert_array_equal(screened(column).scores, screened(pd.Series(holed(COUNTS))).scores)


@each(TEXT)
def test_text_is_compared_by_equality(column):
    assert_array_equal(screened(column).scores, screened(pd.Series(WORDS)).scores)
    with pytest.raises(TypeError, match="'odd'"):
        solve_sample(frame(column), [0])


@each(DURATIONS)
def test_a_span_of_time_counts_in_seconds(column):
    assert_array_equal(screened(column).scores, screened(pd.Series(COUNTS)).scores)


@each(NO_MEASUREMENTS)
def test_what_is_no_measurement_is_named(column):
    found = screened(column)
    assert found.columns == ["other"]
    assert "'odd'" in found.notes[0]
    with pytest.raises(TypeError, match="'odd'"):
        solve_sample(frame(column), [0])


def test_complex_numbers_are_refused():
    with pytest.raises(TypeError, match=r"sample\['odd'\]\[0\] is \(3\+0j\)"):
        screened(pd.Series(COUNTS, dtype=complex))


@pytest.mark.parametrize(
    "wrap",
    [pd.Index, pd.array, lambda it: dd.from_pandas(pd.Series(it, name="long name"), npartitions=2)],
    ids=["Index", "ExtensionArray", "Dask"],
)
def test_other_kinds_of_series_are_one_column(wrap):
    assert solve_sample(wrap([1.0, 2, 4, 5]), [0]).cost(1) == (1 + 4 + 16 + 25) / 4
    assert solve_sample([0, 1, 2, 3], [0], wrap([1.0, 2, 4, 5]), [12]).cost(12) == 2 + 16 + 45
