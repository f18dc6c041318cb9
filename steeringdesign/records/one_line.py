"""A counter's reply that holds all its readings on one line, however long."""

import codecs
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..units import Array
from .fields import number

_FEWEST = 8  # fewer numbers may be a table of one row
_SAMPLE = 5000  # bytes
_MOST_TITLES = 50
_STARTS_AS_NUMBER = re.compile(rb"\s*[+-]?\.?\d[\d.eE+-]*[,;\s]\s*[+-]?\.?\d")


def find_list(start: bytes) -> tuple[int, bytes] | None:
    """Return where a file's only line of numbers begins, and its separator."""
    at = len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0
    title = b""
    for _ in range(_MOST_TITLES):
        end = start.find(b"\n", at)
        line = start[at:] if end < 0 else start[at:end]
        if _STARTS_AS_NUMBER.match(line):
            if end >= 0 and re.search(rb"\S", start[end : end + _SAMPLE]):
                return None
            separator = _separator(line[:_SAMPLE].decode("latin-1").strip())
            headed = separator in (b",", b";", b"\t") and title.count(separator) >= _FEWEST - 1
            return (at, separator) if separator and not headed else None
        if end < 0:
            break
        title, at = line, end + 1
    return None


def _separator(text: str) -> bytes:
    """Return what parts a list of numbers, or nothing if the text is no such list."""
    for mark in ";\t, ":
        fields = [field.strip() for field in text.split(mark) if field.strip()]
        decimal = "," if mark != "," and "," in text else "."
        values = [number(field, decimal) for field in fields[:-1]]  # the last may be cut
        if len(fields) >= _FEWEST and None not in values and not re.search(r"\r.", text):
            _require_one_series(np.array(values, dtype=float))
            return mark.encode()
    return b""


def _require_one_series(values: Array) -> None:
    values = values[np.abs(values) < 1e30]  # larger ones mean "no reading"
    for period in range(2, min(5, len(values) // 2)):
        to_next = np.quantile(np.abs(np.diff(values)), 0.75)
        to_like = np.quantile(np.abs(values[period:] - values[:-period]), 0.75)
        if to_next > 20 * to_like:
            raise ValueError(
                f"its one line takes turns between {period} series, such as times and readings: "
                f"put each group of {period} on a line"
            )


def unfolded(chunks: Iterable[bytes], at: int, separator: bytes) -> Iterator[bytes]:
    """Give each number of the list that begins `at` a byte of the first chunk its own line."""
    ended = False
    for chunk in chunks:
        titles, chunk = chunk[:at], chunk[at:]
        at = 0  # only the first chunk has titles
        if ended:
            numbers, newline, rest = b"", b"", chunk
        else:
            numbers, newline, rest = chunk.partition(b"\n")
        if rest.strip():
            raise ValueError("it has several very long lines: put one reading on each line")
        ended = ended or bool(newline)
        if separator == b" ":
            numbers = re.sub(rb" +", b" ", numbers)
        if lines := titles + numbers.replace(separator, b"\n") + newline:
            yield lines
