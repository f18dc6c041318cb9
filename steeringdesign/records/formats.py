"""The file formats, told apart by content, each read into the same plain form."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from ..units import seconds_in
from . import fields as f
from .layout import FREQUENCY_WORDS, PHASE_WORDS, Layout, Line, find_layout, heading_unit
from .notes import note_lines
from .rows import Rows, read_rows
from .text import Block

_SCALE = r"(?:UTC|UT1|TAI|TA|TT|TDB|GPST?|GLONASS|GST)(?:_\w+)?(?:\([^)]+\))?"
_TEMPO_ROW = re.compile(r"(?=[ \d.-]{9}[ \d.+-]{24} \S(?:\s|$))\s*-?\d+\.\d")


@dataclass
class Reading:
    """A file's rows, and what the file itself says they mean.

    `fixed` says that the format, not a mere heading, sets the quantity and the unit.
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
    notes: list[str] = field(default_factory=list)


def read_format(
    blocks: Sequence[Block],
    column: int | str | None,
    time_format: str | None,
    decimal: str | None,
    day_first: bool | None,
) -> Reading:
    """Recognise a file's format and read its rows."""
    head = _head(blocks)
    _refuse_known(head)
    if _is_tempo(head):
        if column is not None:
            raise ValueError("a TEMPO file's columns are fixed: leave out column")
        return _read_tempo(blocks)

    header, end = _stable32_header(head)
    scales = None if header else _tempo2_scales(head)
    if scales:
        column, time_format = 1 if column is None else column, "mjd"
    layout = find_layout([line for line in head if line[0] > end], column, time_format, decimal)
    rows = _read_table(blocks, layout, bool(scales), day_first)
    if scales:
        source = f"a TEMPO2 file, as {scales[0]} minus {scales[1]}"
        reading = Reading(rows, "mjd", source, "phase", "s", sign=-1.0, fixed=True)
    elif header:
        reading = _stable32(rows, layout, header)
    else:
        reading = _plain_table(rows, layout)
    titles = [n for n, text in head if end < n < layout.start and f.without_comment(text).strip()]
    note_lines(reading.notes, "Taken as title or heading", titles)
    return reading


def _head(blocks: Sequence[Block]) -> list[Line]:
    """Return the lines up to the 200th that holds a digit outside a comment."""
    head, rows = [], 0
    for line in islice(chain.from_iterable(block.lines() for block in blocks), 50_000):
        head.append(line)
        rows += bool(re.search(r"\d", f.without_comment(line[1])))
        if rows == 200:
            break
    return head


def _refuse_known(head: Sequence[Line]) -> None:
    top = "\n".join(text for _, text in head[:8]).upper()
    if re.search(r"C?GGTTS\s.*DATA FORMAT", top):
        raise ValueError(
            "it is a CGGTTS file, which is not read: average its REFSYS tracks for each epoch "
            "and save them as columns of MJD and offset"
        )
    if "RINEX VERSION" in top:
        raise ValueError(
            "it is a RINEX clock file or other RINEX file, which is not read: save one clock's "
            "epochs and biases as two columns"
        )


def _is_tempo(head: Sequence[Line]) -> bool:
    rows = [text for _, text in head if re.match(r"\s*-?\d", text)]
    headed = any("EECO-REF" in text for _, text in head[:5])  # then a site code may be missing
    fitting = [row for row in rows if (headed or _TEMPO_ROW.match(row)) and _tempo_row(row)]
    return len(fitting) > len(rows) / 2


def _tempo_row(text: str) -> tuple[float, float] | None:
    """Return a row's MJD and clock minus reference in µs, or None if it is out of its columns."""
    cells = text[:9], text[9:21], text[21:33]
    mjd, first, second = (f.number(cell.strip() or "0") for cell in cells)
    straddles = any(
        re.fullmatch(r"[\d.-][\d.]", text[at - 1 : at + 1]) and " " in text[at : at + 12].rstrip()
        for at in (9, 21)
    )
    if mjd is None or first is None or second is None or straddles or text[33:34].strip():
        return None
    if not text[9:33].strip() and not text[34:35].strip():
        return None
    return mjd, (first - 818.8 if first > 800 else first) - second


def _read_tempo(blocks: Sequence[Block]) -> Reading:
    good, bad = [], []
    sites: dict[str, list[int]] = {}
    for number, text in chain.from_iterable(block.lines() for block in blocks):
        if not text.strip() or text.lstrip().upper().startswith(("MJD", "=====", "#")):
            continue
        row = _tempo_row(text)
        if row is None:
            bad.append((number, bool(re.match(r"\s*-?\d", text))))
        else:
            good.append((number, *row))
            sites.setdefault(text[34:35], []).append(number)
    lines, tags, values = np.array(good).T.copy()
    unreadable, shifted = ([n for n, numeric in bad if numeric == kind] for kind in (False, True))
    rows = Rows(lines.astype(np.int64), tags, values, unreadable, shifted)
    reading = Reading(rows, "mjd", "a TEMPO file", "phase", "µs", fixed=True)
    for site in sorted(sites, key=lambda site: len(sites[site]))[:-1]:
        note_lines(reading.notes, f"Kept, although of another site, {site!r}", sites[site])
    return reading


def _tempo2_scales(head: Sequence[Line]) -> tuple[str, str] | None:
    """Return the two time scales that a TEMPO2 file names in its first comment."""
    first = next((text.strip() for _, text in head[:5] if text.lstrip().startswith("#")), "")
    found = re.fullmatch(r"#\s*(\S+)\s+(\S+)(\s+[\d#].*|(?<=\))\s.*)?", first)
    if not found:
        return None
    names = found[1], found[2]
    scales = [bool(re.fullmatch(_SCALE, name, re.I)) for name in names]
    heading = re.compile(r"mjd|date|time|epoch|value|offset|phase|freq|diff", re.I)
    if any(
        heading_unit(name) or (heading.search(name) and not is_scale)
        for name, is_scale in zip(names, scales, strict=True)
    ):
        return None
    return names if scales[1] or (scales[0] and "(" in names[0]) else None


def _stable32_header(head: Sequence[Line]) -> tuple[dict[str, str], int]:
    """Return a Stable32 header's entries, and the number of its last line."""
    end = next((n for n, text in head if re.match(r"\s*#?\s*header end", text, re.I)), 0)
    pairs = (re.match(r"\s*#?\s*([^:]+):(.*)", text) for n, text in head if n < end)
    return {pair[1].strip().lower(): pair[2].strip(" \t#") for pair in pairs if pair}, end


def _stable32(rows: Rows, layout: Layout, header: dict[str, str]) -> Reading:
    def entry(key: str) -> float | None:
        text = header.get(key, "").removesuffix("s").strip()
        value = f.number(text, "," if "," in text else ".")
        return value if value is not None and math.isfinite(value) else None

    kind = header.get("type", "").lower()
    quantity = "phase" if kind.startswith("ph") else "frequency" if kind.startswith("fr") else None
    unit = "s" if quantity == "phase" else None
    reading = Reading(rows, layout.tags, "a Stable32 file", quantity, unit, entry("tau") or None)
    reading.zero_is_gap = True
    if entry("points") not in (None, len(rows.values)):
        reading.notes.append(
            f"The header counts {header['points']} points, but there are {len(rows.values)}."
        )
    if entry("multiplier") not in (None, 1) or entry("addend"):
        reading.notes.append("The header's Multiplier and Addend were not applied to the values.")
    return reading


def _plain_table(rows: Rows, layout: Layout) -> Reading:
    heading, unit = layout.heading, heading_unit(layout.heading)
    quantity = "phase" if PHASE_WORDS.search(heading) else None
    if FREQUENCY_WORDS.search(heading) or unit == "hz":
        quantity, unit = "frequency", "Hz" if unit == "hz" else None
        if unit is None and re.search(
            r"[(\[/](?!\s*(1|-|s/s|hz/hz|frac\w*|dimensionless)\b)\s*\w", heading, re.I
        ):
            quantity = None  # a unit such as ppb, which must not pass for fractional
    elif unit and (seconds_in(unit) or 0) <= 1:
        quantity = "phase"
    else:
        unit = None
    column = f"column {layout.value}" + (f" ({heading!r})" if heading else "")
    return Reading(rows, layout.tags, f"{column} of a table", quantity, unit)


def _read_table(
    blocks: Sequence[Block], layout: Layout, ragged: bool, day_first: bool | None
) -> Rows:
    date = f.DAY_OR_MONTH.match(layout.sample_tag) if layout.tags == "date" else None
    if day_first is not None or not date or "." in date[0]:  # dotted dates put the day first
        return read_rows(blocks, layout, ragged=ragged, day_first=day_first is not False)
    ways = [read_rows(blocks, layout, ragged=ragged, day_first=way) for way in (True, False)]
    failures = [np.isnan(rows.tags).sum() for rows in ways]
    if failures[0] == failures[1] and not np.array_equal(
        ways[0].tags, ways[1].tags, equal_nan=True
    ):
        raise ValueError(
            f"day and month cannot be told apart in dates such as {date[0]!r} near line "
            f"{layout.start}: give day_first=True or day_first=False"
        )
    return ways[int(np.argmin(failures))]
