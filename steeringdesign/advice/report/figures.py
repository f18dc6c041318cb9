"""The page's figures: the record, the frontier and the backtest.

No text from a record's file goes into a figure.
"""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import plotting
from ...records import Record
from ...tuning.bound import Bound
from ...units import DAY, TIME_UNITS, Array, duration_unit
from ..stretch import present
from ..thresholds import CLOSE
from .summary import AdviceSummary

_WIDTH = 8.0  # inches
_DOTS_PER_INCH = 160
_COLUMNS = 1500  # more than a panel has pixels across
_TAIL = 2.0  # per cent of the readings at each end, which do not set the scale
_SPREAD = (0.25, 0.5, 2.0, 3.0)  # multiples of the cap's excess over 1
_LEAST_EXCESS = 0.1
_HALF_BAND = 0.2  # of the space between trials


def png(draw: Callable[[Figure], object], height: float) -> bytes:
    """Draw a figure `height` inches high, whatever the user's style.

    It is made without pyplot, so it needs no display and nothing keeps it open.
    """
    with style.context("default"):
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        draw(figure)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return picture.getvalue()


def _offset_unit(seconds: float) -> tuple[str, float]:
    """Return the name and the size in s of a unit that suits an offset."""
    name = next((name for name, size in TIME_UNITS.items() if seconds >= size), "ps")
    return name, TIME_UNITS[name]


# The record


@dataclass(frozen=True)
class _TimeAxis:
    """An axis on which the index k lies at `origin` + k × `step`."""

    label: str
    origin: float
    step: float

    @classmethod
    def of(cls, record: Record) -> _TimeAxis:
        """Use dates for a long record that has them, and otherwise the time since its start."""
        span = len(record.phase) * record.interval
        if record.start_mjd is not None and span >= 10 * DAY:
            return cls("MJD", record.start_mjd, record.interval / DAY)
        name, size = duration_unit(span / 3)
        return cls(f"time since the record's start ({name})", 0.0, record.interval / size)

    def at(self, index: np.ndarray) -> Array:
        """Return the places of some indices."""
        return self.origin + index * self.step


def draw_record(figure: Figure, advice: AdviceSummary) -> None:
    """Draw the whole record, a row for each kind of event, and the stretch fitted."""
    record = advice.record
    time = _TimeAxis.of(record)
    rows = max(record.events["kind"].nunique(), 1)
    whole, events, stretch = figure.subplots(3, 1, height_ratios=(2.2, 0.2 * rows + 0.1, 1.7))

    readings = present(record)
    _draw_readings(whole, time.at(readings), record.phase[readings], plotting.GREY)
    title = "The servo's log, as given" if record.steered else "The record, as given"
    whole.set_title(title, loc="left", fontsize="medium")
    whole.tick_params(labelbottom=False)
    events.sharex(whole)
    _draw_events(events, record, time)

    ends = time.at(advice.start + np.array([0, len(advice.fit.record.phase) - 1]))
    shade = {"facecolor": (plotting.BLUE, 0.15), "edgecolor": plotting.BLUE, "lw": 0.6}
    whole.axvspan(*ends, label="stretch used", **shade)
    events.axvspan(*ends, **shade)
    whole.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)

    _draw_stretch(stretch, advice, time)
    for ax in (events, stretch):
        ax.set_xlabel(time.label)
        ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    figure.align_ylabels()


def _scale(offsets: Array) -> tuple[float, float]:
    """Return the least and greatest offset to show, leaving out those far from the rest."""
    low, high = np.percentile(offsets, [_TAIL, 100 - _TAIL])
    reach = high - low
    near = offsets[(offsets >= low - reach) & (offsets <= high + reach)]
    return float(near.min()), float(near.max())


def _draw_stretch(ax: Axes, advice: AdviceSummary, time: _TimeAxis) -> None:
    """Take out a straight line, because a free clock's frequency error would hide its noise."""
    readings = present(advice.fit.record)
    offsets = advice.fit.record.phase[readings]
    line = np.polynomial.Polynomial.fit(readings, offsets, 1)
    _draw_readings(ax, time.at(advice.start + readings), offsets - line(readings), plotting.BLUE)
    what = "the free clock, rebuilt" if advice.record.steered else "without rare faults"
    ax.set_title(f"The stretch used: {what}, less a straight line", loc="left", fontsize="medium")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper right")


def _draw_readings(ax: Axes, times: Array, offsets: Array, colour: str) -> None:
    """Draw the range of the readings in each narrow column, and mark those off the scale."""
    low, high = _scale(offsets)
    name, unit = _offset_unit(max(abs(low), abs(high)))
    shown = (offsets >= low) & (offsets <= high)
    firsts = _first_in_each_column(times[shown])
    places = times[shown][firsts]
    least = np.minimum.reduceat(offsets[shown], firsts) / unit
    most = np.maximum.reduceat(offsets[shown], firsts) / unit
    ax.vlines(places, least, most, color=colour, lw=0.7)
    ax.plot(np.r_[places, places], np.r_[least, most], ".", color=colour, ms=2)
    ax.set_ylabel(f"offset ({name})")
    ax.margins(x=0.01, y=0.1)

    label = f"off the scale: {np.count_nonzero(~shown)}"
    edge: plotting.Style = {
        "color": plotting.VERMILION,
        "ms": 5,
        "transform": ax.get_xaxis_transform(),
    }
    for beyond, height, marker in ((offsets > high, 0.97, "^"), (offsets < low, 0.03, "v")):
        if beyond.any():
            places = times[beyond][_first_in_each_column(times[beyond])]
            ax.plot(places, np.full(len(places), height), marker, label=label, **edge)
            label = ""  # one entry in the legend serves both edges


def _first_in_each_column(times: Array) -> np.ndarray:
    edges = np.linspace(times[0], times[-1], _COLUMNS)
    return np.unique(np.searchsorted(times, edges))


def _draw_events(ax: Axes, record: Record, time: _TimeAxis) -> None:
    labels = []
    for row, (kind, found) in enumerate(record.events.groupby("kind")):
        firsts, lasts = time.at(found["first"].to_numpy()), time.at(found["last"].to_numpy())
        marks = firsts[_first_in_each_column(firsts)]
        ax.plot(marks, np.full(len(marks), row), "|", color=plotting.BLACK, ms=7, mew=0.8)
        long = lasts - firsts > len(record.phase) * time.step / _COLUMNS
        ax.hlines(np.full(long.sum(), row), firsts[long], lasts[long], color=plotting.BLACK, lw=4)
        labels.append(f"{kind} × {len(found)}")
    labels = labels or ["no events"]
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.margins(x=0.01)


# The frontier


def bounds_near(advice: AdviceSummary) -> dict[float, float]:
    """Return the bound in s, or inf, at caps around the user's; with none, around the hump."""
    centre = advice.hump if advice.max_hump is None else advice.max_hump
    excess = max(centre - 1, _LEAST_EXCESS)
    caps = [round(1 + excess * multiple, 2) for multiple in _SPREAD]
    bound = Bound(advice.loop)
    if advice.max_hump is None:
        found = {cap: bound.accuracy(cap) for cap in (*caps, round(1 + excess, 2))}
    else:
        found = {cap: bound.accuracy(cap) for cap in caps} | {advice.max_hump: advice.bound}
    return dict(sorted(found.items()))


def draw_frontier(figure: Figure, advice: AdviceSummary, bounds: dict[float, float]) -> None:
    """Draw the true offset against the hump."""
    ax = figure.subplots()
    name, unit = _offset_unit(advice.true_accuracy)
    reached = {cap: bound / unit for cap, bound in bounds.items() if math.isfinite(bound)}
    if reached:
        ax.plot(list(reached), list(reached.values()), "k.-", lw=1, label="lower bound")
    beyond = [cap for cap in bounds if cap not in reached]
    if beyond:
        top = [0.95] * len(beyond)
        ax.plot(beyond, top, "kx", transform=ax.get_xaxis_transform(), label="cap out of reach")
    if advice.max_hump is not None:
        ax.axvline(advice.max_hump, color=plotting.GREY, ls=":", label="your cap")
    elif math.isfinite(advice.bound):
        ax.axhline(advice.bound / unit, color=plotting.GREY, ls=":", label="bound with no cap")

    accuracy = advice.true_accuracy / unit
    colour = advice.policy.colour
    ax.plot(advice.hump, accuracy, "*", color=colour, ms=14, label="recommended policy")
    if advice.worst_hump:
        humps = [advice.hump, advice.worst_hump]
        label = "its hump at worst"
        ax.plot(humps, [accuracy] * 2, "|-", color=colour, markevery=[1], ms=9, label=label)
    # From zero, so that a flat frontier looks flat. A tight cap's bound may run off the top.
    highest = min(max([accuracy, *reached.values()]), 4 * accuracy)
    ax.set_ylim(0, 1.2 * highest)
    ax.set(xlabel=plotting.HUMP_LABEL, ylabel=f"true offset, σ ({name})")
    ax.grid(alpha=0.25)
    figure.legend(loc="outside right upper", frameon=False)


# The backtest


def draw_backtest(figure: Figure, advice: AdviceSummary) -> None:
    """Draw the trials in order, and then the present promise with its range."""
    ax = figure.subplots()
    name, unit = _offset_unit(advice.accuracy)
    dash: plotting.Style = {"marker": "_", "ls": "", "ms": 26, "mew": 2, "color": plotting.BLACK}
    for number, trial in enumerate(advice.backtest, 1):
        if trial.promised is None or trial.delivered is None:
            where = ax.get_xaxis_transform()
            ax.text(number, 0.5, "failed", color=plotting.VERMILION, ha="center", transform=where)
            continue
        promised = trial.promised / unit
        ax.plot(number, promised, label="promised", **dash)
        sides = [number - _HALF_BAND, number + _HALF_BAND]
        label = f"within a factor of {CLOSE:g}"
        ax.fill_between(sides, promised / CLOSE, promised * CLOSE, color="0.88", lw=0, label=label)
        delivered = trial.delivered / unit
        if trial.kept:
            ax.plot(number, delivered, "o", color=plotting.GREEN, ms=8, label="delivered: kept")
        else:
            label = "delivered: missed"
            ax.plot(number, delivered, "X", color=plotting.VERMILION, ms=8, label=label)

    now = len(advice.backtest) + 1
    low, high = (end / unit for end in advice.accuracy_range)
    sides = [now - _HALF_BAND, now + _HALF_BAND]
    ax.fill_between(sides, low, high, color=plotting.SKY, alpha=0.4, lw=0, label="likely range")
    ax.plot(now, advice.accuracy / unit, label="promised", **dash)

    ax.set(yscale="log", xlim=(0.5, now + 0.5), ylabel=f"accuracy as read, σ ({name})")
    ax.set_xticks(range(1, now + 1), [*(f"trial {number}" for number in range(1, now)), "now"])
    plotting.plain_log_ticks(ax.yaxis, *ax.get_ylim())
    handles, labels = ax.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(once.values(), once.keys(), loc="outside right upper", frameon=False)
