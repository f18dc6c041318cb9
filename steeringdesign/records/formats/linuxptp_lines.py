"""The lines that ptp4l, phc2sys and ts2phc print, directly or through syslog or journald."""

import re
from typing import NamedTuple

from ..source import Source
from .daemon_logs import is_cut_short, is_entry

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
    r"(?P<delay>\s+(?:path\s+)?delay\s+-?\d+)?(?:\s+holdover)?)?"
)
_SUMMARY = re.compile(r"(?P<label>.*?)\brms\s+\d+\s+max\s+\d+\s+freq\s.*")
_PART_OF_OFFSET = re.compile(r"\b(?:master|phc|sys|pps)\s+offset\b|\bs\d\s+freq\b")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # kept in a capture of a terminal
_KINDS_OF_SOURCE = ("master", "phc", "sys", "pps")
_LOG_LEVEL = re.compile(r":\d\]")  # as in the tag "[eth0:6]"

UNLOCKED = 0
STEPPED = 1


class Message(NamedTuple):
    """One offset, or a summary, whose `offset` is None.

    `clock` is the program, with any message tag and the clock's name. `stamp` is in s since boot
    and `offset` in ns. `state` is 0 if unlocked, 1 at a step, and 2 or 3 if locked. `ppb` is
    minus the frequency correction. `boot` counts journald's marks of a reboot before the line.
    """

    line: int
    clock: str
    host: str
    pid: str
    stamp: float
    offset: float | None
    state: int
    ppb: float
    boot: int = 0


def is_from_linuxptp(text: str) -> bool:
    """Tell whether a line is any message of the three programs."""
    stamp = _STAMP.search(_COLOUR.sub("", text))
    if not stamp or not is_entry(text):
        return False
    return bool(stamp["program"] or _SENDER.search(text) or _PART_OF_OFFSET.search(text))


def messages(source: Source) -> tuple[list[Message], list[int]]:
    """Return the offsets and summaries, and the numbers of the lines that are damaged."""
    found: list[Message] = []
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
        elif message := parse(number, text):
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


def parse(number: int, text: str) -> Message | None:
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
    state = UNLOCKED
    ppb = 0.0
    if match := _OFFSET.fullmatch(body):
        if not _is_whole(match, program):
            return None
        offset = float(match["offset"])
        state = int(match["state"] or UNLOCKED)
        ppb = float(match["ppb"] or 0)
    elif not (match := _SUMMARY.fullmatch(body)):
        return None

    label = _LOG_LEVEL.sub("]", match["label"]).split()
    if label and label[-1] in _KINDS_OF_SOURCE:
        label.pop()
    clock = " ".join([program, *label]).strip() or "linuxptp"
    host, pid = (sender["host"] or "", sender["pid"] or "") if sender else ("", "")
    return Message(number, clock, host, pid, float(stamp["stamp"]), offset, state, ppb)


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
