"""Several files, in any order, as one record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..._checks import fits_in_memory
from ...units import seconds_in
from ..daemon import Daemon
from ..grid.epochs import Tagged
from ..notes import LINES, LINES_A_FILE, Places, ReadLog
from . import text
from .formats import FORMATS, format_name
from .one_file import FileRows, ValueOptions, read_file
from .parsing import ParseOptions, ServoLog, Source

_DATED = ("mjd", "unix")
_MOST_NAMED = 4
_BYTES_A_ROW = 100


@dataclass(frozen=True)
class _Statement:
    """What a `file` says of itself: compared by `key`, and `shown` to the user."""

    key: object
    shown: str
    file: str


def read_files(
    paths: Sequence[Path], options: ParseOptions, value_options: ValueOptions
) -> FileRows:
    """Read one file, or join several. An error starts with the name of the file at fault."""
    files: list[FileRows] = []
    seen: dict[str, _Statement] = {}
    lines = 0
    distinct_names = len({path.name for path in paths}) == len(set(paths))
    for path in paths:
        name = path.name if distinct_names else str(path)
        source = Source(path)
        try:
            if len(paths) == 1:
                return read_file(source, name, options, value_options)
            _require_same(seen, "format", name, _format_name(source))
            files.append(read_file(source, name, options, value_options))
            _require_like_the_others(seen, files[-1])
            lines += int(files[-1].rows.lines.max())
            _require_room(lines, files)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return _joined(sorted(files, key=lambda file: (file.rows.tags[0], file.name)))


def listed(names: Sequence[str]) -> str:
    """Name some files briefly."""
    if len(names) > _MOST_NAMED:
        return f"{names[0]} to {names[-1]} ({len(names)} files)"
    return ", ".join(names)


def _format_name(source: Source) -> str:
    return format_name(next(one for one in FORMATS if one.recognises(source)))


def _require_same(
    seen: dict[str, _Statement], what: str, name: str, shown: str, key: object = None
) -> None:
    """Refuse a file that differs from the first to state `what`, by `key` if there is one."""
    this = _Statement(key or shown, shown, name)
    first = seen.setdefault(what, this)
    if this.key != first.key:
        raise ValueError(
            f"its {what} is {shown}, but that of {first.file} is {first.shown}, so they cannot "
            "be joined: read them one at a time"
        )


def _require_like_the_others(seen: dict[str, _Statement], file: FileRows) -> None:
    parsed, name = file.parsed, file.name
    if not parsed.has_times:
        raise ValueError(
            "it has no time tags, so its place among the files is unknown: "
            "read it alone, or put the files end to end yourself"
        )
    _require_same(seen, "kind of time tag", name, file.rows.kind)
    _require_same(seen, "quantity", name, file.quantity)
    _require_same(seen, "sign", name, f"{parsed.sign:+g}")
    if parsed.unit:
        _require_same(seen, "unit", name, parsed.unit, seconds_in(parsed.unit))
    # A fixed format that names no subject says in its description what it compares.
    if subject := parsed.subject or (parsed.fixed and parsed.source):
        _require_same(seen, "subject", name, repr(subject))


def _require_room(lines: int, files: Sequence[FileRows]) -> None:
    if lines > text.MOST_ROWS + 2 * len(files):  # a heading is no row
        raise ValueError(
            f"with it the files have more than the limit of {text.MOST_ROWS:,} rows: "
            "thin them, or read fewer"
        )
    size = _BYTES_A_ROW * sum(len(file.rows.lines) for file in files)
    fits_in_memory("joining the files", size, "thin them, or read fewer")


def _joined(files: Sequence[FileRows]) -> FileRows:
    """Merge files that are sorted by their first tags."""
    names = tuple(file.name for file in files)
    log = ReadLog([f"Joined {listed(names)}."], Places(files=names))
    for file in files:
        log.add(file.log, file.name)
    _note_overlaps(files, log)

    tags = np.concatenate([file.rows.tags for file in files])
    values = np.concatenate([file.rows.values for file in files])
    lines = np.concatenate([file.rows.lines + k * LINES_A_FILE for k, file in enumerate(files)])
    order = np.argsort(tags, kind="stable")
    rows = Tagged(tags[order], files[0].rows.kind, values[order], lines[order])

    each = [file.parsed for file in files]
    intervals = {one.interval for one in each}
    parsed = replace(
        each[0],
        source=" and ".join(dict.fromkeys(one.source for one in each)),
        interval=intervals.pop() if len(intervals) == 1 else None,
        steered=any(one.steered for one in each),
        servo_log=_joined_servo_logs(files),
        daemon=_joined_daemons(files),
    )
    return replace(files[0], name=listed(names), parsed=parsed, rows=rows, log=log)


def _note_overlaps(files: Sequence[FileRows], log: ReadLog) -> None:
    longest = files[0]  # of the files so far, the one that ends last
    for file in files[1:]:
        earlier, later = longest.rows, file.rows
        inside = later.tags <= earlier.tags[-1]
        if inside.any():
            if later.kind not in _DATED and not _repeats(earlier, later):
                raise ValueError(
                    f"{file.name}: its elapsed times overlap those of {longest.name}, so they may "
                    "count from another start: read the files one at a time"
                )
            where = LINES.name(later.lines[inside])
            log.notes.append(f"{file.name} overlaps {longest.name}, at its {where}.")
        if later.tags[-1] > earlier.tags[-1]:
            longest = file


def _repeats(earlier: Tagged, later: Tagged) -> bool:
    """Tell whether two files share some tags, and have the same values there."""
    _, these, those = np.intersect1d(earlier.tags, later.tags, return_indices=True)
    same = np.array_equal(earlier.values[these], later.values[those], equal_nan=True)
    return len(these) > 0 and same


def _joined_daemons(files: Sequence[FileRows]) -> Daemon | None:
    """Merge what the files say of their program, which is one, as their subject is."""
    daemons = [file.parsed.daemon for file in files if file.parsed.daemon]
    if not daemons:
        return None
    free_running = all(daemon.free_running for daemon in daemons)
    # The newest file speaks for the set-up as it is now.
    cautions = next((daemon.cautions for daemon in reversed(daemons) if daemon.cautions), ())
    writes_phase = any(daemon.writes_phase for daemon in daemons)
    return Daemon(daemons[0].program, free_running, cautions, writes_phase)


def _joined_servo_logs(files: Sequence[FileRows]) -> ServoLog | None:
    """Merge the servo's logs, unless that of a steered file is missing."""
    if any(file.parsed.steered and file.parsed.servo_log is None for file in files):
        return None
    logs = [file.parsed.servo_log for file in files if file.parsed.servo_log is not None]
    if not logs:
        return None
    tags = np.concatenate([log.tags for log in logs])
    corrections = np.concatenate([log.corrections for log in logs])
    stepped = np.concatenate([log.stepped for log in logs])
    order = np.argsort(tags, kind="stable")
    return ServoLog(tags[order], corrections[order], stepped[order])
