"""Outliers and phase steps.

The surprise in a change between readings is what the local frequency does not explain. A jump is
a surprise far larger than those near it. Jumps that come back are outliers, and the rest steps.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from ...metrics.allan import Integers
from ...units import Array
from ..gaps import Flags, breaks_between, present_indices
from .event import Event
from .rounding import ARITHMETIC_ERROR

_THRESHOLD = 10.0  # robust standard deviations of the change between readings
_FEWEST = 12  # readings that can be searched
_PASSES = 8
_WINDOW = 21  # changes whose median gives the local frequency
_BLOCK = 128  # changes that give one robust standard deviation
_DRIFT_LAG = 20  # readings; short, so that frequency jumps are not taken for drift
_GAP_POWER = 1.25  # wander over a gap grows as this power; white FM has 0.5, random walk 1.5
_NEAR = 10  # jumps within this many readings are one event
_NEGLIGIBLE = 0.05  # of an event's largest excursion
_END = 3  # readings at each end of the record, where a step is taken for an outlier
_NORMAL_80 = 1.28  # standard deviations that hold 80 % of Gaussian noise


def find_outliers_and_steps(phase: Array, breaks: Flags) -> list[Event]:
    """Find the outliers and steps. A change across one of the `breaks` is neither.

    An outlier's size is its largest excursion and a step's its net change, in s. A step affects
    the readings from its first jump to the one after its last.
    """
    remaining = phase.copy()
    outliers: list[Event] = []
    for _ in range(_PASSES):  # smaller events may hide beside an outlier
        found = _search_once(remaining, breaks)
        new_outliers = [event for event in found if event.kind == "outlier"]
        if not new_outliers:
            break
        outliers += new_outliers
        for outlier in new_outliers:
            remaining[outlier.first : outlier.last + 1] = np.nan
    return outliers + [event for event in found if event.kind == "step"]


def _search_once(phase: Array, breaks: Flags) -> list[Event]:
    at = present_indices(phase)
    if len(at) < _FEWEST:
        return []
    readings = phase[at]
    surprise = _surprise(at, readings)
    surprise[breaks_between(breaks, at)] = 0.0
    scale = np.maximum(_local_scale(surprise), ARITHMETIC_ERROR * np.abs(readings[1:]))
    limit = _THRESHOLD * scale * np.diff(at) ** _GAP_POWER
    jumps = np.flatnonzero(np.abs(surprise) > limit)
    if not len(jumps):
        return []

    events = []
    for group in np.split(jumps, np.flatnonzero(np.diff(jumps) > _NEAR) + 1):
        outliers = _outliers(group, surprise, limit, at)
        events += outliers or [_lasting_change(group, surprise, at)]
    return events


def _surprise(at: Integers, readings: Array) -> Array:
    """Return each change between readings, less what the drift and local frequency explain."""
    spans = np.diff(at)
    rate = np.diff(readings) / spans
    times = at[1:]
    lag = min(len(rate) // 5, _DRIFT_LAG)
    drift = np.median((rate[lag:] - rate[:-lag]) / (times[lag:] - times[:-lag]))
    rate -= drift * times
    # SciPy's median filter is faster, but crashes in version 1.15.
    usual = pd.Series(rate).rolling(_WINDOW, min_periods=1, center=True).median()
    return (rate - usual.to_numpy()) * spans


def _local_scale(surprise: Array) -> Array:
    """Return a robust standard deviation near each point, as a record's noise changes with time."""
    size = np.abs(surprise)
    block = min(_BLOCK, len(size))
    blocks = np.pad(size, (0, -len(size) % block), mode="reflect").reshape(-1, block)
    scale = maximum_filter1d(np.quantile(blocks, 0.8, axis=1) / _NORMAL_80, 3)
    # Coarsely rounded readings mostly do not change at all, and one count is no event.
    nonzero = size[size > 1e-6 * np.quantile(size, 0.99)]
    enough = len(nonzero) > max(10, 0.02 * len(size))
    count = np.quantile(nonzero, 0.1) if enough else 0.0
    return np.repeat(np.maximum(scale, count), block)[: len(size)]


def _outliers(group: Integers, surprise: Array, limit: Array, at: Integers) -> list[Event]:
    """Pair each large jump of a group with the one that brings the phase back, if any does."""
    sizes = np.abs(surprise[group])
    large = group[sizes > _NEGLIGIBLE * sizes.max()]
    outliers = []
    start = 0
    while start < len(large):
        near = large[start : start + _NEAR]
        excursion = np.cumsum(surprise[near])
        distance = np.abs(excursion)
        peak = np.maximum.accumulate(distance)
        is_back = distance < np.maximum(_NEGLIGIBLE * peak, limit[near])
        if is_back[1:].any():
            back = 1 + int(is_back[1:].argmax())
            size = excursion[distance[:back].argmax()]
            outliers.append(Event("outlier", at[near[0] + 1], at[near[back]], size))
            start += back
        start += 1
    return outliers


def _lasting_change(group: Integers, surprise: Array, at: Integers) -> Event:
    """Return the step that a group of jumps makes, or an outlier if it is at an end."""
    first, last = group[0], group[-1]
    size = surprise[group].sum()
    if last < _END:
        return Event("outlier", at[0], at[last], -size)
    if first >= len(surprise) - _END:
        return Event("outlier", at[first + 1], at[-1], size)
    return Event("step", at[first + 1], at[last + 1], size)
