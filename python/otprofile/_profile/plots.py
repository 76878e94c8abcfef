"""Pictures of a profile."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

from .._base.extras import optional
from .._base.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Drawn(Protocol):
    """What a picture needs of a profile."""

    @property
    def masses(self) -> Floats: ...
    @property
    def costs(self) -> Floats: ...
    @property
    def slopes(self) -> Floats: ...
    @property
    def delta(self) -> float: ...
    def bounds(self, mass: Any) -> Any: ...


def plot_profile(profile: Drawn, axes: "Sequence[Axes] | None") -> "Figure":
    if axes is None:
        axes = _new_axes(2)
    elif not hasattr(axes, "__len__") or len(axes) != 2:
        raise ValueError("axes must be two matplotlib axes: one for the cost, one for the slope")
    left, right = axes
    left.plot(profile.masses, profile.costs)
    if profile.delta:
        left.fill_between(profile.masses, *profile.bounds(profile.masses), alpha=0.3, linewidth=0)
    left.set(xlabel="mass moved", ylabel="cost")
    return _draw_slope(profile, right)


def plot_cut(profile: Drawn, mass: float, label: str, ax: "Axes | None") -> "Figure":
    ax = _new_axes(1) if ax is None else ax
    ax.axvline(mass, color="C3", linestyle="--", label=f"{label} {mass:.3f}")
    ax.legend(loc="upper left")
    return _draw_slope(profile, ax)


def _new_axes(columns: int) -> Any:
    pyplot = optional("matplotlib.pyplot")
    return pyplot.subplots(1, columns, figsize=(4.5 * columns, 3.4), layout="constrained")[1]


def _draw_slope(profile: Drawn, ax: Any) -> "Figure":
    if len(profile.slopes):
        ax.plot(profile.masses, [profile.slopes[0], *profile.slopes], drawstyle="steps-pre")
    ax.set(xlabel="mass moved", ylabel="slope")
    figure: Figure = ax.figure
    return figure
