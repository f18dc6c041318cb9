"""The logs of linuxptp's ptp4l, phc2sys and ts2phc: clock minus master, and the corrections.

The lines may be printed directly, or come through syslog or journald. They are parsed into
messages and sorted into runs, one for each clock and boot, of which one is read.

`_parse` reads a line, such as this synthetic one::

    ptp4l[512.250]: master offset -23 s2 freq +1840 path delay 710

At 512.25 s after boot, the clock was 23 ns behind its master and the servo was locked (s2).
`_servo_log` negates "freq", so the total correction from then on is −1840 ppb. The path delay
only shows how noisy its filter is. The settings that tuning gives for linuxptp are in
`policies.devices.linuxptp`.
"""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ...daemon import Daemon
from ...notes import note_lines
from ..parsing import ParsedFile, ParseOptions, Rows, ServoLog, Source, selected
from ._daemon_logs import as_plain_table, even_times, is_cut_short, is_entry
from ._path_delay import path_delay_cautions

_WHAT = "a linuxptp log"
_PPB = 1e-9
_SYSLOG = re.compile(r"\d:\d\d\S* \S+ \S+: ")
_MOST_OTHER_LINES = 100_000

# The lines that the programs print
_PROGRAM = r"(?:ptp4l|phc2sys|ts2phc)"
# The program's own stamp, in s since boot: "ptp4l[12.345]: " printed, "[12.345] " through syslog.
_STAMP = re.compile(
    rf"(?:(?P<program>{_PROGRAM})|(?<!\S))\[\s*(?P<stamp>\d{{1,10}}\.\d{{3}})\]:?\s"
)
_SENDER = re.compile(
    rf"(?:(?<!\S)(?P<host>\S+)\s+)?(?P<program>{_PROGRAM})(?:\[(?P<pid>\d+)\])?:\s"
)
_OFFSET = re.compile(
    r"(?P<label>.*?)\boffset\s+(?P<offset>[-+]?\d{1,19})"
    r"(?:\s+s(?P<state>[0-3])\s+freq\s+(?P<ppb>[-+]?\d{1,10})"
    r"(?P<delay>\s+(?:path\s+)?delay\s+(?P<delay_ns>-?\d+))?(?:\s+holdover)?)?"
)
_SUMMARY = re.compile(r"(?P<label>.*?)\brms\s+\d+\s+max\s+\d+\s+freq\s.*")
_PART_OF_OFFSET = re.compile(r"\b(?:master|phc|sys|pps)\s+offset\b|\bs\d\s+freq\b")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # kept in a capture of a terminal
_KINDS_OF_SOURCE = ("master", "phc", "sys", "pps")
_LOG_LEVEL = re.compile(r":\d\]")  # as in the tag "[eth0:6]"

_UNLOCKED = 0
_STEPPED = 1
_STABLE = 3
_FEWEST_STABLE = 10  # lines; a working servo may print a freq of 0 on a few


class _Message(NamedTuple):
    """One offset, or a summary, whose `offset` is None.

    `clock` is the `program`, with any message tag and the clock's name. `stamp` is in s since boot
    and `offset` in ns. `state` is 0 if unlocked, 1 at a step, and 2 or 3 if locked. `ppb` is
    minus the frequency correction, and `delay` is in ns.
    `boot` counts journald's marks of a reboot before the line.
    """

    line: int
    program: str
    clock: str
    host: str
    pid: str
    stamp: float
    offset: float | None
    state: int
    ppb: float
    delay: float
    boot: int = 0


def recognises(source: Source) -> bool:
    """Tell whether a line near the start is linuxptp's. A system log is searched further."""
    head = [text for _, text in source.head]
    if any(map(_is_from_linuxptp, head)):
        return True
    if not any(map(_SYSLOG.search, head[:10])):
        return False
    return any(_is_from_linuxptp(text) for _, text in islice(source.lines(), _MOST_OTHER_LINES))


def read(source: Source, options: ParseOptions) -> ParsedFile:
    """Read one clock's offsets, and what its servo did."""
    found, unreadable = _messages(source)
    if not found:
        damage = f", and line {unreadable[0]} cannot be read" if unreadable else ""
        raise ValueError(f"it is {_WHAT} with no offsets{damage}: log at level 6 (-l 6) or above")
    if options.column not in (None, _offset_column(source)):
        return as_plain_table(source, options, _WHAT, _is_steered(found))
    if options.time_format == "none":
        options = replace(options, column=_offset_column(source))
        return as_plain_table(source, options, _WHAT, _is_steered(found))
    options.allow_only(_WHAT, "select", "column")

    runs: dict[str, list[_Message]] = {}
    misplaced: dict[str, list[int]] = {}
    for clock, own in _by_clock(found).items():
        ordered, strays = _in_order(own)
        boots = _by_boot(ordered)
        for count, boot in enumerate(boots, 1):
            name = f"{clock} boot {count}" if len(boots) > 1 else clock
            runs[name] = boot
            misplaced[name] = strays
    name = _chosen(options.select, list(runs))
    return _parsed_run(name, runs[name], sorted(unreadable + misplaced[name]))


def _parsed_run(name: str, run: list[_Message], unreadable: list[int]) -> ParsedFile:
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
    program = offsets[0].program
    free_running = program == "ptp4l" and not steered
    if free_running:
        notes.append(
            "With free_running 1, ptp4l prints a line each freq_est_interval (2 s by default) "
            "whatever the sync rate, so this log does not show the sync interval."
        )

    stamps = np.array([message.stamp for message in offsets])
    times, interval = even_times(stamps, keep_shifts=not steered)
    lines = np.array([message.line for message in offsets], dtype=np.int64)
    values = np.array([message.offset for message in offsets], dtype=float)
    servo_log = _servo_log(offsets, times)
    if steered:
        _doubt_lost_lines(servo_log, lines, sorted(unreadable + summaries))
    delays = np.array([message.delay for message in offsets])
    cautions = path_delay_cautions(values, delays) if program == "ptp4l" else ()
    daemon = Daemon(program, free_running, cautions, _writes_phase(offsets))
    return ParsedFile(
        Rows(lines, times, values, unreadable, shifted=[]),
        tags="s",
        source=f"{_WHAT}, of {name}",
        quantity="phase",
        unit="ns",
        interval=interval,
        fixed=True,
        subject=name,
        steered=steered,
        servo_log=None if daemon.writes_phase else servo_log,
        daemon=daemon,
        notes=[*notes, *cautions],
    )


def _is_steered(found: list[_Message]) -> bool:
    return any(message.state != _UNLOCKED for message in found)


def _writes_phase(offsets: list[_Message]) -> bool:
    """Tell whether the stable state, which alone can write phase, never answers its offsets."""
    stable = [message for message in offsets if message.state == _STABLE]
    is_moving = len({message.offset for message in stable}) > 1
    return len(stable) >= _FEWEST_STABLE and is_moving and not any(m.ppb for m in stable)


def _offset_column(source: Source) -> int | None:
    """Return the column of the offsets, were the log split at its spaces."""
    for number, text in source.lines():
        if _parse(number, text) and "offset" in text.split():
            return text.split().index("offset") + 1
    return None


def _by_clock(found: list[_Message]) -> dict[str, list[_Message]]:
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


def _in_order(own: list[_Message]) -> tuple[list[_Message], list[int]]:
    """Return each message once, oldest first, and the lines whose stamps are out of place."""
    # With -m, journald gets every message twice: printed, and through syslog.
    distinct: dict[tuple[int, float, float | None, float], _Message] = {}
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


def _by_boot(own: list[_Message]) -> list[list[_Message]]:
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


def _servo_log(offsets: list[_Message], times: np.ndarray) -> ServoLog:
    """Return the correction that was in force after each offset, or NaN if that is not known."""
    corrections = np.array([-message.ppb * _PPB for message in offsets])
    for index, (before, message) in enumerate(pairwise(offsets), 1):
        if message.state != _UNLOCKED:
            continue
        # An unlocked servo leaves the frequency alone, and repeats the last. If it prints
        # another, something else set the clock's frequency at some time since the line before.
        if abs(message.ppb - before.ppb) <= 1:
            corrections[index] = corrections[index - 1]
        else:
            corrections[index - 1 : index + 1] = np.nan
    stepped = np.array([message.state == _STEPPED for message in offsets])
    return ServoLog(times.copy(), corrections, stepped)


def _doubt_lost_lines(servo_log: ServoLog, lines: np.ndarray, lost: list[int]) -> None:
    """Mark the correction as unknown over each gap in which the servo wrote unusable lines."""
    if len(lines) < 2:
        return
    spacings = np.diff(servo_log.tags)
    has_lost_lines = np.diff(np.searchsorted(lost, lines)) != 0
    is_gap = spacings > 1.5 * np.median(spacings)
    servo_log.corrections[:-1][has_lost_lines & is_gap] = np.nan


# Parsing the lines


def _is_from_linuxptp(text: str) -> bool:
    """Tell whether a line is any message of the three programs."""
    stamp = _STAMP.search(_COLOUR.sub("", text))
    if not stamp or not is_entry(text):
        return False
    return bool(stamp["program"] or _SENDER.search(text) or _PART_OF_OFFSET.search(text))


def _messages(source: Source) -> tuple[list[_Message], list[int]]:
    """Return the offsets and summaries, and the numbers of the lines that are damaged."""
    found: list[_Message] = []
    damaged: list[int] = []
    latest: dict[str, str] = {}  # each clock's last whole line
    final_line, final_text = 0, ""
    before_final: list[str] = []  # the whole line of the same clock, if the final one was read
    boot = 0
    direct = False  # printed by the program itself, so that every line must have its stamp
    for number, coloured in source.lines():
        text = _COLOUR.sub("", coloured)
        if not is_entry(text):
            continue
        final_line, final_text = number, text
        before_final = []
        if text.startswith(("-- Boot", "-- Reboot")):
            boot += 1
        elif message := _parse(number, text):
            found.append(message._replace(boot=boot) if boot else message)
            before_final = [latest.get(message.clock, "")]
            latest[message.clock] = text
            direct = bool(_STAMP.match(text))
        elif _PART_OF_OFFSET.search(text) or (direct and not _STAMP.search(text)):
            damaged.append(number)

    if any(_ends_early(final_text, whole) for whole in before_final or latest.values()):
        found = [message for message in found if message.line != final_line]
        damaged = sorted({*damaged, final_line})
    return found, damaged


def _parse(number: int, text: str) -> _Message | None:
    """Read a line, or return None if it is an event, another program's, or damaged."""
    stamps = list(_STAMP.finditer(text))
    if not stamps:
        return None
    stamp = stamps[-1]
    prefix, body = text[: stamp.start()], text[stamp.end() :].strip()
    sender = _SENDER.search(prefix) if prefix else None
    program = stamp["program"] or (sender["program"] if sender else "")
    if _PART_OF_OFFSET.search(prefix):  # two lines have run together
        return None

    offset = None
    state = _UNLOCKED
    ppb = delay = 0.0
    if match := _OFFSET.fullmatch(body):
        if not _is_whole(match, program):
            return None
        offset = float(match["offset"])
        state = int(match["state"] or _UNLOCKED)
        ppb = float(match["ppb"] or 0)
        delay = float(match["delay_ns"] or 0)
    elif not (match := _SUMMARY.fullmatch(body)):
        return None

    label = _LOG_LEVEL.sub("]", match["label"]).split()
    if label and label[-1] in _KINDS_OF_SOURCE:
        label.pop()
    clock = " ".join([program, *label]).strip() or "linuxptp"
    host, pid = (sender["host"] or "", sender["pid"] or "") if sender else ("", "")
    program = program or _likely_program(body)
    return _Message(
        number, program, clock, host, pid, float(stamp["stamp"]), offset, state, ppb, delay
    )


def _likely_program(body: str) -> str:
    """Tell the program by its wording, for a line that does not name it."""
    if "path delay" in body:
        return "ptp4l"
    return "phc2sys" if re.search(r"\b(?:phc|sys|pps)\s+offset\b", body) else "ts2phc"


def _is_whole(match: re.Match[str], program: str) -> bool:
    """Tell whether an offset's line has all that its program prints."""
    if program == "ptp4l":
        return bool(match["delay"]) and match["label"].split()[-1:] == ["master"]
    return match["state"] is not None or program == "ts2phc"  # free-running, it prints no state


def _ends_early(text: str, whole: str) -> bool:
    """Tell whether a line stops before one like `whole` does, even within its last number."""
    if is_cut_short(text, whole):
        return True
    words, whole_words = text.split(), whole.split()
    if len(words) != len(whole_words) or len(words) < 2 or words[-2] != whole_words[-2]:
        return False
    # The last number is padded to a fixed width.
    end, whole_end = (line.rstrip().rpartition(words[-2])[2] for line in (text, whole))
    return whole_end.startswith("  ") and len(end) < len(whole_end)
