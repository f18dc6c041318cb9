"""`steer`: the correction to set now, from dated readings and the corrections really applied.

This module puts the two on one grid, and words the result. `history` works out the correction, and
`watch` checks that the readings and the corrections agree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import finite, instance
from .._display import Report, TableRows
from ..model import Loop
from ..policies import Policy
from ..records.free_clock import timed_corrections
from ..records.gaps import present_indices
from ..records.grid.placing import tags_of_index
from ..records.grid.time_tags import SAME_EPOCH
from ..records.record import Record, epoch_name, require_interval
from ..units import DAY, Array, format_duration, format_frequency, format_offset
from .controller import require_readings
from .history import Past, next_total
from .watch import FAR, Watched, effect_of_corrections, first_unexplained, newest_surprise, watch

_MISSED_IN_PASSING = 2  # readings, or half a steering period; any more, and the newest is stale
_LONGEST_SILENCE = 100_000  # intervals


def steer(
    record: Record, loop: Loop, policy: Policy, *, corrections: ArrayLike, at: float | None = None
) -> "Steering":
    """Give the correction to set now, from the whole history of a steered clock.

    It keeps no state, so it may be run twice, or late, or after a manual steer, revised readings or
    a change of gains. On a history that a `Controller` made, it gives that controller's command.

    Parameters
    ----------
    record : Record
        The steered clock, as it was read.
    loop : Loop
        Gives the estimator, its noise model, the delay, the time between steers and the limits.
    policy : Policy
        The steering law.
    corrections : array_like, pandas.Series or float
        The totals really applied, as for `Record.unsteered`: fractional frequencies, positive if
        they speed the clock up. They must be in order, and may run past the last reading.
    at : float, optional
        The MJD at which you will steer. By default it is ``loop.delay`` intervals after the
        record's last epoch. Readings that are less than that delay old are not used.

    Returns
    -------
    Steering

    See Also
    --------
    Controller : The same steering, a reading at a time, for a loop that runs all the time.
    advise : Find a loop and a policy from a record.
    replay : What the policy would have done to a free clock.

    Examples
    --------
    >>> import pandas as pd
    >>> record = sd.Record([0.0, 1e-9, 2e-9], interval=sd.DAY, start_mjd=60000)
    >>> loop = sd.Loop(sd.Clock(white_fm=1e-11), sd.DAY, estimator="difference")
    >>> applied = pd.Series({60000: 3e-14})
    >>> policy = sd.critically_damped(sd.DAY, time_constant=5 * sd.DAY)
    >>> print(f"{sd.steer(record, loop, policy, corrections=applied).correction:.2e}")
    2.54e-14
    """
    instance("record", record, Record)
    require_readings(loop, policy, "steer")
    require_interval(record, loop.interval)
    now = _now(record, loop, at)
    epoch = math.floor(now + SAME_EPOCH)
    usable = present_indices(record.phase[: max(epoch - loop.delay + 1, 0)])
    if not len(usable):
        raise ValueError(
            f"no reading is {loop.delay} or more intervals older than {epoch_name(record, epoch)}: "
            "give a later at"
        )
    applied = _Applied.of(corrections, record)
    history = _history(record, applied, epoch, loop, policy)
    in_force = applied.at(now + SAME_EPOCH)
    if loop.max_correction and abs(in_force) > loop.max_correction * (1 + 1e-9):
        raise ValueError(
            f"the total in force, {in_force:.4g}, is beyond "
            f"max_correction={loop.max_correction:g}: count the totals from the middle of the "
            "actuator's range, or leave that limit out"
        )
    total = next_total(history, loop, policy)
    if loop.max_step:  # something else may have moved it since this epoch
        total = min(max(total, in_force - loop.max_step), in_force + loop.max_step)

    watched = watch(history, loop, policy.knob)
    corrected = float(applied.integral(now) - applied.integral(epoch))
    since_epoch = (watched.free_frequency * (now - epoch) + corrected) * loop.interval
    newest = int(usable[-1])
    return Steering(
        correction=total,
        step=total - in_force,
        offset=watched.offset + since_epoch,
        frequency=watched.free_frequency + in_force,
        at=None if record.start_mjd is None else record.start_mjd + now * record.interval / DAY,
        age=(now - newest) * record.interval,
        warnings=(
            *_on_readings(record, loop, watched, epoch, newest),
            *_on_corrections(record, loop, watched, epoch),
            *_on_limits(loop, total, total - history.latest),
            *_on_dates(applied, now),
        ),
    )


@dataclass(frozen=True, repr=False, kw_only=True)
class Steering(Report):
    """The correction to set, from `steer`.

    Attributes
    ----------
    correction : float
        The total fractional frequency to set. On the drift knob it is the total to reach by the end
        of the coming interval.
    step : float
        Its change from the total now in force. It is 0 if this steer is among the corrections.
    offset : float
        The estimated offset at the time of the steer, s.
    frequency : float
        The estimated fractional frequency error then, before this step.
    at : float or None
        That time, as an MJD; None if the record has no dates.
    age : float
        The age then of the newest reading that was used, s.
    warnings : tuple of str
        What to check before you apply it; empty when all is well.

    See Also
    --------
    steer : Makes one, and has an example.
    """

    correction: float
    step: float
    offset: float
    frequency: float
    at: float | None
    age: float
    warnings: tuple[str, ...]

    def _title(self) -> str:
        return "The correction to set" + ("" if self.at is None else f" at MJD {self.at:.10g}")

    def _rows(self) -> TableRows:
        return [
            ("total", f"{self.correction + 0.0:.6e}"),
            ("step", format_frequency(self.step)),
            ("estimated offset", format_offset(self.offset)),
            ("estimated frequency", format_frequency(self.frequency)),
            ("age of the newest reading", format_duration(self.age)),
        ]

    def _remarks(self) -> Sequence[str]:
        return [f"Warning: {warning}" for warning in self.warnings]


# Dates, as counts of intervals from the record's first epoch


def _now(record: Record, loop: Loop, at: float | None) -> float:
    last = len(record.phase) - 1
    if at is None:
        return last + loop.delay
    if record.start_mjd is None:
        raise ValueError(
            "at is a date, but the record has none: give it a start_mjd, or leave out at"
        )
    now = (finite("at", at) - record.start_mjd) * DAY / record.interval
    if not -SAME_EPOCH <= now <= last + loop.delay + _LONGEST_SILENCE:
        raise ValueError(
            f"at={at:.10g} is far from the record, which runs from {epoch_name(record, 0)} to "
            f"{epoch_name(record, last)}: give the MJD of the steer"
        )
    return round(now) if abs(now - round(now)) < SAME_EPOCH else now


class _Applied(NamedTuple):
    """Each of the `totals` holds from its start, in intervals, until the next."""

    starts: Array
    totals: Array

    @classmethod
    def of(cls, corrections: ArrayLike, record: Record) -> "_Applied":
        """Check a user's corrections, of which none may be missing or out of order."""
        if corrections is None:
            raise TypeError("corrections is needed: give the totals applied, or 0 if none was")
        if not np.size(corrections):
            raise ValueError("corrections is empty: give the totals applied, or 0 if none was")
        if isinstance(corrections, pd.Series):
            _require_order(corrections.index)
        missing = np.flatnonzero(pd.isna(np.ravel(corrections))).tolist()
        dates = corrections.index if isinstance(corrections, pd.Series) else None
        if dates is None and missing == [len(record.phase) - 1] == [np.size(corrections) - 1]:
            return cls.of(np.ravel(corrections)[:-1], record)  # that steer is still to come
        if missing:
            when = epoch_name(record, missing[0]) if dates is None else dates[missing[0]]
            raise ValueError(
                f"corrections has no value at position {missing[0]}, for {when}: give the total "
                "that was in force from then"
            )
        epochs = max(len(record.phase), int(np.size(corrections)))
        if np.isscalar(corrections):
            return cls(np.array([-1.0]), timed_corrections(corrections, 1, 1, None)[1])
        return cls(*timed_corrections(corrections, epochs, record.interval, record.start_mjd))

    def at(self, time: float) -> float:
        """Return the total in force just before a time, or the first if none was."""
        return float(self.totals[max(int(self.starts.searchsorted(time)) - 1, 0)])

    def integral(self, times: ArrayLike) -> Array:
        """Return the sum of the totals over time, in intervals, from the first epoch on."""
        starts = np.r_[0.0, np.maximum(self.starts[1:], 0)]
        sums = np.r_[0.0, np.cumsum(self.totals[:-1] * np.diff(starts))]
        row = np.searchsorted(starts, times, side="right") - 1
        integral: Array = sums[row] + self.totals[row] * (times - starts[row])
        return integral


def _require_order(index: pd.Index) -> None:
    is_times = pd.api.types.is_numeric_dtype(index) or tags_of_index(index)[1] is not None
    if not is_times:
        raise ValueError("corrections must be indexed by MJD or by time: convert its index")
    if (backward := np.diff(tags_of_index(index)[0]) < 0).any():
        position = int(backward.argmax()) + 1
        raise ValueError(
            f"corrections is out of order at position {position}: {index[position]} follows "
            f"{index[position - 1]}, so check that row's date"
        )


def _history(record: Record, applied: _Applied, epoch: int, loop: Loop, policy: Policy) -> Past:
    readings = np.full(epoch + 1, np.nan)
    known = record.phase[: epoch + 1]
    readings[: len(known)] = known
    totals = np.diff(applied.integral(np.arange(epoch + 1.0)))

    # Of two totals at the first epoch, the earlier is the one from before it.
    has_earlier = applied.starts[0] < 0 or np.count_nonzero(applied.starts == 0) > 1
    initial = applied.at(0.0) if has_earlier else None
    if epoch:
        return Past(readings, totals, initial, applied.at(epoch))
    if initial is None:  # the only total is the one from before, unless it is this very steer
        first = next_total(Past(readings, totals, 0.0, 0.0), loop, policy)
        initial = 0.0 if math.isclose(applied.totals[0], first) else float(applied.totals[0])
    return Past(readings, totals, initial, initial)


# Warnings


def _on_readings(
    record: Record, loop: Loop, watched: Watched, epoch: int, newest: int
) -> list[str]:
    warnings = []
    missed = epoch - loop.delay - newest
    if missed > max(_MISSED_IN_PASSING, loop.readings_per_steer / 2):
        warnings.append(
            f"The readings are stale: the newest, at {epoch_name(record, newest)}, is "
            f"{format_duration((epoch - newest) * loop.interval)} old, and the loop expects "
            f"{format_duration(loop.delay * loop.interval)}. Check their source."
        )
    if (surprise := newest_surprise(watched, epoch - newest)) > FAR - 1:
        is_gated = loop.outlier_limit is not None and surprise > loop.outlier_limit
        warnings.append(
            f"The newest reading, at {epoch_name(record, newest)}, is far from the expected one: "
            f"by {format_offset(watched.innovation)}, or {surprise:.0f} standard deviations. "
            + ("It was set aside." if is_gated else "The total rests on it, so check it first.")
        )
    return warnings


def _on_corrections(record: Record, loop: Loop, watched: Watched, epoch: int) -> list[str]:
    if (effect := effect_of_corrections(watched)) is not None:
        return [
            f"The corrections cannot explain the readings: they seem to have had {effect:.2g} "
            "times their stated effect. Check their sign and unit, and that they reach the clock."
        ]
    if (ago := first_unexplained(watched, loop)) is not None:
        return [
            "The corrections cannot explain the readings from about "
            f"{epoch_name(record, epoch - ago)} on. Check that every steer is listed, with its "
            "sign and unit. Otherwise the clock has jumped, or is noisier than the loop says."
        ]
    return []


def _on_limits(loop: Loop, total: float, step: float) -> list[str]:
    warnings = []
    slack = loop.resolution or 0.0  # a limit is rounded down to whole steps
    for what, size, name in (("step", step, "max_step"), ("total", total, "max_correction")):
        limit = getattr(loop, name)
        if limit is not None and abs(size) > limit * (1 - 1e-9) - slack * (1 - 1e-6):
            warnings.append(
                f"The {what} is at its limit, {name}={limit:.3g}, so the policy wants more than "
                "the actuator gives. If that goes on, check the clock."
            )
    return warnings


def _on_dates(applied: _Applied, now: float) -> list[str]:
    later = int(np.count_nonzero(np.diff(applied.totals)[applied.starts[1:] > now + SAME_EPOCH]))
    if not later:
        return []
    return [
        f"The corrections change {later} more time{'s' * (later > 1)} after this steer, so it lies "
        "in the past. To steer now, give a later date as at."
    ]
