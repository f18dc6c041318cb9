"""The logs of linuxptp's ptp4l, phc2sys and ts2phc: clock minus master, and the corrections."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from ..notes import note_lines
from ..reading import Reading, Rows, Steering, selected
from ..source import Request, Source
from .daemon_logs import as_plain_table
from .linuxptp_lines import STEPPED, UNLOCKED, Message, is_from_linuxptp, messages, parse
from .log_stamps import even_times

_WHAT = "a linuxptp log"
_PPB = 1e-9
_SYSLOG = re.compile(r"\d:\d\d\S* \S+ \S+: ")
_MOST_OTHER_LINES = 100_000


def recognises(source: Source) -> bool:
    """Tell whether a line near the start is linuxptp's. A system log is searched further."""
    head = [text for _, text in source.head]
    if any(map(is_from_linuxptp, head)):
        return True
    if not any(map(_SYSLOG.search, head[:10])):
        return False
    return any(is_from_linuxptp(text) for _, text in islice(source.lines(), _MOST_OTHER_LINES))


def read(source: Source, request: Request) -> Reading:
    """Read one clock's offsets, and what its servo did."""
    found, unreadable = messages(source)
    if not found:
        damage = f", and line {unreadable[0]} cannot be read" if unreadable else ""
        raise ValueError(f"it is {_WHAT} with no offsets{damage}: log at level 6 (-l 6) or above")
    if request.column not in (None, _offset_column(source)):
        return as_plain_table(source, request, _WHAT, _is_steered(found))
    if request.time_format == "none":
        request = replace(request, column=_offset_column(source))
        return as_plain_table(source, request, _WHAT, _is_steered(found))
    request.allow_only(_WHAT, "select", "column")

    runs: dict[str, list[Message]] = {}
    misplaced: dict[str, list[int]] = {}
    for clock, own in _by_clock(found).items():
        ordered, strays = _in_order(own)
        boots = _by_boot(ordered)
        for count, boot in enumerate(boots, 1):
            name = f"{clock} boot {count}" if len(boots) > 1 else clock
            runs[name] = boot
            misplaced[name] = strays
    name = _chosen(request.select, list(runs))
    return _reading(name, runs[name], sorted(unreadable + misplaced[name]))


def _reading(name: str, run: list[Message], unreadable: list[int]) -> Reading:
    offsets = [message for message in run if message.offset is not None]
    summaries = [message.line for message in run if message.offset is None]
    if not offsets:
        raise ValueError(
            f"{name} logged only summaries (rms and max), which hold no phase: run ptp4l with "
            "summary_interval no greater than the master's logSyncInterval, such as "
            "--summary_interval=-7, and phc2sys without -u"
        )
    notes: list[str] = []
    note_lines(notes, "Left out as summaries, which hold no phase", summaries)
    steered = _is_steered(offsets)
    if not steered:
        notes.append("The servo never locked, so the clock is taken to be free.")

    stamps = np.array([message.stamp for message in offsets])
    times, interval = even_times(stamps, keep_shifts=not steered)
    lines = np.array([message.line for message in offsets], dtype=np.int64)
    values = np.array([message.offset for message in offsets], dtype=float)
    steering = _steering(offsets, times)
    if steered:
        _doubt_lost_lines(steering, lines, sorted(unreadable + summaries))
    return Reading(
        Rows(lines, times, values, unreadable, shifted=[]),
        tags="s",
        source=f"{_WHAT}, of {name}",
        quantity="phase",
        unit="ns",
        interval=interval,
        fixed=True,
        subject=name,
        steered=steered,
        steering=steering,
        notes=notes,
    )


def _is_steered(found: list[Message]) -> bool:
    return any(message.state != UNLOCKED for message in found)


def _offset_column(source: Source) -> int | None:
    """Return the column of the offsets, were the log split at its spaces."""
    for number, text in source.lines():
        if parse(number, text) and "offset" in text.split():
            return text.split().index("offset") + 1
    return None


def _by_clock(found: list[Message]) -> dict[str, list[Message]]:
    """Sort the messages by clock. A host or a process is named only where it is needed."""
    several_hosts = len({message.host for message in found} - {""}) > 1
    clocks = defaultdict(list)
    for message in found:
        clock = f"{message.host} {message.clock}" if several_hosts else message.clock
        clocks[clock].append(message)

    named = defaultdict(list)
    for clock, own in clocks.items():
        pids = [message.pid for message in own if message.pid]
        changes = sum(one != other for one, other in pairwise(pids))
        side_by_side = changes > 2 * len(set(pids))  # a restart changes the process only once
        for message in own:
            named[f"{clock} pid {message.pid}" if side_by_side else clock].append(message)
    return named


def _in_order(own: list[Message]) -> tuple[list[Message], list[int]]:
    """Return each message once, oldest first, and the lines whose stamps are out of place."""
    # With -m, journald gets every message twice: printed, and through syslog.
    distinct: dict[tuple[int, float, float | None, float], Message] = {}
    for message in own:
        distinct.setdefault((message.boot, message.stamp, message.offset, message.ppb), message)
    own = list(distinct.values())
    changes = np.diff([message.stamp for message in own])
    if np.count_nonzero(changes < 0) > np.count_nonzero(changes > 0):
        own.reverse()
    strays = {
        message.line
        for before, message, after in zip(own, own[1:], own[2:], strict=False)
        if before.stamp <= after.stamp and not before.stamp <= message.stamp <= after.stamp
    }
    return [message for message in own if message.line not in strays], sorted(strays)


def _by_boot(own: list[Message]) -> list[list[Message]]:
    """Split where the stamps start again: they do not tell how long the machine was down."""
    boots = [own[:1]]
    for before, message in pairwise(own):
        if message.stamp < before.stamp or message.boot != before.boot:
            boots.append([])
        boots[-1].append(message)
    return boots


def _chosen(select: str | None, names: list[str]) -> str:
    """Find the run that is meant. Any of a name's words will do, if they fit no other."""
    if select is not None and select not in names:
        fitting = [name for name in names if _words(select) <= _words(name)]
        if len(fitting) == 1:
            return fitting[0]
    rebooted = any("boot" in name.split() for name in names)
    return selected(select, names, "runs, as its stamps start again" if rebooted else "clocks")


def _words(name: str) -> set[str]:
    return {word.strip("[]:") for word in name.casefold().split()}


def _steering(offsets: list[Message], times: np.ndarray) -> Steering:
    """Return the correction that was in force after each offset, or NaN if that is not known."""
    corrections = np.array([-message.ppb * _PPB for message in offsets])
    for index, (before, message) in enumerate(pairwise(offsets), 1):
        if message.state != UNLOCKED:
            continue
        # An unlocked servo leaves the frequency alone, and repeats the last. If it prints
        # another, something else set the clock's frequency at some time since the line before.
        if abs(message.ppb - before.ppb) <= 1:
            corrections[index] = corrections[index - 1]
        else:
            corrections[index - 1 : index + 1] = np.nan
    stepped = np.array([message.state == STEPPED for message in offsets])
    return Steering(times.copy(), corrections, stepped)


def _doubt_lost_lines(steering: Steering, lines: np.ndarray, lost: list[int]) -> None:
    """Mark the correction as unknown over each gap in which the servo wrote unusable lines."""
    if len(lines) < 2:
        return
    spacings = np.diff(steering.tags)
    has_lost_lines = np.diff(np.searchsorted(lost, lines)) != 0
    is_gap = spacings > 1.5 * np.median(spacings)
    steering.corrections[:-1][has_lost_lines & is_gap] = np.nan
