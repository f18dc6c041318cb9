"""A Kalman filter that watches a history: it estimates the clock, and says what does not fit.

The filter is told of the corrections. If they are what really moved the clock, each reading's
*surprise*, which is its innovation in standard deviations, is white noise of unit size.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..estimators import filtering, gate
from ..estimators.filtering import filter_model, steady_filter
from ..estimators.interface import Change
from ..model import Loop, matrices
from ..model.clock import is_noisy
from ..model.loop import difference_clock
from ..model.state_space import OFFSET
from ..records.gaps import present_indices
from ..units import Array
from .history import Past
from .plain import unpacked

FAR = 6.0  # standard deviations; Gaussian noise passes this about once in 500 million tries

_NO_LIMIT = 1e90  # standard deviations; a loop without noise cannot judge a reading
_FEWEST_WATCHED = 500  # epochs
_FORGOTTEN = 30  # of the filter's slowest time constant, after which its start has no effect
_RECENT = 100  # epochs, or
_RECENT_STEERS = 10
_RUNS = (3, 10, 30)  # lengths of a run of surprises that lean one way
_TOO_NOISY = 3.0  # times the model's innovations
_WRONG_SCALE = 0.75  # the least error in the corrections' effect that is not a wrong model's
_FEWEST_JUDGED = 10  # readings
_MEDIAN_SIZE = 0.6745  # of a unit normal


@dataclass(frozen=True)
class Watched:
    """The estimated `offset` in s and `free_frequency` at the steer, and what the readings showed.

    `surprises` has one for each of the last epochs, or NaN. `steering` is what the corrections
    alone would have added to each, and `innovation` is the newest reading's, s.
    """

    offset: float
    free_frequency: float
    surprises: Array
    steering: Array
    innovation: float
    is_stand_in: bool  # whether the noise was guessed from the readings, since the loop has none


class _Filter:
    """A gate's filter on the readings, and a copy of its gains on the corrections' phase alone."""

    def __init__(self, loop: Loop) -> None:
        self.has_noise = _has_noise(loop)
        limit = max(loop.outlier_limit or 0.0, FAR) if self.has_noise else _NO_LIMIT
        screen, blank = gate.prepare(loop.replace(outlier_limit=limit))
        assert screen is not None
        self.gate, self.memory = screen, unpacked(blank)
        # A gate expects a clock that is on time, but a history may start anywhere.
        self.memory["belief"] = self.belief = unpacked(filtering.blank_belief(filter_model(loop)))
        self.of_steering: Any = {"mean": [0.0] * len(self.belief["mean"])}
        self.innovation = math.nan

    def advance(self, steered: Change) -> None:
        """Move on by one interval, in which the corrections made this change."""
        gate.advance(self.gate, self.memory, steered)
        filtering.carry(self.gate.dynamics, self.of_steering["mean"])
        filtering.add_steer(self.of_steering, steered)

    def observe(self, reading: float) -> tuple[float, float]:
        """Take a reading; return its surprise and the corrections' part in it, or NaN."""
        dynamics, belief = self.gate.dynamics, self.belief
        self.innovation = reading - filtering.expected_reading(dynamics, belief["mean"])
        deviation = math.nan
        if self.has_noise and belief["stage"] == filtering.TRACKING and not self.memory["trials"]:
            deviation = math.sqrt(abs(filtering.innovation_variance(dynamics, belief)))

        if belief["stage"] == filtering.KNOWS_NOTHING:
            filtering.update(dynamics, belief, reading)
        else:
            gate.screen(self.gate, self.memory, reading)
        if belief["age"]:  # it was set aside
            return self.innovation / deviation, math.nan
        missed = filtering.correct(dynamics, belief["gain"], self.of_steering["mean"], 0.0)
        return self.innovation / deviation, -missed / deviation


def watch(history: Past, loop: Loop, knob: str) -> Watched:
    """Filter the latest readings that the loop's delay allows, and predict to the steer."""
    usable = history.readings[: len(history.readings) - loop.delay]
    newest = int(present_indices(usable)[-1])
    is_stand_in = not _has_noise(loop)
    if is_stand_in:
        loop = _with_stand_in_noise(loop, usable, history.totals)
    first = max(newest - _epochs_to_watch(loop), 0)
    readings = np.r_[usable[first:], np.full(loop.delay, np.nan)]
    totals = np.r_[
        history.totals[:1] if history.initial is None else history.initial, history.totals
    ]
    offset_per_frequency = float(np.divide(*matrices.input_vector(loop.interval, knob)))

    watcher = _Filter(loop)
    surprises, steering = np.full((2, len(readings)), np.nan)
    changes = np.diff(totals)[first:].tolist()
    for k, reading in enumerate(readings.tolist()):
        if k:
            watcher.advance(Change(changes[k - 1] * offset_per_frequency, changes[k - 1]))
        if not math.isnan(reading):
            surprises[k], steering[k] = watcher.observe(reading)

    state = np.array(watcher.belief["mean"])
    free_frequency = float(filter_model(loop).whole_frequency @ state - totals[-1])
    return Watched(
        float(state[OFFSET]), free_frequency, surprises, steering, watcher.innovation, is_stand_in
    )


def _has_noise(loop: Loop) -> bool:
    errors = loop.measurement_noise or loop.measurement_wander
    return bool(is_noisy(difference_clock(loop)) or errors)


def _with_stand_in_noise(loop: Loop, readings: Array, totals: Array) -> Loop:
    """Let each noise be as large as the free clock's second differences allow.

    That is enough to tell a gross fault, whichever noise the clock really has.
    """
    tau = loop.interval
    bends = np.diff(readings, 2) - tau * np.diff(totals)[: max(len(readings) - 2, 0)]
    bends = bends[~np.isnan(bends)][-_FEWEST_WATCHED:]
    if len(bends) < _FEWEST_JUDGED:
        return loop
    size = float(np.median(np.abs(bends))) / _MEDIAN_SIZE
    clock = replace(loop.clock, white_fm=size / math.sqrt(2 * tau), random_walk_fm=size / tau**1.5)
    return loop.replace(clock=clock, measurement_noise=size / math.sqrt(6))


def _epochs_to_watch(loop: Loop) -> int:
    slowest_pole = float(np.abs(np.linalg.eigvals(steady_filter(loop).error_dynamics())).max())
    memory = _FORGOTTEN / max(1 - slowest_pole, 1e-9)
    return max(math.ceil(memory), _FEWEST_WATCHED, _recent(loop))


def _recent(loop: Loop) -> int:
    return max(_RECENT, _RECENT_STEERS * loop.readings_per_steer)


def newest_surprise(watched: Watched, newest: int) -> float:
    """Return the size of the surprise so many epochs before the steer, over the usual one."""
    if math.isnan(watched.surprises[-1 - newest]):
        return 0.0
    return float(abs(watched.surprises[-1 - newest]) / _usual_size(watched.surprises[-_RECENT:]))


def _usual_size(surprises: Array) -> float:
    """Return 1, or more if the readings are plainly noisier than the model says."""
    known = surprises[~np.isnan(surprises)]
    if len(known) < _FEWEST_JUDGED:
        return 1.0
    return max(float(np.median(np.abs(known))) / _MEDIAN_SIZE, 1.0)


def effect_of_corrections(watched: Watched) -> float | None:
    """Return how many times their stated effect the corrections had, if that is plainly not 1.

    A real effect s times the stated one adds (s − 1) × `steering` to the surprises.
    """
    used = ~np.isnan(watched.surprises + watched.steering)
    surprises, steering = watched.surprises[used], watched.steering[used]
    if len(surprises) < _FEWEST_JUDGED or not steering.any():
        return None
    excess = steering @ surprises / (steering @ steering)
    if watched.is_stand_in and excess > 0:  # its filter is too quick, and that looks the same
        return None
    error = max(float(np.std(surprises - excess * steering)), 1.0) / np.linalg.norm(steering)
    return float(1 + excess) if abs(excess) > max(_WRONG_SCALE, FAR * error) else None


def first_unexplained(watched: Watched, loop: Loop) -> int | None:
    """Return how many epochs before the steer the recent readings left the model, if they did."""
    recent = watched.surprises[-_recent(loop) - loop.delay :]
    known = np.flatnonzero(~np.isnan(recent))
    usual = _usual_size(recent)
    if usual > _TOO_NOISY:
        return int(len(recent) - 1 - known[0])
    # One wild reading explains itself, so it counts for no more than FAR.
    clipped = np.clip(recent[known] / usual, -FAR, FAR)
    for length in _RUNS:
        if length > len(clipped):
            break
        leaning = np.abs(np.convolve(clipped, np.ones(length), "valid")) / math.sqrt(length)
        if leaning.max() > FAR:
            return int(len(recent) - 1 - known[np.argmax(leaning > FAR)])
    return None
