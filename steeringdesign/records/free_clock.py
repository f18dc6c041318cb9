"""Taking a servo's corrections back out of a clock's phase.

A correction u(t) is a fractional frequency that the servo added, so

    free phase(t) = steered phase(t) - integral of u from 0 to t.

Where u is unknown or the clock was stepped, the free phase has a break. It is closed at the slope
around it. The corrections come from the servo's log, or from the user.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import finite
from ..metrics import as_series
from ..units import DAY, Array
from .gaps import Flags, Thinning, breaks_between, present_indices
from .grid.placing import tags_of_index
from .grid.time_tags import SAME_EPOCH, UNIX_EPOCH

_NEIGHBOURS = 10  # on each side of a break
_AGREEMENT = 6.0  # standard deviations

LARGEST_CORRECTION = 0.1  # no clock is pulled further; such numbers are in ppb, ppm or Hz


@dataclass(frozen=True, eq=False)
class FreeClock:
    """The phase in s that a clock would have had, and the intervals across which it is unknown.

    `corrections` has the total fractional frequency that the servo added from each epoch on, the
    last included. It is the mean of any that changed within an interval, and NaN if unknown.
    """

    phase: Array
    breaks: Flags
    corrections: Array

    def part(self, start: int, stop: int) -> FreeClock:
        """Keep the epochs from one index up to another."""
        return FreeClock(
            self.phase[start:stop], self.breaks[start : stop - 1], self.corrections[start:stop]
        )

    def thinned(self, thinning: Thinning, interval: float) -> FreeClock:
        """Keep the epochs of a longer interval. `interval` is the present one, in s."""
        held = self.corrections[:-1]
        added = np.r_[0.0, np.cumsum(np.nan_to_num(held))] * interval
        added, unknown = thinning.apply(added, np.isnan(held))
        means = np.where(unknown, np.nan, np.diff(added) / thinning.interval)
        last = self.corrections[thinning.last_index]
        return FreeClock(*thinning.apply(self.phase, self.breaks), np.r_[means, last])

    def without(self, gaps: Flags, steps: Flags) -> FreeClock:
        """Drop the readings at `gaps`, and close the phase across the intervals at `steps`."""
        phase = np.where(gaps, np.nan, self.phase)
        likely_jumps = np.full(len(phase), np.nan)  # none is known
        return replace(self, phase=_closed(phase, steps, likely_jumps), breaks=self.breaks | steps)


def rebuild(
    phase: Array, interval: float, starts: Array, corrections: Array, stepped_at: Array
) -> FreeClock:
    """Subtract the integral of the corrections from a steered phase.

    Each fractional frequency in `corrections` holds from its start until the next, and is NaN if
    unknown. `starts` rise; they and `stepped_at` are counted in intervals from the first epoch.
    A step comes just after the reading of its epoch.
    """
    epochs = np.arange(len(phase), dtype=float)
    edges = np.union1d(epochs, starts[(starts > 0) & (starts < epochs[-1])])
    in_force = np.searchsorted(starts, edges[:-1], side="right") - 1
    frequency = np.where(in_force >= 0, corrections[in_force], np.nan)
    added = np.r_[0.0, np.cumsum(np.nan_to_num(frequency) * np.diff(edges) * interval)]
    at_epochs = np.searchsorted(edges, epochs)
    free = phase - added[at_epochs]
    means = np.add.reduceat(frequency * np.diff(edges), at_epochs[:-1])
    last = np.searchsorted(starts, epochs[-1] + 0.5) - 1  # its row may be tagged a little late
    held = np.r_[means, corrections[last] if last >= 0 else np.nan]

    breaks = np.zeros(len(phase) - 1, dtype=bool)
    breaks[edges[:-1][np.isnan(frequency)].astype(int)] = True
    steps = stepped_at[(stepped_at >= 0) & (stepped_at < epochs[-1])].astype(int)
    breaks[steps] = True
    likely_jumps = np.full(len(phase), np.nan)
    likely_jumps[steps] = -phase[steps]  # a servo steps the clock onto its reference
    return FreeClock(_closed(free, breaks, likely_jumps), breaks, held)


def _closed(phase: Array, breaks: Flags, likely_jumps: Array) -> Array:
    """Take out the jump at each break, so that the phase goes on at the slope around it.

    Where that jump agrees with the one in `likely_jumps`, which is free of noise, that is used.
    """
    present = present_indices(phase)
    changes, spans = np.diff(phase[present]), np.diff(present)
    broken = breaks_between(breaks, present)
    sound = np.flatnonzero(~broken)
    slopes = changes[sound] / spans[sound]
    jumps = np.zeros(len(phase))
    for index in np.flatnonzero(broken):
        middle = int(np.searchsorted(sound, index))
        near = slopes[max(middle - _NEIGHBOURS, 0) : middle + _NEIGHBOURS]
        slope, spread = (np.median(near), near.std()) if len(near) else (0.0, 0.0)
        jump = changes[index] - slope * spans[index]
        likely = likely_jumps[present[index]]
        agrees = abs(jump - likely) <= _AGREEMENT * spread
        jumps[present[index + 1]] = likely if agrees else jump
    return phase - np.cumsum(jumps)


# Corrections that the user gives


def timed_corrections(
    corrections: ArrayLike, epochs: int, interval: float, start_mjd: float | None
) -> tuple[Array, Array]:
    """Return when each correction starts, in intervals from the first epoch, and its value."""
    if np.isscalar(corrections):
        corrections = np.full(epochs, finite("corrections", corrections))
    values = as_series("corrections", corrections)
    if (largest := np.nanmax(np.abs(values))) >= LARGEST_CORRECTION:
        raise ValueError(
            f"corrections must be fractional frequencies, but reach {largest:g}: "
            "multiply ppb by 1e-9, and divide Hz by the nominal frequency"
        )
    seconds = None
    if isinstance(corrections, pd.Series):
        seconds = _since_start(corrections.index, start_mjd)
    if seconds is None:
        if len(values) not in (epochs, epochs - 1):
            raise ValueError(
                f"corrections has {len(values)} values and the record {epochs} epochs: give one "
                "for each epoch, gaps included, or a Series indexed by time or MJD"
            )
        return np.arange(len(values), dtype=float), values

    if not np.isfinite(seconds).all():
        raise ValueError("corrections has a missing time in its index: drop that row")
    order = np.argsort(seconds, kind="stable")
    starts = seconds[order] / interval
    nearest = np.rint(starts)
    starts = np.where(np.abs(starts - nearest) < SAME_EPOCH, nearest, starts)
    if starts[0] >= 1:
        raise ValueError(
            f"corrections begins {starts[0] * interval:g} s after the record: add the one in "
            "force at its first epoch (0 if none was), or shorten the record with between"
        )
    if starts[-1] < 0 and len(starts) > 1:
        raise ValueError(
            f"corrections ends {-starts[-1] * interval:g} s before the record begins: check its "
            "index, or give one number if the correction never changed"
        )
    return starts, values[order]


def _since_start(index: pd.Index, start_mjd: float | None) -> Array | None:
    """Return an index's times in s from the first epoch, or None if it only counts rows."""
    tags, kind = tags_of_index(index)
    if kind is None:
        return None
    if kind == "s":
        return tags
    if start_mjd is None:
        raise ValueError(
            "corrections is indexed by date, but the record has no dates: "
            "give Record a start_mjd, or pass one value for each epoch"
        )
    return (tags - start_mjd) * DAY if kind == "mjd" else tags - (start_mjd - UNIX_EPOCH) * DAY
