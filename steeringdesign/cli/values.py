"""Reading a flag's value. Like `parser`, this imports little, so that it answers at once."""

import argparse
import re
from datetime import UTC, datetime, timedelta

from .._checks import finite, positive
from ..units import parse_duration

_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0}
_NARROWEST, _WIDEST = 3.0, 20.0  # inches
_LOWEST_DPI, _HIGHEST_DPI = 50, 1200


def duration(text: str) -> float:
    """Read a flag's duration, in s."""
    try:
        return parse_duration(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def wander(text: str) -> tuple[float, float]:
    """Read a flag's rms and correlation time, in s."""
    parts = text.split(",")
    if len(parts) != 2:
        raise argparse.ArgumentTypeError(
            f"give one rms and its correlation time, such as 5ns,1h, not {text!r}"
        )
    return duration(parts[0]), duration(parts[1])


def allan(text: str) -> list[tuple[float, float]]:
    """Read a flag's pairs of an averaging time in s and an Allan deviation."""
    points = []
    for point in text.split(","):
        time, _, deviation = point.partition(":")
        try:
            points.append((positive("", parse_duration(time)), positive("", float(deviation))))
        except ValueError:
            raise argparse.ArgumentTypeError(
                "give each averaging time with its positive Allan deviation, as "
                f"1s:3e-11,100s:3e-12, not {point!r}"
            ) from None
    return points


def width(text: str) -> float:
    """Read a flag's width, in inches."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(mm|cm|in)\s*", text.lower())
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a width: write 86mm, 8.6cm or 3.4in")
    inches = float(match[1]) * _INCHES[match[2]]
    if not _NARROWEST <= round(inches, 6) <= _WIDEST:
        raise argparse.ArgumentTypeError(
            f"{text} is out of range: give {_NARROWEST:g}in to {_WIDEST:g}in "
            f"({_NARROWEST * 25.4:g}mm to {_WIDEST * 25.4:g}mm)"
        )
    return inches


def dpi(text: str) -> int:
    """Read a flag's resolution, in dots per inch."""
    if not text.isdecimal() or not _LOWEST_DPI <= int(text) <= _HIGHEST_DPI:
        raise argparse.ArgumentTypeError(
            f"give a whole number from {_LOWEST_DPI} to {_HIGHEST_DPI}, not {text!r}"
        )
    return int(text)


def column(text: str) -> int | str:
    """Read a column's number, or else its heading."""
    return int(text) if text.isdecimal() else text


def setting(text: str) -> tuple[str, float | str]:
    """Read a device's setting, as its name and its value."""
    name, _, value = text.partition("=")
    if name.strip() == "time_stamping":  # the only one that is a word
        return name.strip(), value.strip()
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give a name and a plain number, such as PT=8, not {text!r}"
        ) from None


def hump(text: str) -> float | None:
    """Read a cap on the hump, or None."""
    if text.lower() == "none":
        return None
    try:
        return positive("--max-hump", float(text))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give a positive ratio, such as 1.25, or none for accuracy alone, not {text!r}"
        ) from None


def band(text: str) -> tuple[float, float]:
    """Read a flag's lowest and highest frequency, in Hz."""
    try:
        low, high = (float(part.lower().removesuffix("hz")) for part in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give the lowest and the highest in Hz, such as 0.05,0.1, not {text!r}"
        ) from None
    return low, high


def date(text: str) -> float:
    """Read an MJD, an ISO date in UTC unless it names a zone, or "now"; return the MJD."""
    try:
        return finite("", float(text))
    except ValueError:
        pass
    try:
        moment = datetime.now(UTC) if text.lower() == "now" else datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give an MJD, a date such as 2026-03-02T09:00, or now, not {text!r}"
        ) from None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _MJD_ZERO) / timedelta(days=1)
