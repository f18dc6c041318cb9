"""The smallest change that a record's readings can show."""

import numpy as np

from ...units import Array

ARITHMETIC_ERROR = 1e-13  # of a reading; a smaller change is floating-point error


def one_count(readings: Array) -> float:
    """Return one count of rounded readings, s; for others it is far below their noise."""
    error = max(ARITHMETIC_ERROR * float(np.abs(readings).max()), 1e-30)
    bends = np.abs(np.diff(readings, 2))  # unlike the changes, free of any frequency error
    bends = bends[bends > error]
    return float(bends.min()) if len(bends) else error
