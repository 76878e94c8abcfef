"""What the commands share: reading two files, and saying what was read."""

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array, Bools
from .arguments import file_options
from .files.arrays import read_array
from .files.pair import Pair, Selection, read_pair
from .files.source import Options


class Report(NamedTuple):
    lines: list[str]
    facts: dict[str, Any]
    notes: list[str]
    exit_code: int = 0


def chosen(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}


def selection_of(args: Namespace, *, is_mixed: bool = False) -> Selection:
    coded = tuple(getattr(args, "categorical", ()))
    if coded and not is_mixed:
        raise ValueError("--categorical cannot be used with --scale none, or with this --metric")
    return Selection(args.columns, args.ignore, args.impute, is_mixed, coded)


def read_files(args: Namespace) -> tuple[Pair, tuple[Any, Any]]:
    """The two files, and their weights or None."""
    pair = read_pair((args.first, args.second), file_options(args), selection_of(args))
    return pair, weights_of(args, pair)


def weights_of(args: Namespace, pair: Pair) -> tuple[Any, Any]:
    first, second = pair.sides
    return (
        args.first_weights and read_weights(args.first_weights, first.is_kept),
        args.second_weights and read_weights(args.second_weights, second.is_kept),
    )


def read_weights(path: Path, is_kept: Bools | None = None) -> Array:
    weights = np.atleast_1d(read_array(path, Options())[0].squeeze())
    if is_kept is not None and weights.shape != is_kept.shape:
        raise ValueError(f"{path} has shape {weights.shape}; it needs {len(is_kept)} weights")
    return weights if is_kept is None else weights[is_kept]


def about(pair: Pair) -> Report:
    first, second = pair.sides
    more = ", ..." if len(pair.columns) > 30 else ""
    lines = [f"columns used ({len(pair.columns)}): {', '.join(pair.columns[:30])}{more}"]
    named = [f"{name} ({role})" for name, role in pair.left_out.items() if role != "as asked"]
    notes = [f"columns left out: {', '.join(named)}; --columns overrides this"] if named else []
    facts = {
        "rows": first.table.rows,
        "columns": pair.columns,
        "left_out": pair.left_out,
        "unscored": np.flatnonzero(~first.is_kept).tolist(),
        "reference_rows": second.table.rows,
    }
    return Report(lines, facts, notes + pair.notes())
