"""Outliers, phase steps and gaps in an evenly spaced record."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from ..units import Array

_THRESHOLD = 10.0  # robust standard deviations of the change between readings
_NEAR = 10  # jumps within this many readings are one event
_BLOCK = 128
_PASSES = 8

Event = tuple[str, int, int, float]


def find_events(phase: Array, breaks: NDArray[np.bool_]) -> pd.DataFrame:
    """List the events in order: kind, first and last index affected, and size.

    An outlier's size is its largest excursion and a step's its net change, in s. A step affects
    the readings from its first jump to the one after its last. A gap's size is 0.
    """
    events: list[Event] = []
    remaining = phase.copy()
    for _ in range(_PASSES):  # smaller events may hide beside an outlier
        found = _jumps(remaining, breaks)
        outliers = [event for event in found if event[0] == "outlier"]
        if not outliers:
            break
        events += outliers
        for _, first, last, _ in outliers:
            remaining[first : last + 1] = np.nan
    events += [event for event in found if event[0] == "step"]
    edges = np.flatnonzero(np.diff(np.isnan(phase), prepend=False, append=False))
    events += [("gap", first, stop - 1, 0.0) for first, stop in edges.reshape(-1, 2)]
    table = pd.DataFrame(events, columns=["kind", "first", "last", "size"])
    table = table.astype({"first": int, "last": int, "size": float})
    return table.sort_values("first", kind="stable", ignore_index=True)


def _jumps(phase: Array, breaks: NDArray[np.bool_]) -> list[Event]:
    at = np.flatnonzero(~np.isnan(phase))
    if len(at) < 12:
        return []
    values, spans = phase[at], np.diff(at)
    rate = np.diff(values) / spans
    half = len(rate) // 2
    rate -= at[1:] * np.median((rate[-half:] - rate[:half]) / (at[-half:] - at[1 : half + 1]))
    # SciPy's median filter is faster, but crashes in version 1.15.
    surprise = (rate - pd.Series(rate).rolling(21, 1, center=True).median().to_numpy()) * spans
    surprise[np.diff(np.r_[0, np.cumsum(breaks)][at]) > 0] = 0.0
    # Over a gap the clock wanders further, by between white and random-walk noise's power.
    scale = np.maximum(_local_scale(surprise), 1e-13 * np.abs(values[1:]))
    limit = _THRESHOLD * scale * spans**1.25
    jumps = np.flatnonzero(np.abs(surprise) > limit)

    groups = np.split(jumps, np.flatnonzero(np.diff(jumps) > _NEAR) + 1) if len(jumps) else []
    return [event for group in groups for event in _classify(group, surprise, limit, at)]


def _classify(group: np.ndarray, surprise: Array, limit: Array, at: np.ndarray) -> list[Event]:
    """Pair the large jumps of a group into outliers; if none come back, the group is a step."""
    large = group[np.abs(surprise[group]) > 0.05 * np.abs(surprise[group]).max()]
    outliers: list[Event] = []
    start = 0
    while start < len(large):
        near = large[start : start + _NEAR]
        level = np.cumsum(surprise[near])
        peak = np.maximum.accumulate(np.abs(level))
        back = np.flatnonzero(np.abs(level[1:]) < np.maximum(0.05 * peak, limit[near])[1:]) + 1
        if len(back):
            size = level[np.abs(level[: back[0]]).argmax()]
            outliers.append(("outlier", at[near[0] + 1], at[near[back[0]]], size))
        start += back[0] + 1 if len(back) else 1
    first, last, size = group[0], group[-1], surprise[group].sum()
    if outliers:
        return outliers
    if last < 3:
        return [("outlier", at[0], at[last], -size)]
    if first >= len(surprise) - 3:
        return [("outlier", at[first + 1], at[-1], size)]
    return [("step", at[first + 1], at[last + 1], size)]


def _local_scale(surprise: Array) -> Array:
    """Return a robust standard deviation near each point, as a record's noise changes with time."""
    size = np.abs(surprise)
    block = min(_BLOCK, len(size))
    blocks = np.pad(size, (0, -len(size) % block), mode="reflect").reshape(-1, block)
    scale = maximum_filter1d(np.quantile(blocks, 0.8, axis=1) / 1.28, 3)
    # Coarsely rounded readings mostly do not change at all, and one count is no event.
    small = size[size > 1e-6 * np.quantile(size, 0.99)]
    count = np.quantile(small, 0.1) if len(small) > max(10, 0.02 * len(size)) else 0.0
    return np.repeat(np.maximum(scale, count), block)[: len(size)]
