"""The mean and standard deviation of offsets, for many runs at once."""

import numpy as np

from .._jit import compiled
from ..units import Array
from .allan import Integers


def _window_moments(offsets: Array, windows: Integers) -> tuple[Array, Array]:
    """Return each row's mean and population standard deviation in each (start, stop)."""
    means = np.empty((len(offsets), len(windows)))
    deviations = np.empty_like(means)
    for row in range(len(offsets)):
        for j in range(len(windows)):
            part = offsets[row][windows[j, 0] : windows[j, 1]]
            total = squares = 0.0
            for k in range(len(part)):
                total += part[k]
            mean = total / len(part)
            for k in range(len(part)):
                squares += (part[k] - mean) ** 2
            means[row, j], deviations[row, j] = mean, np.sqrt(squares / len(part))
    return means, deviations


window_moments = compiled(_window_moments, fastmath={"reassoc"})
