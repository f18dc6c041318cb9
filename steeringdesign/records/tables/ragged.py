"""Rows that are longer or shorter than the rest: sound, or shifted or cut out of their columns."""

import re
from typing import NamedTuple

import numpy as np

from ..fields import split
from .cells import Cells
from .layout import Layout

_SHORTEST_RUN = 3
_NEAR = 10  # usual changes from one reading to the next
_FEWEST_SAMPLES = 5  # rows that show how many digits a column has


class _Digits(NamedTuple):
    """A number's count of characters before its decimal mark, after it, and in its exponent."""

    whole: int
    decimals: int
    exponent: int


def shifted_lines(cells: Cells, layout: Layout) -> list[int]:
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


def is_cut_short(line: str, layout: Layout) -> bool:
    """Tell whether a last line, which has no line end, stops within its reading or its tag."""
    fields = split(line, layout.delimiter)
    last = len(fields) - 1
    if last not in (layout.value, *layout.time.used):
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
