"""The fit by Whittle's likelihood: quick, and able to take many levels, as wander needs.

Whittle's likelihood treats a periodogram's values as independent, each scattered exponentially
about the spectrum. That is an approximation, which is good for long records with few gaps. Here the
values are averaged in bins of like relative width. If a bin has the mean power P of n independent
values, and the model expects S, then up to a constant::

    −2 log L = 2 Σ n [P / S − log(P / S) − 1]

S is linear in the variances, which are the squared levels, so reweighted least squares finds them.
Their limits come from the profile likelihood, as in `profile`.

References
----------
P. Whittle, *Estimation and information in stationary time series*, 1953 (second-hand).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.fft import next_fast_len
from scipy.optimize import brentq, nnls
from scipy.special import spherical_jn

from ..linear_theory.allan import spectrum
from ..model import Clock, Loop
from ..records.gaps import bridged, present_indices
from ..records.record import Record
from ..units import Array, significant
from .likelihood import loop_of
from .profile import LIMIT_SIGMAS, LevelEstimate

_SHORTEST_WANDER = 3.0  # intervals; anything quicker is as good as white
_WANDER_RATIO = 10 ** (2 / 3)  # lags this far apart add up to any smooth spectrum
# Evidence, in −2 log likelihood.
_ODDS_OF_TWENTY = 6.0
_PLAIN_EVIDENCE = 12.0  # three and a half standard deviations
_SHORT_TERM = ("white_fm", "flicker_fm")

MOST_MISSING = 0.1  # of the readings, for gaps to be bridged
_BIN_WIDTH = 0.08  # of the frequency
_FIRST_HARMONIC = 2  # the taper spreads the trend's removal over those below it
_TAPER_LOSS = 35 / 18  # a Hann taper makes neighbouring values alike
_MOST_ITERATIONS = 60
_SETTLED = 1e-3  # a smaller gain in the cost ends the iterations


class SpectralFit:
    """The most likely levels of some noises, in SI units, beside a `clock` that is held fixed.

    A level is named by its field or, for a lag of the wander, by its correlation time in s.
    `cost` is −2 log likelihood, and compares fits to the same periodogram. `clock_share` is 1,
    unless the record is plainly quieter than the fixed clock: it is then the share of that clock's
    variance which the record holds.
    """

    def __init__(
        self,
        record: Record,
        periodogram: Periodogram,
        *,
        flicker: bool,
        wander: bool,
        clock: Clock | None,
    ) -> None:
        self._record = record
        self._periodogram = periodogram
        self._clock = clock
        self.names: list[str | float] = ["measurement_noise"]
        if clock is None:
            self.names += ["white_fm", "random_walk_fm"]
            if flicker:
                self.names.append("flicker_fm")
        if wander:
            self.names += _correlation_times(periodogram.length, record.interval)

        none = np.zeros(len(self.names))
        self._fixed = periodogram.expected(partial(whole_spectrum, self.loop_with(none)))
        self._columns = np.column_stack([self._power_per_variance(name) for name in self.names])
        self.variances, self.cost = periodogram.fit(self._columns, self._fixed)
        self.clock_share = 1.0
        if self._fixed.any():
            self._allow_a_quieter_clock()

    def _power_per_variance(self, name: str | float) -> Array:
        """Return the power in each bin that one noise adds, over its squared level."""
        interval = self._record.interval
        # Any level would do, but a loop refuses a wander that is larger than its correlation time.
        level = 1.0 if isinstance(name, str) else interval
        alone = loop_of({name: level}, interval)
        return self._periodogram.expected(partial(whole_spectrum, alone)) / level**2

    def _allow_a_quieter_clock(self) -> None:
        """Let the readings' error show, as when a receiver was logged against a better clock."""
        nothing = np.zeros(len(self._fixed))
        with_share, cost = self._periodogram.fit(
            np.column_stack([self._columns, self._fixed]), nothing
        )
        share = with_share[-1]
        without, cost_without = self._periodogram.fit(self._columns, nothing)
        # That the clock is not in the record at all is a plain story, and so needs less evidence.
        if cost_without < min(self.cost - _ODDS_OF_TWENTY, cost + LIMIT_SIGMAS**2):
            self.variances = without
            self.clock_share = 0.0
            self.cost = cost_without
        elif share < 1 and cost < self.cost - _PLAIN_EVIDENCE:
            self.variances = with_share[:-1]
            self.clock_share = share
            self.cost = cost
        self._fixed = self.clock_share * self._fixed

    def loop_with(self, variances: Array) -> Loop:
        """Return the loop that has these squared levels."""
        levels = dict(zip(self.names, np.sqrt(variances), strict=True))
        loop = loop_of(levels, self._record.interval)
        return loop if self._clock is None else loop.replace(clock=self._clock)

    def information(self, variances: Array) -> Array:
        """Return the Fisher information on the variances that the untapered record holds."""
        shares = self._columns / (self._fixed + self._columns @ variances)[:, None]
        return shares.T @ (shares * _TAPER_LOSS * self._periodogram.count[:, None])

    def estimates(self) -> tuple[dict[str, LevelEstimate], list[Loop]]:
        """Estimate each field, and list the loops at its limits. The first is the quietest."""
        found = {}
        extremes = [self.loop_with(self._lowest(_SHORT_TERM))]
        for index, name in enumerate(self.names):
            if isinstance(name, str):
                low, high = self._lowest((name,)), self._highest(index)
                value, least, most = np.sqrt([self.variances[index], low[index], high[index]])
                uncertainty = max(most - value, value - least) / LIMIT_SIGMAS
                found[name] = LevelEstimate(float(value), float(uncertainty), bool(least > 0))
                extremes += [self.loop_with(low), self.loop_with(high)]
        if self._clock is None:
            found["drift"] = fitted_drift(self._record, extremes)
        return found, extremes

    def with_least(self, name: str) -> Loop:
        """Return the loop that has as little of one noise as the record allows."""
        return self.loop_with(self._lowest((name,)))

    def _refit(self, held: np.ndarray, values: Array) -> tuple[Array, float]:
        """Refit the other levels; return them all, and how far the cost is past the limit."""
        variances = np.where(held, values, 0.0)
        fixed = self._fixed + self._columns @ variances
        others = self._columns[:, ~held]
        variances[~held], cost = self._periodogram.fit(others, fixed)
        # A fresh search can end in a worse minimum than the levels that were already found.
        unmoved = fixed + others @ self.variances[~held]
        if unmoved.all() and (unmoved_cost := self._periodogram.cost(unmoved)) < cost:
            variances[~held], cost = self.variances[~held], unmoved_cost
        return variances, min(cost - self.cost, 1e6) - LIMIT_SIGMAS**2

    def _lowest(self, names: tuple[str, ...]) -> Array:
        """Scale some levels down together, as far as the record allows."""
        held = np.array([name in names for name in self.names])

        def excess(share: float) -> float:
            return self._refit(held, share * self.variances)[1]

        share = 0.0 if excess(1e-12) <= 0 else brentq(excess, 1e-12, 1, xtol=1e-12, rtol=1e-3)
        return self._refit(held, share * self.variances)[0]

    def _highest(self, index: int) -> Array:
        held = np.arange(len(self.names)) == index
        model = self._fixed + self._columns @ self.variances
        # The standard error, were the other levels known, is the least that the limit can be.
        step = 1 / math.sqrt(self._periodogram.count @ (self._columns[:, index] / model) ** 2)

        def excess(rise: float) -> float:
            return self._refit(held, self.variances + rise)[1]

        while excess(step) < 0:
            step *= 4
        rise = brentq(excess, 0, step, xtol=1e-3 * step)
        return self._refit(held, self.variances + rise)[0]


def _correlation_times(length: int, interval: float) -> list[float]:
    """Reach to about a quarter of the record. Slower wander cannot be told from the clock."""
    rungs = math.log(length / 4 / _SHORTEST_WANDER, _WANDER_RATIO)
    count = max(1 + round(rungs - 0.25), 1)
    multiples = _SHORTEST_WANDER * _WANDER_RATIO ** np.arange(count)
    return [significant(multiple, 2) * interval for multiple in multiples]


def whole_spectrum(loop: Loop, angles: Array) -> Array:
    """Return the spectrum of the readings: the clock's phase and their own errors."""
    return spectrum(loop, "clock", angles) + spectrum(loop, "readings", angles)


def fitted_drift(record: Record, allowed: list[Loop]) -> LevelEstimate:
    """Fit a parabola, with the largest error that any allowed noise would give its curvature."""
    present = present_indices(record.phase)
    parabola = np.polynomial.Polynomial.fit(present, record.phase[present], 2)
    drift = float(parabola.deriv(2)(0)) / record.interval**2

    # The curvature is 60 / n² times the phase's mean product with Legendre's second polynomial.
    length = present[-1] - present[0]
    angles = np.geomspace(0.01 / length, np.pi, 300)
    response = 60 / length**2 * spherical_jn(2, angles * length / 2)
    variance = max(
        (response**2 * whole_spectrum(loop, angles)) @ np.gradient(angles) / np.pi
        for loop in allowed
    )
    uncertainty = math.sqrt(variance) / record.interval**2
    return LevelEstimate(drift, uncertainty, abs(drift) > LIMIT_SIGMAS * uncertainty)


# The periodogram, and Whittle's likelihood of it


class Periodogram:
    """The mean `power` of a record's steps in each bin, s², and each bin's independent `count`.

    Steps, not phases, keep the spectrum's range within what the taper can separate.
    """

    def __init__(self, record: Record) -> None:
        present = present_indices(record.phase)
        phase = record.phase[present[0] : present[-1] + 1]
        steps = np.diff(bridged(phase))
        index = np.arange(len(steps))
        taper = np.sin(np.pi * (index + 0.5) / len(steps)) ** 2
        # The taper weighs the trend's fit too, or the noise of the two end readings would tilt it.
        centred = index - index.mean()
        slope = (taper * centred) @ steps / (taper @ centred**2)
        trend = taper @ steps / taper.sum() + slope * centred
        size = next_fast_len(len(steps), real=True)
        transform = np.fft.rfft(taper * (steps - trend), size)
        # A bridged gap adds almost no power, so it does not count toward the length.
        power = np.abs(transform) ** 2 / np.sum(taper[~np.isnan(phase[1:])] ** 2)

        most_edges = int(np.log(len(power) / _FIRST_HARMONIC) / _BIN_WIDTH) + 2
        edges = np.unique(np.geomspace(_FIRST_HARMONIC, len(power), most_edges).round().astype(int))
        widths = np.diff(edges)
        self.length = len(phase)
        self.power = np.add.reduceat(power, edges[:-1]) / widths
        self.count = widths * len(present) / size / _TAPER_LOSS

        # Two angles stand for each bin, as widened by the taper: Gauss's two-point rule.
        centres = edges[:-1] + (widths - 1) / 2
        spread = np.sqrt((widths**2 + 3) / 12)
        self._angles = 2 * np.pi / size * np.concatenate([centres - spread, centres + spread])

    def expected(self, spectrum: Callable[[Array], Array]) -> Array:
        """Return the power in each bin, given the phase's spectrum as a function of angles."""
        of_steps = spectrum(self._angles) * (2 * np.sin(self._angles / 2)) ** 2
        return of_steps.reshape(2, -1).mean(axis=0)

    def cost(self, model: Array) -> float:
        """Return −2 log likelihood of an expected power, less that of a perfect fit."""
        ratio = self.power / model
        return float(2 * self.count @ (ratio - np.log(ratio) - 1))

    def fit(self, columns: Array, fixed: Array) -> tuple[Array, float]:
        """Find the most likely variances v ≥ 0 in ``fixed + columns @ v``, and their cost.

        A bin's scatter is in proportion to its model, so this is least squares, reweighted.
        """
        if not columns.shape[1]:
            return np.empty(0), self.cost(fixed)
        # Start with a model above the data: from below, a few low bins would trap it.
        variances = np.median(self.power[:, None] / columns, axis=0)
        cost = self.cost(fixed + columns @ variances)
        for _ in range(_MOST_ITERATIONS):
            weights = np.sqrt(self.count) / (fixed + columns @ variances)
            weighted = columns * weights[:, None]
            sizes = np.linalg.norm(weighted, axis=0)
            best = nnls(weighted / sizes, (self.power - fixed) * weights, maxiter=1000)[0] / sizes
            for share in (1.0, 0.5, 0.2, 0.05):  # a whole step may overshoot
                moved = variances + share * (best - variances)
                model = fixed + columns @ moved
                gain = cost - self.cost(model) if model.all() else -np.inf
                if gain > 0:
                    variances, cost = moved, cost - gain
                    break
            if gain < _SETTLED:
                break
        return variances, cost
