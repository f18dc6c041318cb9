"""chrony's tracking, refclocks and measurements logs, with or without their banners."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from ...notes import note_lines
from ..parsing import ParsedFile, ParseOptions, Rows, Source, selected
from ._daemon_logs import as_plain_table, entries, is_cut_short, is_entry, kind_of_log

_BANNER = re.compile(r"\s*(=+\s*$|Date \(UTC\))")
_START = r"(?P<time>\d{4}-\d\d-\d\d\s+\d\d:\d\d:\d\d(?:\.\d+)?)\s+(?P<source>\S+)"
_NUMBER = r"[-+]?\d\.\d+e[-+]\d\d"
_OFFSET = rf"(?P<offset>{_NUMBER})"
_DECIMAL = r"-?\d+\.\d+"
_LEAP = r"[N+?-]"
_TRACKING_OFFSET = 6  # its column


@dataclass(frozen=True)
class _LogFormat:
    """A log's line, and the sign that makes its offset clock minus reference."""

    line: re.Pattern[str]
    sign: float


def _line(*columns: str) -> re.Pattern[str]:
    """Match the columns after the source. Each version of chrony has added more at the end."""
    return re.compile(r"\s+".join([_START, *columns]) + r"(?:\s.*)?")


_LOG_FORMATS = {
    "tracking": _LogFormat(
        _line(r"(?P<stratum>\d+)", _DECIMAL, _DECIMAL, _OFFSET, _LEAP, r"\d+", _NUMBER), sign=1.0
    ),
    "refclocks": _LogFormat(
        _line(r"(?P<poll>\d+|-)", _LEAP, r"[01-]", rf"(?:{_NUMBER}|-)", _OFFSET, _NUMBER), sign=-1.0
    ),
    "measurements": _LogFormat(
        _line(
            _LEAP,
            r"\d+",  # stratum
            r"(?P<tests>[01]{3}\s+[01]{3})\s+[01]{3,4}",
            r"-?\d+\s+-?\d+",  # local and remote poll
            _DECIMAL,  # score
            _OFFSET,
            _NUMBER,
        ),
        sign=-1.0,
    ),
}


class _Entry(NamedTuple):
    """One line: `time` in Unix s and `offset` in s. `filtered` marks chrony's own average."""

    line: int
    time: float
    offset: float
    source: str
    valid: bool
    filtered: bool


def recognises(source: Source) -> bool:
    """Tell whether most of the first lines are laid out as in one of chrony's logs."""
    return _kind(source) is not None


def read(source: Source, options: ParseOptions) -> ParsedFile:
    """Read the system clock minus one source, or minus whichever chrony was following."""
    kind = _kind(source)
    assert kind is not None
    what = f"chrony's {kind} log"
    log_format = _LOG_FORMATS[kind]
    # A column that is named keeps the file's sign, which only in this log is the record's.
    is_offset = kind == "tracking" and options.column == _TRACKING_OFFSET
    if options.column is not None and not (is_offset and options.time_format is None):
        return as_plain_table(source, options, what)
    options.allow_only(what, "select", "column")

    notes: list[str] = []
    found, unreadable = _entries(source, log_format)
    invalid = [entry.line for entry in found if not entry.valid]
    note_lines(notes, "Left out as unsynchronised, or as failing NTP's tests", invalid)
    found = [entry for entry in found if entry.valid]
    names = list(dict.fromkeys(entry.source for entry in found))
    subject = None
    if kind != "tracking" or options.select is not None:
        subject = selected(options.select, names, "sources")
        found = [entry for entry in found if entry.source == subject]
    elif len(names) > 1:  # they take turns, so the log is still one series
        notes.append(
            f"chrony followed {len(names)} sources in turn ({', '.join(names[:10])}): "
            "select keeps the readings of one."
        )
    if kind == "tracking":
        notes.append(
            "The tracking log's offset is chrony's own filtered estimate, not a reading, so the "
            "true offset may scatter more. measurements.log and refclocks.log hold readings."
        )
    if not all(entry.filtered for entry in found):
        repeats = [entry.line for entry in found if entry.filtered]
        note_lines(notes, "Left out as chrony's own averages of the other readings", repeats)
        found = [entry for entry in found if not entry.filtered]

    return ParsedFile(
        Rows.of([(entry.line, entry.time, entry.offset) for entry in found], unreadable),
        tags="date",
        source=f"{what}, as the system clock minus {subject or 'its reference'}",
        quantity="phase",
        unit="s",
        sign=log_format.sign,
        fixed=True,
        subject=subject,
        steered=True,
        notes=notes,
    )


def _kind(source: Source) -> str | None:
    lines = [text for text in entries(source.head) if not _BANNER.match(text)]
    return kind_of_log(lines, {kind: log_format.line for kind, log_format in _LOG_FORMATS.items()})


def _entries(source: Source, log_format: _LogFormat) -> tuple[list[_Entry], list[int]]:
    """Return the lines that can be read, and the numbers of those that cannot."""
    found, unreadable = [], []
    previous = last = ""
    for number, text in source.lines():
        if entry := _entry(number, text, log_format):
            found.append(entry)
            previous, last = last, text
        elif is_entry(text) and not _BANNER.match(text):
            unreadable.append(number)
    if previous and (len(last.split()) < len(previous.split()) or is_cut_short(last, previous)):
        unreadable.append(found.pop().line)
    return found, sorted(unreadable)


def _entry(number: int, text: str, log_format: _LogFormat) -> _Entry | None:
    match = log_format.line.fullmatch(text.strip())
    if not match:
        return None
    columns = match.groupdict()
    try:
        time = datetime.fromisoformat(" ".join(columns["time"].split())).replace(tzinfo=UTC)
    except ValueError:
        return None
    unsynchronised = columns.get("stratum") == "0"  # its offset of 0 is no measurement
    failed = "0" in columns.get("tests", "")
    return _Entry(
        line=number,
        time=time.timestamp(),
        offset=float(columns["offset"]),
        source=columns["source"],
        valid=not (unsynchronised or failed),
        filtered=columns.get("poll") == "-",
    )
