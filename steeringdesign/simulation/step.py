"""One interval of a steering loop: estimate, decide, limit, apply.

1. Estimate: the reading passes the delay line and the outlier gate, and reaches the estimator.
2. Decide: the policy's law turns the estimated offset and frequency into a command U.
   While the loop is pulling in, `acquisition` decides in its place.
3. Limit: the actuator rounds U to its resolution, and cuts it to its range.
4. Apply: the state X, offset and frequency, moves on as X ← A X + C U + noise.

`decide` does the first three in `choose`, and then moves the filters on to the next reading. That
is all that a live controller needs. `apply` does the last, and `repeat` runs both, step after step.
A law with state is kept from winding up against the limits by conditional integration, in `_ask`.

These functions run both compiled and as plain Python. They are given the estimator as a module,
such as `estimators.kalman`. The law is a function that `policies.laws` wraps round the policy's
`control_law`, or its `control_step` if it has state. `engine.Engine` chooses both.

References
----------
Bayat and Sanders, *Comparing sliding-mode, bang–bang and linear-quadratic-Gaussian for steering an
atomic clock* (2026), equation 13.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._jit import inlined
from ..estimators import Estimator, gate
from ..estimators.gate import Gate
from ..estimators.interface import Change, Estimate, Memory
from ..model import Loop, matrices
from ..units import Array
from . import acquisition
from .acquisition import Acquisition

Law = Callable[[float, float, Array, Array, float], float]
"""Takes offset, frequency, the policy's parameters, its state, and the time between calls."""


@inlined
def decide(
    estimator: Estimator,
    law: Law,
    parameters: Array,
    setup: Setup,
    state: State,
    reading: float,
    frequency: float,
) -> tuple[float, bool]:
    """Take this instant's reading, or NaN; return the command and whether a limit cut it.

    `frequency` is the true one, which only a simulation knows and only the "true_state" estimator
    uses. `parameters` are the policy's fields, in order.
    """
    command, was_cut = choose(estimator, law, parameters, setup, state, reading, frequency)
    move_on(estimator, setup, state, command, was_cut)
    return command, was_cut


@inlined
def choose(
    estimator: Estimator,
    law: Law,
    parameters: Array,
    setup: Setup,
    state: State,
    reading: float,
    frequency: float,
) -> tuple[float, bool]:
    """Estimate, decide and limit."""
    memory, actuator = state.memory, setup.actuator

    # Estimate.
    if setup.holds_readings:
        reading, frequency = _delay_reading(memory["delay"], state.line, reading, frequency)
    acquisition.observe(setup.acquisition, memory, reading)
    reading = gate.screen(setup.gate, memory["gate"], reading)
    estimator.observe(setup.estimator, memory["estimator"], reading, frequency)

    # Decide.
    steers = True
    if setup.readings_per_steer > 1:
        steers = memory["until_steer"] == 0
        memory["until_steer"] = (setup.readings_per_steer if steers else memory["until_steer"]) - 1
    if steers or setup.asks_every_reading:
        if not setup.asks_every_reading:
            memory["wanted"] = 0.0
        unseen = _unseen_change(memory["delay"])
        estimate = estimator.estimate(setup.estimator, memory["estimator"], unseen)
        is_acquiring = acquisition.is_acquiring(setup.acquisition, memory)
        if steers:
            _acquire(estimator, setup.acquisition, setup, state, unseen)
        if estimate.known and not is_acquiring:
            memory["wanted"] += _ask(law, parameters, setup, state, estimate)

    # Limit.
    command, was_cut = 0.0, False
    if steers or actuator.holds:
        command, was_cut = limit(actuator, memory["correction"], memory["wanted"])
        memory["correction"] = _corrected(actuator, memory["correction"], command)
        if setup.asks_every_reading:
            # What was rounded off is still owed. What was cut off is dropped, or it would wind up.
            memory["wanted"] = 0.0 if was_cut else memory["wanted"] - command
    return command, was_cut


@inlined
def move_on(
    estimator: Estimator, setup: Setup, state: State, command: float, was_cut: bool
) -> None:
    """Move the filters on by an interval, in which this command was applied."""
    memory, actuator = state.memory, setup.actuator
    # They are `delay` behind, so the command that they need is an old one.
    old_command = command
    if setup.is_delayed:
        old_command = _delay_command(actuator, memory["delay"], state.line, command)
    steered = _change_from(actuator, old_command)
    acquisition.advance(setup.acquisition, memory, steered, was_cut)
    gate.advance(setup.gate, memory["gate"], steered)
    estimator.advance(setup.estimator, memory["estimator"], steered)


@inlined
def _ask(law: Law, parameters: Array, setup: Setup, state: State, estimate: Estimate) -> float:
    """Return the law's command plus the estimator's feedforward, which cancels the drift.

    A law with state has anti-windup, by conditional integration. If a limit cuts the command, the
    law is asked again from its new state. Should that push further past the limit, the change of
    state is undone.
    """
    offset, frequency, interval = estimate.offset, estimate.frequency, setup.law_interval
    may_wind_up = len(state.policy) > 0 and setup.actuator.is_limited
    if may_wind_up:
        _copy(state.policy, state.spare[0])
    command = law(offset, frequency, parameters, state.policy, interval)
    if may_wind_up:
        wanted = state.memory["wanted"] + command + estimate.feedforward
        possible, was_cut = limit(setup.actuator, state.memory["correction"], wanted)
        if was_cut:
            _copy(state.policy, state.spare[1])
            again = law(offset, frequency, parameters, state.spare[1], interval)
            if (again - command) * (wanted - possible) > 0:
                _copy(state.spare[0], state.policy)
    return command + estimate.feedforward


@inlined
def _acquire(
    estimator: Estimator, stage: Acquisition | None, setup: Setup, state: State, unseen: Change
) -> None:
    """Put acquisition's part into a steer: the whole command, or else its feedforward."""
    if stage is None:
        return
    memory = state.memory
    if not acquisition.is_acquiring(stage, memory):
        feedforward = acquisition.feedforward(stage, memory)
        if not estimator.PREDICTS:
            memory["wanted"] += feedforward
        return
    memory["wanted"] = acquisition.pull_in(stage, memory, unseen)
    if not acquisition.is_acquiring(stage, memory):
        # The clock is now at rest, and a policy that starts from rest gives it no bump.
        for i in range(len(state.policy)):
            state.policy[i] = 0.0
        belief = memory["acquisition"]["gate"]["belief"]
        estimator.take_over(setup.estimator, memory["estimator"], belief)


@inlined
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def limit(actuator: Actuator, correction: float, wanted: float) -> tuple[float, bool]:
    """Round and cut a command, given the total correction so far; tell whether it was cut."""
    if not actuator.is_limited:
        return wanted, False
    command = wanted
    if actuator.quantum:
        command = np.rint(command / actuator.quantum) * actuator.quantum
    highest, lowest = actuator.largest_command, -actuator.largest_command
    if actuator.largest_correction < math.inf:
        room_above = (actuator.largest_correction - correction) / actuator.unit_change.frequency
        room_below = (actuator.largest_correction + correction) / actuator.unit_change.frequency
        highest, lowest = min(highest, room_above), max(lowest, -room_below)
    if command > highest:
        return highest, True
    if command < lowest:
        return lowest, True
    return command, False


@inlined
def apply(
    actuator: Actuator,
    offset: float,
    frequency: float,
    command: float,
    offset_kick: float,
    frequency_kick: float,
) -> tuple[float, float]:
    """Carry offset and frequency over one interval: X ← A X + C U + the clocks' own kicks."""
    steered = _change_from(actuator, command)
    return (
        offset + offset_kick + actuator.interval * frequency + steered.offset,
        frequency + frequency_kick + steered.frequency,
    )


# What a step is given: its constants and its state.


class Setup(NamedTuple):
    """The constants of one loop under one policy."""

    estimator: Any  # its settings
    gate: Gate | None
    acquisition: Acquisition | None
    actuator: Actuator
    readings_per_steer: int
    is_delayed: bool
    holds_readings: bool  # for the delay; False if they arrive that late
    asks_every_reading: bool  # whether the law runs between steers too, its commands adding up
    law_interval: float  # the time between calls of the law, s


class State(NamedTuple):
    """All that changes in one controller.

    `line` has a slot for each interval of the delay. `policy` is the policy's own state, and
    `spare` is room for two copies of it.
    """

    memory: Memory
    line: np.ndarray
    policy: Array
    spare: Array


def memory_type(parts: dict[str, np.ndarray]) -> np.dtype:
    """Return the layout of what a controller remembers, with a field for each of its `parts`."""
    return np.dtype([
        ("until_steer", np.int64),  # intervals
        ("wanted", float),  # the policy's command, before the limits
        ("correction", float),  # the total change of fractional frequency
        ("delay", DELAY_MEMORY),
        *((name, part.dtype) for name, part in parts.items()),
    ])  # fmt: skip


def is_ideal(setup: Setup) -> bool:
    """Tell whether a loop has no delay, schedule, limit, gate or acquisition."""
    return setup == as_ideal(setup)


@inlined
def as_ideal(setup: Setup) -> Setup:
    """Restate an ideal loop's setup in constants, so that the compiler drops unused branches."""
    actuator = setup.actuator
    return Setup(
        estimator=setup.estimator,
        gate=None,
        acquisition=None,
        actuator=Actuator(
            actuator.interval, actuator.unit_change, actuator.holds, False, 0.0, np.inf, np.inf
        ),
        readings_per_steer=1,
        is_delayed=False,
        holds_readings=False,
        asks_every_reading=False,
        law_interval=setup.law_interval,
    )


# The actuator: what a command does to the clock.


class Actuator(NamedTuple):
    """One knob of one loop. A limit that the loop does not have is inf, or a `quantum` of 0."""

    interval: float
    unit_change: Change  # C: what a unit command does in one interval
    holds: bool  # whether a command stays on until the next, as a drift does
    is_limited: bool
    quantum: float  # the smallest command
    largest_command: float
    largest_correction: float  # a fractional frequency


def actuator_of(loop: Loop, knob: str) -> Actuator:
    """Express a loop's limits in the unit of a knob."""
    change = Change(*map(float, matrices.input_vector(loop.interval, knob)))
    quantum = (loop.resolution or 0.0) / change.frequency
    largest_command = (loop.max_step or math.inf) / change.frequency
    return Actuator(
        interval=loop.interval,
        unit_change=change,
        holds=knob == "drift",
        is_limited=bool(loop.resolution or loop.max_step or loop.max_correction),
        quantum=quantum,
        largest_command=_whole_steps(largest_command, quantum),
        largest_correction=_whole_steps(loop.max_correction or math.inf, loop.resolution or 0.0),
    )


def _whole_steps(limit: float, step: float) -> float:
    """Round a limit down to a multiple of the step, if there are both."""
    if not step or math.isinf(limit):
        return limit
    return math.floor(limit / step + 1e-9) * step


@inlined
def _change_from(actuator: Actuator, command: float) -> Change:
    """Return what a command does in one interval."""
    return Change(actuator.unit_change.offset * command, actuator.unit_change.frequency * command)


@inlined
def _corrected(actuator: Actuator, correction: float, command: float) -> float:
    """Return the total correction after a command. Rounding cannot take it out of range."""
    total = correction + actuator.unit_change.frequency * command
    if not actuator.is_limited:
        return total
    return min(max(total, -actuator.largest_correction), actuator.largest_correction)


# The delay line: the readings and commands of the last `delay` intervals, in a ring of slots.

DELAY_SLOT = np.dtype([
    ("has_reading", np.int64),
    ("reading", float),
    ("frequency", float),  # the true one, which only a simulation knows
    ("command", float),
])  # fmt: skip

DELAY_MEMORY = np.dtype([
    ("oldest", np.int64),  # the slot to use next
    # What the commands in the line have done to the clock. No usable reading shows it yet.
    ("unseen_offset", float),
    ("unseen_frequency", float),
])  # fmt: skip


@inlined
def _delay_reading(
    memory: Memory, line: np.ndarray, reading: float, frequency: float
) -> tuple[float, float]:
    """Put in this interval's reading and true frequency, and take out the oldest."""
    slot = line[memory["oldest"]]
    old_reading = slot["reading"] if slot["has_reading"] else math.nan
    old_frequency = slot["frequency"]
    slot["has_reading"] = not math.isnan(reading)
    slot["reading"] = reading if slot["has_reading"] else 0.0
    slot["frequency"] = frequency
    return old_reading, old_frequency


@inlined
def _unseen_change(memory: Memory) -> Change:
    """Return what the commands in the line have done to the clock."""
    return Change(memory["unseen_offset"], memory["unseen_frequency"])


@inlined
def _delay_command(actuator: Actuator, memory: Memory, line: np.ndarray, command: float) -> float:
    """Put in this interval's command, take out the oldest, and move on to the next slot."""
    slot = line[memory["oldest"]]
    oldest = slot["command"]
    slot["command"] = command
    memory["oldest"] += 1

    if memory["oldest"] < len(line):
        _add_command(actuator, memory, command)
        gone = _change_from(actuator, oldest)
        memory["unseen_offset"] -= gone.offset + len(line) * actuator.interval * gone.frequency
        memory["unseen_frequency"] -= gone.frequency
        return oldest
    # Sum afresh once a lap, so that rounding cannot build up.
    memory["oldest"] = 0
    memory["unseen_offset"] = 0.0
    memory["unseen_frequency"] = 0.0
    for index in range(len(line)):
        _add_command(actuator, memory, line[index]["command"])
    return oldest


@inlined
def _add_command(actuator: Actuator, memory: Memory, command: float) -> None:
    """Carry the unseen change over one more interval, with its command."""
    change = _change_from(actuator, command)
    memory["unseen_offset"] += actuator.interval * memory["unseen_frequency"] + change.offset
    memory["unseen_frequency"] += change.frequency


# Whole runs.


class States(NamedTuple):
    """A `State` for each of several runs: each field has a row for each."""

    memory: np.ndarray
    line: np.ndarray
    policy: Array
    spare: Array


class Paths(NamedTuple):
    """Raw runs, a row each; `stopped` is the step at which one diverged, or 0."""

    offset: Array
    frequency: Array
    command: Array
    saturations: Any
    stopped: Any


@inlined
def repeat(
    estimator: Estimator,
    law: Law,
    parameters: Array,
    setup: Setup,
    states: States,
    kicks: Array,
    errors: Array,
    bound: float,
    paths: Paths,
) -> None:
    """Fill in each row of the paths, from the offset and frequency in its first column.

    `kicks`, `errors` and `bound` are those of a `Disturbance`.
    """
    runs, steps, _ = kicks.shape
    running = runs
    for k in range(steps):
        # A step waits on the one before it, so the processor gains by overlapping the runs.
        for run in range(runs):
            if paths.stopped[run]:
                continue
            offset, frequency = paths.offset[run, k], paths.frequency[run, k]
            reading = offset + errors[run, k] if errors.shape[1] else offset
            state = State(
                states.memory[run], states.line[run], states.policy[run], states.spare[run]
            )
            command, was_cut = decide(estimator, law, parameters, setup, state, reading, frequency)
            offset, frequency = apply(
                setup.actuator, offset, frequency, command, kicks[run, k, 0], kicks[run, k, 1]
            )
            paths.command[run, k] = command
            paths.offset[run, k + 1] = offset
            paths.frequency[run, k + 1] = frequency
            if was_cut:
                paths.saturations[run] += 1
            if not abs(offset) <= bound:  # written so, to catch NaN too
                paths.stopped[run] = k + 1
                running -= 1
        if not running:
            return
