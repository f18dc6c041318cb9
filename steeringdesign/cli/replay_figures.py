"""The figures that the replay command writes."""

import argparse
import textwrap
from typing import Any

from .. import plotting
from ..advice import Backtest
from ..simulation import Run
from ..units import format_offset
from . import figure_options

FIGURES = ("record", "fit", "offsets", "oadev")
_PANEL_HEIGHT = 0.85  # inches, at least


def write_figures(options: argparse.Namespace, source: str, result: Backtest) -> None:
    """Write each of `FIGURES` as PNG and PDF. `source` names the record."""
    stability = plotting.axes(None)
    for name, one in sorted(result.runs.items(), key=lambda item: -item[1].accuracy):
        one.oadev().plot(stability, **plotting.line(one.policy, label=name))
    drawn = {
        "record": (result.record.plot(), source),
        "fit": (result.fit.plot(), f"{source}, the stretch fitted"),
        "offsets": (_offsets(result.runs), f"{source}, second half"),
        "oadev": (stability, f"{source}, second half"),
    }
    for name, (ax, title) in drawn.items():
        figure_options.resize(ax, options)
        letters = int(10 * (options.width or 6.4))  # about what fits on a line
        heading = plotting.literal(textwrap.fill(title, letters))
        if name == "offsets":
            needed = 1 + _PANEL_HEIGHT * len(ax.figure.axes)
            ax.figure.set_figheight(max(ax.figure.get_figheight(), needed))
            ax.figure.suptitle(heading, fontsize="medium")
        else:
            ax.set_title(heading, fontsize="medium")
        figure_options.save(ax, options.out / f"{name}.png", options.out / f"{name}.pdf")


def _offsets(runs: dict[str, Run]) -> Any:
    """Give each policy a panel with its own scale, so that a bad one cannot flatten the rest."""
    import matplotlib.pyplot as plt

    steered = {name: one for name, one in runs.items() if name != "FRC"} or runs
    figure, grid = plt.subplots(len(steered), sharex=True, squeeze=False, layout="constrained")
    for ax, (name, one) in zip(grid[:, 0], steered.items(), strict=True):
        one.plot(ax, label=name, lw=0.8, linestyle="-")
        ax.legend().remove()
        ax.set_title(f"{name}: σ = {format_offset(one.accuracy)}", loc="left", fontsize="medium")
        ax.set_ylabel("")
        ax.label_outer()
    figure.supylabel(plotting.OFFSET_LABEL, fontsize="medium")
    return grid[0, 0]
