"""What each command reads, computes and writes."""

from argparse import Namespace
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from .._base.control import controlled
from .._denoise.denoise import denoise
from .._profile.plots import plot_cut
from .._profile.rules import find_knee
from .._solve.rpw import Robust, crossing, robust_profile
from .._solve.solve import solve, solve_sample
from .arguments import file_options
from .files.arrays import IMAGE_SUFFIXES, read_array, read_picture, write_picture
from .files.writing import TABLE_SUFFIXES, write_columns
from .inputs import Report, about, chosen, read_files, read_weights
from .targets import check_targets, write_targets
from .wording import library_call


def _profile(args: Namespace) -> Report:
    if [bool(args.first), bool(args.second)] != [args.cost is None] * 2:
        raise ValueError("give either X and Y, or --cost FILE")
    check_targets(args, (*TABLE_SUFFIXES, ".npz"))
    options = chosen(args, "tolerance", "delta", "max_mass", "max_slope", "n_threads", "progress")
    if args.output is None or args.output.suffix.lower() != ".npz":
        options["max_plan_memory"] = 0
    if args.cost is None:
        pair, weights = read_files(args)
        options |= chosen(args, "metric", "max_memory")
        with library_call(args):
            x, y = (side.points for side in pair.sides)
            profile = solve_sample(x, y, *weights, **options)
        report = about(pair)
    else:
        if args.columns or args.ignore or args.impute:
            raise ValueError("--columns, --ignore and --impute are for X and Y, not for --cost")
        cost, notes = read_array(args.cost, file_options(args)[0])
        supply, demand = (
            it and read_weights(it) for it in (args.first_weights, args.second_weights)
        )
        with library_call(args):
            profile = solve(cost, supply, demand, **options)
        report = Report([], {"shape": cost.shape}, notes)

    def write(file: BinaryIO) -> None:
        if args.output.suffix.lower() == ".npz":
            profile.save(file)
            return
        slopes = np.insert(profile.slopes, 0, profile.slope(0))
        curve = {"mass": profile.masses, "cost": profile.costs, "slope": slopes}
        write_columns(file, args.output, curve)

    written = write_targets(args, profile.plot, output=write)
    knee = find_knee(profile)
    facts = {name: getattr(profile, name).tolist() for name in ("masses", "costs", "slopes")}
    facts |= {"total_mass": profile.total_mass, "cost": profile.costs[-1], "knee": knee}
    lines = [repr(profile), "no knee" if knee is None else f"knee at mass {knee:.6g}"]
    return Report(
        lines + report.lines + written,
        report.facts | facts | {"delta": profile.delta, "tolerance": profile.tolerance},
        report.notes,
    )


def _distance(args: Namespace) -> Report:
    check_targets(args, TABLE_SUFFIXES)
    pair, weights = read_files(args)
    x, y = (side.points for side in pair.sides)
    with library_call(args), controlled(args.n_threads, args.progress) as control:
        robust = Robust.read(args.p, args.k, args.metric, args.delta)
        if args.plot or args.tolerance is not None:
            robust = robust.with_curve(args.tolerance)
        profile = robust_profile(x, y, *weights, robust, control)
    facts = {"distance": crossing(profile, robust), "p": args.p, "k": args.k}
    written = write_targets(
        args,
        lambda: plot_cut(profile, 1 - facts["distance"], "mass moved", None),
        output=lambda file: write_columns(file, args.output, {k: [v] for k, v in facts.items()}),
    )
    report = about(pair)
    line = "robust distance {distance:.6g} (p = {p:g}, k = {k:g})".format(**facts)
    return Report([line, *report.lines, *written], report.facts | facts, report.notes)


def _denoise(args: Namespace) -> Report:
    check_targets(args, (*IMAGE_SUFFIXES, ".npy", *TABLE_SUFFIXES))
    noisy, clean = map(read_picture, (args.first, args.second), file_options(args))
    notes = noisy.notes + clean.notes
    whites = [picture.white or picture.values.max(initial=0) for picture in (noisy, clean)]
    values = [noisy.masses(whites[0], args.invert), clean.masses(whites[1], args.invert)]
    if clean.white and np.median(values[1]) > clean.white / 2:
        notes.append("the clean image is mostly bright, and brightness is mass; see --invert")
    names = "method", "inlier_mass", "tolerance", "delta", "max_cells", "n_threads", "progress"
    with library_call(args):
        found = denoise(*values, **chosen(args, *names))
    signal = whites[0] - found.signal if args.invert else found.signal
    written = write_targets(
        args, found.plot, output=lambda file: write_picture(file, args.output, signal, noisy.white)
    )
    facts = {"shape": found.signal.shape, "inlier_mass": found.inlier_mass}
    return Report([repr(found), *written], facts, notes)


def _screen(args: Namespace) -> Report:
    # The other commands start sooner without it.
    from .screening import screen

    return screen(args)


COMMANDS: dict[str, Callable[[Namespace], Report]] = {
    "outliers": _screen,
    "pu": _screen,
    "profile": _profile,
    "distance": _distance,
    "denoise": _denoise,
}
