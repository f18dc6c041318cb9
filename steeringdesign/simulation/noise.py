"""The random part of a run, drawn once and shared by every policy."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from .._jit import compiled, inlined
from ..metrics.hump import hump_sums
from ..model import Loop
from ..model.clock import is_noisy
from ..model.loop import difference_clock
from ..model.noises import parts_of
from ..model.parts import Part
from ..model.state_space import FREQUENCY, LAGS, OFFSET, StateSpace, assemble
from ..units import Array

_STARTING_STREAM = (3,)  # for the lags' first values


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

    @cached_property
    def free_sums(self) -> Array:
        """Each run's sums for the free clock's oADEV, against which a hump is measured."""
        return hump_sums(self.free_phase)


def divergence_bound(reach: float) -> float:
    """Return the offset that counts as divergence, where an unsteered clock gets to `reach`."""
    return max(1.0, 100 * reach)


def has_hump(loop: Loop) -> bool:
    """Tell whether the free-running clock has an Allan deviation to compare with."""
    return is_noisy(loop.clock) or loop.clock.drift != 0


@dataclass(frozen=True)
class _Source:
    """The clock, the reference or the readings: its parts, their model, and its matrices."""

    parts: list[Part]
    model: StateSpace
    matrices: np.ndarray


def draw(loop: Loop, steps: int, seeds: Sequence[int]) -> Disturbance:
    """Draw the noise of one run for each seed."""
    sources, runs = _sources(loop), len(seeds)
    kicks = np.empty((runs, steps, 2))
    phases = {"clock": np.empty((runs, steps + 1)), "reference": np.zeros((runs, steps + 1))}
    errors = np.empty((runs, steps + 1 if "readings" in sources else 0))
    room = np.empty((steps + 1) * max(len(one.model.reading_noise) for one in sources.values()))
    streams = _Streams()

    for run, seed in enumerate(seeds):
        for name, source in sources.items():
            shape = (len(source.model.reading_noise), steps + (name == "readings"))
            normals = room[: shape[0] * shape[1]].reshape(shape)
            streams.fill(normals, seed, source.parts)
            state = source.model.mean.copy()
            if name == "readings":
                state[LAGS] += streams.under_way(source.model.prior[LAGS, LAGS], seed)
                _run_readings(source.matrices, state, normals, errors[run])
                continue
            if name == "clock":
                state[:2] = loop.initial_offset, loop.initial_frequency
            is_reference = name == "reference"
            _run_clock(source.matrices, state, normals, is_reference, kicks[run], phases[name][run])
    bound = divergence_bound(_reach(loop, steps))
    return Disturbance(kicks, errors, phases["clock"], phases["reference"], bound)


@lru_cache(maxsize=16)
def _sources(loop: Loop) -> dict[str, _Source]:
    sources = {}
    for name in ("clock", "reference", "readings"):
        if parts := [part for part in parts_of(loop) if part.source == name]:
            model = assemble(parts, loop.interval, reference=1.0).with_whole_frequency()
            sources[name] = _Source(parts, model, _as_record(model))
    return sources


def _as_record(model: StateSpace) -> np.ndarray:
    """Put a model's matrices in a record, whose sizes the compiler can count on."""
    driver = np.abs(model.noise).argmax(axis=1)  # each lag's one normal
    fields = {
        "transition": model.transition,
        "noise": model.noise,
        "reading": model.reading,
        "reading_noise": model.reading_noise,
        "driver": driver.astype(np.uint64),
        "pole": model.transition.diagonal(),
        "renewal": model.noise[np.arange(len(driver)), driver],
    }
    record = np.zeros(1, [(name, value.dtype, value.shape) for name, value in fields.items()])
    for name, value in fields.items():
        record[name] = value
    return record


class _Streams:
    """The streams of random numbers that belong to each seed."""

    def __init__(self) -> None:
        # One generator serves them all, because Numba is slow to adopt a new one.
        self._generator = np.random.Generator(np.random.PCG64(0))
        self._current: tuple[int, tuple[int, ...]] | None = None
        self._paused: dict[Any, Any] = {}

    def fill(self, normals: Array, seed: int, parts: Sequence[Part]) -> None:
        """Fill each part's rows from its own stream."""
        row = 0
        for part in parts:
            if part.normals:
                self._select(seed, part.stream)
                _fill(self._generator, normals, tuple(range(row, row + part.normals)))
                row += part.normals

    def under_way(self, covariance: Array, seed: int) -> Array:
        """Draw lags from their long-run spread: a receiver wandered before the run began."""
        if not covariance.size:
            return np.empty(0)
        self._select(seed, _STARTING_STREAM)
        return np.linalg.cholesky(covariance) @ self._generator.standard_normal(len(covariance))

    def _select(self, seed: int, stream: tuple[int, ...]) -> None:
        """Go on with a stream from where it was left, or else from its start."""
        if self._current == (seed, stream):
            return
        bits = self._generator.bit_generator
        if self._current is not None and self._current[0] == seed:
            self._paused[self._current] = bits.state
        self._current = (seed, stream)
        paused = self._paused.pop(self._current, None)
        bits.state = paused or np.random.PCG64(np.random.SeedSequence(seed, spawn_key=stream)).state


def _reach(loop: Loop, steps: int) -> float:
    span = steps * loop.interval
    clocks = span * float(difference_clock(loop).allan_deviation(span))
    readings = loop.measurement_noise + sum(rms for rms, _ in loop.measurement_wander)
    return clocks + readings + abs(loop.initial_offset) + abs(loop.initial_frequency) * span


@compiled
def _fill(generator: np.random.Generator, normals: Array, rows: tuple[int, ...]) -> None:
    """Draw the same normals as NumPy would, in half its time, into some rows, step by step."""
    for step in range(normals.shape[1]):
        for row in rows:
            normals[np.uint64(row), step] = generator.standard_normal()


@partial(compiled, _nrt=False)
def _run_clock(
    matrices: np.ndarray,
    state: Array,
    normals: Array,
    is_reference: bool,
    kicks: Array,
    phase: Array,
) -> None:
    """Run a clock freely into `phase`. Its kicks are the offset's, or a reference's subtract."""
    transition, noise = matrices[0]["transition"], matrices[0]["noise"]
    size, columns = noise.shape
    interval, offset, frequency = transition[OFFSET, FREQUENCY], state[OFFSET], state[FREQUENCY]
    phase[0] = offset
    for step in range(normals.shape[1]):
        phase_kick = frequency_kick = 0.0
        for column in range(columns):
            phase_kick += noise[OFFSET, column] * normals[column, step]
            frequency_kick += noise[FREQUENCY, column] * normals[column, step]
        for lag in range(2, size):
            phase_kick += transition[OFFSET, lag] * state[lag]
            frequency_kick += transition[FREQUENCY, lag] * state[lag]
            state[lag] = _next_lag(matrices[0], state, normals[:, step], lag)
        offset += interval * frequency + phase_kick
        frequency += frequency_kick
        phase[step + 1] = offset
        if is_reference:
            kicks[step, OFFSET] -= phase_kick
            kicks[step, FREQUENCY] -= frequency_kick
        else:
            kicks[step, OFFSET] = phase_kick
            kicks[step, FREQUENCY] = frequency_kick


@partial(compiled, _nrt=False)
def _run_readings(matrices: np.ndarray, state: Array, normals: Array, errors: Array) -> None:
    """Run the readings' error into `errors`."""
    model = matrices[0]
    size, columns = model["noise"].shape
    for step in range(normals.shape[1]):
        error = 0.0
        for column in range(columns):
            error += model["reading_noise"][column] * normals[column, step]
        for lag in range(2, size):
            error += model["reading"][lag] * state[lag]
            state[lag] = _next_lag(model, state, normals[:, step], lag)
        errors[step] = error


@inlined
def _next_lag(model: Any, state: Array, normals: Array, lag: int) -> float:
    renewal = model["renewal"][lag] * normals[model["driver"][lag]]
    return model["pole"][lag] * state[lag] + renewal
