"""Maximum-likelihood noise levels of a record."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from .. import plotting
from .._checks import instance
from .._display import Report, Rows, progress_bar
from ..metrics.confidence import error_bars
from ..model import Clock, Loop
from ..units import NS, Array, format_duration
from .likelihood import Likelihood
from .record import Record, find_faults

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_READINGS = 16
_TWO_SIGMA = 4.0  # the rise in −2 log likelihood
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
        The standard uncertainty of each, by the name of its field and in its unit.
    unresolved : tuple of str
        Those that the record cannot tell from zero at two standard deviations. The value
        plus twice the uncertainty is then an upper limit.
    """

    record: Record
    clock: Clock
    measurement_noise: float
    uncertainty: dict[str, float]
    unresolved: tuple[str, ...]

    @property
    def loop(self) -> Loop:
        """The fitted clock at the record's interval, against a perfect reference."""
        return Loop(self.clock, self.record.interval, measurement_noise=self.measurement_noise)

    @cached_property
    def stability(self) -> pd.DataFrame:
        """By averaging time (s): the ``oadev``, its 68 % ``low`` and ``high``, the ``model``."""
        measured = self.record.oadev()
        low, high = error_bars(measured, self.record.interval, self.clock, self.measurement_noise)
        columns = {"oadev": measured.deviation, "low": low, "high": high}
        index = pd.Index(measured.taus, name="tau")
        return pd.DataFrame({**columns, "model": self._model(measured.taus)}, index)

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
        ax, table = plotting.axes(ax), self.stability
        bars = np.abs([table["oadev"] - table["low"], table["high"] - table["oadev"]])
        ax.errorbar(
            table.index, table["oadev"], bars, fmt="ko", ms=4, capsize=2, label="record, 68 % bars"
        )
        taus = np.geomspace(table.index[0], table.index[-1], 100)
        ax.plot(taus, self._model(taus), color=plotting.ORANGE, lw=2, label="model")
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

    def _model(self, taus: Array) -> Array:
        return np.hypot(
            self.clock.allan_deviation(taus), math.sqrt(3) * self.measurement_noise / taus
        )

    def _title(self) -> str:
        return "Fitted noise, with standard uncertainties"

    def _rows(self) -> Rows:
        values, rows = {**vars(self.clock), "measurement_noise": self.measurement_noise}, Rows()
        for name, error in self.uncertainty.items():
            label, unit, size = _SHOWN[name]
            value, error = values[name] / size, error / size
            text = f"{value:.3g} ± {error:.2g}{unit}"
            if name in self.unresolved:
                text = f"not resolved: below {abs(value) + 2 * error:.2g}{unit}"
            rows.append((label, text))
        return rows

    def _remarks(self) -> Sequence[str]:
        remarks = ["A record measures clock and reference together: these are the noises of both."]
        table = self.stability
        table = table[(table["low"] > 1.5 * table["model"]) | (table["high"] < table["model"] / 2)]
        if len(table) > 1:
            remarks.append(
                f"The model is far from the record's oADEV at {len(table)} averaging times from "
                f"{format_duration(table.index[0])}: trust it only below that."
            )
        return remarks


def fit_noise(record: Record, *, flicker: bool = False) -> NoiseFit:
    """Find the noise levels and drift that make a record most likely. Gaps are allowed.

    It warns if the record has outliers or phase steps, which would pass for noise.

    Parameters
    ----------
    record : Record
        An unsteered clock against its reference.
    flicker : bool
        Fit a flicker floor too.

    Returns
    -------
    NoiseFit

    Examples
    --------
    >>> run = sd.simulate(sd.paper.loop(), sd.FreeRunning(), 2000)
    >>> fit = sd.fit_noise(sd.Record(run.offset, interval=sd.DAY))
    >>> print(f"{fit.clock.white_fm:.0e}")
    1e-11
    """
    readings = int(np.isfinite(instance("record", record, Record).phase).sum())
    if readings - record._breaks[~np.isnan(record.phase[:-1])].sum() < _FEWEST_READINGS:
        raise ValueError(
            f"record is too short to fit: it needs {_FEWEST_READINGS} connected readings"
        )
    likelihood, tau = Likelihood(record, flicker), record.interval
    if faults := len(find_faults(record)):
        warnings.warn(
            f"the fit runs across {faults} outliers or phase steps, which it takes for noise: "
            "remove them with record.cleaned(), or keep record.longest_clean_span()",
            stacklevel=2,
        )
    with progress_bar("fit", None, " trials") as bar:

        def cost(levels: Array) -> float:
            bar.update()
            return likelihood(levels)

        levels, errors, resolved = _estimate(cost, 3 + flicker, readings)

    units = likelihood.scale * np.array([tau**-0.5, tau**-1.5, 1, 1 / tau])[: len(levels)]
    values = dict(zip(_SHOWN, (levels * units).tolist(), strict=False))
    uncertainty = dict(zip(_SHOWN, (errors * units).tolist(), strict=False))
    unresolved = [name for name, seen in zip(_SHOWN, resolved, strict=False) if not seen]
    values["drift"], uncertainty["drift"] = (part / tau**2 for part in likelihood.drift(levels))
    if abs(values["drift"]) < 2 * uncertainty["drift"]:
        unresolved.append("drift")
    # Further digits are the optimiser's noise, and would differ between machines.
    for name, error in uncertainty.items():
        values[name] = round(float(values[name]), 2 - math.floor(math.log10(error)))
    noise = values.pop("measurement_noise")
    return NoiseFit(record, Clock(**values), noise, uncertainty, tuple(unresolved))


def _estimate(
    cost: Callable[[Array], float], count: int, readings: int
) -> tuple[Array, Array, list[bool]]:
    """Return the best levels, their uncertainties, and whether each differs from zero."""
    # Below these, a noise would not show even over the whole record.
    faint = (
        0.01 * np.array([readings**-0.75, readings**-1.75, readings**-0.25, readings**-1.0])[:count]
    )

    def descend(start: Array, held: int | None = None) -> tuple[float, Array]:
        free, levels = np.arange(count) != held, start.copy()

        def at(point: Array) -> float:
            levels[free] = faint[free] * np.sinh(point)  # logarithmic, yet able to reach zero
            return cost(levels)

        point = np.arcsinh(np.maximum(start / faint, 1)[free])
        base = at(point)  # the optimiser's tolerance is relative, so measure from here
        bounds = [(0, np.arcsinh(100 / level)) for level in faint[free]]
        options = {"ftol": 1e-5, "gtol": 1e-3, "eps": 1e-6}
        found = minimize(
            lambda x: at(x) - base, point, method="L-BFGS-B", bounds=bounds, options=options
        )
        return at(found.x), levels.copy()

    def revived(start: Array, held: int | None = None) -> tuple[float, Array]:
        """Descend, after lifting each level to its best: a faint one has no slope to follow."""
        levels = start.copy()
        for i in set(range(count)) - {held}:
            trials = [levels[i], *np.geomspace(faint[i], 3, 10)]
            levels[i] = min(trials, key=lambda x: cost(np.where(np.arange(count) == i, x, levels)))
        return descend(levels, held)

    least, best = revived(np.array([0.7, 0.05, 0.5, 0.1])[:count])
    least, best = min((least, best), revived(best), key=lambda found: found[0])

    def rise(i: int, level: float, search: Callable[..., tuple[float, Array]] = descend) -> float:
        return max(search(np.where(np.arange(count) == i, level, best), i)[0] - least, 0.0)

    errors, resolved = np.zeros(count), []
    for i in range(count):
        # The root of the profile's rise is nearly linear, so a few scalings find its 2σ point.
        reach = max(best[i] * 2 / math.sqrt(readings), 100 * faint[i])
        low, high = 0.0, math.inf
        for _ in range(30):
            sigmas = math.sqrt(rise(i, best[i] + reach))
            if abs(sigmas - 2) < 0.05:
                break
            low, high = (reach, high) if sigmas < 2 else (low, reach)
            reach *= np.clip(2 / max(sigmas, 1e-3), 0.1, 10)
            if not low < reach < high or (low and high < 10 * low):
                reach = math.sqrt(low * high)
        errors[i] = reach / 2
        resolved.append(bool(best[i] > 10 * errors[i] or rise(i, 0.0, revived) > _TWO_SIGMA))
    return best, errors, resolved
