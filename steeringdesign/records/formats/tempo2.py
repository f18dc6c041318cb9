"""TEMPO2's clock files: a comment that names two time scales, then MJDs and seconds."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...units import seconds_in
from ..reading import Reading
from ..source import Line, Request, Source
from ..tables.headings import has_scale, heading_unit, unit_after_time
from ..tables.whole import read_table

_SCALE = re.compile(r"(?:UTC|UT1|TAI|TA|TT|TDB|GPST?|GLONASS|GST)(?:_\w+)?(?:\([^)]+\))?", re.I)
_TWO_NAMES = re.compile(r"#\s*(?P<first>\S+)\s+(?P<second>\S+)(\s+[\d#].*|(?<=\))\s.*)?")
_HEADING_WORDS = re.compile(r"mjd|date|time|epoch|value|offset|phase|freq|diff", re.I)


def recognises(source: Source) -> bool:
    """Tell whether the first comment names two time scales, and no heading gainsays it."""
    return _scales(source.head) is not None and not _names_other_unit(source.head)


def read(source: Source, request: Request) -> Reading:
    """Read the first scale minus the second. The file holds the opposite."""
    request.allow_only("a TEMPO2 file", "column", "time_format", "decimal", "day_first")
    scales = _scales(source.head)
    assert scales is not None
    first, second = scales
    column = 1 if request.column is None else request.column
    request = replace(request, column=column, time_format="mjd")
    notes: list[str] = []
    rows = read_table(source, request, notes, ragged=True).rows
    what = f"a TEMPO2 file, as {first} minus {second}"
    return Reading(
        rows,
        tags="mjd",
        source=what,
        quantity="phase",
        unit="s",
        sign=-1.0,
        fixed=True,
        notes=notes,
    )


def _names_other_unit(head: Sequence[Line]) -> bool:
    """Tell whether a heading above the rows gives a unit other than TEMPO2's seconds."""
    for _, text in head:
        if re.match(r"\s*-?\d", text):  # the first row
            break
        stated = re.fullmatch(r"#\s*units?\s*[:=]\s*(\w+)\s*", text, re.I)
        unit = heading_unit(stated[1]) if stated else unit_after_time(text)
        if unit and (seconds_in(unit) != 1 or has_scale(text)):
            return True
    return False


def _scales(head: Sequence[Line]) -> tuple[str, str] | None:
    """Return the two time scales that a TEMPO2 file names in its first comment."""
    comment = next((text.strip() for _, text in head[:5] if text.lstrip().startswith("#")), "")
    found = _TWO_NAMES.fullmatch(comment)
    if not found:
        return None
    first, second = found["first"], found["second"]
    if _is_heading(first) or _is_heading(second):
        return None
    if _SCALE.fullmatch(second) or (_SCALE.fullmatch(first) and "(" in first):
        return first, second
    return None


def _is_heading(name: str) -> bool:
    """Tell a column's heading, such as "MJD", from the name of a clock or a time scale."""
    return bool(heading_unit(name) or (_HEADING_WORDS.search(name) and not _SCALE.fullmatch(name)))
