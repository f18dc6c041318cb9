"""The latest stretch of a record that behaves as one clock, cleaned."""

from dataclasses import dataclass

import numpy as np

from ..records import Record
from ..records.gaps import present_indices
from ..records.record import epoch_name, find_faults, part_of
from ..units import format_duration

ENOUGH = 300  # readings; a longer past seldom foretells a real clock better
_FEWEST = 40  # readings after a change of noise, for it to be the start
_PASSES = 3  # of cleaning


@dataclass(frozen=True)
class Stretch:
    """The cleaned `record` from the index `start` on, and the `actions` that led to it."""

    record: Record
    start: int
    actions: tuple[str, ...]

    def last(self, count: int, why: str) -> "Stretch":
        """Keep the last `count` readings, and add `why` to the actions."""
        first = int(present(self.record)[-count])
        kept = part_of(self.record, first)
        action = f"Kept only the last {count} readings, because {why}."
        return Stretch(kept, self.start + first, (*self.actions, action))


def present(record: Record) -> np.ndarray:
    """Return the indices of the readings."""
    return present_indices(record.phase)


def without_faults(record: Record) -> tuple[Record, list[str]]:
    """Remove outliers, steps and stuck readings, and then those that they hid."""
    kinds: list[str] = []
    for _ in range(_PASSES):
        faults = find_faults(record)
        if faults.empty:
            break
        kinds += list(faults["kind"])
        record = record.cleaned()
    names = {"stuck": "run of stuck readings", "step": "phase step"}
    counts = [f"{names.get(kind, kind)} × {kinds.count(kind)}" for kind in sorted(set(kinds))]
    return record, [f"Cleaned a copy of: {', '.join(counts)}."] if counts else []


def latest_stretch(record: Record) -> Stretch:
    """Clean a free clock's record, and cut it at its last change."""
    record, actions = without_faults(record)
    readings = present(record)
    start = int(readings[0])
    why = None
    for kind, first, last, size in record.events[["kind", "first", "last", "size"]].to_numpy():
        after = len(readings) - np.searchsorted(readings, last + 1)
        if kind == "noise change" and after >= _FEWEST:
            start = first
            why = f"the noise changed there by a factor of {size:.2g}"
        elif kind == "frequency jump" and after >= ENOUGH:
            start = last + 1
            why = f"the frequency jumped there by {size:.2g}"
        elif kind == "gap" and last - first > after >= ENOUGH:
            start = last + 1
            why = f"a gap of {format_duration(size)} ends there"
    start = int(readings[np.searchsorted(readings, start)])
    if why:
        actions.append(f"Left out all before {epoch_name(record, start)}, because {why}.")

    kept = part_of(record, start, int(readings[-1]) + 1)
    jumps = int((kept.events["kind"] == "frequency jump").sum())
    if jumps:
        actions.append(f"Removed from the fit: recent frequency jump × {jumps}.")
        kept = kept.cleaned(jumps=True)
    # Seen on its own, a quiet stretch may show faults that its noisier past hid.
    kept, more = without_faults(kept)
    return Stretch(kept, start, (*actions, *more))
