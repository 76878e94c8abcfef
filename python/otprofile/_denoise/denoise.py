"""Removes the mass of an image or histogram that a clean example does not account for."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.control import controlled
from .._base.errors import choice, count, refuse
from .._base.pickles import Result
from .._base.types import Floats, Number
from .._input.arrays import number, real_array
from .._input.masses import read_masses
from .._input.numbers import unrounded_floats
from .._profile.plots import plot_cut
from .._profile.profile import Profile
from .._profile.rules import find_jump, find_knee, find_root_knee
from .._solve.engine import Settings
from .._solve.solve import solve_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

METHODS = ("auto", "knee", "jump")
MAX_CELLS = 512 * 512
# With more pairs of non-zero cells than this, the exact profile can take over ten seconds.
_MOST_EXACT = (128 * 128) ** 2
_TOLERANCE = 0.01

# The default method. A pixel is dim below this share of the typical brightness of the mass.
_DIM = 0.6
# The dimmest pixel pays this share of the clean image's variance on top of its squared distance.
_DIM_PENALTY = 0.6
_KNEE_POWER = 0.6


@dataclass(frozen=True, eq=False, repr=False)
class Denoised(Result):
    """An image or histogram split in two. Both parts have its shape, and add up to it.

    Attributes:
        signal: The mass that was moved onto the clean example.
        noise: The rest.
        inlier_mass: The share of the total that is signal.
        profile: From the noisy cells with mass, in C order, to the clean ones; its total is 1.
    """

    signal: Floats
    noise: Floats
    inlier_mass: float
    profile: Profile
    _noisy: Floats

    def with_inlier_mass(self, share: float) -> "Denoised":
        """The same run, cut at another share. Nothing is solved again."""
        share = number(share, "inlier_mass", 0, 1)
        signal = np.zeros_like(self._noisy)
        cells = self._noisy > 0
        moved = self.profile.sent(share) / self.profile.sent()
        signal[cells] = self._noisy[cells] * np.minimum(moved, 1)
        return replace(self, signal=signal, noise=self._noisy - signal, inlier_mass=share)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draws the slope with its cut."""
        return plot_cut(self.profile, self.inlier_mass, "signal share", ax)

    def __repr__(self) -> str:
        shape = "×".join(map(str, self.signal.shape))
        return f"{shape} cells; {self.inlier_mass:.1%} of the mass kept as signal"


def denoise(
    noisy: Any,
    clean: Any,
    *,
    method: str = "auto",
    inlier_mass: float | None = None,
    tolerance: Number | None = None,
    delta: Number | None = None,
    max_cells: int = MAX_CELLS,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Denoised:
    """Splits `noisy` into the part that resembles `clean`, and noise.

    Cells are points, their values are masses, and the cost is the squared distance in cells. So
    the signal must be bright on dark, and lie about where it does in `clean`. Some mass is nearly
    always cut, even from a clean image.

    Args:
        noisy: A non-negative grey image, or a histogram with any number of axes.
        clean: An example of the same shape, without noise. Its total does not matter.
        method: "knee" and "jump" are the paper's rules on the plain profile. "auto" also makes dim
            cells dearer to move and gives `clean` some slack, which removes more noise.
        inlier_mass: The share of signal, if it is known.
        tolerance: As in `solve`. By default 0.01 past 128 × 128 non-zero cells in both inputs,
            and else 0, which is exact.
        delta: Selects the approximate solver, in squared cells.
        max_cells: The most non-zero cells in either input. Time grows as their power 1.6.
        n_threads: As in `solve`.
        progress: As in `solve`.

    Returns:
        The signal and the noise, each of the shape of `noisy`.
    """
    choice(method, "method", METHODS)
    if inlier_mass is not None:
        number(inlier_mass, "inlier_mass", 0, 1)
    limit, settings = count(max_cells, "max_cells", 1), Settings(delta, tolerance=tolerance)
    noisy, clean = _read(noisy, "noisy", limit), _read(clean, "clean", limit)
    if noisy.shape != clean.shape:
        raise ValueError(f"noisy has shape {noisy.shape} but clean {clean.shape}; resize one")
    x, y = (np.ascontiguousarray(np.argwhere(cells), dtype=float) for cells in (noisy, clean))
    masses = read_masses(noisy[noisy > 0], clean[clean > 0], (len(x), len(y)), normalise=True)
    if tolerance is None and delta is None and len(x) * len(y) > _MOST_EXACT:
        settings = Settings(tolerance=_TOLERANCE)
    if method == "auto":
        # A pixel's own cost is the squared length of one more coordinate.
        weights = clean[clean > 0] / clean.max()
        centre = np.average(y, axis=0, weights=weights)
        variance = np.average(((y - centre) ** 2).sum(axis=1), weights=weights)
        x = np.column_stack([x, np.sqrt(_DIM_PENALTY * variance * _dimness(noisy))])
        y = np.column_stack([y, np.zeros(len(y))])
        # Half as much room again: two examples never match stroke for stroke.
        masses = masses._replace(demand=masses.demand + (masses.demand + np.uint64(1)) // 2)
    with controlled(n_threads, progress) as control:
        profile = solve_points(x, y, masses, "sqeuclidean", settings, None, control)
    if inlier_mass is None and method == "auto":
        inlier_mass = find_root_knee(profile, _KNEE_POWER)
    elif inlier_mass is None:
        inlier_mass = find_knee(profile) if method == "knee" else find_jump(profile)
    whole = Denoised(noisy, np.zeros_like(noisy), 1.0, profile, noisy)
    return whole.with_inlier_mass(1.0 if inlier_mass is None else inlier_mass)


def _read(value: Any, name: str, limit: int) -> Floats:
    given = real_array(value, name)
    if not given.ndim:
        raise ValueError(f"{name} is one number; it must be an image or a histogram")
    if (cells := np.count_nonzero(given)) > limit:
        raise ValueError(
            f"{name} is too large: it has {cells:,} non-zero cells, and the limit is {limit:,}; "
            "downsample or crop it, or raise max_cells"
        )
    array = unrounded_floats(given, name).copy()
    refuse(~((array >= 0) & (array < 1e280)), given, name, "it must be finite and ≥ 0")
    if not cells:
        raise ValueError(f"{name} has no mass: it is all zeros")
    return array


def _dimness(noisy: Floats) -> Floats:
    """Per cell with mass, from 0 if it and its surroundings are bright to 1 if they are dark."""
    from scipy.ndimage import uniform_filter

    values = noisy / noisy.max()
    brightness = (values + uniform_filter(values, 3)) / 2
    typical = np.average(brightness, weights=values)
    return np.asarray(np.clip(1 - brightness[noisy > 0] / (_DIM * typical), 0, 1))
