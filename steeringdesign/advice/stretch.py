"""The readings that advice rests on: the latest stretch in which the clock behaved as it does now.

A fault that keeps recurring will meet the loop again, so it stays in, as part of the noise. A rare
one cannot be foretold, so it is removed and listed. The record is then cut at its last change of
noise, frequency jump or long gap.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..records.events.event import Event, remove_faults
from ..records.gaps import present_indices
from ..records.record import Record, build, epoch_name, part_of
from ..units import format_duration, format_offset
from .thresholds import (
    CLEANING_PASSES,
    ENOUGH,
    FEWEST_AFTER_CHANGE,
    FEWEST_RECURRING,
    LIKE_SIZE,
    LONGEST_LULL,
    YEAR,
)

_NAMES = {"stuck": "run of stuck readings", "step": "phase step"}
_BRIEF = 2  # readings; a filter takes three wrong ones in a row for a jump


@dataclass(frozen=True)
class Stretch:
    """The `record` from the index `start` on, and the `actions` that led to it.

    It still holds the faults that are `recurring`, which are indexed as in the whole record.
    """

    record: Record
    start: int
    actions: tuple[str, ...]
    recurring: tuple[Event, ...] = ()

    @property
    def keeps_jumping(self) -> bool:
        """Whether the phase keeps making jumps that last, as when a network's path switches."""
        lasting = [
            fault
            for fault in self.recurring
            if fault.kind == "step"
            or fault.kind == "outlier"
            and fault.last - fault.first >= _BRIEF
        ]
        return len(lasting) >= FEWEST_RECURRING

    def last(self, count: int, why: str) -> Stretch:
        """Keep the last `count` readings, and add `why` to the actions."""
        first = int(present(self.record)[-count])
        action = f"Kept only the last {count} readings, because {why}."
        return replace(
            self,
            record=part_of(self.record, first),
            start=self.start + first,
            actions=(*self.actions, action),
        )


def latest_stretch(record: Record) -> Stretch:
    """Remove a free clock's rare faults, and cut its record at its last change."""
    whole = without_rare_faults(record)
    record, actions = whole.record, list(whole.actions)
    jumps = _recurring(_events(record, "frequency jump"), record)
    recurring = (*whole.recurring, *jumps)

    start, why = _last_change(record, recurring)
    if why:
        actions.append(f"Left out all before {epoch_name(record, start)}, because {why}.")
    kept = part_of(record, start, int(present(record)[-1]) + 1)
    if not jumps and (rare_jumps := _events(kept, "frequency jump")):
        actions.append(f"Removed from the fit: recent frequency jump × {len(rare_jumps)}.")
        kept = kept.cleaned(outliers=False, steps=False, jumps=True)

    if not whole.recurring:
        # Seen on its own, a quiet stretch may show faults that its noisier past hid.
        again = without_rare_faults(kept)
        kept = again.record
        for kind, first, last, size in again.recurring:
            recurring += (Event(kind, start + first, start + last, size),)
        actions += again.actions
    if recurring:
        actions.append(
            f"Kept as part of the noise, since they keep recurring: {_count(recurring)}."
        )
    return Stretch(kept, start, tuple(actions), recurring)


def present(record: Record) -> np.ndarray:
    """Return the indices of the epochs at which a reading is present, so not of the gaps."""
    return present_indices(record.phase)


def recent_start(record: Record) -> int:
    """Return the index at which the last year starts, or the last 300 readings if that is more."""
    readings = present(record)
    a_year_ago = np.searchsorted(readings, readings[-1] - YEAR / record.interval)
    return int(readings[max(min(a_year_ago, len(readings) - ENOUGH), 0)])


def _last_change(record: Record, recurring: Sequence[Event]) -> tuple[int, str | None]:
    """Return the index of the first reading since the clock last changed, and what changed."""
    readings = present(record)
    start, why = 0, None
    if recurring and recent_start(record) > readings[0]:
        start, why = recent_start(record), "the recent readings have faults that keep recurring"
    jumps_recur = any(fault.kind == "frequency jump" for fault in recurring)
    for kind, first, last, size in _events(record):
        after = len(readings) - np.searchsorted(readings, last + 1)
        if first < start:
            continue
        # Recurring faults outweigh the other noise, and need all the readings to be sized.
        if kind == "noise change" and after >= FEWEST_AFTER_CHANGE and not recurring:
            start, why = first, f"the noise changed there by a factor of {size:.2g}"
        elif kind == "frequency jump" and after >= ENOUGH and not jumps_recur:
            start, why = last + 1, f"the frequency jumped there by {size:.2g}"
        elif kind == "gap" and last - first > after >= ENOUGH:
            start, why = last + 1, f"a gap of {format_duration(size)} ends there"
    return int(readings[np.searchsorted(readings, start)]), why


def _events(record: Record, kind: str | None = None) -> list[Event]:
    rows = record.events[list(Event._fields)].itertuples(index=False)
    return [Event(*row) for row in rows if kind in (None, row.kind)]


# Rare faults, and those that keep recurring


def without_rare_faults(record: Record) -> Stretch:
    """Remove the rare outliers, steps and stuck readings, and then those that they hid."""
    removed: list[Event] = []
    recurring: list[Event] = []
    for _ in range(CLEANING_PASSES):
        faults = record._finder.faults
        recurring = _recurring_faults(faults, record)
        kept = set(recurring)
        rare = [fault for fault in faults if fault not in kept]
        if not rare:
            break
        removed += rare
        phase, breaks = remove_faults(record.phase, record._breaks, rare)
        history = [*record._history, f"Removed as rare: {_count(rare)}."]
        record = build(phase, record.interval, record.start_mjd, history, breaks)
        if recurring:
            break
    actions = (_describe_removed(removed, record),) if removed else ()
    return Stretch(record, 0, actions, tuple(recurring))


def _describe_removed(faults: list[Event], record: Record) -> str:
    text = f"Cleaned a copy of: {_count(faults)}."
    jumps = [fault for fault in faults if fault.kind != "stuck"]
    if not jumps:
        return text
    largest = max(jumps, key=lambda fault: abs(fault.size))
    where = f"{format_offset(largest.size)} at {epoch_name(record, largest.first)}"
    return f"{text} They are rare, and not in the promise; the largest is {where}."


def _recurring_faults(faults: list[Event], record: Record) -> list[Event]:
    stuck, steps, outliers = (
        [fault for fault in faults if fault.kind == kind] for kind in ("stuck", "step", "outlier")
    )
    # A step that is soon undone is found as an outlier, so steps count toward outliers' rate.
    with_steps = _recurring(outliers + steps, record)
    recurring_outliers = [fault for fault in with_steps if fault.kind == "outlier"]
    return _recurring(stuck, record) + _recurring(steps, record) + recurring_outliers


def _recurring(faults: list[Event], record: Record) -> list[Event]:
    """Return the recent faults, but for any that are larger than the largest sort which recurs.

    A sort recurs if there are enough of its size, and they have not stopped coming.
    """
    start, end = recent_start(record), len(record.phase)
    recent = [fault for fault in faults if fault.first >= start]
    recent.sort(key=lambda fault: abs(fault.size), reverse=True)
    sizes = np.array([abs(fault.size) for fault in recent])
    times = np.array([fault.first for fault in recent])
    for rank, size in enumerate(sizes):
        alike = times[rank:][sizes[rank:] * LIKE_SIZE >= size]
        if len(alike) < FEWEST_RECURRING:
            continue
        spacing = np.ptp(alike) / (len(alike) - 1)
        if end - alike.max() <= LONGEST_LULL * spacing:
            return recent[rank:]
    return []


def _count(faults: Iterable[Event]) -> str:
    counts = Counter(fault.kind for fault in faults)
    return ", ".join(f"{_NAMES.get(kind, kind)} × {counts[kind]}" for kind in sorted(counts))
