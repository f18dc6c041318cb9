"""What a record shows besides noise: a lost servo, earlier steering, a warm-up, or a cycle.

A rehearsal judges advice on the record, so it cannot tell that the record itself misleads. The
first three do, and leave nothing to advise. A cycle does no harm, and is only named.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.fft import dct
from scipy.optimize import minimize_scalar

from ..fitting.whittle_fit import Periodogram, SpectralFit, fitted_drift, whole_spectrum
from ..model import Clock, Loop
from ..records.gaps import bridged
from ..records.record import Record, build, part_of
from ..units import DAY, Array, format_offset
from .stretch import present, recent_start
from .thresholds import (
    FAR_OFF,
    FEWEST_TO_FIT,
    LEAST_STRAY,
    PINNED,
    PLAIN,
    RUNS_AWAY,
    SETTLING,
    STAYS_PUT,
)

_SLOWEST = 6  # cosines, which make a record's slowest swings
_MEDIAN_SQUARE = 0.455  # of a unit normal
_FEWEST_PERIODS = 1.5
_NEIGHBOURS = 32  # harmonics, against which a cycle is first sought
_MAIN_LOBE = 3  # harmonics, over which the taper spreads a cycle


# A servo that has lost its clock


def lost_servo(log: Record, free: Record) -> str | None:
    """Say how the servo that wrote a log failed to hold its clock in the later half, if it did."""
    readings = present(log)
    readings = readings[len(readings) // 2 :]
    if len(readings) < FEWEST_TO_FIT / 2:
        return None
    offsets = log.phase[readings]
    added = offsets - free.phase[readings]
    corrections = np.diff(added) / (np.diff(readings) * log.interval)
    scatter = np.median(np.abs(np.diff(offsets, 2)))

    rounding = 1e-9 * np.nanmax(np.abs(corrections))
    for limit, push in ((np.nanmax(corrections), 1), (np.nanmin(corrections), -1)):
        is_pinned = np.abs(corrections - limit) <= rounding
        # A coarse actuator dwells on its last step too, but the offset stays as usual.
        elsewhere = np.abs(offsets[1:][~is_pinned])
        usual = max(scatter, np.median(elsewhere) if len(elsewhere) > len(offsets) / 2 else 0.0)
        asks_for_more = -push * offsets[1:] > FAR_OFF * usual
        if np.mean(is_pinned & asks_for_more) >= PINNED:
            return (
                f"the servo is saturated: its correction stays at {limit:.3g} for "
                f"{is_pinned.mean():.0%} of the time, and the offset reaches "
                f"{format_offset(np.abs(offsets).max())}, so no gains can help. Check that the "
                "actuator works, and that its range covers the clock's frequency error"
            )

    first, *_, last = (np.median(np.abs(tenth)) for tenth in np.array_split(offsets, 10))
    has_one_sign = abs(np.sign(offsets).sum()) == len(offsets)
    if has_one_sign and last - first > max(RUNS_AWAY * scatter, last / 4):
        return (
            f"the servo has lost the clock: the offset has run away to {format_offset(last)}, so "
            "no gains can help. Check that its corrections reach the clock"
        )
    return None


# A clock that was already steered


def stays_put(record: Record) -> bool:
    """Tell whether the phase's slowest swings are no larger than far quicker ones.

    A free clock's phase strays without bound, so its power falls at least as the square of the
    frequency. A steered clock's is held, and so is one that the readings' errors hide altogether.
    """
    phase = bridged(record.phase)
    power = dct(phase[int(SETTLING * len(phase)) :], norm="ortho") ** 2
    edges = 2 * _SLOWEST * 2 ** np.arange(int(math.log2(len(power) / (2 * _SLOWEST))) + 1)
    # The median leaves out a cycle.
    octaves = [np.median(power[low:high]) / _MEDIAN_SQUARE for low, high in pairwise(edges)]
    return bool(power[1 : _SLOWEST + 1].mean() < STAYS_PUT * max(octaves, default=0))


def strays_less_than(clock: Clock, record: Record) -> bool:
    """Tell whether a record's phase moves far less than a clock's would if it ran free."""
    later = record.phase[int(SETTLING * len(record.phase)) :]
    span = len(later) * record.interval
    return bool(np.nanstd(later) < LEAST_STRAY * span * clock.allan_deviation(span))


# A drift, and a warm-up


@dataclass(frozen=True)
class WarmUp:
    """The `early` and the `late` drift in 1/s, and whether it had settled by half-way."""

    early: float
    late: float
    is_over: bool


def find_warm_up(record: Record) -> WarmUp | None:
    """Look for a drift that dies away, quarter by quarter, by more than the noise can explain."""
    record = part_of(record, recent_start(record))
    readings = present(record)
    if len(readings) < 2 * FEWEST_TO_FIT:
        return None
    quarters = [part_of(record, one[0], one[-1] + 1) for one in np.array_split(readings, 4)]
    fit = _quick_fit(record)
    # The limits are slow to find, and can only add doubt.
    if not _dies_away(quarters, [fit.loop_with(fit.variances)]):
        return None
    if not _dies_away(quarters, _allowed_loops(fit)):
        return None

    # The warm-up passed for noise in that fit, so the later half is judged by its own.
    allowed = _allowed_loops(_quick_fit(part_of(record, readings[len(readings) // 2])))
    first, _, third, last = (fitted_drift(quarter, allowed) for quarter in quarters)
    is_over = abs(third.value - last.value) < 2 * math.hypot(third.uncertainty, last.uncertainty)
    return WarmUp(first.value, last.value, is_over)


def _dies_away(quarters: list[Record], allowed: list[Loop]) -> bool:
    """Tell whether the drift falls plainly, and by less from each quarter to the next."""
    drifts = [fitted_drift(quarter, allowed) for quarter in quarters]
    first, last = drifts[0], drifts[-1]
    falls = -np.sign(first.value) * np.diff([drift.value for drift in drifts])
    doubt = math.hypot(first.uncertainty, last.uncertainty)
    slows = np.all(np.diff([*falls, 0]) < 2 * doubt)
    return bool(abs(last.value) < abs(first.value) and falls.sum() > PLAIN * doubt and slows)


def plain_drift(record: Record) -> float:
    """Return the drift in 1/s if no noise of a clock could pass for it, or else 0."""
    found = fitted_drift(record, _allowed_loops(_quick_fit(record)))
    return found.value if abs(found.value) > PLAIN * found.uncertainty else 0.0


def _quick_fit(record: Record) -> SpectralFit:
    return SpectralFit(record, Periodogram(record), flicker=True, wander=False, clock=None)


def _allowed_loops(fit: SpectralFit) -> list[Loop]:
    _, extremes = fit.estimates()
    return extremes


# A cycle


@dataclass(frozen=True)
class Cycle:
    """A sine in the phase, with its `period` and its `amplitude` in s."""

    period: float
    amplitude: float

    @property
    def frequency_amplitude(self) -> float:
        """Its amplitude in fractional frequency."""
        return 2 * math.pi * self.amplitude / self.period


def find_cycle(record: Record) -> Cycle | None:
    """Fit the sine that stands out most, and keep it if the remaining noise cannot explain it."""
    if len(present(record)) < FEWEST_TO_FIT:
        return None
    steps = np.diff(bridged(record.phase))
    harmonic = 2 * np.pi / len(steps)
    guess = _sharpest_harmonic(steps)
    best = minimize_scalar(
        lambda number: _fit_sine(steps, number * harmonic)[1],
        bounds=(guess - 0.5, guess + 0.5),
        options={"xatol": 1e-3},
    )
    cycle = _plain_cycle(record, steps, best.x * harmonic)
    daily = 2 * math.pi * record.interval / DAY
    # So few days that no harmonic stands out may still show the commonest cycle of all.
    if cycle is None and _FEWEST_PERIODS * harmonic <= daily <= math.pi / 2:
        return _plain_cycle(record, steps, daily)
    return cycle


def _plain_cycle(record: Record, steps: Array, angle: float) -> Cycle | None:
    """Return the sine that turns by an angle an interval, unless noise could have made it."""
    sine, _ = _fit_sine(steps, angle)
    amplitude = abs(sine) / (2 * math.sin(angle / 2))

    in_steps = (sine * np.exp(1j * angle * np.arange(len(steps)))).real
    rest = record.phase - np.r_[0.0, np.cumsum(in_steps)]
    allowed = _allowed_loops(_quick_fit(build(rest, record.interval, None, ())))
    noise = max(whole_spectrum(loop, np.array([angle]))[0] for loop in allowed)
    # The variance that noise gives to each of the sine's two parts, with a Hann taper's loss.
    variance = 3 * noise / len(steps)
    # Among more harmonics, chance alone finds a larger one.
    if amplitude**2 / variance < PLAIN**2 + 2 * math.log(len(steps)):
        return None
    return Cycle(2 * math.pi / angle * record.interval, float(amplitude))


def _sharpest_harmonic(steps: Array) -> int:
    """Return the harmonic that stands highest above those that follow it.

    In second differences every noise of a clock is level or rises with frequency, so none of them
    stands out in that way.
    """
    bends = np.diff(steps)
    power = np.abs(np.fft.rfft(np.hanning(len(bends)) * (bends - bends.mean()), len(steps))) ** 2
    following = pd.Series(power[::-1]).rolling(_NEIGHBOURS).median().to_numpy()[::-1]
    height = power[2:-_MAIN_LOBE] / following[2 + _MAIN_LOBE :]
    return 2 + int(np.nanargmax(height))


def _fit_sine(steps: Array, angle: float) -> tuple[complex, float]:
    """Fit a line and a sine, under a Hann taper; return the sine's phasor, and the residual."""
    index = np.arange(len(steps))
    columns = [np.cos(angle * index), -np.sin(angle * index), index / len(steps), index**0]
    weights = np.hanning(len(steps)) ** 0.5
    weighted = np.column_stack(columns) * weights[:, None]
    values, residual, *_ = np.linalg.lstsq(weighted, steps * weights)
    return complex(values[0], values[1]), float(residual.sum())
