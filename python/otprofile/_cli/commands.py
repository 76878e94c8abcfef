"""What each command reads, computes and writes."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.control import controlled
from .._base.types import Array, Bools
from .._detection.denoise import denoise
from .._detection.detect import classify_pu, detect_outliers
from .._detection.results import Detection, PUResult
from .._profile.plots import plot_cut
from .._profile.rules import find_knee
from .._solve.rpw import Robust, crossing, robust_profile
from .._solve.solve import solve, solve_sample
from .arguments import file_options
from .files.arrays import read_array, read_picture
from .files.layout import some_lines
from .files.pair import Pair, Selection, read_pair
from .files.source import Options
from .files.writing import IMAGE_SUFFIXES, TABLE_SUFFIXES, write_columns, write_picture, write_table
from .targets import check_targets, save_plot


class Report(NamedTuple):
    lines: list[str]
    facts: dict[str, Any]
    notes: list[str]


def _outliers(args: Namespace) -> Report:
    check_targets(args, TABLE_SUFFIXES)
    pair, (x, y), (first, second) = _read(args)
    weights = {"sample_weight": first, "reference_weight": second}
    found = detect_outliers(x, y, inlier_mass=args.inlier_mass, **weights, **_detection(args))
    share = {"inlier_mass": found.inlier_mass, "inlier_mass_interval": found.inlier_mass_interval}
    return _labelled(args, pair, found, found.is_outlier, "outlier", share)


def _pu(args: Namespace) -> Report:
    check_targets(args, TABLE_SUFFIXES)
    pair, (x, y), (first, second) = _read(args)
    weights = {"unlabeled_weight": first, "positives_weight": second}
    found = classify_pu(x, y, prior=args.prior, **weights, **_detection(args))
    share = {"prior": found.prior, "prior_interval": found.prior_interval}
    return _labelled(args, pair, found, found.is_positive, "positive", share)


def _profile(args: Namespace) -> Report:
    if [bool(args.first), bool(args.second)] != [args.cost is None] * 2:
        raise ValueError("give either X and Y, or --cost FILE")
    check_targets(args, (*TABLE_SUFFIXES, ".npz"))
    options = _chosen(args, "delta", "max_mass", "max_slope", "n_threads", "progress")
    if args.output is None or args.output.suffix.lower() != ".npz":
        options["max_plan_memory"] = 0
    if args.cost is None:
        pair, (x, y), (supply, demand) = _read(args)
        options |= _chosen(args, "metric", "max_memory")
        profile = solve_sample(x, y, supply, demand, **options)
        report = _about(pair)
    else:
        if args.columns or args.ignore or args.impute:
            raise ValueError("--columns, --ignore and --impute are for X and Y, not for --cost")
        cost, notes = read_array(args.cost, file_options(args)[0])
        paths = args.first_weights, args.second_weights
        profile = solve(cost, *(path and _weights(path) for path in paths), **options)
        report = Report([], {"shape": cost.shape}, notes)
    if args.output and args.output.suffix.lower() == ".npz":
        profile.save(args.output)
    elif args.output:
        slopes = np.insert(profile.slopes, 0, profile.slope(0))
        write_columns(args.output, {"mass": profile.masses, "cost": profile.costs, "slope": slopes})
    save_plot(args.plot, profile.plot)
    knee = find_knee(profile)
    facts = {name: getattr(profile, name).tolist() for name in ("masses", "costs", "slopes")}
    facts |= {"total_mass": profile.total_mass, "cost": profile.costs[-1], "knee": knee}
    lines = [repr(profile), "no knee" if knee is None else f"knee at mass {knee:.6g}"]
    return Report(
        lines + report.lines, report.facts | facts | {"delta": profile.delta}, report.notes
    )


def _distance(args: Namespace) -> Report:
    check_targets(args, TABLE_SUFFIXES)
    pair, points, weights = _read(args)
    robust = Robust.read(args.p, args.k, args.metric, args.delta)
    with controlled(args.n_threads, args.progress) as control:
        profile = robust_profile(*points, *weights, robust, control)
    facts = {"distance": crossing(profile, robust), "p": args.p, "k": args.k}
    if args.output:
        write_columns(args.output, {name: [value] for name, value in facts.items()})
    save_plot(args.plot, lambda: plot_cut(profile, 1 - facts["distance"], "mass moved", None))
    report = _about(pair)
    line = "robust distance {distance:.6g} (p = {p:g}, k = {k:g})".format(**facts)
    return Report([line, *report.lines], report.facts | facts, report.notes)


def _denoise(args: Namespace) -> Report:
    check_targets(args, (*IMAGE_SUFFIXES, ".npy", *TABLE_SUFFIXES))
    noisy, clean = map(read_picture, (args.first, args.second), file_options(args))
    notes = noisy.notes + clean.notes
    whites = [picture.white or picture.values.max(initial=0) for picture in (noisy, clean)]
    values = [noisy.masses(whites[0], args.invert), clean.masses(whites[1], args.invert)]
    if clean.white and np.median(values[1]) > clean.white / 2:
        notes.append("the clean image is mostly bright, and brightness is mass; see --invert")
    names = "method", "inlier_mass", "delta", "max_cells", "n_threads", "progress"
    found = denoise(*values, **_chosen(args, *names))
    if args.output:
        signal = whites[0] - found.signal if args.invert else found.signal
        write_picture(args.output, signal, noisy.white)
    save_plot(args.plot, found.plot)
    return Report(
        [repr(found)], {"shape": found.signal.shape, "inlier_mass": found.inlier_mass}, notes
    )


COMMANDS: dict[str, Callable[[Namespace], Report]] = {
    "outliers": _outliers,
    "pu": _pu,
    "profile": _profile,
    "distance": _distance,
    "denoise": _denoise,
}


def _chosen(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}


def _detection(args: Namespace) -> dict[str, Any]:
    options = _chosen(args, "method", "fdr", "metric", "delta", "random_state", "batch_size")
    options |= _chosen(args, "max_memory", "n_jobs", "n_threads", "progress")
    return options | {"scale": None if args.scale == "none" else args.scale}


def _read(args: Namespace) -> tuple[Pair, tuple[Any, Any], tuple[Any, Any]]:
    """The two files, their points, and their weights or None."""
    selection = Selection(args.columns, args.ignore, args.impute)
    pair = read_pair((args.first, args.second), file_options(args), selection)
    first, second = pair.sides
    weights = (
        args.first_weights and _weights(args.first_weights, first.is_kept),
        args.second_weights and _weights(args.second_weights, second.is_kept),
    )
    return pair, (first.points, second.points), weights


def _weights(path: Path, is_kept: Bools | None = None) -> Array:
    weights = np.atleast_1d(read_array(path, Options())[0].squeeze())
    if is_kept is not None and weights.shape != is_kept.shape:
        raise ValueError(f"{path} has shape {weights.shape}; it needs {len(is_kept)} weights")
    return weights if is_kept is None else weights[is_kept]


def _about(pair: Pair) -> Report:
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
    return Report(lines, facts, notes + pair.notes)


def _labelled(
    args: Namespace,
    pair: Pair,
    found: Detection | PUResult,
    flags: Bools,
    kind: str,
    share: dict[str, Any],
) -> Report:
    side, report = pair.sides[0], _about(pair)
    if args.output:
        added = {f"is_{kind}": flags.astype(int), "score": found.scores, "p_value": found.p_values}
        padded = {name: _per_row(values, side.is_kept) for name, values in added.items()}
        write_table(args.output, side.table, side.used, padded)
    save_plot(args.plot, found.plot)
    rows = np.flatnonzero(side.is_kept)[flags]
    lines = [repr(found)]
    if len(rows):
        top = rows[np.argsort(-found.scores[flags], kind="stable")[:6]].tolist()
        places = [side.table.lines[row] if side.table.lines else row + 1 for row in top]
        lines.append(f"clearest: {some_lines(places, 'line' if side.table.lines else 'row')}")
    facts = report.facts | share | {"method": found.method, f"{kind}s": rows.tolist()}
    return Report(lines + report.lines, facts, report.notes)


def _per_row(values: Array | None, is_kept: Bools) -> list[Any]:
    cells = np.full(len(is_kept), None)
    cells[is_kept] = values
    return list(cells)
