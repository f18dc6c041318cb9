"""The paper's two figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import plotting
from ..metrics import oadev
from ..plotting import Style
from ..policies import Policy
from ..simulation import simulate
from ..units import DAY, NS
from .setup import loop, policies

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DAYS_SHOWN = 250
_REFERENCE: Style = {"color": plotting.BLACK, "lw": 0.7, "label": "reference"}


def _line(name: str, policy: Policy) -> Style:
    """Style a policy's curve. SMC and LQG nearly coincide, so SMC's dashes go on a broad LQG."""
    if name == "LQG":
        return plotting.line(policy, label=name, lw=2.6, alpha=0.5, zorder=1.9)
    return plotting.line(policy, label=name, lw=1.3, zorder=3 if name == "SMC" else 2)


def plot_offsets(ax: Axes | None = None, *, alpha: float = 0.1) -> Axes:
    """Draw each clock's own phase over the first 250 days of seed 0's decade.

    Parameters
    ----------
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.
    alpha : float
        The reference's noise as a fraction of the clock's.

    Returns
    -------
    matplotlib.axes.Axes
    """
    runs = {name: simulate(loop(alpha), policy, 3650) for name, policy in policies().items()}
    ax = plotting.axes(ax)
    days = np.arange(_DAYS_SHOWN + 1)
    for name, run in runs.items():
        ax.plot(days, run.phase[days] / NS, **_line(name, run.policy))
    ax.plot(days, run.reference_phase[days] / NS, **_REFERENCE)
    # The free-running clock leaves the picture, which would otherwise hide the other four.
    steered = [run.phase[days] / NS for name, run in runs.items() if name != "FRC"]
    low, high = np.min(steered), np.max(steered)
    ax.set(xlim=(0, _DAYS_SHOWN), ylim=(low - 0.1 * (high - low), high + 0.5 * (high - low)))
    last = runs["FRC"].phase[_DAYS_SHOWN] / NS
    ax.set(xlabel="time (days)", ylabel="time error (ns)")
    ax.set_title(f"α = {alpha:g}; unsteered, the clock ends at {last:.0f} ns", fontsize="medium")
    ax.grid(True, alpha=0.25)
    ax.legend(ncols=3, loc="upper right")
    return ax


def plot_stability(ax: Axes | None = None, *, alpha: float = 0.1) -> Axes:
    """Draw each clock's oADEV from a run of a million days with seed 0.

    Parameters
    ----------
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.
    alpha : float
        The reference's noise as a fraction of the clock's.

    Returns
    -------
    matplotlib.axes.Axes
    """
    setting = loop(alpha)
    ax = plotting.axes(ax)
    taus = DAY * np.unique(np.rint(np.r_[np.geomspace(1, 1000, 46), 30, 1157]))
    for name, policy in policies().items():
        run = simulate(setting, policy, 1_000_000)
        run.oadev(taus=taus).plot(ax, **_line(name, policy))
    reference = oadev(phase=run.reference_phase, interval=DAY, taus=taus)
    reference.plot(ax, **_REFERENCE)
    ax.set_title(f"α = {alpha:g}, one run of a million days", fontsize="medium")
    ax.legend(ncols=2, loc="upper left")
    return ax
