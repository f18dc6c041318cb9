"""`Record`: a clock's measured offsets on an even grid.

The functions below the class make and cut records for the rest of the package.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import finite, positive
from .._display import Report, TableRows
from ..metrics import AllanDeviation, allan_of_phase, as_series
from ..units import DAY, Array, format_duration
from .cleaning import clean
from .daemon import WRITE_PHASE_MODE, Daemon
from .events.event import describe_events, describe_sawtooth, fullest_span, tabulate
from .events.search import EventFinder
from .free_clock import FreeClock, rebuild, timed_corrections
from .gaps import Flags, plan_thinning, usual_stride
from .grid.placing import grid_of_series
from .grid.time_tags import SAME_EPOCH
from .plot import draw_record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Record(Report):
    """Clock minus reference at even intervals, from `read_record` or from your own array.

    Parameters
    ----------
    phase : array_like or pandas.Series
        Offsets in s, NaN for a missed reading. A Series indexed by time or MJD is put on an
        even grid.
    interval : float, optional
        Time between readings, s. Needed unless a Series' index gives it.
    start_mjd : float, optional
        The first reading's Modified Julian Date.
    steered : bool
        Whether a servo was acting on the clock.

    Attributes
    ----------
    phase : numpy.ndarray
        The offsets in s, NaN in gaps; read-only.
    interval : float
        Time between them, s.
    start_mjd : float or None
        The first epoch, if known.
    steered : bool
        Whether a servo was acting. If so, fit and replay `unsteered` in its place.

    See Also
    --------
    read_record : Make one from a file.
    fit_noise : Estimate its clock's noise.
    replay : Try a policy on it.
    advise : Go from it to a tuned policy.

    Examples
    --------
    >>> record = sd.Record([0.0, 2e-9, float("nan"), 5e-9], interval=sd.DAY, start_mjd=60000)
    >>> record.between(60001, 60003).phase
    array([2.e-09,    nan, 5.e-09])
    """

    phase: Array
    interval: float
    start_mjd: float | None
    _breaks: Flags  # intervals across which the phase is known only up to a constant
    _history: tuple[str, ...]
    steered: bool = False
    _free: FreeClock | None = None  # if the servo logged its corrections
    _daemon: Daemon | None = None  # if the file was a linuxptp log

    def __init__(
        self,
        phase: ArrayLike,
        interval: float | None = None,
        *,
        start_mjd: float | None = None,
        steered: bool = False,
    ) -> None:
        if not isinstance(steered, bool | np.bool_):
            raise TypeError(
                f"steered must be True or False, not {type(steered).__name__}: "
                "give corrections to Record.unsteered"
            )
        record = _from_values(phase, interval, start_mjd)
        self.__dict__.update(record.__dict__, steered=bool(steered))

    @property
    def time(self) -> Array:
        """Time since the first epoch, s."""
        return np.arange(len(self.phase)) * self.interval

    @property
    def mjd(self) -> Array:
        """Each epoch as a Modified Julian Date."""
        if self.start_mjd is None:
            raise ValueError("this record has no dates: give Record a start_mjd, or slice .phase")
        return self.start_mjd + self.time / DAY

    @cached_property
    def events(self) -> pd.DataFrame:
        """What went wrong or changed, in order.

        The columns are ``kind``; the ``first`` and ``last`` index affected; ``size``; and, if
        there are dates, the first's ``mjd``. The kinds, and their sizes, are:

        - "outlier" and "step": the offset, s.
        - "gap": the time from reading to reading, s.
        - "stuck": the time for which one reading was repeated, s.
        - "frequency jump": the change of fractional frequency.
        - "noise change": the new level over the old.
        """
        return tabulate(self._finder.all_events(), self.interval, self.start_mjd)

    @cached_property
    def _finder(self) -> EventFinder:
        return EventFinder(self.phase, self._breaks, self.interval)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was read, left out, moved or changed, and the largest events."""
        summaries = describe_events(self.events, partial(epoch_name, self))
        if sawtooth := self._finder.sawtooth:
            summaries.append(describe_sawtooth(sawtooth))
        if (stride := usual_stride(self.phase)) > 1:
            spacing = stride * self.interval
            summaries.append(
                f"Most readings are {format_duration(spacing)} apart, on a grid of "
                f"{format_duration(self.interval)}: resample({spacing:.10g}) closes the gaps."
            )
        if self.steered and self._daemon and self._daemon.writes_phase:
            summaries.append(f"The free clock cannot be rebuilt: {WRITE_PHASE_MODE}.")
        elif self.steered:
            call = "unsteered()" if self._free else "unsteered(corrections)"
            summaries.append(f"A servo was steering this clock: {call} rebuilds the free one.")
        return (*self._history, *summaries)

    def as_steered(self) -> Record:
        """Mark the record as that of a steered clock, which a plain file cannot say.

        Returns
        -------
        Record
        """
        return build(
            self.phase,
            self.interval,
            self.start_mjd,
            self._history,
            self._breaks,
            steered=True,
            free=self._free,
            daemon=self._daemon,
        )

    def unsteered(self, corrections: ArrayLike | None = None) -> Record:
        """Rebuild the free clock, by taking the servo's frequency corrections back out.

        Where the clock was stepped or a correction is unknown, the phase is joined up by an
        estimate, and `oadev` and `fit_noise` do not rely on it.

        Parameters
        ----------
        corrections : array_like, pandas.Series or float, optional
            The total fractional frequency that the servo added; positive speeds the clock up.
            Value k holds from epoch k to epoch k + 1, so it is `Controller.correction` just
            after the update with reading k. Gaps need values too, the last epoch needs none,
            and NaN means unknown. In a Series indexed by time or MJD, each value holds from its
            time until the next. One number holds throughout.

            By default they are those of a linuxptp log or of a table's `correction_column`, in
            which the last correction holds through an outage. A record that is not `steered` is
            then returned as it is.

        Returns
        -------
        Record

        Examples
        --------
        >>> record = sd.Record([0.0, 3e-9, 4e-9], interval=1, steered=True)
        >>> record.unsteered([0.0, -2e-9, -3e-9]).phase
        array([0.e+00, 3.e-09, 6.e-09])
        """
        if corrections is not None:
            epochs = len(self.phase)
            starts, values = timed_corrections(corrections, epochs, self.interval, self.start_mjd)
            free = rebuild(self.phase, self.interval, starts, values, stepped_at=np.empty(0))
            note = "Rebuilt the free clock from the corrections given."
        elif self._free:
            free = self._free
            note = "Rebuilt the free clock from the logged corrections, held through any outage."
        elif self.steered and self._daemon and self._daemon.writes_phase:
            raise ValueError(f"the free clock cannot be rebuilt: {WRITE_PHASE_MODE}")
        elif self.steered:
            raise ValueError(
                "this record does not hold all its servo's corrections: give corrections, the "
                "total fractional frequency at each epoch, or record the clock while it runs free"
            )
        else:
            return self
        history = [*self._history, note]
        if unknown := np.count_nonzero(free.breaks):
            history.append(
                f"A step or an unknown correction breaks the phase in {unknown} of the intervals, "
                f"first after {epoch_name(self, int(free.breaks.argmax()))}."
            )
        breaks = self._breaks | free.breaks
        return build(
            free.phase, self.interval, self.start_mjd, history, breaks, daemon=self._daemon
        )

    def between(self, first_mjd: float | None, last_mjd: float | None) -> Record:
        """Keep the epochs between two dates, both included.

        Parameters
        ----------
        first_mjd, last_mjd : float or None
            Modified Julian Dates; None leaves that end as it is.

        Returns
        -------
        Record
        """
        mjd = self.mjd
        slack = SAME_EPOCH * self.interval / DAY
        first = mjd[0] if first_mjd is None else finite("first_mjd", first_mjd)
        last = mjd[-1] if last_mjd is None else finite("last_mjd", last_mjd)
        start, stop = np.searchsorted(mjd, [first - slack, last + slack])
        if np.isnan(self.phase[start:stop]).all():
            raise ValueError(
                f"there are no measurements from MJD {first:.10g} to {last:.10g}: "
                f"the record runs from {_span_name(self, 0, len(mjd))}"
            )
        return part_of(self, start, stop)

    def longest_clean_span(self) -> Record:
        """Keep the stretch with the most readings and no event but gaps.

        Returns
        -------
        Record
        """
        events = self.events[self.events["kind"] != "gap"]
        span = part_of(self, *fullest_span(self.phase, events))
        # Seen on its own, a span may show events that its noisier surroundings hid.
        is_clean = events.empty or (span.events["kind"] == "gap").all()
        return span if is_clean else span.longest_clean_span()

    def cleaned(
        self,
        *,
        outliers: bool = True,
        steps: bool = True,
        stuck: bool | None = None,
        jumps: bool = False,
    ) -> Record:
        """Remove the outliers, phase steps and stuck readings in `events`.

        A sawtooth is left as it is: its jumps are no steps.

        Parameters
        ----------
        outliers : bool
            Turn outliers into gaps.
        steps : bool
            Subtract each step's size from all that follows. The size is an estimate, so
            `oadev` and `fit_noise` do not rely on the phase across it.
        stuck : bool, optional
            Turn stuck readings into gaps. By default they go if outliers do.
        jumps : bool
            Also subtract each frequency jump's estimated size from all that follows.

        Returns
        -------
        Record
        """
        wanted = {"outlier": outliers, "step": steps, "stuck": outliers if stuck is None else stuck}
        return self._derived(*clean(self._finder, self._free, {**wanted, "frequency jump": jumps}))

    def resample(self, interval: float, *, average: bool = False) -> Record:
        """Thin the record to a longer interval, such as the one you steer at.

        Parameters
        ----------
        interval : float
            The new interval in s: a multiple of the record's, or at least ten times it.
            One within 2 % of a smaller multiple becomes that multiple, and the notes say so.
        average : bool
            Take each whole interval's mean, dated at its middle, in place of one reading.
            That lowers measurement noise, and smooths the clock's own noise a little.

        Returns
        -------
        Record
        """
        thinning = plan_thinning(self.phase, self.interval, positive("interval", interval), average)
        if thinning is None:
            return self
        phase, breaks = thinning.apply(self.phase, self._breaks)
        phase = as_series("the resampled record", phase)
        free = self._free.thinned(thinning, self.interval) if self._free else None
        how = "averaging" if average else "taking the reading at each epoch"
        before, now = format_duration(self.interval), format_duration(thinning.interval)
        if thinning.interval != interval:
            now += f", the multiple nearest to {format_duration(interval)},"
        note = f"Resampled from {before} to {now} by {how}."
        if thinning.ramp(self.phase):
            note += " Each value was carried to its epoch at the clock's rate."
        return self._derived(
            phase, breaks, free, note, lag=thinning.lag, interval=thinning.interval
        )

    def oadev(self, *, taus: ArrayLike | str | None = None) -> AllanDeviation:
        """Compute the oADEV of clock and reference together.

        Parameters
        ----------
        taus : array_like or {"octave", "all"}, optional
            Averaging times in s; octaves by default.

        Returns
        -------
        AllanDeviation

        References
        ----------
        W. J. Riley, *Handbook of Frequency Stability Analysis*, NIST Special Publication 1065,
        equation 11 (second-hand).
        """
        return allan_of_phase(self.phase, self.interval, taus, self._breaks)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the offsets, with the events marked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        **style
            Passed to Matplotlib's ``plot``, such as ``label`` or ``color``.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_record(self.time, self.phase, self.start_mjd, self.events, ax, style)

    def _derived(
        self,
        phase: Array,
        breaks: Flags,
        free: FreeClock | None,
        note: str,
        *,
        lag: float = 0,
        interval: float | None = None,
    ) -> Record:
        """Make a record of the same clock, which starts `lag` of this one's intervals later."""
        start = None if self.start_mjd is None else self.start_mjd + lag * self.interval / DAY
        history = [*self._history, note]
        interval = interval or self.interval
        return build(
            phase,
            interval,
            start,
            history,
            breaks,
            steered=self.steered,
            free=free,
            daemon=self._daemon,
        )

    def _title(self) -> str:
        return "Record of clock minus reference"

    def _rows(self) -> TableRows:
        count = len(self.phase)
        rows: TableRows = [
            ("epochs", f"{count}, {np.isnan(self.phase).sum()} of them missing"),
            ("interval", format_duration(self.interval)),
        ]
        if self.start_mjd is not None:
            rows.append(("span", _span_name(self, 0, count)))
        return rows

    def _remarks(self) -> Sequence[str]:
        return self.notes


def build(
    phase: Array,
    interval: float,
    start_mjd: float | None,
    history: Sequence[str],
    breaks: Flags | None = None,
    *,
    steered: bool = False,
    free: FreeClock | None = None,
    daemon: Daemon | None = None,
) -> Record:
    """Make a record from parts that are already checked, without copying them."""
    record = object.__new__(Record)
    phase.flags.writeable = False  # its events and notes are cached
    record.__dict__.update(
        phase=phase,
        interval=float(interval),
        start_mjd=start_mjd,
        _breaks=np.zeros(len(phase) - 1, dtype=bool) if breaks is None else breaks,
        _history=tuple(history),
        steered=steered,
        _free=free,
        _daemon=daemon,
    )
    return record


def find_faults(record: Record) -> pd.DataFrame:
    """Return the events that are outliers, phase steps or stuck readings."""
    return tabulate(record._finder.faults, record.interval, record.start_mjd)


def epoch_name(record: Record, index: int) -> str:
    """Name an epoch by its MJD or, if the record has no dates, by its index."""
    if record.start_mjd is None:
        return f"index {index}"
    places = max(5, math.ceil(math.log10(DAY / record.interval)))  # that tell epochs apart
    mjd = record.start_mjd + index * record.interval / DAY
    return f"MJD {np.format_float_positional(mjd, places, trim='-')}"


def part_of(record: Record, start: int, stop: int | None = None) -> Record:
    """Return the epochs from the index `start` on, and before `stop` if that is given."""
    if stop is None:
        stop = len(record.phase)
    note = f"Kept {_span_name(record, start, stop)}."
    breaks = record._breaks[start : stop - 1]
    free = record._free.part(start, stop) if record._free else None
    return record._derived(record.phase[start:stop], breaks, free, note, lag=start)


def require_interval(record: Record, interval: float) -> None:
    """Refuse a record whose interval is not that of the loop which is to steer it."""
    if not math.isclose(interval, record.interval, rel_tol=1e-6):
        raise ValueError(
            f"the loop's interval is {interval:g} s and the record's {record.interval:g} s: "
            "use record.resample(loop.interval), or change the loop"
        )


def without_slope(record: Record, slope: float) -> Record:
    """Take a constant frequency error out of a record; `slope` is in s an interval."""
    phase = record.phase - slope * np.arange(len(record.phase))
    note = f"Removed a frequency error of {slope / record.interval:.3g}."
    return record._derived(phase, record._breaks, None, note)


def _from_values(phase: ArrayLike, interval: float | None, start_mjd: float | None) -> Record:
    """Check the arguments of `Record`, and put a Series on the grid that its index gives."""
    values = as_series("phase", phase).copy()
    if interval is not None:
        interval = positive("interval", interval)
    if start_mjd is not None:
        start_mjd = finite("start_mjd", start_mjd)

    notes: list[str] = []
    grid = None
    if isinstance(phase, pd.Series):
        grid = grid_of_series(phase.index, values, interval, notes)
    if grid is None:
        if interval is None:
            raise TypeError("interval is needed: give the time between readings in s")
        return build(values, interval, start_mjd, notes)
    if start_mjd is None:
        start_mjd = grid.start_mjd
    record = build(grid.values, grid.interval, start_mjd, notes)
    return record.resample(interval) if interval else record


def _span_name(record: Record, start: int, stop: int) -> str:
    return f"{epoch_name(record, start)} to {epoch_name(record, stop - 1)}"
