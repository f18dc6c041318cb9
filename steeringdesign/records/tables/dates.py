"""Dates as they are written: with a zone's name or offset, or in a leap second."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...units import Array
from ..fields import since_1970, unix_seconds

# Hours ahead of UTC. The time scales are read as they stand.
ZONE_HOURS = {
    **dict.fromkeys(("UTC", "UT", "GMT", "Z", "WET", "GPS", "GPST", "TAI"), 0),
    **dict.fromkeys(("CET", "MEZ", "WEST", "BST", "WAT"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET", "SAST", "CAT"), 2),
    **dict.fromkeys(("EEST", "MSK", "EAT", "IDT"), 3),
    **dict.fromkeys(("HKT", "SGT", "AWST"), 8),
    **{"JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "NST": -3.5, "NDT": -2.5, "BRT": -3, "ADT": -3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10},
}
# These name several zones, unless the file also has the summer time that goes with one.
SHARED_NAMES = {"CST": ("CDT", -6), "AST": ("ADT", -4), "IST": ("IDT", 2)}

_LARGEST_OFFSET = 14 * 3600  # s
_REGION = r"[A-Z][a-z]+/[A-Za-z_/-]+"
_OFFSET_FIELD = re.compile(r"[+-](0\d|1[0-4])(:?(00|30|45))?|(UTC|GMT)[+-]\d\d?(:?\d\d)?")
_ZONED = re.compile(
    r"(?P<time>.*?\d(?::\d\d(?::\d\d)?|T\d{3,6})(?:[.,]\d+)?(?:\s*[AaPp][Mm]\b)?)"
    r"(?:(?:\s*(?:UTC|GMT)?(?P<sign>[+-])|\s+)(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
    rf"\s*[(\[]?(?P<name>{_REGION}|[A-Za-z]{{1,5}})?[)\]]?"
)
_LEAP = re.compile(r"(?<=\d:\d\d:)60(?!\d)")
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?")


@dataclass
class Dates:
    """Seconds since 1970 by the clock of each row's zone; NaN for what is no date.

    A zone is "UTC" once an offset has been applied, and empty if none is named. A second 60 is
    read as the next minute's first, and marked in `sixty`.
    """

    seconds: Array
    zones: np.ndarray
    sixty: np.ndarray


class _Parts(NamedTuple):
    """A date's local `time`, its `offset` from UTC in s, and its `zone` as in `Dates`."""

    time: str
    offset: float = 0.0
    zone: str = ""


def is_zone(field: str) -> bool:
    """Tell whether a field that follows a time of day is its zone."""
    if field in ZONE_HOURS or field in SHARED_NAMES:
        return field != "GPS"  # which is as likely to be a channel's label
    return bool(_OFFSET_FIELD.fullmatch(field) or re.fullmatch(_REGION, field))


def names_zone(date: str) -> bool:
    """Tell whether a date says what zone it is in."""
    return bool(_parts(date).zone)


def read_dates(dates: Sequence[str] | pd.Series, day_first: bool, *, every_zone: bool) -> Dates:
    """Read dates. Those in ISO 8601 are slow to search for a zone, so that needs `every_zone`."""
    texts = pd.Series(dates, dtype=object)
    seconds = np.full(len(texts), np.nan)
    if not every_zone:
        seconds = since_1970(pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce"))
    zones = np.zeros(len(texts), dtype="U1")
    sixty = np.zeros(len(texts), dtype=bool)
    rest = np.isnan(seconds)
    if rest.any():
        times, offsets, names = zip(*map(_parts, texts[rest]), strict=True)
        plain, leaps = zip(*(_LEAP.subn("59", time) for time in times), strict=True)
        seconds[rest] = unix_seconds(plain, day_first) + leaps - np.array(offsets)
        zones = zones.astype(object)
        zones[rest] = names
        sixty[rest] = leaps
    return Dates(seconds, zones, sixty)


def _parts(date: object) -> _Parts:
    """Split a date into its local time, its offset in s, and its zone."""
    text = date.strip() if isinstance(date, str) else ""
    found = _ZONED.fullmatch(text) if len(text) < 100 else None
    if not found:
        return _Parts(text)
    name = found["name"] or ""
    if found["hours"] is None:
        return _Parts(found["time"], zone=name if "/" in name else name.upper())
    if not found["sign"] and found["minutes"]:  # a year, as in "Oct 24 02:00:00 2025"
        return _Parts(text)
    offset = 3600.0 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
    offset = offset if offset <= _LARGEST_OFFSET else math.nan
    return _Parts(found["time"], -offset if found["sign"] == "-" else offset, "UTC")


def clock_seconds(text: object) -> float:
    """Return the seconds of day of "hh:mm:ss", or NaN."""
    found = _CLOCK.fullmatch(str(text).strip())
    if not found:
        return math.nan
    hours, minutes, seconds = found.groups(default="0")
    return 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))


def seconds_of_hhmmss(numbers: Array) -> Array:
    """Return the seconds of day of numbers such as 235930, or NaN."""
    hours = numbers // 10000
    minutes = numbers // 100 % 100
    seconds = numbers % 100
    valid = (hours >= 0) & (hours < 24) & (minutes < 60) & ((seconds < 60) | (numbers == 235960))
    return np.where(valid, 3600 * hours + 60 * minutes + seconds, np.nan)
