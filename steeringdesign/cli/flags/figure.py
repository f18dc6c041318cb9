"""The flags for the size and resolution of figures."""

import argparse
import re

_INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0}
_NARROWEST, _WIDEST = 3.0, 20.0  # inches
_LOWEST_DPI, _HIGHEST_DPI = 50, 1200
DEFAULT_DPI = 300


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


def add_figure(parser: argparse.ArgumentParser) -> None:
    """Add the flags for the size and resolution of figures."""
    group = parser.add_argument_group("the figures")
    group.add_argument("--width", type=width, metavar="W", help="as 86mm, 8.6cm or 3.4in")
    group.add_argument(
        "--dpi", type=dpi, metavar="N", help=f"a PNG's dots per inch (default: {DEFAULT_DPI})"
    )
