"""The file formats, told apart by content: a module each, which is a `Format`.

`sp3` is a good one to read first, and `table` takes whatever no other claims. `_gnss` and
`_daemon_logs` are no formats: they hold what several share. `_path_delay` serves `linuxptp`.
"""

from typing import Protocol

from ..parsing import ParsedFile, ParseOptions, Source
from . import (
    cggtts,
    chrony,
    circular_t,
    linuxptp,
    ntpd,
    rinex_clock,
    sp3,
    stable32,
    table,
    tempo,
    tempo2,
    ticc,
    timelab,
    xlsx,
)


class Format(Protocol):
    """What a format's module holds."""

    def recognises(self, source: Source) -> bool:
        """Tell whether a file is of this format, usually from its `head`."""

    def read(self, source: Source, options: ParseOptions) -> ParsedFile:
        """Read its rows, or raise a ValueError that says what is wrong with them."""


# The first that recognises a file reads it, so the looser formats come last.
FORMATS: list[Format] = [
    xlsx,
    cggtts,
    rinex_clock,
    sp3,
    circular_t,
    timelab,
    linuxptp,
    chrony,
    ntpd,
    ticc,
    tempo,
    stable32,
    tempo2,
    table,
]


def read_format(source: Source, options: ParseOptions) -> ParsedFile:
    """Recognise a file's format and read its rows."""
    found = next(one for one in FORMATS if one.recognises(source))
    if options.correction_column is not None and found not in (table, xlsx):
        raise ValueError(
            f"its format is {format_name(found)}, and only a plain table or a workbook has a "
            "column of corrections: leave out correction_column and correction_scale"
        )
    return found.read(source, options)


def format_name(module: Format) -> str:
    """Return a format's name, which is that of its module."""
    return str(vars(module)["__name__"]).rpartition(".")[2]
