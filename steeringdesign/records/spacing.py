"""The interval at which readings were meant to come, despite gaps, rounding and wander."""

import numpy as np

from ..units import DAY, Array
from .epochs import Tagged

_CUSTOMARY = np.unique(
    [
        *np.outer([1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1, 10, 100, 1000], [1, 2, 2.5, 5]).ravel(),
        *(3, 4, 6, 8, 12, 15, 16, 30),
        *(60.0 * np.array([1, 2, 3, 4, 5, 6, 10, 12, 15, 16, 20, 30])),
        *(3600.0 * np.array([1, 2, 3, 4, 6, 8, 12])),
        *(DAY * np.array([1, 2, 3, 4, 5, 7, 10, 14, 30])),
    ]
)
ALIKE = 0.45  # steps that differ by less than this fraction are tries at one interval


def resolution_of(tags: Array) -> float:
    """Return the power of ten to which the tags were rounded."""
    sample = np.r_[tags[:1000], tags[:: 1 + len(tags) // 1000]]
    noise = float_noise(tags)
    for places in range(13):
        if np.abs(sample - sample.round(places)).max() <= noise:
            break
    return max(10.0**-places, noise)


def float_noise(tags: Array) -> float:
    """Return the error that floating point alone may leave in rising tags."""
    return 4 * float(np.spacing(np.abs(tags[[0, -1]]).max()))


def grid_phase(times: Array) -> float:
    """Return where, within a unit grid, most times fall."""
    centre = np.angle(np.exp(2j * np.pi * (times % 1)).mean()) / (2 * np.pi)
    return float(centre + np.median((times - centre + 0.5) % 1 - 0.5))


def commonest_step(steps: Array) -> float:
    """Return the middle one of the largest group of like steps, which must be positive."""
    ordered = np.sort(steps)
    middle = (len(ordered) - 1) // 2
    stops = np.searchsorted(ordered, (1 + ALIKE) * ordered)
    first = int(np.argmax(stops - np.arange(len(ordered))))
    mode = ordered[(first + stops[first] - 1) // 2]
    # Of one broad group, the median is the steadier estimate.
    return float(ordered[middle] if first <= middle < stops[first] else mode)


def spacing_of(rows: Tagged, resolution: float) -> float:
    """Find the interval in s of rows whose tags were rounded to `resolution` s."""
    stride = 1 + len(rows.tags) // 20_000
    steps = rows.seconds(slice(1, None, stride)) - rows.seconds(slice(0, -1, stride))
    if not steps.any():
        steps = np.diff(rows.seconds())
    typical = commonest_step(steps[steps > 0])
    regular = steps[np.abs(steps - typical) < ALIKE * typical]
    mean = regular.mean()
    candidates = sorted(_CUSTOMARY, key=lambda guess: abs(np.log(guess / mean)))[:3]

    # MJDs with five decimals make a 1 s log step by 0.864 s or 1.728 s, yet stay on the 1 s grid.
    first_times = np.unique(rows.seconds(slice(5000)))
    for guess in candidates:
        exact = abs(guess - typical) <= 1e-5 * guess
        near = abs(guess - typical) <= 1.01 * resolution < 0.95 * guess
        if exact or (near and _one_to_an_epoch(first_times / guess)):
            return float(guess)

    nearest = candidates[0]
    error = 3 * regular.std() / np.sqrt(len(regular))
    harmless = min(0.01, 0.2 / len(rows.tags)) * mean  # adds up to 0.2 of an interval at most
    if abs(nearest - mean) <= max(error, harmless):
        return float(nearest)
    return _unusual_spacing(rows.seconds(), typical, resolution)


def _one_to_an_epoch(times: Array) -> bool:
    """Tell whether a unit grid gives distinct times distinct epochs."""
    return bool(np.diff(np.rint(times - grid_phase(times))).all())


def _unusual_spacing(times: Array, typical: float, resolution: float) -> float:
    """Measure an interval that is not a customary one, to the digits that the tags justify."""
    steps = np.diff(times)
    distance = np.abs(steps - typical)
    regular = distance < ALIKE * typical
    same = regular & (distance <= 1.01 * resolution)
    if np.count_nonzero(same) > 0.5 * np.count_nonzero(regular):
        regular = same
    # Within a run of regular steps the tags' errors cancel, but for those of its two ends.
    runs = np.count_nonzero(np.diff(regular, prepend=False) & regular)
    mean = steps[regular].mean()
    scatter = 3 * steps[regular].std()
    error = scatter * np.sqrt(runs) / np.count_nonzero(regular)
    # If the runs all lie on one grid, the whole span gives more digits.
    count = np.rint(steps / mean).sum()
    if abs(times[-1] / count - mean) <= error:
        mean, error = times[-1] / count, scatter / count
    for digits in range(1, 11):
        rounded = float(f"{mean:.{digits}g}")
        if abs(rounded - mean) <= error:
            break
    return rounded
