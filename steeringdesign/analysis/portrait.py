"""The drawing of a phase plane, layer by layer, in ns and ns/day."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import plotting
from ..model import Loop, matrices
from ..plotting import NS_PER_DAY, Style
from ..policies import Policy
from ..simulation import Run
from ..units import NS, Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

View = tuple[float, float]  # the half-widths of the picture, in s and fractional frequency
_SLOWER, _FASTER = "#E4ECF6", "#FCF2DF"


def frame(ax: Axes, view: View) -> None:
    """Set the limits and labels, and mark the origin."""
    ax.set(xlim=(-view[0] / NS, view[0] / NS), xlabel=plotting.OFFSET_LABEL)
    ax.set(ylim=(-view[1] / NS_PER_DAY, view[1] / NS_PER_DAY), ylabel=plotting.FREQUENCY_LABEL)
    ax.locator_params(axis="x", nbins=7)
    ax.axhline(0, color="0.7", lw=0.5, zorder=1)
    ax.axvline(0, color="0.7", lw=0.5, zorder=1)


def _grid(view: View, columns: int, rows: int, reach: float = 1.0) -> list[Array]:
    x, y = (
        np.linspace(-reach, reach, n) * half for n, half in zip((columns, rows), view, strict=True)
    )
    return list(np.meshgrid(x, y))


def regions(ax: Axes, policy: Policy, view: View) -> None:
    """Shade where the command slows the clock, and where it speeds it up."""
    x, y = _grid(view, *([500, 500] if hasattr(policy, "surface") else [160, 160]))
    command = policy(x, y)
    largest = np.abs(command[np.isfinite(command)]).max(initial=0)
    if largest:
        levels, colours = [-2, -1e-9, 1e-9, 2], [_SLOWER, "white", _FASTER]
        ax.contourf(x / NS, y / NS_PER_DAY, command / largest, levels, colors=colours, zorder=0)
        ax.fill([], [], fc=_SLOWER, ec="0.7", lw=0.5, label="command < 0")
        ax.fill([], [], fc=_FASTER, ec="0.7", lw=0.5, label="command > 0")


def surface_points(policy: Policy, view: View) -> Array:
    """Return (offset, frequency) rows on S = 0, or for other policies where the command flips."""
    level = getattr(policy, "surface", policy)
    low, high = np.full(401, -view[0]), np.full(401, view[0])
    y = np.linspace(-view[1], view[1], 401)
    # Spend the points on the stretch that is in view, where a shallow line may be short.
    crossing = np.flatnonzero(np.sign(level(low, y)) != np.sign(level(high, y)))
    if len(crossing):
        y = np.linspace(y[max(crossing[0] - 1, 0)], y[min(crossing[-1] + 1, 400)], 401)
    low, high = 100 * low, 100 * high
    side = np.sign(level(low, y))
    found = side * level(high, y) < 0
    for _ in range(60):
        middle = (low + high) / 2
        same = np.sign(level(middle, y)) == side
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    found &= side * level(high + 1e-9 * view[0], y) < 0  # the edge of a dead band is no flip
    return np.column_stack([high, y])[found]


def surface(ax: Axes, policy: Policy, view: View, colour: str, name: str = "") -> None:
    """Draw the switching surface, and any boundary layer."""
    x, y = surface_points(policy, view).T
    if not len(x):
        return
    what = "surface S = 0" if hasattr(policy, "surface") else "command = 0"
    style: Style = {"color": colour, "ls": (0, (5, 2)), "lw": 1.3, "zorder": 4, "gid": "surface"}
    ax.plot(x / NS, y / NS_PER_DAY, label=f"{name} {what}".strip(), **style)
    if layer := getattr(policy, "boundary_layer", 0):
        edges = (y - layer) / NS_PER_DAY, (y + layer) / NS_PER_DAY
        ax.fill_between(x / NS, *edges, color=colour, alpha=0.12, lw=0, label="boundary layer")


def flow(ax: Axes, loop: Loop, policy: Policy, view: View) -> None:
    """Draw the direction in which one sampled step moves each state."""
    x, y = _grid(view, 16, 14, 0.94)
    state = np.stack([x, y], axis=-1)
    push = policy(x, y)[..., None] * matrices.input_vector(loop.interval, policy.knob)
    move = (state @ matrices.transition(loop.interval).T + push - state) / view
    move *= 0.075 / np.maximum(np.linalg.norm(move, axis=-1, keepdims=True), 1e-300)
    move *= np.divide(view, (NS, NS_PER_DAY))
    ax.quiver(
        x / NS, y / NS_PER_DAY, move[..., 0], move[..., 1], angles="xy", scale_units="xy",
        scale=1, pivot="middle", color="0.68", width=0.0028, headwidth=4.5, zorder=1,
    )  # fmt: skip


def paths(ax: Axes, runs: Sequence[Run], view: View, colour: str, label: str) -> None:
    """Draw trajectories with their samples, a ring at each start, and arrowheads."""
    for i, run in enumerate(runs):
        x, y = run.offset / NS, run.frequency / NS_PER_DAY
        seen = np.column_stack([run.offset, run.frequency]) / view
        hops = np.linalg.norm(np.diff(seen, axis=0), axis=1)
        hops[(np.abs(seen[1:] + seen[:-1]) > 2).any(axis=1)] = 0
        marker = "." if hops[hops > 0.02].sum() > 0.5 * hops.sum() else "none"
        style: Style = {"color": colour, "lw": 1.0, "marker": marker, "ms": 3.5, "zorder": 3}
        ax.plot(x, y, label=None if i else label, gid="trajectory", **style)
        ax.plot(x[0], y[0], "o", mfc="white", mec=colour, ms=5.5, zorder=5)
        travelled = np.cumsum(hops)
        for k in np.unique(np.searchsorted(travelled, [0.17, 1.0])):
            if k < len(hops) and np.abs(seen[k]).max() > 0.15:
                tip = ((x[k] + 2 * x[k + 1]) / 3, (y[k] + 2 * y[k + 1]) / 3)
                head = {"arrowstyle": "-|>", "color": colour, "lw": 0, "shrinkA": 0, "shrinkB": 0}
                ax.annotate("", tip, (x[k], y[k]), arrowprops=head, size=13, zorder=3)


def cloud(ax: Axes, run: Run, colour: str, label: str) -> None:
    """Scatter the states of a noisy run."""
    style: Style = {"color": colour, "ms": 2.5, "alpha": 0.3, "mew": 0, "zorder": 2, "gid": "cloud"}
    ax.plot(run.offset / NS, run.frequency / NS_PER_DAY, "o", label=label, **style)


def legend(ax: Axes) -> None:
    """Put the legend above the axes, since trajectories reach every part of them."""
    spacing: Style = {"borderpad": 0, "borderaxespad": 0.4, "columnspacing": 1, "labelspacing": 0.3}
    place: Style = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 2}
    ax.legend(fontsize=8, frameon=False, **place, **spacing)
