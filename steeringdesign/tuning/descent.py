"""A search for the best candidate over a few parameters, given in decades from a typical point.

The best policies lie along the cap, in a narrow valley that can hold several basins: for the
paper's loop, sliding mode has one at λτ = 0.24 and a better one at 1.4. So the search walks
the whole valley before Nelder–Mead polishes its lowest points.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import brentq, minimize

from .candidate import Candidate

Point = tuple[float, ...]
_REACH = (-6.0, 4.0)
_STRIDE = 0.1


def explore(evaluate: Callable[[Point], Candidate], count: int, cap: float) -> None:
    """Try points in search of the best; `evaluate` remembers them."""

    def merit(point: Point) -> float:
        return evaluate(tuple(point)).merit(cap)

    axis = np.linspace(-2.5, 1.5, {1: 17, 2: 7}.get(count, 5))
    valley = [_floor(evaluate, min(product(axis, repeat=count), key=merit), cap)]
    # Upward the walk soon ends in instability, so it can afford to climb higher ridges.
    for stride, ridge in ((_STRIDE, 5.0), (-_STRIDE, 1.7)) if count > 1 else ():
        # Go by accuracy alone, so as to cross stretches where nothing is under the cap.
        while evaluate(valley[-1]).accuracy < ridge * evaluate(min(valley, key=merit)).accuracy:
            first, *middle, last = valley[-1]
            if not _REACH[0] < first + stride < _REACH[1]:
                break
            nearby = [(first + stride, *middle, last + by) for by in (0, -0.3, 0.3)]
            point = _floor(evaluate, nearby[0], cap)
            if not evaluate(point).meets(cap):
                point = _floor(evaluate, min(point, *nearby, key=merit), cap)
            valley.append(point)
        valley.reverse()

    heights = [math.inf, *map(merit, valley), math.inf]
    basins = [point for i, point in enumerate(valley) if heights[i + 1] == min(heights[i : i + 3])]
    for start in sorted(basins, key=merit)[:2]:
        for stride in _STRIDE / np.array([2, 4, 8] if count > 1 else []):
            sides = [_floor(evaluate, (start[0] + by, *start[1:]), cap) for by in (stride, -stride)]
            start = min(start, *sides, key=merit)
        simplex = np.vstack([start, start - _STRIDE / 2 * np.eye(count)])
        options = {"initial_simplex": simplex, "maxfev": 15 * count, "xatol": 2e-3, "fatol": 1e-3}
        found = minimize(merit, start, method="Nelder-Mead", options=options)
        _floor(evaluate, tuple(found.x), cap)


def _floor(evaluate: Callable[[Point], Candidate], point: Point, cap: float) -> Point:
    """Walk the last parameter downhill, and then up to the cap if that is what stopped it."""

    def at(last: float) -> Candidate:
        return evaluate((*point[:-1], last))

    def merit(last: float) -> float:
        return at(last).merit(cap)

    def excess(last: float) -> float:
        tried.append(last)
        return min(at(last).hump, 1e3) - (cap - 1e-5)

    here = point[-1]
    for stride in (_STRIDE, -_STRIDE):
        while _REACH[0] < here + stride < _REACH[1] and merit(here + stride) < merit(here):
            here += stride
    tried = [here]
    for other in (here + _STRIDE, here - _STRIDE):
        if excess(here) * excess(other) < 0:
            brentq(excess, here, other, xtol=2e-3)
    return (*point[:-1], min(tried, key=merit))
