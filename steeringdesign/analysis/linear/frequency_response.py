"""A linear loop's response to sine waves: its stability margins, its bandwidth and its peaking.

The loop is broken at the actuator, which gives the open-loop response L(z) on the unit circle. The
gain margin is −1 / L at a phase crossover, where L is real and negative. The phase margin is the
angle of −L at a gain crossover, where |L| = 1, and the delay margin is the delay that uses it up.
Where there are several crossovers, the least margin counts. They are found here because
python-control's `stability_margins` is misled by the double pole at z = 1.

The response from reading to clock is T = P K / (1 + L), where K leads from a reading to the steer,
and P from the steer to the offset. A stable loop follows a constant error in full, so |T| starts
at 1. On a schedule a sine wave also stirs other frequencies, and T is the part at its own.

References
----------
K. J. Åström and R. M. Murray, *Feedback Systems: An Introduction for Scientists and Engineers*
(2008) (second-hand).
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import schur
from scipy.optimize import brentq

from ...linear_theory.model import LinearModel
from ...model import matrices
from ...units import Array

_HALF_POWER = math.sqrt(0.5)  # the gain at the bandwidth, −3 dB
_LOWEST_ANGLE = 1e-2  # times the slowest pole's rate; the gain is still 1 there
_PER_DECADE = 24  # angles at which the gain is sought
_ZOOMS, _PER_ZOOM = 4, 41  # each narrows the search for the peak twentyfold


# Stability margins


class Margins(NamedTuple):
    """The `gain` margin as a factor, the `phase` margin in degrees, and the `delay` in steers."""

    gain: float
    phase: float
    delay: float


def margins(model: LinearModel) -> Margins:
    """Return a stable loop's margins."""
    response = _BrokenLoop(model).open_loop

    def crossing(angles: Array) -> Array:
        """Return a row that is 0 where L is real, and one that is 0 where |L| = 1."""
        values = response(angles)
        return np.array([values.imag, np.log(np.abs(values))])

    phase_crossovers, gain_crossovers = _roots(crossing, _search_angles(len(model.matrix)))

    real = response(np.append(phase_crossovers, np.pi)).real
    gain = np.min(-1 / real[(real > -1) & (real < 0)], initial=np.inf)

    spare = np.angle(-response(gain_crossovers))
    phase = np.degrees(np.min(np.abs(spare), initial=np.inf))
    delay = np.min(spare % (2 * np.pi) / gain_crossovers, initial=np.inf)
    return Margins(float(gain), float(phase), float(delay))


@lru_cache(maxsize=32)
def _search_angles(states: int) -> Array:
    """Return angles close enough to part the crossovers of a loop with so many states."""
    even = np.linspace(0, np.pi, 24 * states)[1:-1]
    return np.union1d(np.geomspace(1e-10, np.pi - 1e-6, 300), even)


def _roots(function: Callable[[Array], Array], grid: Array) -> list[Array]:
    """Return the roots of each row of a function's values.

    Every change of sign on the grid is refined at once, by false position.
    """
    values = function(grid)
    row, at = np.nonzero(np.signbit(values[:, :-1]) != np.signbit(values[:, 1:]))
    each = np.arange(len(at))
    low, high = grid[at], grid[at + 1]
    at_low, at_high = values[row, at], values[row, at + 1]
    middle = low
    for _ in range(5):
        middle = low + (high - low) * at_low / (at_low - at_high)
        found = function(middle)[row, each]
        left = np.signbit(found) == np.signbit(at_low)
        low, at_low = np.where(left, middle, low), np.where(left, found, at_low)
        high, at_high = np.where(left, high, middle), np.where(left, at_high, found)
    return [middle[row == one] for one in range(len(values))]


# From reading to clock


class Transfer(NamedTuple):
    """The `bandwidth` in Hz and the `peaking` in dB of the response from reading to clock."""

    bandwidth: float
    peaking: float

    def __str__(self) -> str:
        return f"bandwidth {format_bandwidth(self.bandwidth)}, peaking {self.peaking:.3g} dB"


def format_bandwidth(bandwidth: float) -> str:
    """Write a bandwidth, which is inf if the gain never falls by 3 dB."""
    return f"{bandwidth:.3g} Hz" if math.isfinite(bandwidth) else "beyond the Nyquist frequency"


def transfer(model: LinearModel) -> Transfer:
    """Return the bandwidth and the peaking of a stable loop that takes readings."""
    gain = _BrokenLoop(model).gain_to_clock
    angles = _transfer_angles(model)
    gains = gain(angles)

    bandwidth = math.inf
    if len(below := np.flatnonzero(gains < _HALF_POWER)):
        low, high = angles[below[0] - 1], angles[below[0]]
        angle = brentq(
            lambda one: gain(np.array([one]))[0] - _HALF_POWER, low, high, xtol=1e-11 * low
        )
        bandwidth = angle / (2 * math.pi * model.loop.interval)

    for _ in range(_ZOOMS):
        top = int(gains.argmax())
        angles = np.linspace(
            angles[max(top - 1, 0)], angles[min(top + 1, len(angles) - 1)], _PER_ZOOM
        )
        gains = gain(angles)
    return Transfer(bandwidth, 20 * math.log10(max(gains.max(), 1.0)))


def _transfer_angles(model: LinearModel) -> Array:
    """Return angles, in radians a reading, from below the slowest pole to the Nyquist frequency."""
    lowest = _LOWEST_ANGLE / model.slowest()
    spread = np.geomspace(lowest, np.pi, math.ceil(_PER_DECADE * math.log10(np.pi / lowest)))
    even = np.linspace(0, np.pi, 24 * len(model.matrix))[:-1]
    resonances = np.abs(np.angle(model.poles))  # a sharp peak could hide between the others
    others = np.append(even, resonances) / model.loop.readings_per_steer
    return np.union1d(spread, others[others > lowest])


# The loop, broken at the actuator


class _BrokenLoop:
    """A steering period in which the clock gets a steer from outside, in place of the policy's.

    The clock is solved apart from the controller, so that its poles stay exactly at z = 1. That
    keeps the slowest loops accurate.
    """

    def __init__(self, model: LinearModel) -> None:
        self._model = model
        size = len(model.matrix)
        push = np.zeros(size)
        push[:2] = model.knob
        # The period's state matrix, what a unit steer adds, and what each reading's error adds.
        matrix, pushed = np.eye(size), np.zeros(size)
        errors = np.zeros((size, len(model.steps)))
        for phase, step in enumerate(model.steps):
            unsteered = step.matrix.copy()
            unsteered[:2] = 0.0
            unsteered[:2, :2] = matrices.transition(1.0)
            matrix, pushed, errors = unsteered @ matrix, unsteered @ pushed, unsteered @ errors
            errors[2:, phase] = step.update[2:, -1]
            if phase == 0 or model.holds:
                pushed += push
        self._matrix, self._pushed = matrix, pushed

        # A triangular controller can be solved at all the angles at once.
        self._triangle, turn = schur(matrix[2:, 2:] - np.eye(size - 2), output="complex")
        self._from_clock = turn.conj().T @ matrix[2:, :2]
        self._from_steer = turn.conj().T @ pushed[2:, None]
        self._from_errors = turn.conj().T @ errors[2:]
        self._steer = model.steps[0].steer
        self._output = self._steer[2:-1] @ turn

    def open_loop(self, angles: Array) -> np.ndarray:
        """Return L, which is minus the steer that comes back, at angles in radians a steer."""
        step = np.expm1(1j * angles)  # z − 1
        frequency = self._pushed[1] / step
        offset = (self._pushed[0] + self._matrix[0, 1] * frequency) / step
        clock = np.array([offset, frequency])
        inputs = self._from_clock @ clock + self._from_steer
        return -(self._steer[:2] @ clock + self._through_controller(inputs, step))

    def gain_to_clock(self, angles: Array) -> Array:
        """Return |T| at angles in radians a reading."""
        model, count = self._model, len(self._model.steps)
        waves = np.exp(1j * np.outer(np.arange(count), angles))  # at each reading of a period
        inputs = self._from_errors @ waves
        asked = self._steer[-1] + self._through_controller(inputs, np.expm1(1j * count * angles))
        steer = asked / (1 + self.open_loop(count * angles))
        # The part of the steers that is at the wave's own frequency.
        steer *= waves.conj().mean(axis=0) if model.holds else 1 / count
        step = np.expm1(1j * angles)
        to_offset, to_frequency = model.knob
        return np.abs(steer * (to_offset + to_frequency / step) / step)

    def _through_controller(self, inputs: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Return the steer that comes of inputs to the controller's states; `step` is z − 1."""
        memory = inputs.copy()
        for i in reversed(range(len(memory))):
            memory[i] += self._triangle[i, i + 1 :] @ memory[i + 1 :]
            memory[i] /= step - self._triangle[i, i]
        return self._output @ memory
