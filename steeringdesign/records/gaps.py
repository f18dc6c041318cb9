"""An evenly spaced phase's gaps and breaks, and thinning it to a longer interval.

A gap is an epoch without a reading, and holds NaN. A break is an interval across which the phase
is known only up to a constant, as after a step was removed. There is one flag for each interval.
Thinning keeps one reading of each new interval, or their mean, and carries the breaks over.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..metrics import Integers
from ..units import Array

Flags = NDArray[np.bool_]

_LEAST_UNEVEN_RATIO = 10  # from here on, the nearest reading is within 5 % of a new interval
_NEARLY_WHOLE = 0.02  # of a ratio; a logger that is meant to read every 16 s may take 16.16 s


def present_indices(phase: Array) -> Integers:
    """Return the indices of the epochs that have a reading."""
    return np.flatnonzero(~np.isnan(phase))


def bridged(phase: Array) -> Array:
    """Fill each gap with a straight line."""
    present = present_indices(phase)
    return np.interp(np.arange(len(phase)), present, phase[present])


def breaks_before(breaks: Flags) -> Integers:
    """Count the breaks before each epoch. Two epochs with the same count can be compared."""
    return np.r_[0, np.cumsum(breaks)]


def breaks_between(breaks: Flags, epochs: Integers) -> Flags:
    """Tell whether there is a break from each of some rising epochs to the next of them."""
    return np.diff(breaks_before(breaks)[epochs]) > 0


def runs_of(flags: Flags) -> tuple[Integers, Integers]:
    """Return the first index of each run of true flags, and the index just after it."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


# Thinning


@dataclass(frozen=True, eq=False)
class Thinning:
    """The indices to keep or, with `average`, the edges of the blocks to average.

    The new epochs are `interval` s apart, from `lag` old intervals after the first old one. If
    that is no multiple of the old interval, each reading or mean is `late` by a part of that.
    """

    picks: Integers
    average: bool
    lag: float
    interval: float
    late: Array

    @property
    def last_index(self) -> int:
        """The last of the old epochs that is used."""
        return int(self.picks[-1] - 1 if self.average else self.picks[-1])

    def ramp(self, phase: Array) -> float:
        """Return the phase's change in an old interval, if picking unevenly would make it noise."""
        if not self.late.any():
            return 0.0
        present = present_indices(phase)
        slopes = np.diff(phase[present]) / np.diff(present)
        if not len(slopes):
            return 0.0
        slope = float(np.median(slopes))
        return slope if abs(slope) > np.median(np.abs(slopes - slope)) else 0.0

    def apply(self, phase: Array, breaks: Flags) -> tuple[Array, Flags]:
        """Return the thinned phase, and its breaks."""
        excess = self.ramp(phase) * self.late
        if not self.average:
            return phase[self.picks] - excess, breaks_between(breaks, self.picks)
        firsts, lasts = self.picks[:-1], self.picks[1:] - 1
        piece = breaks_before(breaks)
        means = _block_means(phase, self.picks) - excess
        means[piece[lasts] > piece[firsts]] = np.nan  # a block with a break in it has no mean
        return means, np.diff(piece[firsts]) > 0


def plan_thinning(phase: Array, old: float, new: float, average: bool) -> Thinning | None:
    """Choose the readings for a new interval in s, or return None if it is the old one."""
    ratio = new / old
    if math.isclose(ratio, round(ratio), rel_tol=1e-6):
        ratio = round(ratio)
        if ratio == 1:
            return None
    elif ratio < _LEAST_UNEVEN_RATIO:
        if not math.isclose(ratio, round(ratio), rel_tol=_NEARLY_WHOLE):
            raise ValueError(
                f"interval={new:g} s is not a multiple of the record's {old:g} s: "
                f"try {math.ceil(ratio) * old:g}"
            )
        ratio = round(ratio)
        new = ratio * old
    # The last block's far edge may lie one past the last reading, and two blocks need three edges.
    last = len(phase) if average else len(phase) - 1
    fewest = 3 if average else 2
    count = int(last / ratio) + 1
    picks = np.rint(np.arange(count) * ratio).astype(int)
    if len(picks) < fewest:
        raise ValueError(f"interval={new:g} s is too long for this record: shorten it")
    late = picks - np.arange(count) * ratio
    if average:
        return Thinning(picks, True, (ratio - 1) / 2, new, (late[:-1] + late[1:]) / 2)
    skip = _fullest_start(phase, ratio)
    kept = picks + skip < len(phase)
    return Thinning(picks[kept] + skip, False, skip, new, late[kept])


def usual_stride(phase: Array) -> int:
    """Return n if the readings mostly come at every n-th epoch, and 1 if they are irregular."""
    steps = np.diff(present_indices(phase))
    if len(steps) < 2:
        return 1
    strides, counts = np.unique(steps, return_counts=True)
    commonest = int(strides[counts.argmax()])
    return commonest if np.mean(steps % commonest == 0) >= 0.5 else 1


def _fullest_start(phase: Array, ratio: float) -> int:
    """Return 0, unless every `ratio`-th reading from a later start has far fewer gaps."""
    if ratio % 1:
        return 0
    whole = phase[: len(phase) - len(phase) % int(ratio)]
    counts = np.isfinite(whole).reshape(-1, int(ratio)).sum(axis=0)
    return int(counts.argmax()) if counts[0] < 0.8 * counts.max() else 0


def _block_means(phase: Array, edges: Integers) -> Array:
    """Average between edges; gaps are bridged first, so that a slope does not bias the mean."""
    present = ~np.isnan(phase)
    sums = np.add.reduceat(bridged(phase)[: edges[-1]], edges[:-1])
    counts = np.add.reduceat(present[: edges[-1]].astype(int), edges[:-1])
    lengths = np.diff(edges)
    half_full = 2 * counts >= lengths
    return np.where(half_full, sums / lengths, np.nan)
