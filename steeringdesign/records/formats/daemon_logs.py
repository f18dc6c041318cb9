"""What the logs of linuxptp, chrony and ntpd have in common."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..reading import Reading
from ..source import Line, Request, Source
from . import table


def entries(lines: list[Line]) -> list[str]:
    """Return the text of the lines that are neither blank nor comments."""
    return [text for _, text in lines if is_entry(text)]


def is_entry(text: str) -> bool:
    """Tell whether a line is neither blank nor a comment."""
    return text.strip()[:1] not in ("", "#", "\x1a")


def kind_of_log(lines: Sequence[str], layouts: Mapping[str, re.Pattern[str]]) -> str | None:
    """Return the name of the first layout that fits at least half of the lines."""
    for kind, layout in layouts.items():
        matches = sum(bool(layout.fullmatch(text.strip())) for text in lines)
        if matches and 2 * matches >= len(lines):
            return kind
    return None


def is_cut_short(text: str, whole: str) -> bool:
    """Tell whether a line is only the beginning of one like `whole`."""
    shape, whole_shape = _shape(text), _shape(whole)
    return shape != whole_shape and whole_shape.startswith(shape)


def as_plain_table(source: Source, request: Request, what: str, steered: bool = True) -> Reading:
    """Read the column that the user names, with the sign that it has in the file."""
    reading = table.read(source, request)
    reading.notes.append(
        f"This is {what}, but as its column was given it was read as a plain table, "
        "without the format's unit and sign."
    )
    return replace(reading, steered=steered)


def _shape(text: str) -> str:
    """Make every number alike, and every run of spaces."""
    return " ".join(re.sub(r"[-+]?\d+|[-+]$", "0", text.strip()).split())
