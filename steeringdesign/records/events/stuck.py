"""Runs of one repeated reading, where the instrument stopped following the clock."""

import numpy as np

from ...units import Array
from ..gaps import present_indices, runs_of
from .event import Event
from .rounding import one_count

_FEWEST = 5  # repeats
_FEWEST_IF_SMOOTH = 30  # repeats, if the run is entered and left by a few counts
_ABRUPT = 3.5  # counts; more than a few
_NEIGHBOURS = 20  # changes on each side, which show how often readings rightly repeat
_CHANCE = 1e-10  # that rounding alone gives a run which is called stuck


def find_stuck(phase: Array, interval: float) -> list[Event]:
    """Find the runs that are too long to come from rounding, each from its first repeat on."""
    at = present_indices(phase)
    readings = phase[at]
    changes = np.diff(readings)
    same = changes == 0
    start, stop = runs_of(same)
    long = stop - start >= _FEWEST
    start, stop = start[long], stop[long]
    if not len(start):
        return []

    length = stop - start
    left = np.maximum(start - _NEIGHBOURS, 0)
    right = np.minimum(stop + _NEIGHBOURS, len(same))
    neighbours = right - left - length
    repeats_before = np.r_[0, np.cumsum(same)]
    repeats = repeats_before[right] - repeats_before[left] - length
    # Two more of each outcome allow for the neighbours being few.
    chance_of_repeat = (repeats + 2) / (neighbours + 4)
    unlikely = length * np.log(chance_of_repeat) < np.log(_CHANCE)
    unlikely &= (repeats < neighbours / 2) & (neighbours >= _NEIGHBOURS / 2)

    # A rounded clock also dwells on one value where it is slow. It leaves that value gently,
    # and goes to and fro by no more than one count.
    counts = changes / one_count(readings)
    padded = np.abs(np.r_[0.0, counts, 0.0])
    abrupt = np.maximum(padded[start], padded[stop + 1]) > _ABRUPT
    swings = counts[1:] * counts[:-1] < -1.5  # one count up and one down would give -1
    swings_before = np.r_[0, 0, np.cumsum(swings)]
    restless = swings_before[right] - swings_before[left] >= neighbours / 10

    stuck = unlikely & (abrupt | (restless & (length >= _FEWEST_IF_SMOOTH)))
    return [
        Event("stuck", first, last, (last - first + 1) * interval)
        for first, last in zip(at[start[stuck] + 1], at[stop[stuck]], strict=True)
    ]
