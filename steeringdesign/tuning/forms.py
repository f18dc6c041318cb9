"""The offset's variance and the Allan variances, as quadratic forms in a policy's coefficients.

Every stable loop has S = S₀ Q, where S₀ is one such loop's S, and Q is stable. The delay fixes
Q's first terms, and the rest are free. They are expanded in an orthonormal basis with poles at
all time scales, which serves slow loops as well as fast.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..model import Loop
from ..units import Array
from .spectra import spectra_of

_SLOWEST_POLE = 2000  # its time constant, as a multiple of the loop's
_POLE_RATIO = 0.8
_PURE_DELAYS = 24


@dataclass(frozen=True)
class Forms:
    """Matrices M that give a variance as vᵀ M v, where v is (1, the free coefficients).

    `offset` gives the offset's variance in units of `scale` s². `allan` has a matrix for each
    averaging time, which gives the steered Allan variance over the free clock's.
    """

    offset: Array
    allan: Array
    scale: float


def quadratic_forms(loop: Loop, time_constant: float, longest: float) -> Forms:
    """Build the forms around a time constant, up to an averaging time; both are in intervals."""
    slowest = _SLOWEST_POLE * time_constant
    spectra = spectra_of(loop, slowest, longest)
    offset, clock = spectra.offset, spectra.clock

    # S and T: a row for each angle, a column for each element of v.
    passed = _basis(spectra.angles, loop.delay, time_constant, slowest)
    copied = np.eye(1, passed.shape[1]) - passed

    # Change to coordinates in which the forms have a like size, or rounding would swamp some.
    scale = spectra.variance(copied[:, 0], passed[:, 0])
    mean_kernel = spectra.kernels.mean(axis=0)
    passed_rows = _weighted(passed, offset.passed / scale + mean_kernel * clock.passed)
    copied_rows = _weighted(copied, offset.copied / scale + mean_kernel * clock.copied)
    change = _whitening(np.vstack([passed_rows, copied_rows]))
    passed, copied = passed @ change, copied @ change

    offset_rows = np.vstack([_weighted(passed, offset.passed), _weighted(copied, offset.copied)])
    clock_rows = np.vstack([_weighted(passed, clock.passed), _weighted(copied, clock.copied)])
    allan = _sum_over_angles(spectra.kernels, clock_rows)
    allan[:, 0, 0] += spectra.drift_ratios
    return Forms(offset_rows.T @ offset_rows / scale, allan, scale)


def _basis(angles: Array, delay: int, time_constant: float, slowest: float) -> np.ndarray:
    """Return S for the fixed terms of Q, and then for each Takenaka–Malmquist function."""
    lag = np.exp(-1j * angles)  # z⁻¹

    def factor(rate: float) -> np.ndarray:
        """Return 1 − p z⁻¹ for the pole p = exp(−rate), without losing digits near 1."""
        return -np.expm1(-rate - 1j * angles)

    nominal = (factor(0) / factor(1 / time_constant)) ** 2  # S₀, of a critically damped loop
    # Until a reading can act S is 1, so Q starts as the series of 1 / S₀ does.
    gap = -math.expm1(-1 / time_constant)
    fixed = [1.0, *(2 * gap + (k - 1) * gap**2 for k in range(1, delay + 1))]
    columns = [np.polynomial.polynomial.polyval(lag, fixed)]
    columns += [lag ** (delay + 1 + k) for k in range(_PURE_DELAYS)]

    allpass = lag ** (delay + 1 + _PURE_DELAYS)
    count = math.ceil(math.log(slowest) / -math.log(_POLE_RATIO))
    for rate in np.geomspace(1, 1 / slowest, count):
        denominator = factor(rate)
        columns.append(allpass * math.sqrt(-math.expm1(-2 * rate)) / denominator)
        allpass = allpass * lag * denominator.conj() / denominator
    return nominal[:, None] * np.column_stack(columns)


def _weighted(responses: np.ndarray, variances: Array) -> Array:
    """Return real rows R such that |R v|² is the sum of variance × |response v|² over angles."""
    scaled = responses * np.sqrt(variances)[:, None]
    return np.vstack([scaled.real, scaled.imag])


def _whitening(rows: Array) -> Array:
    """Find coordinates for v in which |rows v|² is a constant plus |free coefficients|²."""
    norms = np.linalg.norm(rows[:, 1:], axis=0)
    left, singular, right = np.linalg.svd(rows[:, 1:] / norms, full_matrices=False)
    kept = singular > 1e-12 * singular[0]
    directions = right[kept].T / singular[kept] / norms[:, None]
    centre = -directions @ (left[:, kept].T @ rows[:, 0])
    return np.block([[np.eye(1, 1 + kept.sum())], [centre[:, None], directions]])


def _sum_over_angles(kernels: Array, rows: Array) -> Array:
    """Return Rᵀ diag(kernel) R for each kernel, where the rows R repeat its angles in blocks."""
    count, size = kernels.shape[1], rows.shape[1]
    by_angle = rows.reshape(-1, count, size).transpose(1, 0, 2)
    row, column = np.triu_indices(size)  # the results are symmetric
    half = np.zeros((len(kernels), len(row)))
    for part in np.array_split(np.arange(count), 20):  # all at once would take too much memory
        products = by_angle[part].transpose(0, 2, 1) @ by_angle[part]
        half += kernels[:, part] @ products[:, row, column]
    total = np.empty((len(kernels), size, size))
    total[:, row, column] = total[:, column, row] = half
    return total
