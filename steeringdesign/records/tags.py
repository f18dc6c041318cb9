"""What a column of time tags counts, and which of them are placeholders."""

import numpy as np
from numpy.typing import NDArray

from ..units import DAY, Array

UNIX_EPOCH = 40587.0  # as an MJD
SAME_EPOCH = 1e-3  # of an interval; times that are closer differ only by rounding
_MJD_RANGE = (15020.0, 88069.0)  # the years 1900 to 2100
_LIKELY = {"mjd": (33000.0, 80000.0), "unix": (1e8, 4.2e9)}


def runs_one_way(values: Array) -> bool:
    """Tell whether values mostly rise or mostly fall, as time tags do."""
    changes = np.diff(values)
    rising, falling = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    return len(values) < 2 or bool(rising > 3 * falling or falling > 3 * rising)


def kind_of_tags(values: Array) -> str | None:
    """Return "mjd" or "unix" if a sample looks like either."""
    usual = values[(values > 0) & ((values < 99999) | (values >= 1e5))]
    if not len(usual):
        return "mjd" if np.any(values >= 99999) else None
    for kind, (low, high) in _LIKELY.items():
        inside = (usual > low) & (usual < high)
        if inside.mean() > 0.6 and runs_one_way(usual):
            return kind
    return None


def placeholders(tags: Array, kind: str) -> NDArray[np.bool_]:
    """Mark the rows whose tag is no date, or which stand alone far from all the rest."""
    low, high = _MJD_RANGE if kind == "mjd" else (0, 1e10) if kind == "unix" else (-np.inf, np.inf)
    marked = (tags <= low) | (tags >= high)
    real = tags[~marked] if marked.any() else tags
    if len(real) < 5:
        round_dates = kind == "mjd" and np.all(real % 1000 == 0)
        return marked | round_dates
    ordered = real if np.all(real[1:] >= real[:-1]) else np.sort(real)
    most = min(3, (len(ordered) - 3) // 2)
    span = ordered[-1 - most] - ordered[most]
    spacing = span / (len(ordered) - 1 - 2 * most)
    for end in (ordered[: most + 1], ordered[: -most - 2 : -1]):
        for count in range(most, 0, -1):
            gap, outer = abs(end[count] - end[count - 1]), end[:count]
            is_round = kind == "mjd" and np.all(np.minimum(outer % 500, -outer % 500 - 1) <= 0)
            if gap > 30 * max(spacing, 1) if is_round else gap > max(10 * span, 1000 * spacing) > 0:
                marked |= np.isin(tags, outer)
                break
    return marked


def as_mjd(tag: float, kind: str) -> float | None:
    """Return a tag's MJD, or None if it counts from an unknown start."""
    return {"mjd": tag, "unix": UNIX_EPOCH + tag / DAY}.get(kind)
