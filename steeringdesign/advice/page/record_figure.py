"""The record with its events, and the stretch that was fitted."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import plotting
from ...records import Record
from ...units import DAY, Array, duration_unit
from ..result import Advice
from ..stretch import present
from .canvas import offset_unit

_COLUMNS = 1500  # more than a panel has pixels across
_TAIL = 2.0  # per cent of the readings at each end, which do not set the scale


@dataclass(frozen=True)
class TimeAxis:
    """An axis on which the index k lies at `origin` + k × `step`."""

    label: str
    origin: float
    step: float

    @classmethod
    def of(cls, record: Record) -> "TimeAxis":
        """Use dates for a long record that has them, and otherwise the time since its start."""
        span = len(record.phase) * record.interval
        if record.start_mjd is not None and span >= 10 * DAY:
            return cls("MJD", record.start_mjd, record.interval / DAY)
        name, size = duration_unit(span / 3)
        return cls(f"time since the record's start ({name})", 0.0, record.interval / size)

    def at(self, index: np.ndarray) -> Array:
        """Return the places of some indices."""
        return self.origin + index * self.step


def draw_record(figure: Figure, advice: Advice) -> None:
    """Draw the whole record, a row for each kind of event, and the stretch fitted."""
    record = advice.record
    time = TimeAxis.of(record)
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


def _draw_stretch(ax: Axes, advice: Advice, time: TimeAxis) -> None:
    """Take out a straight line, because a free clock's frequency error would hide its noise."""
    readings = present(advice.fit.record)
    offsets = advice.fit.record.phase[readings]
    line = np.polynomial.Polynomial.fit(readings, offsets, 1)
    _draw_readings(ax, time.at(advice.start + readings), offsets - line(readings), plotting.BLUE)
    what = "the free clock, rebuilt and cleaned" if advice.record.steered else "cleaned"
    ax.set_title(f"The stretch used: {what}, less a straight line", loc="left", fontsize="medium")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper right")


def _draw_readings(ax: Axes, times: Array, offsets: Array, colour: str) -> None:
    """Draw the range of the readings in each narrow column, and mark those off the scale."""
    low, high = _scale(offsets)
    name, unit = offset_unit(max(abs(low), abs(high)))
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


def _draw_events(ax: Axes, record: Record, time: TimeAxis) -> None:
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
