"""`read_record`: from one file or several to a record.

It checks the options, has `joining` read the rows, and puts them on a grid. Then it sets the sign
and sums frequency into phase.

The record of a servo's log holds the offsets as logged, still steered. The free clock is rebuilt
here too, and kept beside them until `Record.unsteered` is called.
"""

import os
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from ..._checks import choice, finite, positive, whole
from ...metrics import integrate
from ...units import Array
from ..free_clock import FreeClock, rebuild
from ..gaps import Flags
from ..grid.placing import Grid, put_on_grid
from ..grid.wraps import Wrap, alert_if_wrapped, unwrapped
from ..record import Record, build
from ..scale_check import contradiction
from .joining import read_files
from .one_file import FileRows, ValueOptions, check_quantity_and_unit, untagged_interval
from .parsing import ParseOptions, ServoLog

TIME_FORMATS = (
    "mjd",
    "unix",
    "date",
    "spreadsheet",
    "ns",
    "us",
    "ms",
    "s",
    "min",
    "h",
    "d",
    "none",
)
_FASTEST_CLOCK = 0.01  # fractional frequency; even an RC oscillator is about as good as this
_SLOPE_SAMPLE = 1000  # readings
_FEW_SHARED = 0.02  # of the corrections; if more share an epoch, they come faster than the epochs


def read_record(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    quantity: str | None = None,
    unit: str | None = None,
    interval: float | None = None,
    nominal: float | None = None,
    column: int | str | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    flip_sign: bool = False,
    zero_is_gap: bool | None = None,
    select: str | int | None = None,
    wrap: float | None = None,
    time_zone: str | None = None,
    correction_column: int | str | None = None,
    correction_scale: float | None = None,
) -> Record:
    r"""Read a clock's record from one file or several, whose format is told by its content.

    The formats are plain columns, CSV, xlsx, Stable32, TEMPO, TEMPO2, CGGTTS, RINEX clock, SP3,
    Circular T, TICC, TimeLab, and the logs of linuxptp, chrony and ntpd. Text may be gzipped.

    What the file does not say must be given, and the error names the option. Whatever is left
    out, moved or adjusted is in the record's ``notes``, with line numbers.

    Parameters
    ----------
    path : str or path-like, or several
        The file, or files of one format and clock in any order, which need time tags. They may
        have 50 million rows in all.
    quantity : {"phase", "frequency"}, optional
        What the values are. A `unit` or a `nominal` implies it.
    unit : {"s", "ms", "us", "ns", "ps", "fractional", "ppm", "ppb", "Hz"}, optional
        Their unit.
    interval : float, optional
        The spacing of the record's grid, s. Readings that the file shows to be much denser
        are resampled to it.
    nominal : float, optional
        The nominal frequency of values in Hz.
    column : int or str, optional
        The column of values, counted from 0 or named by its heading.
    time_format : str, optional
        What the time tags are: "mjd", "unix" (in s, ms, µs or ns), "date" or "spreadsheet";
        elapsed time in "ns", "us", "ms", "s", "min", "h" or "d"; or "none", to ignore them.
    day_first : bool, optional
        Whether 01/02/2026 is the first of February.
    decimal : {".", ","}, optional
        The decimal mark.
    flip_sign : bool
        Negate the result, for a file of reference minus clock. A format that defines its
        sign is converted without it.
    zero_is_gap : bool, optional
        Whether an exact 0 marks a gap, except as the first phase. By default it does only
        in a file with a Stable32 header.
    select : str or int, optional
        Which clock, satellite, channel, signal code or laboratory to read, of several.
    wrap : float, optional
        The range at which the counter's phase wraps, s, such as 1 or 100e-9. The first reading
        stays as it is. The clock must move less than half the range from one to the next.
    time_zone : str, optional
        The zone of local dates and times, such as "Europe/Berlin".
    correction_column : int or str, optional
        A table's column of the total correction that a servo applied, such as a DAC code. A row's
        value holds until the next row. The record is then `steered`, and `unsteered()` works.
    correction_scale : float, optional
        The fractional frequency that one unit of that column adds to the clock, whatever
        `flip_sign` is: negative if a higher value slows it. Needed unless the heading gives a
        unit such as ppb.

    Returns
    -------
    Record

    Warns
    -----
    UserWarning
        If more than 3 % of the rows are lost, if the values seem to wrap or to be raw timestamps,
        if the number of wraps in a gap is uncertain, or if the log contradicts `correction_scale`.

    See Also
    --------
    Record : What it returns; also made from an array or a pandas Series.
    fit_noise : Estimate the clock's noise from the record.
    advise : Go from the record to a tuned policy.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> rows = ["MJD,offset (ns)", "60000,1.5", "60001,2.5", "60002,4.0", "60004,6.5"]
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "clock.csv")
    ...     with path.open("w") as file:
    ...         print(*rows, sep="\n", file=file)
    ...     record = sd.read_record(path)
    >>> record.start_mjd, record.interval
    (60000.0, 86400.0)
    >>> (record.phase * 1e9).round(1)  # ns
    array([1.5, 2.5, 4. , nan, 6.5])
    """
    paths = _paths(path)
    for name, value, allowed in (
        ("quantity", quantity, ("phase", "frequency")),
        ("time_format", time_format, TIME_FORMATS),
        ("decimal", decimal, (".", ",")),
    ):
        if value is not None:
            choice(name, value, allowed)
    interval = None if interval is None else positive("interval", interval)
    nominal = None if nominal is None else positive("nominal", nominal)
    column = _column("column", column)
    correction_column = _column("correction_column", correction_column)
    correction_scale = _scale(correction_scale, correction_column)
    wrap = None if wrap is None else positive("wrap", wrap)
    day_first = _yes_or_no("day_first", day_first)
    zero_is_gap = _yes_or_no("zero_is_gap", zero_is_gap)
    flip_sign = _yes_or_no("flip_sign", flip_sign) or False
    quantity, unit = check_quantity_and_unit(quantity, unit, nominal)
    zone = _zone(time_zone)
    options = ParseOptions(
        column,
        time_format,
        decimal,
        day_first,
        zone,
        _name(select),
        quantity,
        correction_column,
        correction_scale,
    )
    value_options = ValueOptions(quantity, unit, nominal, interval, zero_is_gap)

    file = read_files(paths, options, value_options)
    try:
        grid = _grid(file, interval, wrap)
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from None
    if file.quantity == "phase" and not file.parsed.steered:
        alert_if_wrapped(grid.values, file.log)
        _alert_if_timestamps(grid, file)
    record = _record(file, grid, flip_sign)
    record = record.resample(interval) if interval else record
    file.log.warn(file.name, stacklevel=2)
    return record


def _paths(path: object) -> list[Path]:
    several = isinstance(path, Iterable) and not isinstance(path, str | bytes)
    paths = []
    for one in path if several else [path]:  # type: ignore[attr-defined]
        if not isinstance(one, str | os.PathLike) or hasattr(path, "read"):
            given = type(path).__name__
            if several:
                given += f" of {type(one).__name__}"
            raise TypeError(
                f"path must name a file or several, not {given}: for an array use Record"
            )
        paths.append(Path(one).expanduser())
    if not paths:
        raise ValueError("path is empty: give at least one file")
    return paths


def _column(name: str, column: int | str | None) -> int | str | None:
    return column if column is None or isinstance(column, str) else whole(name, column)


def _scale(scale: float | None, column: int | str | None) -> float | None:
    if scale is None:
        return None
    if column is None:
        raise ValueError(
            f"correction_scale={scale!r} has nothing to scale: give correction_column too"
        )
    if finite("correction_scale", scale) == 0:
        raise ValueError(
            "correction_scale must not be 0: it is the fractional frequency that one unit adds"
        )
    return float(scale)


def _yes_or_no(name: str, value: object) -> bool | None:
    """Return a switch as a plain bool, or None if it is not given. 0 and 1 will do."""
    if value is None:
        return None
    if not isinstance(value, Real | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _name(select: object) -> str | None:
    """Return `select` as the text that a file would hold."""
    if select is None:
        return None
    if isinstance(select, float) and select.is_integer():
        select = int(select)
    if isinstance(select, bool) or not isinstance(select, str | Integral):
        raise TypeError(f"select must be one name or whole number, such as 'G02', not {select!r}")
    if not str(select).strip():
        raise ValueError("select is empty: give a name, or leave it out to have them listed")
    return str(select)


def _zone(time_zone: object) -> str | None:
    """Return a zone's name. The formats that take one look it up."""
    name = getattr(time_zone, "key", time_zone)  # a ZoneInfo
    if name is not None and not isinstance(name, str):
        raise TypeError(f"time_zone must be a name such as 'Europe/Berlin', not {time_zone!r}")
    if name is not None and not name.strip():
        raise ValueError("time_zone is empty: give a name such as 'Europe/Berlin'")
    return name


def _grid(file: FileRows, interval: float | None, given_wrap: float | None) -> Grid:
    parsed, rows, is_phase = file.parsed, file.rows, file.quantity == "phase"
    if given_wrap and not is_phase:
        raise ValueError("it holds frequency, and only phase wraps: leave out wrap")
    size = given_wrap or parsed.wrap
    wrap = Wrap(size, given=given_wrap is not None) if size and is_phase else None
    if rows.kind == "none":
        spacing, values = untagged_interval(parsed, interval), rows.values
        if wrap:
            times = np.arange(len(values), dtype=float)
            values = unwrapped(times, values, rows.lines, wrap, file.log)
        return Grid(values, spacing, None)
    # A format's schedule is exact from its first row on, which a servo's log is not.
    scheduled = parsed.fixed and parsed.interval is not None and not parsed.steered
    spacing_given = parsed.interval or interval
    return put_on_grid(
        rows, spacing_given, file.log, is_phase=is_phase, wrap=wrap, from_first=scheduled
    )


def _alert_if_timestamps(grid: Grid, file: FileRows) -> None:
    """Tell the user if the phase gains a second each second, as a counter's timestamps do."""
    steps = np.diff(grid.values[:_SLOPE_SAMPLE])
    steps = steps[np.isfinite(steps)]
    if len(steps) and abs(np.median(steps) / grid.interval - 1) < _FASTEST_CLOCK:
        file.log.alert(
            "the values gain a second each second, so they seem to be timestamps, not phase. "
            "If so, subtract from each its count of periods, and read the file again"
        )


def _record(file: FileRows, grid: Grid, flip_sign: bool) -> Record:
    parsed, values, breaks = file.parsed, grid.values, None
    if (parsed.sign < 0) != flip_sign:
        values = 0.0 - values  # a plain minus would turn 0 into -0
    if file.quantity == "frequency":
        values, breaks = _phase_of(values, grid.interval, file.log.notes)
    free = None
    if parsed.servo_log is not None and parsed.rows.corrections is not None:  # a table's column
        free = _free_clock(values, grid, _one_each(parsed.servo_log), flip_sign=False)
        if fault := contradiction(values, free.corrections, grid.interval):
            file.log.alert(
                f"the corrections' scale {fault}. The free clock is then wrong: check "
                "correction_scale, the readings' unit and flip_sign, and that every correction "
                "is logged"
            )
    elif parsed.servo_log is not None and parsed.steered:
        free = _free_clock(values, grid, parsed.servo_log, flip_sign)
    notes = [_summary(file, flip_sign), *file.log.notes]
    return build(
        values,
        grid.interval,
        grid.start_mjd,
        notes,
        breaks,
        steered=parsed.steered,
        free=free,
        daemon=parsed.daemon,
    )


def _one_each(servo_log: ServoLog) -> ServoLog:
    """Keep the first known correction of each repeated tag, as is done with the readings."""
    order = np.lexsort((np.isnan(servo_log.corrections), servo_log.tags))
    tags, firsts = np.unique(servo_log.tags[order], return_index=True)
    return ServoLog(tags, servo_log.corrections[order[firsts]], servo_log.stepped[order[firsts]])


def _free_clock(phase: Array, grid: Grid, servo_log: ServoLog, flip_sign: bool) -> FreeClock:
    """Take a servo's logged corrections out of the phase that was read onto `grid`."""
    order = np.argsort(servo_log.tags, kind="stable")
    starts = (servo_log.tags[order] - grid.start_tag) * grid.tag_seconds / grid.interval
    # A correction goes to the epoch of its reading, unless they come faster than the epochs.
    nearest = np.rint(starts)
    if np.count_nonzero(np.diff(nearest) == 0) <= _FEW_SHARED * len(starts):
        starts = nearest
    stepped_at = starts[servo_log.stepped[order]]
    corrections = servo_log.corrections[order]
    if flip_sign:
        corrections = -corrections
    return rebuild(phase, grid.interval, starts, corrections, stepped_at)


def _summary(file: FileRows, flip_sign: bool) -> str:
    kind = file.parsed.tags
    tags = {"none": "no time tags", "count": "rows numbered"}.get(kind, f"time tags read as {kind}")
    values = f"{file.quantity} ({file.unit or 'fractional'})"
    return f"Read {file.parsed.source}: {values}, {tags}{', sign flipped' if flip_sign else ''}."


def _phase_of(frequency: Array, interval: float, notes: list[str]) -> tuple[Array, Flags]:
    """Return the phase, and mark the intervals across which it is not known."""
    breaks = np.isnan(frequency)
    phase, mean = integrate(frequency, interval)
    phase += mean * interval * np.arange(len(phase))
    if breaks.any():
        phase[1:][breaks] = np.nan
        notes.append("The phase was carried across missing frequencies at the mean frequency.")
    return phase, breaks
