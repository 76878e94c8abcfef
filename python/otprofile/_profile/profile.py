"""The result of a solve."""

import io
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import IO, TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.atomic import PathLike
from .._base.errors import refuse
from .._base.types import EPSILON, Array, Floats, Number, read_only
from .._base.units import in_units, scaled
from .._input.arrays import real_array
from .._input.masses import SINGLE_EPSILON, Masses, mass_slack
from .._input.numbers import as_floats
from . import storage
from .curve import Curve, curve_of, fractions_of, without_chords
from .plans import Plans, projected
from .plots import plot_profile
from .record import Record

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from scipy.sparse import coo_array

_DEFERRED = {
    "masses",
    "costs",
    "slopes",
    "total_mass",
    "delta",
    "tolerance",
    "_record",
    "_curve",
    "_plans",
}


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Profile:
    """The least cost ω(α) of moving mass α, for every α, with the plans that reach it.

    `solve` and `solve_sample` make one. It is frozen, and can be pickled.

    Attributes:
        masses: The K + 1 breakpoints, from 0.
        costs: The cost at each breakpoint, from 0.
        slopes: The K slopes, rising. With `delta` they come from the duals, and differ a little
            from the slopes of `costs`.
        total_mass: The last mass.
        delta: The error per unit of total mass; 0 if the profile is exact.
        tolerance: The relative error that was allowed; 0 if the profile is exact.
    """

    masses: Floats
    costs: Floats
    slopes: Floats
    total_mass: float
    delta: float
    tolerance: float

    if TYPE_CHECKING:
        _record: Record
        _curve: Curve
        _plans: Plans

    def __init__(self, record: Record) -> None:
        curve = curve_of(record)
        vars(self).update(
            masses=curve.masses,
            costs=curve.costs,
            slopes=curve.slopes,
            total_mass=float(curve.masses[-1]),
            delta=record.delta,
            tolerance=record.tolerance,
            _record=record,
            _curve=curve,
            _plans=Plans(record),
        )

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # For a small problem, making the arrays takes longer than the solve.
            if name in _DEFERRED and (make := vars(self).get("_make")):
                self.__init__(make())
                vars(self).pop("_make", None)
            return object.__getattribute__(self, name)

    @overload
    def cost(self, mass: Number) -> float: ...
    @overload
    def cost(self, mass: ArrayLike) -> Floats: ...
    def cost(self, mass: Any) -> Any:
        """The cost of moving `mass`, a number or an array."""
        return _unwrapped(np.interp(self._checked(mass), self.masses, self.costs))

    @overload
    def slope(self, mass: Number) -> float: ...
    @overload
    def slope(self, mass: ArrayLike) -> Floats: ...
    def slope(self, mass: Any) -> Any:
        """The marginal cost at `mass`: at a breakpoint, that of the segment that ends there.

        It is infinite if no mass can move.
        """
        given = real_array(mass, "mass")
        # In float32, 0.3 is a little above the breakpoint that it stands for.
        is_narrow = given.dtype.kind == "f" and given.dtype.itemsize < 8
        masses = self._checked(given) * (1 - is_narrow * SINGLE_EPSILON)
        return _unwrapped(np.append(self.slopes, math.inf)[self._segment(masses)])

    @overload
    def mass_at_slope(self, slope: Number) -> float: ...
    @overload
    def mass_at_slope(self, slope: ArrayLike) -> Floats: ...
    def mass_at_slope(self, slope: Any) -> Any:
        """The mass worth moving when a unit left behind costs `slope`. Ties are moved."""
        slopes = as_floats(real_array(slope, "slope"), "slope")
        refuse(np.isnan(slopes), slopes, "slope", "it must be a number")
        return _unwrapped(self.masses[np.searchsorted(self.slopes, slopes, "right")])

    @overload
    def bounds(self, mass: Number) -> tuple[float, float]: ...
    @overload
    def bounds(self, mass: ArrayLike) -> tuple[Floats, Floats]: ...
    def bounds(self, mass: Any) -> Any:
        """`(lower, upper)` around the true optimum at `mass`; equal if the profile is exact.

        The upper bound is `cost(mass)`, and the lower one comes from the run's duals.
        """
        masses, upper = self._checked(mass), self.cost(mass)
        if len(chords := self._curve.tangents):
            at = self._segment(masses) - (len(self.slopes) - len(chords))
            starts, costs, slopes = np.moveaxis(chords[np.maximum(at, 0)], -1, 0)
            lower = (costs + slopes * (masses[..., None] - starts)).max(axis=-1)
            return _unwrapped(np.where(at < 0, upper, np.minimum(lower, upper))), upper
        if not (self.delta and self.total_mass):
            return upper, self.cost(mass)
        at = self._segment(masses)
        share = (masses - self.masses[at]) / (self.masses[at + 1] - self.masses[at])
        lower = (1 - share) * self._curve.lower[at, 0] + share * self._curve.lower[at, 1]
        return _unwrapped(np.minimum(lower, upper)), upper

    def plan(self, mass: Number | None = None) -> "coo_array":
        """A plan that moves `mass`, by default `total_mass`, at the cost `cost(mass)`.

        Entry (i, j) is the mass that goes from supply point i to demand point j.
        """
        return self._plans.at(self._in_units(mass))

    def sent(self, mass: Number | None = None) -> Floats:
        """Per supply point, the mass that `plan(mass)` takes from it."""
        return np.asarray(self.plan(mass).sum(axis=1), dtype=float)

    def received(self, mass: Number | None = None) -> Floats:
        """Per demand point, the mass that `plan(mass)` brings to it."""
        return np.asarray(self.plan(mass).sum(axis=0), dtype=float)

    def project(self, y: Any, mass: Number | None = None) -> Floats:
        """Where each supply point goes: the mean of the `y` that `plan(mass)` sends it to.

        Args:
            y: (m, d) or (m,): the demand points, or any values that belong to them.
            mass: By default, `total_mass`.

        Returns:
            (n, d) or (n,); NaN for a point that sends nothing.
        """
        return projected(self.plan(mass), y)

    @property
    def saturation_slopes(self) -> Floats:
        """Per supply point, the slope at which it is used up; `inf` if it never is.

        A point without mass has the first slope.
        """
        record = self._record
        slopes = np.append(scaled(record.slopes, record.cost_unit), math.inf)
        at = np.searchsorted(record.ends, record.used_up_at)
        is_reached = record.used_up_at <= math.floor(record.limit)
        return read_only(np.where(is_reached, slopes[at], math.inf))

    def as_fractions(self) -> tuple[list[Fraction], list[Fraction], list[Fraction]]:
        """`(masses, costs, slopes)`, exactly.

        Raises:
            ValueError: The profile is approximate, or the costs were inexact floats.
        """
        if self.delta or self.tolerance:
            option = "delta" if self.delta else "tolerance"
            raise ValueError(f"an approximate profile has no exact form; solve without {option}")
        if not self._record.is_whole:
            raise ValueError("the costs were inexact floats; pass int, Fraction or Decimal costs")
        return fractions_of(self._record)

    def plot(self, axes: "Sequence[Axes] | None" = None) -> "Figure":
        """Draws the cost and the slope against the mass, on two `axes` or a new figure."""
        return plot_profile(self, axes)

    def save(self, path: PathLike | IO[bytes]) -> None:
        """Writes the profile and its plans, without pickle. A path is replaced atomically."""
        storage.save(self._record, path)

    @classmethod
    def load(cls, path: PathLike | IO[bytes]) -> "Profile":
        """Reads what `save` wrote, in this release or an earlier one.

        Raises:
            ValueError: The file is damaged, is not a profile, or is from a newer release.
        """
        return cls(storage.load(path))

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle holds the versioned file, so later releases can read it too.
        file = io.BytesIO()
        self.save(file)
        file.seek(0)
        return Profile.load, (file,)

    def __repr__(self) -> str:
        rows, columns = len(self._record.masses.supply), len(self._record.masses.demand)
        kind = f"tolerance={self.tolerance:.3g}" if self.tolerance else "exact"
        kind = f"delta={self.delta:.3g}" if self.delta else kind
        return (
            f"Profile({rows}×{columns}, {kind}, segments={len(self.slopes)}, "
            f"total_mass={self.total_mass:.6g}, cost={self.costs[-1]:.6g})"
        )

    def _checked(self, mass: Any) -> Floats:
        given = real_array(mass, "mass")
        masses = as_floats(given, "mass")
        slack = self.total_mass * mass_slack(self._record.masses, given.dtype)
        is_inside = (masses >= -slack) & (masses <= self.total_mass + slack)
        refuse(~is_inside, given, "mass", f"the profile covers 0 to {self.total_mass}")
        return np.clip(masses, 0, self.total_mass)

    def _segment(self, masses: Floats) -> Array:
        # 0.1 × 3 is at the breakpoint 0.3, not past it.
        return np.asarray(np.searchsorted(self.masses[1:], masses * (1 - 2 * EPSILON)))

    def _in_units(self, mass: Number | None) -> Fraction:
        record = self._record
        if mass is None:
            return record.limit
        checked = self._checked(mass)
        if np.ndim(checked):
            raise TypeError("mass must be one number for a plan, not an array")
        at = int(self._segment(checked)) + 1
        is_float = isinstance(mass, float | np.floating | np.ndarray)
        if is_float and at < len(self.masses) and checked >= self.masses[at] * (1 - 2 * EPSILON):
            return min(Fraction(int(self._curve.ends[at])), record.limit)
        return max(Fraction(0), min(in_units(mass, record.masses.unit), record.limit))


def deferred(make: "Callable[[], Record]") -> Profile:
    """A profile whose record is made when it is first needed."""
    profile = object.__new__(Profile)
    vars(profile)["_make"] = make
    return profile


def masses_of(profile: Profile) -> Masses:
    """The supply and the demand that it was solved for."""
    return profile._record.masses


def basis_of(profile: Profile, mass: Number | None) -> tuple[Array, float]:
    """Per node, its parent in the optimal basis at `mass`, and that basis's slope.

    It needs a log of pivots. The slope can be that of a segment too short to show in `slopes`.
    """
    record, units = profile._record, math.ceil(profile._in_units(mass))
    segment = record.slopes[np.searchsorted(record.ends, np.uint64(units)) :][:1]
    return profile._plans.basis(units), float(scaled(segment, record.cost_unit).sum())


def likely_slopes(profile: Profile) -> tuple[Floats, Floats]:
    """`masses` and `slopes`, with each chord in small steps that are nearer to the true slope."""
    return without_chords(profile._curve)


def optima_around(profile: Profile, mass: Number | None) -> list[tuple["coo_array", float]]:
    """If `mass` is on a chord: the optimal plan at each end, and a slope at which it is optimal."""
    record = profile._record
    at = int(np.searchsorted(record.ends, np.uint64(math.ceil(profile._in_units(mass)))))
    if not len(record.tangents) or (chord := at - len(record.ends) + len(record.tangents)) < 0:
        return []
    ends, slopes = record.ends[at - 1 : at + 1].tolist(), record.tangents[chord]
    plans = (profile._plans.at(Fraction(end)) for end in ends)
    return list(zip(plans, scaled(slopes, record.cost_unit).tolist(), strict=True))


def steps_of(profile: Profile) -> Array:
    """For points of mass 1 on a line: the row and the column that each step matches, as nodes."""
    log = profile._record.log
    if "line" not in log:
        return log["pairs"].reshape(-1, 2)
    nodes, steps = log["line"].reshape(-1, 2).T
    return nodes[np.lexsort((nodes, steps))[: 2 * int(profile.total_mass)]].reshape(-1, 2)


def renumbered(profile: Profile, rows: Array, columns: Array) -> Profile:
    """The same result for the problem from which `rows` and `columns` picked this one."""
    return Profile(profile._record.renumbered(rows, columns))


def _unwrapped(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


# Pickles name the public path, which never moves.
Profile.__module__ = "otprofile"
