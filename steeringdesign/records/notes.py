"""Notes that count rows and name their lines."""

import numpy as np
from numpy.typing import ArrayLike

_MOST_RANGES = 12


def note_lines(notes: list[str], what: str, lines: ArrayLike, place: str = "line") -> None:
    """Add a note such as "Left out as placeholders: 2 rows (lines 3, 9).", if there are any."""
    numbers = np.unique(np.asarray(lines, dtype=np.int64))
    if not len(numbers):
        return
    ends = np.flatnonzero(np.diff(numbers) > 1)
    firsts, lasts = numbers[np.r_[0, ends + 1]], numbers[np.r_[ends, -1]]
    shown = [
        str(a) if a == b else f"{a}, {b}" if b == a + 1 else f"{a}–{b}"
        for a, b in zip(firsts[:_MOST_RANGES], lasts[:_MOST_RANGES], strict=True)
    ]
    more = f" and more, up to {numbers[-1]}" if len(firsts) > _MOST_RANGES else ""
    plural = "s" * (len(numbers) > 1)
    notes.append(f"{what}: {len(numbers)} row{plural} ({place}{plural} {', '.join(shown)}{more}).")
