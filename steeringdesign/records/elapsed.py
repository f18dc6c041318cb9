"""What the readings themselves say of the time that passed between two rows."""

import numpy as np

from ..units import Array

_NEIGHBOURS = 50
_SIGMAS = 5
_SIGMA_OF_MEDIAN = 1.48  # Gaussian noise's standard deviation over its median size


def sample_of_steps(values: Array) -> Array:
    """Return the changes from a value to the next: all, or a few thousand of a long series."""
    stride = 1 + len(values) // 5000
    return values[1::stride] - values[:-1:stride]


def usual_step(seconds: Array) -> float:
    """Return the usual time from a row to the next: negative if the newest comes first."""
    steps = sample_of_steps(seconds)
    steps = steps[np.isfinite(steps) & (steps != 0)]
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0


def favours(seconds: Array, values: Array, row: int, this: float, other: float) -> bool:
    """Tell whether the phase clearly ran for `this` time after a row, and not the `other`."""
    near = slice(max(row - _NEIGHBOURS, 0), row + _NEIGHBOURS)
    with np.errstate(all="ignore"):
        steps, changes = np.diff(seconds[near]), np.diff(values[near])
        good = (steps > 0) & np.isfinite(changes)
        if good.sum() < 5:
            return False
        rate = np.median(changes[good] / steps[good])
        noise = _SIGMA_OF_MEDIAN * np.median(np.abs(changes[good] - rate * steps[good]))
        change = values[row + 1] - values[row]
        miss, other_miss = abs(change - rate * this), abs(change - rate * other)
    return bool(other_miss > _SIGMAS * noise and miss < other_miss / 3)
