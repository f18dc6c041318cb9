"""Where the panels of a phase-plane figure go, and the headings above them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import plotting

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NARROW = 6.0  # inches; two planes do not fit side by side in less

# Of a plane with its close-up. Fitting the margins to the labels would make it a third slower to
# draw. They hold the widest tick labels, and a legend of four rows.
_MARGINS = {"left": 0.125, "right": 0.97, "bottom": 0.11, "top": 0.77, "wspace": 0.34}

_POINTS_PER_INCH = 72
_LEGEND_ABOVE: plotting.Style = {
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "ncols": 2,
    "alignment": "left",
    "fontsize": "small",
    "title_fontsize": "small",
    "frameon": False,
    "borderpad": 0,
    "borderaxespad": 0.4,
    "columnspacing": 1,
    "labelspacing": 0.25,
    "handlelength": 2.6,
    "handletextpad": 0.5,
}


@dataclass(frozen=True)
class Panels:
    """The axes of a figure, by what they show."""

    planes: list[Axes]
    histories: list[Axes]
    close_ups: list[Axes]
    lettered: bool = False

    def title(self, ax: Axes, text: str) -> str:
        """Start a panel's title with its letter, in reading order, if the figure is our own."""
        if not self.lettered:
            return text
        return f"({chr(ord('a') + ax.figure.axes.index(ax))}) {text}"


def callers_panels(ax: Any, policies: int, overlay: bool) -> Panels:
    """Sort the caller's axes, which leave no room for close-ups."""
    if overlay:
        plane, *histories = plotting.axes_grid(ax, 1, policies + 1, (0, 0))[0]
        return Panels([plane], histories, [])
    planes, histories = plotting.axes_grid(ax, 2, policies, (0, 0))
    return Panels(list(planes), list(histories), [])


def new_panels(policies: int, overlay: bool, close_up: bool, width: float | None) -> Panels:
    """Open a figure of `width` inches, in which each policy has a row of small panels."""
    width = width or (9.0 if overlay else 4.5 * policies)
    rows = [
        [f"history {i}", f"close-up {i}" if close_up else f"history {i}"] for i in range(policies)
    ]
    planes = [[f"plane {i}"] * 2 for i in range(1 if overlay else policies)]

    shape: dict[str, Any]
    if overlay and width >= _NARROW:
        mosaic = [["plane 0", *row] for row in rows]
        height, shape = 0.55 * width, {"width_ratios": [3, 1, 1]}
    elif overlay:
        mosaic = planes + rows
        height, shape = width * (1.1 + 0.4 * policies), {"height_ratios": [5] + [2] * policies}
    elif policies > 1 and width < _NARROW:
        mosaic = [row for pair in zip(planes, rows, strict=True) for row in pair]
        height, shape = 1.25 * width * policies, {"height_ratios": [2, 1] * policies}
    else:
        mosaic = [np.ravel(planes).tolist(), np.ravel(rows).tolist()]
        height, shape = 1.5 * width / policies, {"height_ratios": [2, 1]}

    axes = plotting.new_figure((width, height)).subplot_mosaic(mosaic, **shape)  # type: ignore[arg-type]

    def named(kind: str) -> list[Axes]:
        return [ax for name, ax in axes.items() if str(name).startswith(kind)]

    return Panels(named("plane"), named("history"), named("close-up"), lettered=True)


def one_plane(ax: Axes | None, close_up: bool) -> Panels:
    """Return the caller's axes, or new ones with a close-up beside them if it is wanted."""
    if ax is not None or not close_up:
        return Panels([plotting.axes(ax, (5.6, 5.0))], [], [])
    from matplotlib import rcParams

    # The figure grows with the font, so that the labels keep fitting in the margins.
    scale = rcParams["font.size"] / 10
    figure = plotting.new_figure((9.2 * scale, 5.3 * scale), layout=None)
    plane, near = figure.subplots(1, 2, width_ratios=[5, 3], gridspec_kw=_MARGINS)
    figure.sca(plane)  # so that pyplot's functions go on drawing in the plane
    return Panels([plane], [], [near], lettered=True)


def heading(ax: Axes, title: str, settings: str) -> None:
    """Put the title, settings and legend above a plane, since paths reach every part of it."""
    legend = ax.legend(title=settings, **_LEGEND_ABOVE)
    height = legend.get_window_extent().height * _POINTS_PER_INCH / ax.figure.dpi
    ax.set_title(title, loc="left", weight="bold", y=1, pad=height + 9)
