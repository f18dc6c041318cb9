"""A record less its parabola, which takes out the offset, the frequency error and the drift."""

from dataclasses import dataclass

import numpy as np

from ..records.gaps import present_indices
from ..records.record import Record
from ..units import Array

_ENOUGH_FOR_TREND = 100_000  # readings; a longer record is thinned for the parabola's fit


@dataclass(frozen=True)
class Detrended:
    """What is left of a record's phase, and the parabola that was taken out."""

    residual: Array  # s, with NaN in the gaps
    curvature: float  # the parabola's second derivative, s per interval squared
    scale: float  # about the noise that one interval adds, s


def detrended(record: Record) -> Detrended:
    """Fit a parabola by least squares, and subtract it."""
    present = present_indices(record.phase)
    some = present[:: 1 + len(present) // _ENOUGH_FOR_TREND]
    parabola = np.polynomial.Polynomial.fit(some, record.phase[some], 2)
    residual = record.phase - parabola(np.arange(len(record.phase)))
    return Detrended(
        residual=residual,
        curvature=float(parabola.deriv(2)(0)),
        scale=float(np.std(np.diff(residual[present], 2))) / 2,
    )
