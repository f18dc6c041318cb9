"""A table's column of a servo's total correction: which it is, and what one unit of it adds."""

import re

import numpy as np

from ....units import Array
from ...free_clock import LARGEST_CORRECTION
from ..parsing import NO_READING
from .columns import chosen_column
from .headings import Sample, has_scale, heading_fraction, names_time

_SCALES = {"ppm": 1e-6, "ppb": 1e-9}
_FRACTIONAL = re.compile(r"\b(fractional|s/s|hz/hz)\s*[)\]]?$", re.I)
_COUNTED_PARTS = re.compile(r"\d\s*pp[mb]", re.I)  # as in "trim (0.1 ppb)"
_FEWEST_TAGS = 5  # rows; fewer may well all rise by chance


def find_correction(column: int | str | None, sample: Sample, chosen: int | None) -> int | None:
    """Return the column that the user means, which is not the `chosen` one of the readings."""
    found = chosen_column(column, sample, option="correction_column")
    if found is None:
        return None
    others = [i for i in sample.numbers if i != found]
    if found == chosen or not others:
        raise ValueError(
            f"correction_column={column!r} is the column of the readings: "
            "give correction_column as that of the servo's total correction"
        )
    if _holds_tags(sample, found):
        raise ValueError(
            f"correction_column={column!r} holds the time tags: give correction_column as one of "
            + sample.listing(others)
        )
    return found


def _holds_tags(sample: Sample, column: int) -> bool:
    heading, numbers = sample.heading(column), sample.numbers[column]
    placed_as_tags = names_time(heading) if heading else column == 0
    rises = np.all(numbers[1:] >= numbers[:-1]) and len(set(numbers)) >= _FEWEST_TAGS
    return bool(placed_as_tags and rises)


def scale_of(heading: str, given: float | None) -> float:
    """Return the fractional frequency that one unit adds: as given, or as the heading says."""
    if given is not None:
        return given
    if not has_scale(heading) and not _COUNTED_PARTS.search(heading):
        if fraction := heading_fraction(heading):
            return _SCALES[fraction]
        if _FRACTIONAL.search(heading):
            return 1.0
    name = f"the corrections under {heading!r}" if heading else "the corrections"
    raise ValueError(
        f"{name} have no unit such as ppb: give correction_scale, the fractional frequency that "
        "a change of 1 adds"
    )


def as_frequency(logged: Array, scale: float) -> Array:
    """Return logged corrections as fractional frequencies, which are NaN where unknown."""
    known = np.abs(logged) < NO_READING
    if not known.any():
        raise ValueError("its column of corrections is empty: check correction_column")
    largest = float(np.abs(logged[known]).max())
    if largest * abs(scale) >= LARGEST_CORRECTION:
        raise ValueError(
            f"its corrections reach {largest:g}, which at a scale of {scale:g} is more than any "
            "clock is pulled: give correction_scale as a fractional frequency, such as 1e-9 for ppb"
        )
    return np.where(known, logged, np.nan) * scale
