"""Which part of the plane a picture shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...simulation import Run
from ...units import NS, Array


@dataclass(frozen=True, eq=False)
class View:
    """A rectangle of the plane. Each field is an offset (s) and a fractional frequency."""

    half: Array
    centre: Array

    @property
    def low(self) -> Array:
        """The lower left corner."""
        return self.centre - self.half

    @property
    def high(self) -> Array:
        """The upper right corner."""
        return self.centre + self.half

    def grid(self, columns: int, rows: int, reach: float = 1.0) -> tuple[Array, Array]:
        """Return the offsets and frequencies of a grid over the share `reach` of the view."""
        offsets = self.centre[0] + self.half[0] * np.linspace(-reach, reach, columns)
        frequencies = self.centre[1] + self.half[1] * np.linspace(-reach, reach, rows)
        x, y = np.meshgrid(offsets, frequencies)
        return x, y


def states(run: Run) -> Array:
    """Return a row of offset and frequency for each sample."""
    return np.column_stack([run.offset, run.frequency])


def corners(points: Array) -> tuple[Array, Array]:
    """Return the lower left and upper right corners of the rectangle that holds some states."""
    offset, frequency = points.T  # NumPy is many times slower along axis 0 of two columns
    return np.array([offset.min(), frequency.min()]), np.array([offset.max(), frequency.max()])


def extent(groups: Sequence[Array]) -> Array:
    """Return the largest size of offset, and of frequency, in some groups of states."""
    low, high = corners(np.vstack([np.zeros(2), *groups]))
    return np.maximum(-low, high)


def whole(runs: Sequence[Run], clouds: Sequence[Run] = ()) -> View:
    """Hold every trajectory, and the settled part of every cloud."""
    paths = 1.15 * extent([states(run) for run in runs])
    return _centred(np.maximum(paths, _noise(clouds)), runs[0])


def zoomed(runs: Sequence[Run], cycles: Sequence[Array], clouds: Sequence[Run] = ()) -> View:
    """Hold every final cycle, and the clouds or, without any, the end of each trajectory."""
    half = _noise(clouds)
    if not half.all():
        ends = 2.0 * extent([_last(run, 0.1) for run in runs])
        half = np.maximum(ends, whole(runs).half / 200)
    return _centred(np.maximum(half, 1.15 * extent(cycles)), runs[0])


def around(points: Array, fallback: View) -> View:
    """Hold some states and the origin closely, off centre if need be."""
    low, high = corners(np.vstack([np.zeros(2), points]))
    if not (high > low).all():
        return fallback
    return View(half=1.2 * (high - low) / 2, centre=(high + low) / 2)


def _last(run: Run, share: float) -> Array:
    return states(run)[-int(share * len(run.offset)) - 1 :]


def _noise(clouds: Sequence[Run]) -> Array:
    return 1.1 * extent([_last(run, 0.9) for run in clouds])


def _centred(half: Array, run: Run) -> View:
    at_rest = [NS, NS / run.loop.interval]  # for a clock that never moves
    return View(half=np.where(half > 0, half, at_rest), centre=np.zeros(2))
