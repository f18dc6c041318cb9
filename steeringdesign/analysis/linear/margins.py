"""Stability margins, with the loop broken at the actuator.

python-control's `stability_margins` is misled by the double pole at z = 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import schur

from ...model import matrices
from ...units import Array
from .model import LinearModel


class Margins(NamedTuple):
    """The `gain` margin as a factor, the `phase` margin in degrees, and the `delay` in steers."""

    gain: float
    phase: float
    delay: float


def margins(model: LinearModel) -> Margins:
    """Return a stable loop's margins."""
    response = _open_loop(model)
    even = np.linspace(0, np.pi, 24 * len(model.matrix))[1:-1]
    grid = np.union1d(np.geomspace(1e-10, np.pi - 1e-6, 300), even)
    sampled = response(grid)

    half_turns = _roots(lambda w: response(w).imag, grid, sampled.imag)
    real = response(np.append(half_turns, np.pi)).real
    gain = np.min(-1 / real[(real > -1) & (real < 0)], initial=np.inf)

    crossovers = _roots(lambda w: np.log(np.abs(response(w))), grid, np.log(np.abs(sampled)))
    spare = np.angle(-response(crossovers))
    phase = np.degrees(np.min(np.abs(spare), initial=np.inf))
    delay = np.min(spare % (2 * np.pi) / crossovers, initial=np.inf)
    return Margins(float(gain), float(phase), float(delay))


def _broken(model: LinearModel) -> tuple[Array, Array]:
    """Return a steering period's state matrix without the actuator, and what a unit steer adds."""
    size = len(model.matrix)
    push = np.zeros(size)
    push[:2] = model.knob
    matrix, pushed = np.eye(size), np.zeros(size)
    for phase, step in enumerate(model.steps):
        unsteered = step.matrix.copy()
        unsteered[:2] = 0.0
        unsteered[:2, :2] = matrices.transition(1.0)
        matrix, pushed = unsteered @ matrix, unsteered @ pushed
        if phase == 0 or model.holds:
            pushed += push
    return matrix, pushed


def _open_loop(model: LinearModel) -> Callable[[Array], np.ndarray]:
    """Return the function from angles, in radians a steer, to minus the steer that comes back."""
    matrix, pushed = _broken(model)
    steer = model.steps[0].steer[:-1]
    inner = matrix[2:, 2:]
    # A triangular controller can be solved at all the angles at once.
    triangle, turn = schur(inner - np.eye(len(inner)), output="complex")
    from_clock = turn.conj().T @ matrix[2:, :2]
    from_steer = turn.conj().T @ pushed[2:, None]
    output = steer[2:] @ turn

    def response(angles: Array) -> np.ndarray:
        step = np.expm1(1j * angles)  # z − 1
        frequency = pushed[1] / step
        offset = (pushed[0] + matrix[0, 1] * frequency) / step
        clock = np.array([offset, frequency])
        memory = from_clock @ clock + from_steer
        for i in reversed(range(len(inner))):
            memory[i] += triangle[i, i + 1 :] @ memory[i + 1 :]
            memory[i] /= step - triangle[i, i]
        return -(steer[:2] @ clock + output @ memory)

    return response


def _roots(function: Callable[[Array], Array], grid: Array, values: Array) -> Array:
    """Refine every change of sign on the grid at once, by false position."""
    at = np.flatnonzero(np.signbit(values[:-1]) != np.signbit(values[1:]))
    low, high = grid[at], grid[at + 1]
    at_low, at_high = values[at], values[at + 1]
    middle = low
    for _ in range(5):
        middle = low + (high - low) * at_low / (at_low - at_high)
        found = function(middle)
        left = np.signbit(found) == np.signbit(at_low)
        low, at_low = np.where(left, middle, low), np.where(left, found, at_low)
        high, at_high = np.where(left, high, middle), np.where(left, at_high, found)
    return middle
