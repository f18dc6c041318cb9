"""From a cheap shape to the most accurate one of its order that meets every limit."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...units import Array
from ..candidate import Point
from ..slsqp import slsqp
from .fit import Fit, Poles
from .shape import Shape

_BANDS = 30  # |T| has a constraint in each, since its one peak would have corners
_OVERSTEP = 2e-5  # of a limit; the search keeps further inside than this


@dataclass(frozen=True)
class Limits:
    """A cap for each averaging time, a cap on |T|, and one on the rms of τ × command, in s."""

    caps: Array
    peak: float = math.inf
    steer: float = math.inf


@dataclass(frozen=True)
class Design:
    """The arguments of `Fit.shape`."""

    poles: Poles
    aside: Array


class _Figures(NamedTuple):
    """The logarithm of the variance, and of what is to spare under each limit."""

    cost: float
    room: Array


def polish(fit: Fit, start: Design, limits: Limits) -> Design | None:
    """Move poles and numerator together, by SLSQP. Return None if no shape met the limits."""
    count = len(start.poles.times)
    tried: dict[Point, _Figures] = {}

    def design(point: Array) -> Design:
        return Design(replace(start.poles, times=np.exp(point[:count])), point[count:])

    def figures(point: Array) -> _Figures:
        key = tuple(point)
        if key not in tried:
            moved = design(point)
            tried[key] = _figures(fit, fit.shape(moved.poles, moved.aside), limits)
        return tried[key]

    slsqp(
        lambda point: figures(point).cost,
        np.concatenate([np.log(start.poles.times), start.aside]),
        bounds=[*fit.limits(count), *[(-10, 10)] * len(start.aside)],
        constraints={"type": "ineq", "fun": lambda point: figures(point).room},
        options={"maxiter": 60, "ftol": 2e-5, "eps": 1e-6},
    )
    admissible = [point for point in tried if tried[point].room.min() > -_OVERSTEP]
    if not admissible:
        return None
    return design(np.array(min(admissible, key=lambda point: tried[point].cost)))


def _figures(fit: Fit, shape: Shape, limits: Limits) -> _Figures:
    spectra = fit.spectra
    copied, passed = fit.axis.responses(shape)
    room = [limits.caps / spectra.ratios(copied, passed)]
    if math.isfinite(limits.peak):
        # The bands are narrow where angles are high, since a delay puts its ripples there.
        edges = np.unique(np.geomspace(1, len(copied), _BANDS).astype(int) - 1)
        room.append(limits.peak / np.maximum.reduceat(np.abs(copied), edges))
    if math.isfinite(limits.steer):
        # The command is the second difference of what the loop copies, from all three noises.
        second_difference = (2 * np.sin(spectra.angles / 2)) ** 2
        noise = spectra.offset.passed + spectra.offset.copied
        variance = noise @ np.abs(second_difference * copied) ** 2
        room.append(np.array([limits.steer / math.sqrt(variance)]))
    cost = math.log(spectra.variance(copied, passed) / fit.optimum.variance)
    return _Figures(cost, np.log(np.concatenate(room)))
