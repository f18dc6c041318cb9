"""The best accuracy that any causal linear policy can reach from offset readings.

Such a policy leaves the offset S(z) × (clock − reference) − (1 − S(z)) × reading error, with
S = (1 − z⁻¹)² Q(z). The delay fixes Q's first terms, and the rest are free. The offset's
variance and every Allan variance are quadratic in them, so the problem is convex. Q is expanded
in an orthonormal basis with poles at all time scales, which serves slow loops as well as fast,
and the problem is solved through its dual.
"""

import math

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import wrightomega

from ..analysis.linear_model import require_short_delay
from ..analysis.stationary import MULTIPLES, unit_noise
from ..model import Clock, Loop
from ..simulation.kalman import steady_gain
from ..units import Array

_HOPELESS = 1e4  # a hump that costs more than this factor in accuracy is out of reach


class Bound:
    """The quadratic forms of one loop, in the vector (1, free coefficients)."""

    def __init__(self, loop: Loop) -> None:
        require_short_delay(loop)
        first, second = steady_gain(loop) * [1, loop.interval]
        bandwidth = min(second / first, math.sqrt(second), 1 / (1 + loop.delay))
        multiples = MULTIPLES[max(1e4, 100 / bandwidth) >= MULTIPLES]
        angles, widths = _grid(1e-4 / multiples[-1], min(0.01, 0.3 / (1 + loop.delay)))
        reference = loop.reference or Clock()
        own, other = (_spectrum(loop, c, angles) * widths for c in (loop.clock, reference))
        reading = loop.measurement_noise**2 * widths

        # S, then 1 − S: a row for each angle, a column for each element of the vector.
        passed = _basis(angles, loop.delay, bandwidth / 2000)
        copied = np.eye(1, passed.shape[1]) - passed
        weighted = _stack(
            passed * np.sqrt(own + other)[:, None], copied * np.sqrt(reading)[:, None]
        )
        change, self._least = _whiten(weighted)
        passed, copied = passed @ change, copied @ change

        kernels = _allan_kernels(multiples, angles, widths)
        spans = (multiples * loop.interval) ** 2  # a drift's second difference, per unit drift
        free = kernels @ own + (loop.clock.drift * spans) ** 2
        # In the long run any loop copies the reference, so no hump is lower than this.
        self._floor = math.sqrt((kernels @ other + (reference.drift * spans) ** 2)[-1] / free[-1])
        size = passed.shape[1]
        self._forms = np.zeros((len(multiples), size * size))
        for part in np.array_split(np.arange(len(angles)), 10):
            roots = np.sqrt([own[part], (other + reading)[part]])[:, :, None]
            rows = roots * [passed[part], copied[part]]
            rows = np.concatenate([rows.real, rows.imag]).transpose(1, 0, 2)
            outer = rows.transpose(0, 2, 1) @ rows
            self._forms += kernels[:, part] @ outer.reshape(len(part), -1)
        self._forms[:, 0] += (reference.drift * spans) ** 2
        self._forms = (self._forms / free[:, None]).reshape(-1, size, size)

    def accuracy(self, hump: float) -> float:
        """Return the least standard deviation of the offset in s, or inf if out of reach."""
        if hump < self._floor:
            return math.inf
        # Maximise the dual over positive multipliers by Newton's method, inside a log barrier.
        count = len(self._forms)
        weights, barrier = np.full(count, 1 / count), 1 / count
        value, slope, curvature = self._dual(weights, hump)
        for _ in range(300):
            gradient = weights * slope + barrier
            hessian = curvature * np.outer(weights, weights)
            hessian += np.diag(np.maximum(barrier, -weights * slope))
            step = np.linalg.solve(hessian, gradient)
            moved = None
            if gradient @ step >= 0.1 * barrier:
                moved = self._line_search(weights, step, hump, barrier, value)
            if moved:
                weights, (value, slope, curvature) = moved
            elif barrier * count < 1e-6 * value:
                return self._least * math.sqrt(max(value, 1.0))
            else:
                barrier /= 10
            if value > _HOPELESS**2:
                return math.inf
        raise ValueError(f"the bound did not converge at a hump of {hump:g}: try a larger one")

    def _line_search(
        self, weights: Array, step: Array, hump: float, barrier: float, value: float
    ) -> tuple[Array, tuple[float, Array, Array]] | None:
        """Take a relative step that gains, or return None if rounding leaves none."""
        step = step * 0.95 / max(-step.min(), 0.95)
        for _ in range(12):
            trial = self._dual(weights * (1 + step), hump)
            if trial[0] + barrier * np.log1p(step).sum() > value:
                return weights * (1 + step), trial
            step /= 2
        return None

    def _dual(self, weights: Array, hump: float) -> tuple[float, Array, Array]:
        """Return the dual function, its gradient and minus its Hessian."""
        total = np.eye(self._forms.shape[1]) + np.tensordot(weights, self._forms, 1)
        factor = cho_factor(total[1:, 1:], check_finite=False)
        best = np.concatenate([[1.0], -cho_solve(factor, total[1:, 0], check_finite=False)])
        pulls = self._forms @ best
        slope = pulls @ best - hump**2
        curvature = 2 * pulls[:, 1:] @ cho_solve(factor, pulls[:, 1:].T, check_finite=False)
        return best @ best + weights @ slope, slope, curvature


def _grid(lowest: float, widest: float) -> tuple[Array, Array]:
    """Return angles up to π, 1 % apart but at most `widest`, and their weights in a mean."""
    ratio = 0.01
    ends = [math.log(angle) / ratio + angle / widest for angle in (lowest, math.pi)]
    steps = np.arange(ends[1] - 0.5, ends[0], -1.0)
    angles = widest / ratio * wrightomega(ratio * steps + math.log(ratio / widest)).real
    return angles, 1 / (1 / (ratio * angles) + 1 / widest) / math.pi


def _spectrum(loop: Loop, clock: Clock, angles: Array) -> Array:
    """Return the two-sided spectrum of a free clock's phase, in s² a step."""
    a, g = unit_noise(loop, clock)
    identity = np.eye(len(a))
    shifted = np.expm1(1j * angles)[:, None, None] * identity - (a - identity)
    return np.sum(np.abs(np.linalg.solve(shifted, g[None])[:, 0]) ** 2, axis=1)


def _basis(angles: Array, delay: int, slowest: float) -> np.ndarray:
    """Return S for the forced terms of Q, and then for each Takenaka–Malmquist function."""
    lag = np.exp(-1j * angles)
    columns = [np.polyval(np.arange(delay + 1, 0, -1), lag)]
    rates = np.geomspace(1, slowest, math.ceil(math.log(slowest) / math.log(0.8)))
    allpass = lag ** (delay + 1)
    for pole in [*np.zeros(24), *np.exp(-rates)]:
        columns.append(allpass * math.sqrt(1 - pole**2) / (1 - pole * lag))
        allpass = allpass * (lag - pole) / (1 - pole * lag)
    return np.column_stack(columns) * np.expm1(-1j * angles)[:, None] ** 2


def _stack(*blocks: np.ndarray) -> Array:
    return np.vstack([part for block in blocks for part in (block.real, block.imag)])


def _whiten(weighted: Array) -> tuple[Array, float]:
    """Find coordinates in which |weighted @ vector|² is least² × (1 + |free coefficients|²)."""
    norms = np.linalg.norm(weighted[:, 1:], axis=0)
    left, singular, right = np.linalg.svd(weighted[:, 1:] / norms, full_matrices=False)
    kept = singular > 1e-12 * singular[0]
    directions = right[kept].T / singular[kept] / norms[:, None]
    centre = np.concatenate([[1.0], -directions @ (left[:, kept].T @ weighted[:, 0])])
    least = float(np.linalg.norm(weighted @ centre))
    return np.column_stack([centre, np.vstack([np.zeros(kept.sum()), least * directions])]), least


def _allan_kernels(multiples: np.ndarray, angles: Array, widths: Array) -> Array:
    """Return |1 − z⁻ᵐ|⁴, fading to its mean of 6 where the grid is too coarse to follow it."""
    resolved = np.exp(-((np.outer(multiples, widths * math.pi) / 1.2) ** 8))
    return 16 * np.sin(np.outer(multiples, angles) / 2) ** 4 * resolved + 6 * (1 - resolved)
