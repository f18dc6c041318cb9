"""A table of the corrections that were applied to a clock: a date and a total on each line.

Steering rests on every row, so nothing is skipped, sorted or guessed here. A row that cannot be
used is an error that names its line.
"""

import math
import os
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ...units import DAY
from ..grid.time_tags import LIKELY_MJDS, UNIX_EPOCH
from .fields import number, without_comment
from .parsing import Source

_ISO_DATE = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.]*(?:Z|[+-]\d\d:\d\d)?)?"
_FIELD = r"[^\s,;]*"
_ROW = re.compile(rf"(?P<date>{_ISO_DATE}|{_FIELD})\s*[,;]?\s*(?P<total>{_FIELD})(?P<rest>.*)")
_HAS_TOTAL = re.compile(r"\de[+-]\d", re.I)  # so it is a damaged row, and no heading
_NOT_A_FRACTION = re.compile(r"\b(pp[mbt]|[mkµu]?hz|[pnµum]s|dac|code)\b", re.I)
_NOT_A_TOTAL = re.compile(r"\b(step|change|delta|increment)s?\b", re.I)
_LIKELY_UNIX = (1e8, 4.2e9)  # s
_LARGEST = 1e-3  # of a fractional frequency; a crystal is pulled by a tenth of this at most


class Corrections(NamedTuple):
    """The `totals`, as fractional frequencies by MJD, and the number of the `first_line`."""

    totals: pd.Series
    first_line: int


def read_corrections(path: str | os.PathLike[str], scale: float | None = None) -> Corrections:
    """Read the table. `scale` is the fractional frequency that one unit of its totals adds."""
    source = Source(Path(path))
    lines: list[int] = []
    dates: list[float] = []
    totals: list[float] = []
    line = 0
    try:
        for line, whole in source.lines():
            text = without_comment(whole).replace('"', "").strip()
            if not text.strip(",; \t"):
                continue
            if not lines and text[0].isalpha() and not _HAS_TOTAL.search(text):
                _check_heading(text, scale)
                continue
            date, total = _row(text, scale)
            if dates and date < dates[-1]:
                raise ValueError(
                    f"MJD {date:.10g} is before MJD {dates[-1]:.10g} on line {lines[-1]}: put the "
                    "rows in order, oldest first"
                )
            lines.append(line)
            dates.append(date)
            totals.append(total)
    except ValueError as error:
        raise ValueError(f"{path}{f', line {line}' if line else ''}: {error}") from None
    if not lines:
        raise ValueError(
            f"{path} has no corrections: add a row with the first reading's date, and the total "
            "in force then (0 if none was)"
        )
    return Corrections(pd.Series(totals, index=dates), lines[0])


def _check_heading(text: str, scale: float | None) -> None:
    words = text.replace("_", " ")
    if _NOT_A_TOTAL.search(words) and "total" not in words.lower():
        raise ValueError("the heading speaks of steps: list the totals, and head them so")
    if scale is None and (unit := _NOT_A_FRACTION.search(words)):
        raise ValueError(
            f"the heading says {unit[0]!r}: give correction_scale, the fractional frequency that "
            "one unit adds"
        )


def _row(text: str, scale: float | None) -> tuple[float, float]:
    """Return a row's MJD, and its total as a fractional frequency. Words may follow them."""
    row = _ROW.fullmatch(text)
    assert row is not None
    date, total = _mjd(row["date"]), number(row["total"])
    if total is None or not math.isfinite(total):
        found = f"{row['total']!r} is no number" if row["total"] else "the total is missing"
        raise ValueError(f"{found}: give the total correction that was in force from that date")
    if re.match(r"[\s,;]*[+-]?\.?\d", row["rest"]):
        raise ValueError(
            "it has more than a date and a total: remove the other numbers, and write a decimal "
            "mark as a point"
        )
    total *= scale or 1.0
    if abs(total) > _LARGEST:
        raise ValueError(
            f"{total:g} is too large for a fractional frequency: check the row, or give "
            "correction_scale"
        )
    return date, total


def _mjd(text: str) -> float:
    value = number(text)
    if value is not None and LIKELY_MJDS[0] < value < LIKELY_MJDS[1]:
        return value
    if value is not None and _LIKELY_UNIX[0] < value < _LIKELY_UNIX[1]:
        return UNIX_EPOCH + value / DAY
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        found = f"{text!r} is no date" if text else "the date is missing"
        raise ValueError(f"{found}: give an MJD, Unix seconds, or a date like 2026-03-02") from None
    return UNIX_EPOCH + moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / DAY
