"""What every format is given, and what it returns.

It is given a `Source`, which is the file, and the user's `ParseOptions`. It returns a `ParsedFile`:
the `Rows`, and what the file says they mean.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...metrics import Integers
from ...units import Array
from ..daemon import Daemon
from ..gaps import Flags
from .fields import without_comment
from .text import Block, read_blocks

Line = tuple[int, str]
"""A line's number and text."""
_HEAD_ROWS = 200
_LONGEST_HEAD = 50_000  # lines

_MOST_LISTED = 60

NO_READING = 9.9e37  # instruments send 9.91E+37, or 9.9E+37 for an overflow


class Source:
    """One file. Its text is read when it is first wanted, within the size limits."""

    def __init__(self, path: Path, blocks: list[Block] | None = None) -> None:
        self.path = path
        if blocks is not None:  # such as a workbook's sheet, already turned into text
            self.blocks = blocks

    @cached_property
    def blocks(self) -> list[Block]:
        """All its lines, unpacked and decoded."""
        return read_blocks(self.path)

    def lines(self) -> Iterator[Line]:
        """Yield every line."""
        return chain.from_iterable(block.lines() for block in self.blocks)

    @property
    def unended(self) -> Line | None:
        """The last line, if it has no line end and so may have been cut short."""
        if not self.blocks or not self.blocks[-1].unended:
            return None
        return list(self.blocks[-1].lines())[-1]

    @cached_property
    def head(self) -> list[Line]:
        """The first lines, until enough of them hold a digit outside a comment."""
        head, rows = [], 0
        for number, text in islice(self.lines(), _LONGEST_HEAD):
            head.append((number, text))
            rows += bool(re.search(r"\d", without_comment(text)))
            if rows == _HEAD_ROWS:
                break
        return head


@dataclass(frozen=True)
class ParseOptions:
    """The options of `read_record` that say how to read a file's rows.

    The `quantity` that is asked for only helps to choose among a table's columns.
    """

    column: int | str | None = None
    time_format: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    time_zone: str | None = None
    select: str | None = None
    quantity: str | None = None
    correction_column: int | str | None = None
    correction_scale: float | None = None

    def allow_only(self, what: str, *names: str) -> None:
        """Refuse the options that mean nothing for `what`, such as "a TEMPO file"."""
        given = (field.name for field in fields(self) if getattr(self, field.name) is not None)
        if extra := [name for name in given if name not in (*names, "quantity")]:
            raise ValueError(
                f"it is {what}, whose layout is fixed: leave out {' and '.join(extra)}"
            )


# What a format returns


@dataclass
class Rows:
    """Each row's line number, tag and value, and the lines that could not be used.

    `tags` is empty if the table has none. A value is NaN where there was no reading. A table
    may also give each row's `corrections`, as in a `ServoLog`.
    """

    lines: Integers
    tags: Array
    values: Array
    unreadable: list[int]
    shifted: list[int]
    corrections: Array | None = None

    def keep(self, which: Flags | slice) -> None:
        """Drop all but some of the rows."""
        self.lines, self.values = self.lines[which], self.values[which]
        if len(self.tags):
            self.tags = self.tags[which]
        if self.corrections is not None:
            self.corrections = self.corrections[which]

    @classmethod
    def of(cls, rows: Sequence[tuple[int, float, float]], unreadable: Sequence[int] = ()) -> Rows:
        """Gather rows of (line number, tag, value), of which there must be some."""
        if not rows:
            damage = f", and line {min(unreadable)} cannot be read" if unreadable else ""
            raise ValueError(f"it has no measurements{damage}")
        lines, tags, values = np.array(rows, dtype=float).T.copy()
        return cls(lines.astype(np.int64), tags, values, list(unreadable), [])


@dataclass
class ServoLog:
    """What a servo logged of its own work, at `tags` of the same kind as the rows'.

    From each tag on, the clock had the total fractional frequency `corrections`. It may also
    have been `stepped` there, by an amount that is not known.
    """

    tags: Array
    corrections: Array
    stepped: Flags


@dataclass
class ParsedFile:
    """A file's rows, and what the file itself says they mean.

    `tags` is their kind: "mjd", "unix", "date", "spreadsheet", a unit of elapsed time, "count" or
    "none". `source` completes "Read …". `sign` turns the values into clock minus reference.
    `fixed` says that the format, not a mere heading, sets the quantity and the unit. `subject`
    names the clock, channel or code that was read, if the format names it. `wrap` is the range
    in s at which the format's values wrap. `steered` says that a servo was acting, and
    `servo_log` holds what it did, if that is known. `daemon` is the linuxptp program that wrote the
    file. `unconverted` is a heading whose unit or scale cannot be applied, such as "freq_mHz".
    """

    rows: Rows
    tags: str
    source: str
    quantity: str | None = None
    unit: str | None = None
    interval: float | None = None
    sign: float = 1.0
    fixed: bool = False
    zero_is_gap: bool = False
    subject: str | None = None
    wrap: float | None = None
    steered: bool = False
    servo_log: ServoLog | None = None
    daemon: Daemon | None = None
    unconverted: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def has_times(self) -> bool:
        """Whether the rows have time tags, and are not just numbered."""
        return self.tags not in ("none", "count")


def selected(select: str | None, names: Iterable[str], kind: str) -> str:
    """Return the one of a file's clocks that is meant. `kind` is a plural, such as "satellites"."""
    distinct = list(dict.fromkeys(names))
    if not distinct:
        raise ValueError("it has no measurements")
    listed = ", ".join(map(repr, distinct[:_MOST_LISTED]))
    if len(distinct) > _MOST_LISTED:
        listed += f" and {len(distinct) - _MOST_LISTED} more"
    if select is None:
        if len(distinct) > 1:
            raise ValueError(f"it holds {len(distinct)} {kind}: give select, as one of {listed}")
        return distinct[0]
    if select in distinct:
        return select
    alike = [name for name in distinct if name.casefold() == select.strip().casefold()]
    if len(alike) != 1:
        raise ValueError(f"select={select!r} is not among its {kind}, which are {listed}")
    return alike[0]
