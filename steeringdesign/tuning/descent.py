"""Searches over a few parameters, given in decades from a typical point.

The best policies lie along the cap, in a narrow valley that can hold several basins: for the
paper's loop, sliding mode has one at λτ = 0.24 and a better one at 1.4. So the search walks
the whole valley before Nelder–Mead polishes its lowest points.

Nothing is returned but by way of `evaluate`, which remembers every point tried.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import brentq, minimize

from .candidate import Candidate, Point

Evaluate = Callable[[Point], Candidate]

# In decades.
_LOWEST, _HIGHEST = -6.0, 4.0
_STRIDE = 0.1


def seek_accuracy(evaluate: Evaluate, count: int, cap: float, start: Point | None = None) -> None:
    """Seek the most accurate point under the cap, from a start or else from a coarse grid."""
    valley = _Valley(evaluate, cap)
    if start is None:
        start = min(_grid(count, -2.5, 1.5), key=valley.merit)
    path = [valley.floor(start)]
    if count > 1:
        # Upward the walk soon ends in instability, so it can afford to climb higher ridges.
        path = valley.walk(path, _STRIDE, ridge=5.0)
        path = valley.walk(path[::-1], -_STRIDE, ridge=1.7)[::-1]
    for basin in valley.basins(path)[:2]:
        valley.polish(basin)


def seek_lowest_hump(evaluate: Evaluate, count: int) -> None:
    """Seek the point with the lowest hump, however inaccurate."""

    def height(point: Point) -> float:
        return evaluate(tuple(point)).penalised_hump()

    start = min(_grid(count, -5.0, 1.0), key=height)
    _nelder_mead(height, start, size=0.3, evaluations=20 * count, tolerance=1e-2)


def _grid(count: int, low: float, high: float) -> list[Point]:
    points_on_each_axis = {1: 17, 2: 7}.get(count, 5)
    return list(product(np.linspace(low, high, points_on_each_axis), repeat=count))


def _nelder_mead(
    cost: Callable[[Point], float], start: Point, size: float, evaluations: int, tolerance: float
) -> Point:
    simplex = np.vstack([start, start - size * np.eye(len(start))])
    options = {"initial_simplex": simplex, "maxfev": evaluations, "xatol": tolerance, "fatol": 1e-3}
    return tuple(minimize(cost, start, method="Nelder-Mead", options=options).x)


def _in_reach(decades: float) -> bool:
    return _LOWEST < decades < _HIGHEST


class _Valley:
    """The valley along one cap: the first parameter runs along it, and the last across it."""

    def __init__(self, evaluate: Evaluate, cap: float) -> None:
        self._evaluate = evaluate
        self._cap = cap

    def merit(self, point: Point) -> float:
        """Return the figure to minimise."""
        return self._evaluate(tuple(point)).merit(self._cap)

    def floor(self, point: Point) -> Point:
        """Walk the last parameter downhill, and then up to the cap if that is what stopped it."""
        *others, here = point

        def merit(last: float) -> float:
            return self.merit((*others, last))

        for stride in (_STRIDE, -_STRIDE):
            while _in_reach(here + stride) and merit(here + stride) < merit(here):
                here += stride

        tried = [here]

        def excess(last: float) -> float:
            tried.append(last)
            return min(self._evaluate((*others, last)).hump, 1e3) - (self._cap - 1e-5)

        for neighbour in (here + _STRIDE, here - _STRIDE):
            if excess(here) * excess(neighbour) < 0:
                brentq(excess, here, neighbour, xtol=2e-3)
        return (*others, min(tried, key=merit))

    def walk(self, path: list[Point], stride: float, ridge: float) -> list[Point]:
        """Extend a path along the floor, until it is `ridge` times as inaccurate as at its best.

        It goes by accuracy alone, so as to cross stretches where nothing is under the cap.
        """
        path = list(path)
        while self._accuracy(path[-1]) < ridge * self._accuracy(min(path, key=self.merit)):
            first, *middle, last = path[-1]
            if not _in_reach(first + stride):
                break
            ahead = [(first + stride, *middle, last + aside) for aside in (0, -0.3, 0.3)]
            point = self.floor(ahead[0])
            if not self._evaluate(point).meets(self._cap):
                point = self.floor(min(point, *ahead, key=self.merit))
            path.append(point)
        return path

    def basins(self, path: list[Point]) -> list[Point]:
        """List the points of a path that are no higher than their neighbours, lowest first."""
        heights = [math.inf, *map(self.merit, path), math.inf]
        lows = []
        for i, point in enumerate(path):
            before, here, after = heights[i : i + 3]
            if here <= min(before, after):
                lows.append(point)
        return sorted(lows, key=self.merit)

    def polish(self, point: Point) -> None:
        """Close in on the bottom of a basin: along the floor, and then in every direction."""
        if len(point) > 1:
            for stride in (_STRIDE / 2, _STRIDE / 4, _STRIDE / 8):
                sides = [self.floor((point[0] + by, *point[1:])) for by in (stride, -stride)]
                point = min(point, *sides, key=self.merit)
        bottom = _nelder_mead(
            self.merit, point, size=_STRIDE / 2, evaluations=15 * len(point), tolerance=2e-3
        )
        self.floor(bottom)

    def _accuracy(self, point: Point) -> float:
        return self._evaluate(point).accuracy
