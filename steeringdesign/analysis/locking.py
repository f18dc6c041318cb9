"""How long a loop takes to lock: until its noise-free offset stays within three accuracies.

The loop is run without noise, but with its limits, its acquisition, and the filters that its noise
calls for. A linear policy's slowest mode can outlast any run. So once the loop is linear, its state
s is handed to linear theory, which carries it on as s ← A s, in ever longer strides.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..estimators import difference, kalman
from ..estimators.filtering import steady_filter
from ..linear_theory.model import LinearModel, form_of
from ..linear_theory.stationary import dead_band, mean_states
from ..model import Clock, Loop
from ..model.loop import LIMITS, difference_clock, steering_period, without_noise
from ..model.state_space import OFFSET
from ..policies import Policy
from ..simulation import acquisition
from ..simulation.engine import Engine
from ..simulation.noise import draw
from ..simulation.step import Paths, States
from ..units import Array, format_duration, format_offset, significant

LOCK_BAND = 3.0  # times the accuracy

# The lengths of the runs, in intervals. Each is four times the last.
_SHORTEST_RUN = 2**8
_USUAL_LONGEST_RUN = 2**20
_LONGEST_RUN = 2**22  # where the limits alone make the pull-in long
_TIME_CONSTANTS = 20  # after which a mode has died out
_STRIDES = 128  # of one length, so that a time from theory is right to 1 %

# The start for which `tune` and `design` state a lock time.
_STARTING_OFFSET = 100.0  # innovations, at least
_STARTING_STEERS = 10.0  # in which the frequency error would add as much again
_STEERS_TO_STOP = 30.0  # at most, under `max_step`
_LARGEST_FREQUENCY = 1e-5  # the error of a plain crystal


class Start(NamedTuple):
    """An offset in s, and a fractional frequency error."""

    offset: float
    frequency: float


def lock_time(
    loop: Loop, policy: Policy, start: Start, accuracy: float, model: LinearModel | None
) -> float:
    """Return the lock time in s, or inf. `model` is the loop's linear theory, if it has any."""
    loop = loop.replace(initial_offset=start.offset, initial_frequency=start.frequency)
    # Without noise to dither it, a rounded command can stop short of zero.
    band = LOCK_BAND * math.hypot(accuracy, dead_band(model) if model is not None else 0.0)
    exact = model if form_of(loop, policy) is not None else None  # sliding mode's is approximate
    if exact is not None and exact.form.takes_readings and _is_linear(loop):
        state = np.zeros(len(exact.matrix))
        state[:2] = start.offset, start.frequency * loop.interval
        return _intervals_outside(exact, state, band) * loop.interval

    engine = Engine(loop, policy)
    settling = _TIME_CONSTANTS * model.regulator.slowest() if model is not None else 0.0
    waiting = model.waiting if model is not None else 0
    is_long = 10 * least_lock_time(loop, start) > _USUAL_LONGEST_RUN * loop.interval
    longest = _LONGEST_RUN if is_long else _USUAL_LONGEST_RUN
    length, earlier_cuts = _SHORTEST_RUN, 0
    while True:
        # So that the model's clock ends at a steer.
        steps = waiting + loop.readings_per_steer * math.ceil(length / loop.readings_per_steer)
        paths, states = engine.run_to_end(draw(without_noise(loop), steps, [0]))
        if paths.stopped[0]:
            return math.inf
        outside = np.flatnonzero(np.abs(paths.offset[0]) > band)
        locked = int(outside[-1]) + 1 if len(outside) else 0
        has_stayed = locked <= steps / 2
        if has_stayed and steps >= settling:
            return locked * loop.interval

        is_last = length >= longest
        is_acquiring = acquisition.is_acquiring(engine.setup.acquisition, states.memory[0])
        has_gone_linear = paths.saturations[0] == earlier_cuts and not is_acquiring
        # Theory knows nothing of a Kalman filter's gentle start, so that is run for longest.
        if exact and has_gone_linear and (is_last or has_stayed and exact.form.takes_readings):
            later = _intervals_outside(*_carried_on(exact, paths, states), band)
            if not later:
                return locked * loop.interval
            if is_last or not loop.acquisition:  # which might step in before then
                return (steps - waiting + later) * loop.interval
        elif is_last:
            return locked * loop.interval if has_stayed else math.inf
        length, earlier_cuts = 4 * length, paths.saturations[0]


def least_lock_time(loop: Loop, start: Start) -> float:
    """Return about the least time in s that the actuator's limits allow, whatever the policy."""
    offset, frequency = abs(start.offset), abs(start.frequency)
    time = 0.0
    if loop.max_step:  # bang-bang's time, from a start that moves away
        rate = loop.max_step / steering_period(loop)
        time += (frequency + 2 * math.sqrt(rate * offset + frequency**2 / 2)) / rate
    if loop.max_correction and loop.max_correction > frequency:
        time += offset / (loop.max_correction - frequency)
    return time


def typical_start(loop: Loop) -> Start:
    """Choose a start in round numbers that is far off for this loop, yet within its limits."""
    innovation = math.sqrt(steady_filter(loop).variance)
    offset = 10.0 ** math.ceil(math.log10(_STARTING_OFFSET * innovation))
    frequency = min(
        offset / (_STARTING_STEERS * steering_period(loop)),
        _STEERS_TO_STOP * (loop.max_step or math.inf),
        (loop.max_correction or math.inf) / 2,
        _LARGEST_FREQUENCY,
    )
    return Start(offset, significant(frequency, 1))


def describe_lock(start: Start, time: float, wait: float = 0.0) -> str:
    """Say how long a loop takes to lock from a start. The `time` includes a device's `wait`."""
    outcome = "never locks"
    if math.isfinite(time):
        outcome = f"locks in {format_duration(time, digits=2)}"
    text = (
        f"From {format_offset(start.offset)} and a frequency error of {start.frequency:.2g}, "
        f"it {outcome}."
    )
    if wait and math.isfinite(time):
        text += (
            f" That includes a wait of {format_duration(wait, digits=2)} before the device first "
            "steers, as its integral constant is small. The rest is approximate, since the device "
            "measures the frequency meanwhile, and may step the clock."
        )
    return text


def _is_linear(loop: Loop) -> bool:
    return not (loop.acquisition or any(getattr(loop, name) for name in LIMITS))


def _carried_on(model: LinearModel, paths: Paths, states: States) -> tuple[LinearModel, Array]:
    """Return the model that carries a noise-free run on, and the run's end as its state.

    The run delays the readings, and the model the steers. So the model's clock is the run's of
    `waiting` intervals ago, and the commands since then are still on their way to it.
    """
    loop, memory = model.loop, states.memory[0]
    then = paths.command.shape[1] - model.waiting
    clock = np.array([paths.offset[0, then], paths.frequency[0, then]])
    coming = paths.command[0, then:].copy()
    drift = difference_clock(loop).drift
    against_drift, resting = kalman.against_unit_drift(loop, model.form.knob)
    if model.estimator.PREDICTS:  # without noise, its estimate is the true state
        clock -= drift * np.array(resting)
        model = replace(model, loop=model.regulator.loop.replace(clock=Clock(), reference=None))
    elif loop.acquisition:  # the model counts the feedforward with the drift
        coming[:: 1 if model.holds else loop.readings_per_steer] -= drift * against_drift

    wanted = memory["wanted"] - (drift * against_drift if model.holds and loop.acquisition else 0)
    state = [
        clock * [1, loop.interval],
        [memory["estimator"]["used"]] if model.estimator is difference else [],
        states.policy[0],
        [wanted * model.steer_per_command] if model.keeps_wanted else [],
        coming[::-1] * model.steer_per_command,
    ]
    return model, np.concatenate(state)


def _intervals_outside(model: LinearModel, state: Array, band: float) -> float:
    """Return the intervals, from a steer on, until a linear loop's offset stays within a band."""
    means = mean_states(model)
    lowest, highest = means[:, OFFSET].min(), means[:, OFFSET].max()
    if max(-lowest, highest) >= band:
        return math.inf
    transient = state - means[0]
    matrix, stride = model.matrix, model.loop.readings_per_steer
    now = locked = 0
    while now < 3 * _TIME_CONSTANTS * model.slowest():  # a start may be 10²⁰ accuracies off
        for _ in range(_STRIDES):
            now += stride
            if transient[OFFSET] + highest > band or transient[OFFSET] + lowest < -band:
                locked = now
            transient = matrix @ transient
        if now >= 2 * _STRIDES * stride:
            matrix, stride = matrix @ matrix, 2 * stride
    return float(locked)
