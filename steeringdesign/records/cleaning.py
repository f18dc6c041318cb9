"""Taking a record's faults out of its phase, and out of the free clock that is kept beside it."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..units import Array
from .events.event import remove_faults, remove_frequency_jumps
from .events.search import EventFinder
from .free_clock import FreeClock
from .gaps import Flags


class Cleaned(NamedTuple):
    """A record's parts after cleaning, and the note that says what was removed."""

    phase: Array
    breaks: Flags
    free: FreeClock | None
    note: str


def clean(finder: EventFinder, free: FreeClock | None, wanted: dict[str, bool]) -> Cleaned:
    """Remove each kind of event that is `wanted` from the phase that `finder` searched."""
    chosen = [fault for fault in finder.faults if wanted[fault.kind]]
    phase, breaks = remove_faults(finder.phase, finder.breaks, chosen)
    counts = Counter(fault.kind for fault in chosen)
    note = f"Removed outliers: {counts['outlier']}; removed steps: {counts['step']}"
    if counts["stuck"]:
        note += f"; removed runs of stuck readings: {counts['stuck']}"
    if free:
        steps_removed = breaks & ~finder.breaks
        free = free.without(np.isnan(phase), steps_removed)
    if wanted["frequency jump"]:
        found = finder.frequency_jumps
        phase = remove_frequency_jumps(phase, found, finder.interval)
        if free:
            free_phase = remove_frequency_jumps(free.phase, found, finder.interval)
            free = replace(free, phase=free_phase)
        note += f"; removed frequency jumps: {len(found)}"
    return Cleaned(phase, breaks, free, f"{note}.")
