"""A table's rows as arrays: by pandas where a block is clean, and line by line where not."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ...._parallel import cores
from ....units import DAY, seconds_in
from ...grid.time_tags import LEAPS, UNIX_EPOCH
from ..fields import is_number, number, split, without_comment
from ..parsing import Line
from ..text import Block
from .cells import Cells
from .dates import clock_seconds, read_dates, seconds_of_hhmmss
from .dialect import split_at_blanks
from .layout import Layout

# Before 3.1, pandas' default parser drops the digits of a number like 0.0000000000000123.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_FEWEST_FOR_PANDAS = 500  # lines


@dataclass(frozen=True)
class RowOptions:
    """How to read rows. With `ragged`, anything may follow the value; see also `read_dates`."""

    ragged: bool
    day_first: bool
    every_zone: bool


def read_rows(blocks: Sequence[Block], layout: Layout, options: RowOptions) -> Cells:
    """Read every row."""
    blocks = [part for block in blocks if (part := block.after(layout.start - 1)).count]
    read = partial(_read_blocks, layout, options)
    if len(blocks) > 1 and blocks[0].file:  # pandas is at its fastest on a whole file
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            table = _clean_table(blocks, layout)
        if table is not None:
            return read(blocks, table)
    with ThreadPoolExecutor(cores()) as pool:
        parts = list(pool.map(lambda block: read([block], _clean_table([block], layout)), blocks))
    return Cells.joined(parts)


def _read_blocks(
    layout: Layout, options: RowOptions, blocks: Sequence[Block], table: pd.DataFrame | None
) -> Cells:
    """Take the rows that pandas read in full, and read the rest line by line."""
    if table is None:
        return _read_lines(_lines_of(blocks), layout, options)
    first = blocks[0].first
    cells = _cells(np.arange(first, first + len(table)), table, layout, options)
    odd = np.zeros(len(table), dtype=bool)
    for column in np.flatnonzero(layout.numeric).tolist():
        odd |= np.isnan(table[column].to_numpy())
    if layout.time.kind == "date":
        odd |= np.isnan(cells["tags"])
    if not odd.any():
        return cells
    touched = (block for block in blocks if odd[block.first - first :][: block.count].any())
    odd_lines = ((line, text) for line, text in _lines_of(touched) if odd[line - first])
    rest = _read_lines(odd_lines, layout, options)
    both = Cells.joined([cells.only(~odd), rest])
    return both.only(np.argsort(both["lines"], kind="stable"))


def _lines_of(blocks: Iterable[Block]) -> Iterable[Line]:
    return chain.from_iterable(block.lines() for block in blocks)


def _clean_table(blocks: Sequence[Block], layout: Layout) -> pd.DataFrame | None:
    """Return one block, or all those of a file, as a table if each line is a row of it."""
    count = sum(block.count for block in blocks)
    width = len(layout.numeric)
    if count < _FEWEST_FOR_PANDAS or (len(blocks) > 1 and any(block.unusual for block in blocks)):
        return None
    blank = r"\s+" if width > 1 else ";"  # one column needs no splitting, which is faster
    arguments: dict[str, Any] = {"sep": layout.delimiter or blank, "decimal": layout.decimal}
    if _OLD_PANDAS and any(f"0{layout.decimal}00000".encode() in block.data for block in blocks):
        arguments["float_precision"] = "round_trip"
    if len(blocks) > 1:
        arguments |= {"filepath_or_buffer": blocks[0].file, "skiprows": blocks[0].first - 1}
    else:
        data = blocks[0].data
        if blocks[0].unusual:  # a line that this empties or spoils is then read on its own
            data = re.sub(rb"#.*", b"", data).replace(b"\0", b"?")
        arguments |= {"filepath_or_buffer": io.BytesIO(data), "low_memory": False}
    kinds: dict[int, Any] = {i: float if layout.numeric[i] else object for i in range(width)}
    kinds |= {i: "category" for i in layout.labels if not layout.holds_numbers(i)}
    try:
        table = pd.read_csv(
            header=None, dtype=kinds, skip_blank_lines=False, compression=None, **arguments
        )
    except ValueError:
        return None
    if len(table) != count or table.shape[1] <= max((width - 1, *layout.labels, *layout.time.used)):
        return None
    extra = table[width] if table.shape[1] > width else None
    spilled = extra is not None and extra.dtype.kind in "if" and extra.notna().any()
    return None if spilled else table


def _read_lines(lines: Iterable[Line], layout: Layout, options: RowOptions) -> Cells:
    wanted = {*layout.time.used, *layout.labels}
    width = max((len(layout.numeric) - 1, *wanted)) + 1
    line_numbers, values, corrections, unreadable = [], [], [], []
    ragged = {}
    texts: dict[int, list[str]] = {column: [] for column in wanted}
    for line, text in lines:
        text = without_comment(text)
        fields = split(text, layout.delimiter)
        if not fields or tuple(fields) == layout.sample.headings:
            continue
        if layout.delimiter == "\t":
            fields = split_at_blanks(fields, layout.sample.shape)
        padded = fields + [""] * (width - len(fields))
        value = number(padded[layout.value], layout.decimal)
        if not options.ragged and _is_ragged(fields, layout):
            ragged[line] = _value_if_shifted(fields, layout)
        if value is None:
            unreadable.append(line)
        line_numbers.append(line)
        values.append(value)
        if layout.correction is not None:
            corrections.append(_correction(fields, layout.correction, layout))
        for column in wanted:
            texts[column].append(padded[column])
    table = {layout.value: pd.Series(values, dtype=float)}
    if layout.correction is not None:
        table[layout.correction] = pd.Series(corrections, dtype=float)
    for column in wanted:
        if layout.holds_numbers(column):
            entries = [number(text, layout.decimal) for text in texts[column]]
            table[column] = pd.Series(entries, dtype=float)
        else:
            table[column] = pd.Series(texts[column], dtype=object)
    cells = _cells(np.array(line_numbers, dtype=np.int64), table, layout, options)
    return Cells(cells.arrays, unreadable, ragged)


def _correction(fields: Sequence[str], column: int, layout: Layout) -> float | None:
    """Read a row's correction. Between blanks, a row that lacks a field does not show which."""
    is_short = len(fields) < len(layout.numeric)
    if column >= len(fields) or (is_short and layout.delimiter is None):
        return None
    return number(fields[column], layout.decimal)


def _is_ragged(fields: Sequence[str], layout: Layout) -> bool:
    """Tell whether a row has a number too many, or too few to know which is its value."""
    width = len(layout.numeric)
    headed = len(layout.sample.headings)
    if len(fields) > width >= headed or len(fields) > headed > width:
        return is_number(fields[max(width, headed)], layout.decimal)
    short = layout.value < len(fields) < width and layout.numeric[-1]
    return short and is_number(fields[layout.value], layout.decimal)


def _value_if_shifted(fields: Sequence[str], layout: Layout) -> float:
    """Return the number that new columns in front would have pushed aside, or NaN."""
    gained = len(fields) - max(len(layout.numeric), len(layout.sample.texts))
    value = number(fields[layout.value + gained], layout.decimal) if gained > 0 else None
    return math.nan if value is None else value


def _cells(
    lines: np.ndarray, table: Mapping[int, pd.Series], layout: Layout, options: RowOptions
) -> Cells:
    """Make the tags, values and labels from a table's columns."""
    time = layout.time
    cells = Cells({"lines": lines, "values": table[layout.value].to_numpy()})
    if layout.correction is not None:
        cells.arrays["corrections"] = table[layout.correction].to_numpy()
    for column in layout.labels:
        numeric = layout.holds_numbers(column)
        cells.arrays[column] = table[column].to_numpy() if numeric else _names(table[column])
    if time.kind == "date":
        texts = table[time.columns[0]]
        for column in time.columns[1:]:
            texts = texts + " " + table[column].astype(object)
        dates = read_dates(texts, options.day_first, every_zone=options.every_zone)
        cells.arrays |= {"tags": dates.seconds, "zones": dates.zones, "sixty": dates.sixty}
    elif time.columns:
        cells.arrays["tags"] = table[time.columns[0]].to_numpy()
    if time.of_day is not None:
        with np.errstate(invalid="ignore", over="ignore"):
            _add_time_of_day(cells, table[time.of_day], layout)
    return cells


def _names(column: pd.Series) -> np.ndarray:
    """Return a column of labels without their padding, and empty where there is none."""
    labels = column.astype("category").cat
    names = [str(name).strip().strip("'") for name in labels.categories]
    return np.array([*names, ""], dtype=object)[labels.codes.to_numpy()]


def _add_time_of_day(cells: Cells, column: pd.Series, layout: Layout) -> None:
    unit = layout.time.of_day_unit
    days = cells["tags"]
    if unit == "hh:mm:ss":
        seconds = np.array([clock_seconds(text) for text in column], dtype=float)
    elif unit == "hhmmss":
        seconds = seconds_of_hhmmss(column.to_numpy())
    else:
        seconds = column.to_numpy() * seconds_in(unit)
    seconds = np.where((seconds >= 0) & (seconds < DAY + 1), seconds, np.nan)
    is_mjd = layout.time.kind == "mjd"
    midnight = (days - UNIX_EPOCH) * DAY if is_mjd else days
    cells.arrays["tags"] = days + (seconds / DAY if is_mjd else seconds)
    # On any other day, 86400 s is only a way to write the next midnight.
    cells.arrays["sixty"] = (seconds >= DAY) & np.isin(midnight + DAY, LEAPS)
