"""One file's rows, in SI units and in order, ready to be joined to those of others.

The quantity and the unit come from the file's own word and the user's. Every kind of missing
reading becomes NaN, and is noted.
"""

from dataclasses import dataclass

import numpy as np

from ...metrics import Integers
from ...units import Array, format_duration, seconds_in
from ..gaps import Flags
from ..grid.epochs import Tagged, in_order
from ..grid.time_tags import SPREADSHEET_EPOCH
from ..notes import ReadLog
from .formats import read_format
from .parsing import NO_READING, ParsedFile, ParseOptions, Rows, ServoLog, Source

_FRACTIONS = {"fractional": 1.0, "ppm": 1e-6, "ppb": 1e-9}  # the units of fractional frequency
_UNITS = (
    '"s", "ms", "us", "ns" or "ps" for phase, and "fractional", "ppm", "ppb" or "Hz" for frequency'
)
_LEAST_HERTZ = 10  # a frequency with no unit is fractional if it is smaller

_FEW_FAULTY = 10  # lines; no more than this do not condemn a file
_RARE_ZEROS = 0.05  # of the rows; commoner zeros are taken to be plain readings


@dataclass(frozen=True)
class ValueOptions:
    """The options of `read_record` that say what a file's rows mean."""

    quantity: str | None
    unit: str | None
    nominal: float | None
    interval: float | None
    zero_is_gap: bool | None


@dataclass(frozen=True)
class FileRows:
    """What was read from the file called `name`. Without time tags, `rows.kind` is "none"."""

    name: str
    parsed: ParsedFile
    quantity: str
    unit: str | None
    rows: Tagged
    log: ReadLog


def read_file(
    source: Source, name: str, options: ParseOptions, value_options: ValueOptions
) -> FileRows:
    """Read a file up to the point where it can be joined to others."""
    parsed = read_format(source, options)
    log = ReadLog(parsed.notes)
    quantity, unit = _quantity_and_unit(parsed, value_options.quantity, value_options.unit)
    _mark_gaps(parsed, quantity, value_options.zero_is_gap, log)
    values = _in_si(parsed.rows.values, quantity, unit, value_options.nominal)
    tags, kind, lines = parsed.rows.tags, parsed.tags, parsed.rows.lines
    if kind == "count":
        tags, kind = tags * untagged_interval(parsed, value_options.interval), "s"
    elif kind == "spreadsheet":
        tags, kind = tags + SPREADSHEET_EPOCH, "mjd"
    elif kind == "date":
        kind = "unix"
    if kind == "none":
        rows = Tagged(np.empty(0), kind, values, lines)
    else:
        rows = in_order(tags, kind, values, lines, log)
    if parsed.rows.corrections is not None:
        corrections = parsed.rows.corrections[np.searchsorted(parsed.rows.lines, rows.lines)]
        log.note(
            "Without a correction, so unknown to the next row", rows.lines[np.isnan(corrections)]
        )
        starts = rows.tags
        if kind == "none":
            starts = np.arange(len(values)) * untagged_interval(parsed, value_options.interval)
        parsed.servo_log = ServoLog(starts, corrections, np.zeros(len(starts), dtype=bool))
    return FileRows(name, parsed, quantity, unit, rows, log)


def untagged_interval(parsed: ParsedFile, asked: float | None) -> float:
    """Return the time between rows that have no time tags, s."""
    spacing = parsed.interval or asked
    if spacing is None:
        raise ValueError("it has no time tags: give interval, the time between readings")
    if asked and asked < spacing * (1 - 1e-6):
        raise ValueError(
            f"interval={asked:g} is less than the file's own {format_duration(spacing)}: "
            "leave it out"
        )
    return spacing


# Quantity and unit


def check_quantity_and_unit(
    quantity: str | None, unit: str | None, nominal: float | None
) -> tuple[str | None, str | None]:
    """Complete and check what the user says the values are."""
    unit = "Hz" if unit is None and nominal else unit
    if unit is None:
        return quantity, None
    word = str(unit).lower()
    implied = "frequency" if word in ("hz", *_FRACTIONS) else "phase"
    if implied == "phase" and not 0 < (seconds_in(word) or 0) <= 1:
        raise ValueError(f"unit must be {_UNITS}, not {unit!r}")
    if quantity not in (None, implied) or (nominal and word != "hz"):
        other = f"nominal={nominal:g}" if nominal else f"quantity={quantity!r}"
        raise ValueError(f"unit={unit!r} contradicts {other}: leave one out")
    return implied, "Hz" if word == "hz" else word


def _quantity_and_unit(
    parsed: ParsedFile, quantity: str | None, unit: str | None
) -> tuple[str, str | None]:
    """Join the user's word to the file's."""
    other_quantity = bool(quantity and parsed.quantity and quantity != parsed.quantity)
    other_unit = bool(unit and parsed.unit and _size(unit) != _size(parsed.unit))
    if other_quantity or other_unit:
        says = f"{parsed.quantity} ({parsed.unit or 'fractional'})"
        if parsed.fixed:
            raise ValueError(f"{parsed.source} holds {says}: leave out quantity and unit")
        parsed.notes.append(f"The options given override the file, which says {says}.")
    quantity = quantity or parsed.quantity
    if not other_quantity:
        unit = unit or parsed.unit
    needed = []
    if not quantity:
        needed.append("quantity")
    if not unit and quantity != "frequency":
        needed.append("unit")
    if quantity is None or needed:
        if parsed.unconverted:
            raise ValueError(
                f"the unit or scale in the heading {parsed.unconverted!r} cannot be applied: "
                f"rescale the column or, if the heading is wrong, give {' and '.join(needed)} "
                f"({_UNITS})"
            )
        undated = not parsed.has_times and not parsed.interval
        raise ValueError(
            f"the file does not say what its values are: give {' and '.join(needed)} ({_UNITS})"
            + ("; it has no time tags, so it needs an interval too" if undated else "")
        )
    return quantity, unit


def _size(unit: str) -> float | None:
    """Return a unit's size in s or as a fraction, or None for Hz."""
    return _FRACTIONS.get(unit) or seconds_in(unit)


def _in_si(values: Array, quantity: str, unit: str | None, nominal: float | None) -> Array:
    """Return phase in s, or fractional frequency."""
    if quantity == "phase":
        size = seconds_in(unit or "s")
        return values if size in (1, None) else values * size
    if unit in _FRACTIONS:
        return values * _FRACTIONS[unit]
    level = float(np.median(values[~np.isnan(values)][:1000]))
    if unit is None and abs(level) < _LEAST_HERTZ:
        return values
    if nominal is None:
        raise ValueError(f"its values, near {level:.10g}, are in Hz: give nominal, in Hz")
    if abs(level / nominal - 1) > 0.01:
        raise ValueError(f"its values, near {level:.10g} Hz, are far from nominal={nominal:g}")
    return (values - nominal) / nominal


# Rows that hold no reading


def _mark_gaps(parsed: ParsedFile, quantity: str, zero_is_gap: bool | None, log: ReadLog) -> None:
    """Turn every kind of missing value into NaN, drop rows without a tag, and note each."""
    rows = parsed.rows
    _drop_untagged(rows)
    faulty = rows.unreadable + rows.shifted
    if len(faulty) > _FEW_FAULTY and len(faulty) > np.isfinite(rows.values).sum():
        raise ValueError(
            f"most of its lines cannot be read, the first being line {min(faulty)}: "
            "check column, decimal and time_format"
        )
    log.rows = _rows_found(parsed, faulty)
    log.lose("could not be read", len(faulty))
    if len(rows.tags):
        fate = "skipped"
    else:
        fate = "left as gaps if among the readings"
        _drop_footer(rows, faulty)
        log.note("Blank or comment among the readings, and not taken as gaps", _passed(rows))
    log.note(f"Unreadable, and {fate}", rows.unreadable)
    log.note(f"Shifted out of their columns, and {fate}", rows.shifted)

    missing = ~((rows.values < NO_READING) & (rows.values > -NO_READING))
    zeros = rows.values == 0
    if quantity == "phase":
        zeros[:1] = False  # phase is often counted from the first reading
    if zero_is_gap or (zero_is_gap is None and parsed.zero_is_gap):
        missing |= zeros
    elif zero_is_gap is None and not parsed.fixed and _are_rare(zeros):
        log.note("Exactly 0, and kept (see zero_is_gap)", rows.lines[zeros])
    if missing.any():
        marked = np.setdiff1d(rows.lines[missing], faulty)
        log.note('Marked "no reading", and left as gaps', marked)
        rows.values = np.where(missing, np.nan, rows.values)
    if missing.all():
        raise ValueError("it has no measurements, only placeholders or missing values")


def _drop_untagged(rows: Rows) -> None:
    """Count a row whose tag could not be read as unreadable."""
    untagged = ~np.isfinite(rows.tags)
    if untagged.any():
        rows.unreadable = sorted({*rows.unreadable, *rows.lines[untagged]} - {*rows.shifted})
        rows.keep(~untagged)


def _drop_footer(rows: Rows, faulty: list[int]) -> None:
    """Drop the faulty lines at the end of rows without tags: they hold no reading's place."""
    if faulty:
        footer = int(np.isin(rows.lines[::-1], faulty).argmin())
        rows.keep(slice(len(rows.lines) - footer))


def _passed(rows: Rows) -> Integers:
    """Return the lines between the first row and the last that are not rows."""
    lines = rows.lines
    if not len(lines) or lines[-1] - lines[0] < len(lines):
        return np.empty(0, dtype=np.int64)
    return np.setdiff1d(np.arange(lines[0], lines[-1]), lines)


def _are_rare(zeros: Flags) -> bool:
    return 0 < int(np.count_nonzero(zeros)) < _RARE_ZEROS * len(zeros)


def _rows_found(parsed: ParsedFile, faulty: list[int]) -> int:
    """Count the rows of which the faulty ones are a share."""
    lines = parsed.rows.lines
    if not faulty:
        return len(lines)
    count = len(lines) + int(np.count_nonzero(~np.isin(faulty, lines)))
    if parsed.subject is None or not len(lines):
        return count
    # Where clocks or satellites are interleaved, a faulty line may have been any one's.
    return max(count, int(np.ptp(lines)) + 1)
