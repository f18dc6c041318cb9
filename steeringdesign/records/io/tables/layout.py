"""Where a table's rows start, and what each of its columns is for."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..fields import DATE, TIME_OF_DAY, is_number, number, split, without_comment
from ..parsing import Line, ParseOptions
from .columns import Choice, Time, chosen_column, find_time, find_value
from .correction import find_correction
from .dates import is_zone
from .dialect import find_dialect
from .headings import CHANNEL_WORDS, STATE_WORDS, Sample, find_headings, heading_unit


@dataclass(frozen=True)
class Layout:
    """The shape of a table.

    `start` is the line number of the first row, and `numeric` marks which columns hold numbers.
    `labels` lists the columns that could name a channel. `correction` is the column of a servo's
    corrections, if one was asked for.
    """

    delimiter: str | None
    decimal: str
    start: int
    sample: Sample
    numeric: tuple[bool, ...]
    time: Time
    choice: Choice
    labels: tuple[int, ...]
    correction: int | None

    @property
    def value(self) -> int:
        """The column of readings."""
        return self.choice.column

    @property
    def heading(self) -> str:
        """Its heading, or nothing."""
        return self.sample.heading(self.value)

    @property
    def sample_tag(self) -> str:
        """The text of the first typical row's tag."""
        return " ".join(self.sample.texts[i][0] for i in self.time.columns)

    def holds_numbers(self, column: int) -> bool:
        """Tell whether a column is read as numbers."""
        return column < len(self.numeric) and self.numeric[column]


def find_layout(head: Sequence[Line], options: ParseOptions) -> Layout:
    """Work out a table's layout from its first lines."""
    uncommented = ((line, without_comment(text)) for line, text in head)
    texts = {line: text for line, text in uncommented if text.strip()}
    delimiter, decimal = find_dialect(list(texts.values()), options.decimal)
    rows = {line: fields for line, text in texts.items() if (fields := split(text, delimiter))}
    shape, typical = _typical_rows(rows, decimal)
    start = _first_row(rows, typical, shape, decimal)
    above = [(line, text) for line, text in head if line < start]
    sample = _sample([rows[line] for line in typical], shape, above, delimiter, decimal)

    with np.errstate(invalid="ignore", over="ignore"):  # a damaged number may be infinite
        chosen = chosen_column(options.column, sample)
        correction = find_correction(options.correction_column, sample, chosen)
        rest = replace(sample, numbers={i: n for i, n in sample.numbers.items() if i != correction})
        time = find_time(rest, chosen, options.time_format)
        choice = find_value(rest, time, options.quantity) if chosen is None else Choice(chosen)
        spare = [i for i in sample.texts if i not in (*time.used, choice.column, correction)]
        labels = tuple(i for i in spare if i in choice.constants or _could_label(sample, i))
    dated = time.columns if time.kind == "date" else ()
    numeric = tuple(kind == "n" and i not in dated for i, kind in enumerate(shape))
    return Layout(delimiter, decimal, start, sample, numeric, time, choice, labels, correction)


def _typical_rows(rows: dict[int, list[str]], decimal: str) -> tuple[str, list[int]]:
    """Return the commonest shape that holds a number, and the lines that have it."""
    shapes = {line: _shape(fields, decimal) for line, fields in rows.items()}
    counts = Counter(shape for shape in shapes.values() if "n" in shape)
    if not counts:
        raise ValueError("it has no measurements: no line holds a number")
    commonest = max(counts, key=lambda shape: (counts[shape], len(shape)))
    return commonest, [line for line in rows if shapes[line] == commonest]


def _first_row(rows: dict[int, list[str]], typical: list[int], shape: str, decimal: str) -> int:
    """Return the line at which the rows start, which may be above the first typical one."""
    start = typical[0]
    if len(shape) == 1:  # a title may begin with a number
        start = next((line for line in typical if len(rows[line]) == 1), start)
    for line in reversed([line for line in rows if line < start]):
        if not _could_be_row(rows[line], shape, decimal):
            break
        start = line
    return start


def _sample(
    rows: list[list[str]], shape: str, above: Sequence[Line], delimiter: str | None, decimal: str
) -> Sample:
    """Arrange the typical rows by column, under the headings in the lines `above`."""
    shortest = min(rows, key=len)
    headings = find_headings(above, delimiter, shape, shortest)
    texts = {i: [fields[i] for fields in rows] for i in range(len(shortest))}
    numbers = {
        i: np.array([number(text, decimal) for text in texts[i]])
        for i, kind in enumerate(shape)
        if kind == "n"
    }
    return Sample(shape, headings, texts, numbers)


def _shape(fields: Sequence[str], decimal: str) -> str:
    """Spell a row as a `Sample` does."""
    kinds = ""
    for i, field in enumerate(fields):
        after_time = kinds.endswith(("d", "c")) and re.search(r":\d|^[AP]M$", fields[i - 1], re.I)
        if after_time and is_zone(field) and (i + 1 < len(fields) or "n" in kinds):
            kinds += "c"
        elif is_number(field, decimal):
            kinds += "n"
        elif DATE.match(field):
            kinds += "d"
        elif TIME_OF_DAY.fullmatch(field):
            kinds += "c"
        else:
            kinds += "t"
    return kinds.rstrip("t")


def _could_be_row(fields: Sequence[str], shape: str, decimal: str) -> bool:
    """Tell an untypical first row, say with a missing value, from a title or a heading."""
    if len(fields) == 1 and shape.startswith("d") and DATE.match(fields[0]):
        return bool(re.search(r":\d\d\S*( [A-Z]+)?$|^\S+$", fields[0]))
    if len(fields) == 1:
        return number(fields[0], decimal) is not None and not fields[0].startswith("---")
    pairs = zip(_shape(fields, decimal), shape, strict=False)
    in_place = (kind == usual and kind != "t" for kind, usual in pairs)
    return len(shape) > 1 and any(in_place) and not fields[0].endswith((":", "="))


def _could_label(sample: Sample, column: int) -> bool:
    """Tell whether a column holds a few names or whole numbers, over and over."""
    texts, heading = sample.texts[column], sample.heading(column)
    if STATE_WORDS.search(heading):
        return False
    if column in sample.numbers and (np.any(sample.numbers[column] % 1) or heading_unit(heading)):
        return False
    few = len(set(texts)) <= max(len(texts) / 2, 2) or bool(CHANNEL_WORDS.search(heading))
    return few and any(texts)
