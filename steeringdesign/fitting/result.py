"""The result of fitting a record's noise: how it is built, shown and checked against the oADEV."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .. import plotting
from .._display import Report, TableRows
from ..metrics import error_bars
from ..model import Clock, Loop
from ..records.record import Record
from ..units import NS, Array, format_duration, significant
from .profile import LevelEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = {  # name, unit, and that unit in SI
    "white_fm": ("white frequency noise", " √s", 1.0),
    "random_walk_fm": ("random-walk frequency noise", " /√s", 1.0),
    "measurement_noise": ("measurement noise", " ns", NS),
    "flicker_fm": ("flicker floor", "", 1.0),
    "drift": ("drift", " /s", 1.0),
}


@dataclass(frozen=True, repr=False, eq=False)
class NoiseFit(Report):
    """The noise of a record's clock and reference together, from `fit_noise`.

    Attributes
    ----------
    record : Record
        The record fitted.
    clock : Clock
        The most likely noise levels and drift, resolved or not.
    measurement_noise : float
        The rms white noise of one reading, s.
    uncertainty : dict
        The standard uncertainty of each, by the name of its field and in its unit. The truth
        is within twice that in about 95 % of records, or more.
    unresolved : tuple of str
        Those that the record cannot tell from zero at two standard deviations. The size
        of the value plus twice the uncertainty is then an upper limit.
    measurement_wander : tuple
        The readings' slow errors, as pairs (rms in s, correlation time in s). The times are a
        fixed ladder, so only the pairs' sum has a meaning.

    See Also
    --------
    fit_noise : Makes one.
    tune : Find a family's best policy for its `loop`.

    Examples
    --------
    >>> loop = sd.Loop(sd.Clock(white_fm=1e-9), 1, measurement_noise=5e-9)
    >>> record = sd.Record(sd.simulate(loop, sd.FreeRunning(), 1000).reading, interval=1)
    >>> fit = sd.fit_noise(record)
    >>> print(f"{fit.measurement_noise * 1e9:.0f} ns", "random_walk_fm" in fit.unresolved)
    5 ns True
    """

    record: Record
    clock: Clock
    measurement_noise: float
    uncertainty: dict[str, float]
    unresolved: tuple[str, ...]
    measurement_wander: tuple[tuple[float, float], ...] = ()
    # Loops at the limits of what the record allows. The first is the quietest at short times.
    _extremes: tuple[Loop, ...] = field(default=(), kw_only=True)
    # The share of a fixed clock's variance that the record holds.
    _clock_share: float = field(default=1.0, kw_only=True)

    @property
    def loop(self) -> Loop:
        """The fitted clock at the record's interval, against a perfect reference."""
        return Loop(
            self.clock,
            self.record.interval,
            measurement_noise=self.measurement_noise,
            measurement_wander=self.measurement_wander,
        )

    @cached_property
    def stability(self) -> pd.DataFrame:
        """By averaging time (s): the ``oadev``, its 68 % ``low`` and ``high``, the ``model``."""
        measured = self.record.oadev()
        low, high = error_bars(measured, self.record.interval, self.clock, self.measurement_noise)
        columns = {"oadev": measured.deviation, "low": low, "high": high}
        index = pd.Index(measured.taus, name="tau")
        return pd.DataFrame({**columns, "model": model_deviation(self, measured.taus)}, index)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Lay the model over the record's oADEV, with 68 % error bars.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = plotting.axes(ax)
        table = self.stability
        bars = np.abs([table["oadev"] - table["low"], table["high"] - table["oadev"]])
        ax.errorbar(
            table.index, table["oadev"], bars, fmt="ko", ms=4, capsize=2, label="record, 68 % bars"
        )
        taus = np.geomspace(table.index[0], table.index[-1], 100)
        ax.plot(taus, model_deviation(self, taus), color=plotting.ORANGE, lw=2, label="model")
        ax.plot(
            taus,
            self.clock.allan_deviation(taus),
            "--",
            color=plotting.GREY,
            label="model without measurement noise",
        )
        plotting.allan_axes(ax)
        ax.set_ylim(bottom=0.3 * min(table["low"].min(), table["model"].min()))
        ax.legend()
        return ax

    def _title(self) -> str:
        return "Fitted noise, with standard uncertainties"

    def _rows(self) -> TableRows:
        values = {**vars(self.clock), "measurement_noise": self.measurement_noise}
        rows = TableRows()
        for name, uncertainty in self.uncertainty.items():
            label, unit, size = _SHOWN[name]
            value = values[name] / size
            error = uncertainty / size
            if name in self.unresolved:
                text = f"not resolved: below {abs(value) + 2 * error:.2g}{unit}"
            else:
                text = f"{value:.3g} ± {error:.2g}{unit}"
            rows.append((label, text))
        for rms, time in self.measurement_wander:
            rows.append((f"wander over {format_duration(time)}", f"{rms / NS:.3g} ns"))
        return rows

    def _remarks(self) -> Sequence[str]:
        remarks = ["A record measures clock and reference together: these are the noises of both."]
        if "white_fm" not in self.uncertainty:
            remarks = ["The clock was held as given, and the rest taken as the readings' error."]
            remarks += _quiet_clock_remarks(self)
        elif self.measurement_wander:
            remarks.append("Wander and the clock's own noise can pass for each other.")
        missed = missed_taus(self)
        if len(missed) > 1:
            remarks.append(
                f"The model is far from the record's oADEV at {len(missed)} averaging times from "
                f"{format_duration(missed[0])}: trust it only below that."
            )
        return remarks


def extreme_loops(fit: NoiseFit) -> list[Loop]:
    """List the loops at the 2σ limits of a fit. The first is the quietest at short times."""
    return list(fit._extremes)


def model_deviation(fit: NoiseFit, taus: Array) -> Array:
    """Return the Allan deviation that a fit expects of the readings, at averaging times in s."""
    variance = fit._clock_share * fit.clock.allan_deviation(taus) ** 2
    variance += 3 * (fit.measurement_noise / taus) ** 2
    for rms, time in fit.measurement_wander:
        variance += (rms / taus) ** 2 * (3 - 4 * np.exp(-taus / time) + np.exp(-2 * taus / time))
    return np.sqrt(variance)


def missed_taus(fit: NoiseFit) -> Array:
    """Return the averaging times, s, at which the model is far from the record's oADEV."""
    table = fit.stability
    too_low = table["low"] > 1.5 * table["model"]
    too_high = table["high"] < table["model"] / 2
    return table.index[too_low | too_high].to_numpy()


def _quiet_clock_remarks(fit: NoiseFit) -> list[str]:
    """Say so if the record is quieter than the clock that was held fixed."""
    if fit._clock_share == 1:
        return []
    shown = f"only {fit._clock_share**0.5:.0%}" if fit._clock_share else "none"
    return [
        f"The record shows {shown} of the given clock's noise. That "
        "is right if it was logged against a better clock. Otherwise your clock is quieter "
        "than you said, and its hump will be higher than predicted."
    ]


def fit_of(
    record: Record, estimates: dict[str, LevelEstimate], extremes: list[Loop], rest: Loop
) -> NoiseFit:
    """Round the estimates. `rest` has the wander, and the clock if that was held fixed."""
    values = {name: _rounded(found) for name, found in estimates.items()}
    measurement_noise = values.pop("measurement_noise")
    return NoiseFit(
        record=record,
        clock=Clock(**values) if values else rest.clock,
        measurement_noise=measurement_noise,
        uncertainty={name: float(found.uncertainty) for name, found in estimates.items()},
        unresolved=tuple(name for name, found in estimates.items() if not found.resolved),
        measurement_wander=tuple(
            (significant(rms, 3), time) for rms, time in rest.measurement_wander
        ),
        _extremes=tuple(extremes),
    )


def _rounded(found: LevelEstimate) -> float:
    """Drop the digits that are the optimiser's noise, and would differ between machines."""
    return round(float(found.value), 2 - math.floor(math.log10(found.uncertainty)))
