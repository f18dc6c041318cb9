"""One line's fields, and the numbers and dates in them."""

import csv
import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..units import Array

_NO_READING = re.compile(r"|n/?a|[+-]?nan|null|none|missing|-+|\?+|\*+|#n/a|#\w+[!?]", re.I)
_COMMENT = re.compile(r"^\s*[%!]|#(?!N/A|[A-Z/0]+[!?])|(?:^|\s)//")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?")
_SPELLING = str.maketrans({"d": "e", "−": "-", "–": "-"})
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}'’ ]\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DAY_OR_MONTH = re.compile(r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})(?![\d.])")
DATE = re.compile(
    rf"\d{{4}}[-/.]\d{{1,2}}[-/.]\d|\d{{8}}T\d|{DAY_OR_MONTH.pattern}"
    rf"|\d{{1,4}}[- ]{_MONTH}[- ,]+\d|{_MONTH} \d",
    re.I,
)
TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d.*|[ap]m|utc|gmt|z|[+-]\d\d:\d\d", re.I)


def without_comment(line: str) -> str:
    """Cut a comment off a line."""
    mark = _COMMENT.search(line)
    return line[: mark.start()] if mark else line


def split(line: str, delimiter: str | None) -> list[str]:
    """Split a line at a delimiter, or at white space; empty fields at its end do not count."""
    if '"' in line:
        text = line if delimiter else " ".join(line.split())
        fields = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True), [])
    else:
        fields = line.split(delimiter)
    fields = [field.strip().strip("'\x1a\u200b").strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def number(field: str, decimal: str = ".") -> float | None:
    """Read a number; NaN for a mark that means "no reading", and None for anything else."""
    if decimal == "." and _NUMBER.fullmatch(field):
        return float(field)
    text = field.lower().translate(_SPELLING)
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal}]", "", text)
    text = text.replace(decimal, ".")
    if _NUMBER.fullmatch(text):
        return float(text)
    return math.nan if _NO_READING.fullmatch(field) else None


def is_number(field: str, decimal: str = ".") -> bool:
    """Tell whether a field holds an actual number."""
    value = number(field, decimal)
    return value is not None and not math.isnan(value)


def unix_seconds(dates: Sequence[str] | pd.Series, day_first: bool) -> Array:
    """Read dates, as UTC unless they name a zone; NaN for what is no date."""
    texts = pd.Series(dates, dtype=object)
    stamps = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    seconds = since_1970(stamps)
    failed = np.isnan(seconds)
    if failed.any():

        def year_first(found: re.Match[str]) -> str:
            day, month = (found[1], found[2]) if day_first else (found[2], found[1])
            century = "" if len(found[3]) == 4 else "19" if int(found[3]) > 68 else "20"
            return f"{century}{found[3]}-{month:0>2}-{day:0>2}" if int(month) <= 12 else "?"

        def tidy(text: object) -> str:
            if not (isinstance(text, str) and DATE.match(text.strip())):
                return "?"
            text = DAY_OR_MONTH.sub(year_first, text.strip().upper())
            return re.sub(r"(:\d\d),(\d)", r"\1.\2", text).removesuffix(" UTC")

        texts = texts[failed].map(tidy)
        retried = since_1970(pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce"))
        slow = np.isnan(retried) & ~texts.str.startswith("?").to_numpy(dtype=bool)
        retried[slow] = since_1970(
            pd.to_datetime(texts[slow], format="mixed", utc=True, errors="coerce")
        )
        seconds[failed] = retried
    return seconds


def since_1970(stamps: pd.Series | pd.DatetimeIndex) -> Array:
    """Return the Unix seconds of time stamps that have a zone."""
    return np.array((stamps - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1), dtype=float)
