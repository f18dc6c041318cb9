"""Getting rid of events: by taking them out of the phase, or by keeping clear of them."""

import numpy as np
import pandas as pd

from ...units import Array
from ..gaps import Flags, present_indices
from .event import Event


def remove_faults(phase: Array, breaks: Flags, faults: list[Event]) -> tuple[Array, Flags]:
    """Return a new phase and its breaks, with steps subtracted and other faults made gaps."""
    phase, breaks = phase.copy(), breaks.copy()
    shifts = np.zeros(len(phase))
    for fault in faults:
        if fault.kind == "step":
            phase[fault.first : fault.last] = np.nan
            shifts[fault.last] = fault.size
            breaks[fault.last - 1] = True
        else:
            phase[fault.first : fault.last + 1] = np.nan
    return phase - np.cumsum(shifts), breaks


def remove_frequency_jumps(phase: Array, jumps: list[Event], interval: float) -> Array:
    """Return the phase as if the frequency had not jumped."""
    changes = np.zeros(len(phase))
    for jump in jumps:
        changes[jump.first + 1] = jump.size
    frequency = np.cumsum(changes)
    return phase - np.cumsum(frequency) * interval


def fullest_span(phase: Array, events: pd.DataFrame) -> tuple[int, int]:
    """Return the start and stop of the stretch between events that has the most readings."""
    # The last reading of any other kind of event is the first good one after it.
    last_is_bad = events["kind"].isin(["outlier", "stuck"])
    starts = np.r_[0, events["last"] + last_is_bad].astype(int)
    starts = np.maximum.accumulate(starts)  # one event may lie within another
    stops = np.r_[events["first"], len(phase)].astype(int)

    present = present_indices(phase)
    first, beyond = np.searchsorted(present, [starts, stops])
    best = np.argmax(beyond - first)
    return present[first[best]], present[beyond[best] - 1] + 1
