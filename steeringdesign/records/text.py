"""From a file, however it was saved, to blocks of whole lines."""

import codecs
import gzip
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import fits_in_memory

MOST_ROWS = 50_000_000
LONGEST_LINE = 100_000
_CHUNK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a\x1b"))


@dataclass(frozen=True)
class Block:
    """`count` lines, each ended by a newline, of which the first has the number `first`."""

    data: bytes
    first: int
    count: int

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield each line's number and text."""
        return enumerate(map(decode, self.data.split(b"\n")[:-1]), self.first)

    def after(self, line: int) -> "Block":
        """Return the part that follows a line number."""
        skip = min(max(line + 1 - self.first, 0), self.count)
        data = self.data.split(b"\n", skip)[-1] if skip else self.data
        return Block(data, self.first + skip, self.count - skip)


def decode(line: bytes) -> str:
    """Decode a line. Code pages differ only in text, and most agree with this one on µ."""
    try:
        text = line.decode().lstrip("\ufeff")
    except UnicodeDecodeError:
        text = line.decode("cp1252", "replace")
    return unicodedata.normalize("NFKC", text)  # full-width digits, no-break spaces


def read_blocks(path: Path) -> list[Block]:
    """Read a text file, gzipped or not, refusing early what is no record."""
    try:
        with path.open("rb") as raw:
            if raw.peek(2)[:2] == b"\x1f\x8b":
                return _split(_as_utf8(gzip.GzipFile(fileobj=raw)), 0)
            return _split(_as_utf8(raw), path.stat().st_size)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"its gzip data is damaged ({error}): fetch it again") from None


def _as_utf8(stream: Any) -> Iterator[bytes]:
    first = stream.read(_CHUNK)
    chunks: Iterator[bytes] = chain([first], iter(lambda: stream.read(_CHUNK), b""))
    encoding = next((name for mark, name in _MARKS if first.startswith(mark)), None)
    even, odd = first[:400:2], first[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if not encoding and zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 2:
            encoding = name
    if encoding:
        return (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))
    return chunks


def _split(chunks: Iterator[bytes], size: int) -> list[Block]:
    blocks: list[Block] = []
    rest, line, total = b"", 1, 0
    for chunk in chain(chunks, [b"\n"]):
        if not total:
            _require_text(chunk)
        total += len(chunk)
        data, held = rest + chunk, b""
        if b"\r" in data:
            if data.endswith(b"\r"):  # its "\n" may start the next chunk
                data, held = data[:-1], b"\r"
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        _require_short_lines(data, line)
        end = data.rfind(b"\n") + 1
        data, rest = data[:end], data[end:] + held
        count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        if count:
            blocks.append(Block(data, line, count))
        line += count
        if line > MOST_ROWS + 2 or total >= _CHUNK and line * size / total > 1.5 * MOST_ROWS:
            raise ValueError(f"it has more than the limit of {MOST_ROWS:,} rows: thin or split it")
        if len(blocks) % 64 == 1:
            fits_in_memory("reading it", 3 * max(size, total), "thin or split it")
    return blocks


def _require_text(start: bytes) -> None:
    head = start[:4096]
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a spreadsheet or an archive, not text: save it as CSV")
    if len(head.translate(None, _CONTROLS)) < 0.97 * len(head):
        raise ValueError("it is a binary file, not text: export the readings as text or CSV")


def _require_short_lines(data: bytes, line: int) -> None:
    for start in range(0, len(data) - LONGEST_LINE, LONGEST_LINE):
        if data.find(b"\n", start, start + LONGEST_LINE) < 0:
            number = line + data.count(b"\n", 0, start)
            raise ValueError(
                f"line {number} is longer than {LONGEST_LINE:,} characters: "
                "put one reading on each line"
            )
