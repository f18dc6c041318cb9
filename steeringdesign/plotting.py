"""Axes, colours and labels shared by every figure."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .units import DAY, DURATION_UNITS, NS, duration_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, GREY, BLACK = "#E69F00", "#56B4E9", "#7F7F7F", "#000000"

Style = dict[str, Any]
LineStyle = str | tuple[float, tuple[float, ...]]  # a name, or an offset and a dash pattern
DASH_DOT_DOT: LineStyle = (0, (5, 1.5, 1, 1.5, 1, 1.5))

NS_PER_DAY = NS / DAY
OFFSET_LABEL = "offset (ns)"
ACCURACY_LABEL = "accuracy, σ of offset (ns)"
HUMP_LABEL = "hump (largest steered / free-running oADEV)"


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """Return the caller's axes, or new ones in a figure of `size` inches."""
    return ax if ax is not None else axes_grid(None, 1, 1, size)[0, 0]


def new_figure(size: tuple[float, float], layout: str | None = "constrained") -> Figure:
    """Open a figure of `size` inches, by default with margins that fit its labels."""
    import matplotlib.pyplot as plt  # slow to import, and most work draws nothing

    return plt.figure(figsize=size, layout=layout)


def axes_grid(ax: Any, rows: int, columns: int, size: tuple[float, float], **shape: Any) -> Any:
    """Return the caller's axes as a `rows` × `columns` array, or new ones."""
    if ax is None:
        return new_figure(size).subplots(rows, columns, squeeze=False, **shape)
    grid = np.asarray(ax, dtype=object)
    if grid.size != rows * columns:
        raise ValueError(f"ax must hold {rows} × {columns} axes for this figure, not {grid.size}")
    return grid.reshape(rows, columns)


def time_axis(ax: Axes, span: float) -> float:
    """Label the time axis for `span` s, and return its unit in s.

    Axes that already have a time unit keep it, so that runs of any length can share them.
    """
    for name, size in DURATION_UNITS.items():
        if ax.get_xlabel() == f"time ({name})":
            return size
    name, size = duration_unit(span / 3)
    ax.set_xlabel(f"time ({name})")
    return size


def allan_axes(ax: Axes) -> None:
    """Make the axes of an Allan-deviation plot."""
    ax.set(xscale="log", yscale="log", xlabel="averaging time (s)", ylabel="oADEV")
    ax.grid(True, alpha=0.25)


def plain_log_ticks(axis: Any, low: float, high: float) -> None:
    """Tick a logarithmic axis from `low` to `high` with plain numbers."""
    from matplotlib import ticker

    if high > 300 * low:
        subs = [1]
    elif high > 12 * low:
        subs = [1, 2, 5]
    else:
        subs = [1, 2, 3, 4, 5, 6, 8]
    axis.set_major_locator(ticker.LogLocator(subs=subs))
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_formatter(ticker.NullFormatter())


def line(policy: Any, overrides: Style | None = None, **defaults: Any) -> Style:
    """Return the keywords that draw a policy, or a family, in its own colour and line style.

    A caller's `overrides` win, under either of Matplotlib's spellings, such as ls or linestyle.
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    own = {"color": policy.colour, "linestyle": policy.line_style}
    return own | normalize_kwargs(defaults, Line2D) | normalize_kwargs(overrides or {}, Line2D)


def round_ticks(low: float, high: float) -> list[float]:
    """Choose round numbers from `low` to `high`, for a logarithmic scale of about a decade."""
    from matplotlib import ticker

    if high > 3 * low:
        ticks = ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7)).tick_values(low, high)
    else:
        ticks = ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [float(tick) for tick in ticks if low <= tick <= high]


def distinct(colours: Iterable[str]) -> list[str]:
    """Keep each policy's own colour, but give a second one of its kind a spare."""
    spares = cycle((SKY, ORANGE, PURPLE, BLACK))
    chosen: list[str] = []
    for colour in colours:
        chosen.append(next(spares) if colour in chosen else colour)
    return chosen


def literal(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics, or hiding it from legends."""
    escaped = text.replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped
