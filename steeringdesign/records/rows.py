"""A table's rows as arrays: by pandas where a block is clean, and line by line where not."""

import io
import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._parallel import cores
from ..metrics.allan import Integers
from ..units import Array
from . import fields as f
from .layout import Layout
from .text import Block

# Before 3.1, pandas' default parser drops the digits of a number like 0.0000000000000123.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)


@dataclass
class Rows:
    """Each row's line number, tag and value, and the lines that could not be used.

    `tags` is empty if the table has none. A value is NaN where there was no reading.
    """

    lines: Integers
    tags: Array
    values: Array
    unreadable: list[int]
    shifted: list[int]


def read_rows(blocks: Sequence[Block], layout: Layout, *, ragged: bool, day_first: bool) -> Rows:
    """Read every row. With `ragged`, anything may follow the value."""
    blocks = [block.after(layout.start - 1) for block in blocks]
    with ThreadPoolExecutor(cores()) as pool:
        parts = list(pool.map(partial(_read_block, layout, ragged, day_first), blocks))
    return Rows(
        np.concatenate([part.lines for part in parts]),
        np.concatenate([part.tags for part in parts]),
        np.concatenate([part.values for part in parts]),
        [line for part in parts for line in part.unreadable],
        [line for part in parts for line in part.shifted],
    )


def _read_block(layout: Layout, ragged: bool, day_first: bool, block: Block) -> Rows:
    table = _clean_table(block, layout)
    if table is None:
        return _read_lines(block.lines(), layout, ragged, day_first)
    lines = np.arange(block.first, block.first + block.count)
    tags: Array = np.empty(0)
    values = table[layout.value].to_numpy()
    odd = np.zeros(block.count, dtype=bool)
    for column in np.flatnonzero(layout.numeric).tolist():
        odd |= np.isnan(table[column].to_numpy())
    if layout.tags == "date":
        texts = table[layout.time[0]]
        for column in layout.time[1:]:
            texts = texts + " " + table[column]
        tags = f.unix_seconds(texts, day_first)
        odd |= np.isnan(tags)
    elif layout.time:
        tags = table[layout.time[0]].to_numpy()
    if not odd.any():
        return Rows(lines, tags, values, [], [])
    rest = _read_lines(
        (x for x in block.lines() if odd[x[0] - block.first]), layout, ragged, day_first
    )
    at = np.searchsorted(lines[~odd], rest.lines)
    rest.lines, rest.values = (
        np.insert(lines[~odd], at, rest.lines),
        np.insert(values[~odd], at, rest.values),
    )
    if layout.time:
        rest.tags = np.insert(tags[~odd], at, rest.tags)
    return rest


def _clean_table(block: Block, layout: Layout) -> pd.DataFrame | None:
    """Return a block as a table if each line is a row of the expected shape."""
    if block.count < 500 or b"\0" in block.data or b"#" in block.data:
        return None
    options: dict[str, Any] = {"sep": layout.delimiter or r"\s+", "decimal": layout.decimal}
    if _OLD_PANDAS and b"0.00000" in block.data:
        options["float_precision"] = "round_trip"
    kinds = {i: float if numeric else object for i, numeric in enumerate(layout.numeric)}
    try:
        table = pd.read_csv(
            io.BytesIO(block.data), header=None, dtype=kinds, skip_blank_lines=False,
            low_memory=False, **options,
        )  # fmt: skip
    except ValueError:
        return None
    width = len(layout.numeric)
    if len(table) != block.count or table.shape[1] < width:
        return None
    spilled = (
        table.shape[1] > width and table[width].dtype.kind in "if" and table[width].notna().any()
    )
    return None if spilled else table


def _read_lines(
    lines: Iterable[tuple[int, str]], layout: Layout, ragged: bool, day_first: bool
) -> Rows:
    numbers, tags, values, unreadable, shifted = [], [], [], [], []
    for line, text in lines:
        fields = f.split(f.without_comment(text), layout.delimiter)
        if not fields or tuple(fields) == layout.headings:
            continue
        padded = fields + [""] * (len(layout.numeric) - len(fields))
        value = f.number(padded[layout.value], layout.decimal)
        if not ragged and _is_shifted(fields, layout):
            shifted.append(line)
            value = math.nan
        elif value is None:
            unreadable.append(line)
            value = math.nan
        numbers.append(line)
        values.append(value)
        tags.append(" ".join(padded[i] for i in layout.time))
    if layout.tags == "date":
        times = f.unix_seconds(tags, day_first)
    else:
        times = np.array(
            [f.number(tag, layout.decimal) for tag in tags if layout.time], dtype=float
        )
    return Rows(
        np.array(numbers, dtype=np.int64), times, np.array(values, dtype=float), unreadable, shifted
    )


def _is_shifted(fields: Sequence[str], layout: Layout) -> bool:
    """Tell whether a row has a number too many, or too few to know which is its value."""
    width = len(layout.numeric)
    if len(fields) > width >= len(layout.headings) or len(fields) > len(layout.headings) > width:
        return f.is_number(fields[max(width, len(layout.headings))], layout.decimal)
    short = layout.value < len(fields) < width and layout.numeric[-1]
    return short and f.is_number(fields[layout.value], layout.decimal)
