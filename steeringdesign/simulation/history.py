"""The next total correction, worked out from a whole history, with no state kept between calls.

The history is the readings, and the totals that were really applied. They need not be the ones
that this policy would have chosen, and there are two ways to allow for that.

A policy without a memory acts on an estimate. Its estimator is told of the real steers, and so
knows the real clock.

A policy with a memory, such as a PI, would wind up on readings that it did not cause. So it steers
a *shadow* of the clock: the real one, less the real steering, plus its own. The real clock is
ahead of the shadow by a phase that is known exactly. It is set to the shadow's frequency, less a
little that takes that phase away. If the history is the policy's own, the two clocks are one. A
shadow that is far worse off than the real clock is no example to follow, and starts afresh from it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..linear_theory.model import LinearModel, form_of
from ..model import Loop
from ..model.loop import steering_period
from ..policies import Policy
from ..policies.base import has_built_in_law
from ..units import Array
from . import acquisition, step
from .engine import DivergenceError, Engine
from .plain import plain_state

_QUICKEST = 2  # steers in which to take a phase away; any quicker would ring if a job ran late
_WORTH_A_STEP = 0.75  # of the phase that the smallest step takes away in one steer
_RECENT = 100  # readings, which show the usual offset
_TINY = 1e-15  # s; a smaller offset is rounding
_ABSURD = 0.1  # a step in fractional frequency that no clock takes
_ON_THE_CIRCLE = 1 + 1e-6  # rounding splits a double pole at 1 by less


@dataclass(frozen=True)
class Past:
    """All that happened up to the epoch of the next steer.

    `readings` has a value in s, or NaN, for each epoch and for that one. `totals` has the mean
    correction in each interval before it. `initial` is the total before the first epoch, if that is
    known, and `latest` the total just before the steer.
    """

    readings: Array
    totals: Array
    initial: float | None
    latest: float

    def since(self, epoch: int) -> "Past":
        """Return the part from an epoch after the first."""
        return Past(self.readings[epoch:], self.totals[epoch:], self.totals[epoch - 1], self.latest)


def next_total(history: Past, loop: Loop, policy: Policy) -> float:
    """Return the total correction to set, after the actuator's limits."""
    engine = Engine(loop, policy)
    _require_stable(loop, policy)
    actuator = engine.setup.actuator
    has_memory = policy._takes_readings or bool(policy._state_names())
    try:
        change = (_follow_shadow if has_memory else _on_real_steers)(history, engine)
    except OverflowError:
        change = math.inf
    if not abs(change) < _ABSURD:  # written so, to catch NaN too
        raise DivergenceError(
            f"{policy!r} asks for a step of {change:.3g} on this history: check the readings' "
            "unit, and try the policy with simulate"
        )
    command, _ = step.limit(actuator, history.latest, change / actuator.unit_change.frequency)
    return history.latest + command * actuator.unit_change.frequency


def _require_stable(loop: Loop, policy: Policy) -> None:
    form = form_of(loop, policy) if has_built_in_law(policy) else None
    try:
        pole = 0.0 if form is None else abs(LinearModel(loop, form).poles[0])
    except ValueError:  # too long a delay or a schedule for the theory
        return
    if pole > _ON_THE_CIRCLE:
        raise DivergenceError(
            f"the loop is unstable under {policy!r}, with a pole of modulus {pole:.4f}: change "
            "the gains"
        )


class _Stepper:
    """A new controller, whose schedule makes the history's last epoch a steer."""

    def __init__(self, history: Past, engine: Engine) -> None:
        self.engine = engine
        self.actuator = engine.setup.actuator
        self.state = plain_state(engine.blank_states(1))
        self.memory = self.state.memory
        self.memory["until_steer"] = len(history.totals) % engine.loop.readings_per_steer

        self.memory["correction"] = history.initial or 0.0
        self.command, self.was_cut = self._choose(float(history.readings[0]))
        self.initial = history.initial or 0.0
        if history.initial is None:  # take the first total to be this controller's own first steer
            self.initial = history.totals[0] - self.change
            self.memory["correction"] = history.totals[0]

    @property
    def change(self) -> float:
        """The change of fractional frequency that its latest command asks for."""
        return self.command * self.actuator.unit_change.frequency

    def advance(self, command: float, reading: float) -> None:
        """Apply a command for one interval, and choose the next from the reading at its end."""
        engine = self.engine
        step.move_on(engine.estimator, engine.setup, self.state, command, self.was_cut)
        self.command, self.was_cut = self._choose(reading)

    def _choose(self, reading: float) -> tuple[float, bool]:
        engine, law = self.engine, self.engine.law
        return step.choose(
            engine.estimator, law.plain, law.parameters, engine.setup, self.state, reading, 0.0
        )


def _on_real_steers(history: Past, engine: Engine) -> float:
    """Return the change of frequency that the policy asks for, given the real steers."""
    stepper = _Stepper(history, engine)
    changes = np.diff(history.totals, prepend=stepper.initial)
    commands = changes / stepper.actuator.unit_change.frequency
    for total, command, reading in np.c_[history.totals, commands, history.readings[1:]].tolist():
        stepper.memory["correction"] = total
        stepper.advance(command, reading)
    # The estimator knows each interval's mean, which is not the last total if a job ran late.
    is_step = not stepper.actuator.holds and len(history.totals)
    return stepper.change + (history.totals[-1] - history.latest if is_step else 0.0)


def _follow_shadow(history: Past, engine: Engine) -> float:
    """Return the change of frequency that brings the real clock toward the policy's shadow."""
    shadow = _Stepper(history, engine)
    actuator = shadow.actuator
    expected = acquisition.expectation(engine.loop, engine.policy)
    recent = history.readings[~np.isnan(history.readings)][-_RECENT:]
    far = acquisition.STRAYED * max(expected.rms_offset, float(np.median(np.abs(recent))), _TINY)

    ahead = faster = 0.0  # the real clock less the shadow: its phase in s, and its frequency
    rows = np.c_[history.totals, history.readings[1:]].tolist()
    for epoch, (total, reading) in enumerate(rows, 1):
        extra = (total - shadow.memory["correction"] - faster) / actuator.unit_change.frequency
        ahead, faster = step.apply(actuator, ahead, faster, extra, 0.0, 0.0)
        if abs(reading - ahead) > abs(reading) + far:
            shadow, ahead, faster = _Stepper(history.since(epoch), engine), 0.0, 0.0
        else:
            shadow.advance(shadow.command, reading - ahead)

    wanted = shadow.memory["correction"] + _closing_frequency(ahead, engine, expected)
    if not actuator.holds:
        return float(wanted - history.latest)
    # A drift stays on until the next steer, so it closes the gap in frequency over that time.
    gap = wanted - shadow.change - history.latest
    return float(shadow.change + gap / engine.loop.readings_per_steer)


def _closing_frequency(ahead: float, engine: Engine, expected: acquisition.Expectation) -> float:
    """Take a phase away as gently as the policy would, or quickly if acquisition would step in."""
    loop = engine.loop
    period = steering_period(loop)
    time = max(expected.response_time, _QUICKEST * period)
    if loop.acquisition and abs(ahead) > acquisition.STRAYED * expected.rms_offset:
        time = _QUICKEST * period
    changes_per_steer = loop.readings_per_steer if engine.setup.actuator.holds else 1
    braking = acquisition.BRAKING * (loop.max_step or math.inf) * changes_per_steer / period
    closing = acquisition.approach(ahead, 1 / time, braking)
    if loop.resolution and abs(ahead) > _WORTH_A_STEP * loop.resolution * period:
        return math.copysign(max(abs(closing), loop.resolution), closing)  # or it is rounded away
    return closing
