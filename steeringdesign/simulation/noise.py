"""The random part of a run, drawn once and shared by every policy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._jit import compiled
from ..model import Clock, Loop, flicker, matrices
from ..model.clock import is_noisy
from ..model.loop import difference_clock
from ..units import Array

# Each later noise has a stream of its own, so that switching it on changes no other.
_READING_STREAM, _FLICKER_STREAMS = 0, (1, 2)


@dataclass(frozen=True)
class Disturbance:
    """What acts on a loop from outside, a row for each run.

    `kicks` (runs, steps, 2) is each interval's change to offset and frequency beyond A X + C U.
    `errors` is added to the readings, NaN for a missed one, and has no columns if there are
    none. The phases are those of the two unsteered clocks, in s. An offset beyond `bound`
    counts as divergence.
    """

    kicks: Array
    errors: Array
    free_phase: Array
    reference_phase: Array
    bound: float


def divergence_bound(reach: float) -> float:
    """Return the offset that counts as divergence, where an unsteered clock gets to `reach`."""
    return max(1.0, 100 * reach)


def draw(loop: Loop, steps: int, seeds: Sequence[int]) -> Disturbance:
    """Draw the noise of one run for each seed."""
    kicks = np.empty((len(seeds), steps, 2))
    free, reference = np.empty((len(seeds), steps + 1)), np.zeros((len(seeds), steps + 1))
    errors = np.empty((len(seeds), steps + 1 if loop.measurement_noise else 0))
    clocks = [loop.clock] if loop.reference is None else [loop.clock, loop.reference]
    shapes = [_shape(loop, clock) for clock in clocks]
    starts = [(loop.initial_offset, loop.initial_frequency), (0.0, 0.0)]
    generator = np.random.Generator(np.random.PCG64(0))
    normals, extra = np.empty((len(clocks), steps, 2)), np.empty(steps)

    for run, seed in enumerate(seeds):
        _restart(generator, seed)
        _fill(generator, normals.reshape(-1))
        for i, clock in enumerate(clocks):
            if clock.flicker_fm:
                _restart(generator, seed, _FLICKER_STREAMS[i])
                _fill(generator, extra)
            _integrate(
                normals[i], shapes[i], extra, flicker.POLES, flicker.WEIGHTS, flicker.DIRECT,
                clock.flicker_fm, loop.interval, *starts[i], i,
                kicks[run], (free, reference)[i][run],
            )  # fmt: skip
        if loop.measurement_noise:
            _restart(generator, seed, _READING_STREAM)
            _fill(generator, errors[run])
    errors *= loop.measurement_noise
    return Disturbance(kicks, errors, free, reference, divergence_bound(_reach(loop, steps)))


def has_hump(loop: Loop) -> bool:
    """Tell whether the free-running clock has an Allan deviation to compare with."""
    return is_noisy(loop.clock) or loop.clock.drift != 0


def _reach(loop: Loop, steps: int) -> float:
    span = steps * loop.interval
    wander = span * float(difference_clock(loop).allan_deviation(span)) + loop.measurement_noise
    return wander + abs(loop.initial_offset) + abs(loop.initial_frequency) * span


def _shape(loop: Loop, clock: Clock) -> Array:
    """Return the matrix that turns (normal, normal, 1) into an interval's kick."""
    tau = loop.interval
    covariance = matrices.noise_covariance(
        tau, clock.white_fm, clock.random_walk_fm, loop.discretization
    )
    drift = clock.drift * matrices.input_vector(tau, "drift")
    return np.column_stack([matrices.noise_factor(covariance), drift])


def _restart(generator: np.random.Generator, seed: int, *stream: int) -> None:
    # One generator serves every seed, because Numba is slow to adopt a new one.
    source = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=stream))
    generator.bit_generator.state = source.state


@compiled
def _fill(generator: np.random.Generator, out: Array) -> None:
    """Draw the same normals as NumPy would, in half its time."""
    for k in range(len(out)):
        out[k] = generator.standard_normal()


@compiled
def _integrate(
    normals: Array,
    shape: Array,
    flicker_normals: Array,
    poles: Array,
    weights: Array,
    direct: float,
    floor: float,
    interval: float,
    x: float,
    y: float,
    subtract: int,
    kicks: Array,
    phase: Array,
) -> None:
    """Run one clock freely into `phase`, and put its kicks into `kicks`, or `subtract` them."""
    lags, level = np.zeros(len(poles)), 0.0
    g11, g12, d1, g22, d2 = shape[0, 0], shape[0, 1], shape[0, 2], shape[1, 1], shape[1, 2]
    phase[0] = x
    for k in range(len(normals)):
        w1, w2 = g11 * normals[k, 0] + g12 * normals[k, 1] + d1, g22 * normals[k, 1] + d2
        if floor:
            # The part of flicker that the past foretells counts as the clock's frequency.
            before, level = level, 0.0
            for i in range(len(lags)):
                lags[i] = poles[i] * lags[i] + flicker_normals[k]
                level += weights[i] * lags[i]
            w1 += floor * direct * interval * flicker_normals[k]
            w2 += floor * (level - before)
        x, y = x + (interval * y + w1), y + w2
        phase[k + 1] = x
        if subtract:
            w1, w2 = kicks[k, 0] - w1, kicks[k, 1] - w2
        kicks[k, 0], kicks[k, 1] = w1, w2
