"""The hump: the largest ratio of a steered clock's oADEV to its free-running one."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..units import Array
from .allan import Integers, allan_variance, square_sums


def octave_multiples(longest: int, per_octave: int) -> Integers:
    """List averaging times in intervals: each one at first, then `per_octave` an octave.

    Past the first 2 × `per_octave` − 1, each is twice the one `per_octave` places before it.
    """
    octaves = 2 ** np.arange(max(1, int(longest).bit_length()))
    doubled = np.outer(octaves, np.arange(per_octave, 2 * per_octave)).ravel()
    multiples = np.concatenate([np.arange(1, per_octave), doubled])
    return multiples[multiples <= longest]


def settling(steps: int) -> int:
    """Count the steps that a long-run figure leaves out, as the loop is still locking on."""
    return steps // 10


@lru_cache(maxsize=16)
def measured_multiples(steps: int) -> Integers:
    """List the averaging times at which a run's hump is sought.

    They stop at a tenth of the run, beyond which a ratio of two estimates is mostly noise.
    """
    return octave_multiples(max(steps // 10, min(1, steps // 2)), 4)


def hump_sums(phases: Array) -> Array:
    """Return, for each row, sums whose ratios between runs are those of the Allan variances."""
    steps = phases.shape[1] - 1
    return square_sums(phases, measured_multiples(steps), settling(steps), True)


def hump_of(steered: Array, free: Array) -> float | None:
    """Return the hump from two sets of Allan variances, or None if the second is all zero."""
    usable = free > 0
    return float(np.sqrt(np.max(steered[usable] / free[usable]))) if usable.any() else None


def measured_hump(
    steered: Array, free: Array, breaks: NDArray[np.bool_] | None = None
) -> float | None:
    """Return the hump of a steered phase over the free-running phase of the same clock."""
    multiples, kept = measured_multiples(len(steered) - 1), slice(settling(len(steered) - 1), None)
    breaks = None if breaks is None else breaks[kept]
    return hump_of(*(allan_variance(x[kept], multiples, 1, breaks)[0] for x in (steered, free)))


def format_hump(hump: float | None) -> str:
    """Write a hump for a table."""
    return "undefined" if hump is None else f"{hump:.3f}"
