"""A whole table: its layout, and the rows of one clock with their tags in elapsed time.

A row that is longer or shorter than the rest may be sound, or shifted or cut out of its columns.
Its neighbours decide.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....units import DAY, seconds_in
from ...grid.time_tags import (
    SPREADSHEET_EPOCH,
    UNIX_EPOCH,
    in_unix_seconds,
    is_leap_second,
    kind_of_tags,
    leap_counts,
)
from ...notes import note_lines
from ..fields import DAY_OR_MONTH, split, without_comment
from ..parsing import Line, ParseOptions, Rows, Source
from ..text import Block
from .cells import Cells
from .channels import one_channel
from .correction import as_frequency, scale_of
from .dates import in_utc, names_zone, require_no_clock_change
from .layout import Layout, find_layout
from .rows import RowOptions, read_rows

_SPREADSHEET_1970 = UNIX_EPOCH - SPREADSHEET_EPOCH  # days
_MOST_STATES = 8  # values that a flag or a status may take

# Ragged and cut rows
_SHORTEST_RUN = 3
_NEAR = 10  # usual changes from one reading to the next
_FEWEST_SAMPLES = 5  # rows that show how many digits a column has


@dataclass(frozen=True)
class Table:
    """One clock's `rows`, the kind of their `tags`, and its `channel` if there are several."""

    rows: Rows
    tags: str
    layout: Layout
    channel: str | None


def read_table(
    source: Source, options: ParseOptions, notes: list[str], *, after: int = 0, ragged: bool = False
) -> Table:
    """Read the table that follows a line number. With `ragged`, anything may follow the value."""
    head = [line for line in source.head if line[0] > after]
    layout = find_layout(head, options)
    if options.time_zone is not None and layout.time.kind not in ("date", "spreadsheet"):
        raise ValueError("its time tags are not dates and times: leave out time_zone")
    titles = [n for n, text in head if n < layout.start and without_comment(text).strip()]
    note_lines(notes, "Taken as title or heading", titles)
    if layout.choice.note:
        notes.append(layout.choice.note)

    cells = _read_cells(source.blocks, layout, options, ragged)
    _require_constant(cells, layout)
    _spoil_if_cut(cells, source.unended, layout)
    channel = None
    if not ragged:
        cells, channel = one_channel(cells, layout, options.select)
    shifted = _shifted_lines(cells, layout)
    _spoil(cells, shifted)
    note_lines(
        notes,
        "Kept, although with more or fewer columns than the rest",
        np.setdiff1d(list(cells.ragged), shifted + cells.unreadable),
    )
    kind = _settle_tags(cells, layout, options.time_zone, notes)
    tags = cells.arrays.get("tags", np.empty(0))
    unreadable = sorted({*cells.unreadable} - {*shifted})
    rows = Rows(cells["lines"], tags, cells["values"], unreadable, shifted)
    if layout.correction is not None:
        scale = scale_of(layout.sample.heading(layout.correction), options.correction_scale)
        rows.corrections = as_frequency(cells["corrections"], scale)
        column = layout.sample.listing([layout.correction])
        notes.append(f"Column {column} was read as the total correction, at {scale:g} a unit.")
    return Table(rows, kind, layout, channel)


def _spoil(cells: Cells, lines: Sequence[int]) -> None:
    """Turn the values of some lines, and any corrections, into NaN."""
    for name in ("values", "corrections"):
        if lines and name in cells.arrays:
            cells.arrays[name] = np.where(np.isin(cells["lines"], lines), np.nan, cells[name])


def _spoil_if_cut(cells: Cells, unended: Line | None, layout: Layout) -> None:
    """Mark a last line that has no line end as unreadable, if it stops within a number."""
    if unended is None:
        return
    line, text = unended
    if _is_cut_short(text, layout):
        _spoil(cells, [line])
        cells.unreadable = sorted({*cells.unreadable, line})
        cells.ragged.pop(line, None)


def _read_cells(
    blocks: Sequence[Block], layout: Layout, options: ParseOptions, ragged: bool
) -> Cells:
    """Read the rows. Dates such as 01/02/2026 are tried both ways, and the better one is kept."""

    def read(day_first: bool) -> Cells:
        row_options = RowOptions(ragged, day_first, every_zone=options.time_zone is not None)
        return read_rows(blocks, layout, row_options)

    if options.day_first is not None:
        return read(options.day_first)
    date = DAY_OR_MONTH.match(layout.sample_tag) if layout.time.kind == "date" else None
    if not date or "." in date[0]:  # dots put the day first
        return read(day_first=True)
    by_day = read(day_first=True)
    by_month = read(day_first=False)
    failed_by_day = np.isnan(by_day["tags"]).sum()
    failed_by_month = np.isnan(by_month["tags"]).sum()
    if failed_by_day != failed_by_month:
        return by_day if failed_by_day < failed_by_month else by_month
    if not np.array_equal(by_day["tags"], by_month["tags"], equal_nan=True):
        raise ValueError(
            f"day and month cannot be told apart in dates such as {date[0]!r} near line "
            f"{layout.start}: give day_first=True or day_first=False"
        )
    return by_day


def _require_constant(cells: Cells, layout: Layout) -> None:
    """Ask, if a column that was passed over as a constant turns into readings further down."""
    for column in layout.choice.constants:
        values = cells[column]
        later = values[(values != layout.sample.numbers[column][0]) & np.isfinite(values)]
        if len(np.unique(later)) > _MOST_STATES:
            raise layout.sample.ask_for_column([column, layout.value])


def _settle_tags(cells: Cells, layout: Layout, time_zone: str | None, notes: list[str]) -> str:
    """Turn the tags into UTC, with the leap seconds since the first, and return their kind."""
    kind, arrays = layout.time.kind, cells.arrays
    if layout.time.of_day is not None:
        notes.append(f"Column {layout.time.of_day} was read as the time of day.")
    if unit := layout.time.unix_unit:
        arrays["tags"] = in_unix_seconds(cells["tags"], unit)
        notes.append(
            f"Column {layout.time.columns[0]} was read as Unix time in {unit} (see time_format)."
        )
    if seconds_in(kind) not in (None, 1) and kind_of_tags(cells["tags"][:100]) == "unix":
        notes.append(f"The tags were read in {kind}, but could be Unix seconds (see time_format).")
    if kind == "spreadsheet" and time_zone is not None:
        arrays["tags"] = ((cells["tags"] - _SPREADSHEET_1970) * DAY).round(4)
        arrays["zones"] = np.full(len(cells["tags"]), "", dtype=object)
        kind = "date"
    if kind not in ("date", "unix", "mjd"):
        return kind
    sixty = arrays.get("sixty", np.zeros(len(cells["tags"]), dtype=bool))
    if kind == "date":
        if time_zone is None and not names_zone(layout.sample_tag):
            require_no_clock_change(cells)
        arrays["tags"] = in_utc(cells, time_zone, notes)
        # A second 60 at any other time is a damaged tag.
        impossible = np.flatnonzero(sixty)[~is_leap_second(cells["tags"][sixty])]
        arrays["tags"][impossible] = np.nan
        sixty = sixty & np.isfinite(cells["tags"])
    if not layout.sample_tag.endswith(("GPS", "GPST", "TAI")):  # these have no leap seconds
        _count_leap_seconds(cells, kind, sixty, notes)
    return kind


def _count_leap_seconds(cells: Cells, kind: str, sixty: np.ndarray, notes: list[str]) -> None:
    seconds, unit = cells["tags"], 1.0
    if kind == "mjd":
        unit = DAY
        seconds = np.clip(seconds, 0, 1e6)  # a copy, safe from overflow, to change in place
        seconds -= UNIX_EPOCH
        seconds *= DAY
        seconds.round(4, out=seconds)
    counts = leap_counts(seconds, cells["values"], sixty, cells["lines"], notes)
    if counts is not None:
        cells.arrays["tags"] = cells["tags"] + counts / unit


# Rows that are shifted or cut out of their columns


class _Digits(NamedTuple):
    """A number's count of characters before its decimal mark, after it, and in its exponent."""

    whole: int
    decimals: int
    exponent: int


def _shifted_lines(cells: Cells, layout: Layout) -> list[int]:
    """Return the ragged rows whose readings cannot be trusted.

    A run of them is sound if it carries on from its neighbour. A long run is sound too unless
    another of its columns does.
    """
    if not cells.ragged:
        return []
    lines, values = cells["lines"], cells["values"]
    ragged = np.isin(lines, list(cells.ragged))
    regular = np.flatnonzero(~ragged & np.isfinite(values))
    changes = np.abs(np.diff(values[regular]) / np.diff(regular))
    usual = np.quantile(changes, 0.9) if len(changes) else np.inf
    fractional = np.any(values[regular[:1000]] % 1)

    def carries_on(row: int, value: float) -> bool:
        after = int(np.searchsorted(regular, row))
        beside = regular[max(after - 1, 0) : after + 1]
        distances = np.abs(beside - row)
        nearest = beside[distances <= distances.min(initial=len(lines))]
        return bool(np.any(abs(values[nearest] - value) <= _NEAR * usual * abs(nearest - row)))

    shifted: list[int] = []
    rows = np.flatnonzero(ragged)
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        if_shifted = np.array([cells.ragged[line] for line in lines[run]])
        edge = 0 if run[0] else -1  # the end of the run that has a regular row beside it
        with np.errstate(invalid="ignore"):
            whole = np.all(values[run] % 1 == 0) and np.all(if_shifted % 1 == 0)
            sound = carries_on(run[edge], values[run[edge]]) or (
                len(run) >= _SHORTEST_RUN and not carries_on(run[edge], if_shifted[edge])
            )
        split_at_comma = layout.delimiter == "," and fractional and whole
        cut = len(run) == 1 and run[0] == len(lines) - 1 and np.isnan(if_shifted[0])
        if split_at_comma or cut or not sound:
            shifted += lines[run].tolist()
    return shifted


def _is_cut_short(line: str, layout: Layout) -> bool:
    """Tell whether a last line, which has no line end, stops within a number that is used."""
    fields = split(line, layout.delimiter)
    last = len(fields) - 1
    if last not in (layout.value, layout.correction, *layout.time.used):
        return False
    texts = layout.sample.texts[last]
    if len(texts) < _FEWEST_SAMPLES:
        return False
    usual = [_digits(text) for text in texts[:-1]]  # the last may be the line in question
    own = _digits(fields[last])
    decimals = {digits.decimals for digits in usual}
    lost_exponent = own.exponent < min(digits.exponent for digits in usual)
    lost_decimals = own.decimals < min(decimals) and (len(decimals) == 1 or not own.decimals)
    lost_whole = last != layout.value and own.whole < min(digits.whole for digits in usual)
    return lost_exponent or lost_decimals or lost_whole


def _digits(text: str) -> _Digits:
    mantissa, *exponent = re.split(r"(?<=[\d.])[eEdD]", text, maxsplit=1)
    whole, *decimals = re.split(r"[.,](?=\d*$)", mantissa, maxsplit=1)
    return _Digits(len(whole), len("".join(decimals)), len("".join(exponent).lstrip("+-")))
