"""One file's part of a record: its rows in SI units and in order, and what they are."""

from dataclasses import dataclass

import numpy as np

from ..units import format_duration
from .account import Account
from .epochs import Tagged, in_order
from .formats import read_format
from .meaning import in_si, meaning
from .missing import mark_gaps
from .reading import Reading
from .source import Request, Source
from .tags import SPREADSHEET_EPOCH


@dataclass(frozen=True)
class Asked:
    """The options of `read_record` that say what a file's rows mean."""

    quantity: str | None
    unit: str | None
    nominal: float | None
    interval: float | None
    zero_is_gap: bool | None


@dataclass(frozen=True)
class Part:
    """What was read from the file called `name`. Without time tags, `rows.kind` is "none"."""

    name: str
    reading: Reading
    quantity: str
    unit: str | None
    rows: Tagged
    account: Account


def read_part(source: Source, name: str, request: Request, asked: Asked) -> Part:
    """Read a file up to the point where it can be joined to others."""
    reading = read_format(source, request)
    account = Account(reading.notes)
    quantity, unit = meaning(reading, asked.quantity, asked.unit)
    mark_gaps(reading, quantity, asked.zero_is_gap, account)
    values = in_si(reading.rows.values, quantity, unit, asked.nominal)
    tags, kind, lines = reading.rows.tags, reading.tags, reading.rows.lines
    if kind == "count":
        tags, kind = tags * untagged_interval(reading, asked.interval), "s"
    elif kind == "spreadsheet":
        tags, kind = tags + SPREADSHEET_EPOCH, "mjd"
    elif kind == "date":
        kind = "unix"
    if kind == "none":
        rows = Tagged(np.empty(0), kind, values, lines)
    else:
        rows = in_order(tags, kind, values, lines, account)
    return Part(name, reading, quantity, unit, rows, account)


def untagged_interval(reading: Reading, asked: float | None) -> float:
    """Return the time between rows that have no time tags, s."""
    spacing = reading.interval or asked
    if spacing is None:
        raise ValueError("it has no time tags: give interval, the time between readings")
    if asked and asked < spacing * (1 - 1e-6):
        raise ValueError(
            f"interval={asked:g} is less than the file's own {format_duration(spacing)}: "
            "leave it out"
        )
    return spacing
