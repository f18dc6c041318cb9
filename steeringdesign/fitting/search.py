"""The search for the noise levels of least cost."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..units import Array

# The guess has plenty of each noise, since a search seldom finds one that starts out faint.
_FIRST_GUESS = {
    "white_fm": 0.7,
    "random_walk_fm": 0.05,
    "measurement_noise": 0.5,
    "flicker_fm": 0.1,
}
# The faintest level that n readings can show is about n to these powers.
_FAINTEST_POWER = {
    "white_fm": -0.75,
    "random_walk_fm": -1.75,
    "measurement_noise": -0.25,
    "flicker_fm": -1.0,
}
_LARGEST_LEVEL = 100.0
_NUDGE = 1e-6  # of a position, to measure a slope


@dataclass(frozen=True)
class Point:
    """A set of noise levels, and their cost."""

    levels: Array
    cost: float


class Search:
    """Minimises a cost over the named noise levels, for a record of so many readings."""

    def __init__(self, cost: Callable[[Array], float], names: list[str], readings: int) -> None:
        self._cost = cost
        self.readings = readings
        self.first_guess = np.array([_FIRST_GUESS[name] for name in names])
        # Below these, a noise would not show even over the whole record.
        self.faint = 0.01 * readings ** np.array([_FAINTEST_POWER[name] for name in names])
        self._scans = [np.geomspace(faint, 3, 10) for faint in self.faint]

    def scan_and_descend(self, start: Array, held: int | None = None) -> Point:
        """Descend after a coarse scan of each level, since a faint one has no slope to follow."""
        levels = start
        for index, scan in enumerate(self._scans):
            if index != held:
                trials = [with_level(levels, index, level) for level in scan]
                levels = min([levels, *trials], key=self._cost)
        return self.descend(levels, held)

    def descend(self, start: Array, held: int | None = None) -> Point:
        """Find the nearest minimum of the cost, over all levels but the one held."""
        free = np.arange(len(start)) != held
        if not free.any():
            return Point(start, self._cost(start))
        faint = self.faint[free]

        # The search runs in arcsinh(level / faint): logarithmic, yet able to reach zero.
        def levels_at(position: Array) -> Array:
            levels = start.copy()
            levels[free] = faint * np.sinh(position)
            return levels

        first = np.arcsinh(np.maximum(start[free] / faint, 1))
        highest = np.arcsinh(_LARGEST_LEVEL / faint)
        base = self._cost(levels_at(first))  # the optimiser's tolerance is relative

        def rise(position: Array) -> float:
            return self._cost(levels_at(position)) - base

        found = minimize(
            rise,
            first,
            jac=lambda position: _slopes(rise, position, highest),
            method="L-BFGS-B",
            bounds=[(0, top) for top in highest],
            options={"ftol": 1e-5, "gtol": 1e-3},
        )
        levels = levels_at(found.x)
        return Point(levels, self._cost(levels))


def _slopes(function: Callable[[Array], float], position: Array, highest: Array) -> Array:
    """Take forward differences, or backward ones where those would pass `highest`.

    SciPy would do the same, but its bookkeeping takes longer than a short record's likelihood.
    """
    value = function(position)
    slopes = np.empty(len(position))
    for index, here in enumerate(position):
        nudged = position.copy()
        nudged[index] += _NUDGE if here + _NUDGE <= highest[index] else -_NUDGE
        slopes[index] = (function(nudged) - value) / (nudged[index] - here)
    return slopes


def with_level(levels: Array, index: int, level: float) -> Array:
    """Return a copy of the levels with one changed."""
    changed = levels.copy()
    changed[index] = level
    return changed
