"""Steering from live readings: the `Controller`, which takes one step for each.

The step itself is `step.decide`, reached through `Engine.decide`. `_step_state` is all that the
step remembers, and `_state` is only the word that `Controller.state` reports.
"""

import math
import numbers
import os
from typing import Self

from .._checks import instance
from ..model import Loop
from ..policies import Policy
from . import acquisition, saving
from .alarms import Alarms, alarm_levels
from .engine import DivergenceError, Engine, estimator_of
from .plain import copy_of, pack, plain_state


class Controller:
    """Turn live readings into commands, by the same step that `simulate` takes.

    Call `update` once an interval. Then apply every command that it returns or, if your device
    takes a total, set it to `correction`.

    Parameters
    ----------
    loop : Loop
        Gives the estimator, its noise model, the delay, the schedule and the limits.
    policy : Policy
        The steering law.
    late_readings : bool
        By default each reading is fresh, and the controller holds it for ``loop.delay``
        intervals. Set this if readings reach you already that old, to use them at once.

    See Also
    --------
    simulate : The same step on a model's noise.
    replay : The same step on a measured record.

    Examples
    --------
    >>> loop = sd.Loop(sd.Clock(white_fm=1e-11, random_walk_fm=2e-17), sd.DAY)
    >>> controller = sd.Controller(loop, sd.Linear(phase_gain=1e-6, frequency_gain=0.4))
    >>> print(f"{controller.update(5e-9):.1e}")
    -5.0e-15
    """

    def __init__(self, loop: Loop, policy: Policy, *, late_readings: bool = False) -> None:
        require_readings(loop, policy, "a Controller")
        self._late_readings = bool(late_readings)
        self._engine = Engine(loop, policy, late_readings=self._late_readings)
        self._step_state = plain_state(self._engine.blank_states(1))
        self._state = "starting"
        self._has_started = False  # whether the estimator has ever been ready
        self._alarms = Alarms()
        self._alarm_levels = alarm_levels(loop, policy)

    @property
    def correction(self) -> float:
        """The total change of fractional frequency, once the latest command has been applied."""
        return float(self._step_state.memory["correction"])

    @property
    def state(self) -> str:
        """One of "starting", "locked" and "holdover".

        It is "holdover" if the latest reading was missed. Otherwise it is "starting" until the
        estimator has had enough readings to work as it will in the long run, and whenever
        `acquisition` steers. After that it is "locked", or "holdover" if the reading was set aside.
        "locked" does not say that the offset is small: see `alarms`.
        """
        return self._state

    @property
    def alarms(self) -> tuple[str, ...]:
        """Any of "saturated" and "runaway"; empty when all is well.

        "saturated" means that the last ten steers were all on the same limit of the actuator.
        "runaway" means that the offset keeps doubling in spite of the steering, as it does with a
        reversed sign, a dead actuator or too little range.
        """
        return self._alarms.raised()

    def update(self, offset: float) -> float:
        """Take a reading and return the command for the coming interval.

        A reading that is refused leaves the controller as it was.

        Parameters
        ----------
        offset : float
            Clock minus reference in s, or NaN for a missed reading.

        Returns
        -------
        float
            A step in fractional frequency, or a drift in 1/s, as the policy's knob says. Between
            the steers of a schedule, a step is 0 and a drift stays as it was.
        """
        if isinstance(offset, bool) or not isinstance(offset, numbers.Real):
            raise TypeError(f"offset must be a number in s, or NaN if missed, not {offset!r}")
        if not abs(offset) < 1e30 and not math.isnan(offset):  # counters send 9.91e37 for none
            raise ValueError(f"offset must be a finite reading, or NaN if missed, not {offset}")
        stepped = copy_of(self._step_state)  # the step changes it in place, and may yet fail
        true_frequency = 0.0  # not known live, and not used by an estimator that takes readings
        command, was_cut = self._engine.decide(stepped, float(offset), true_frequency)
        if not math.isfinite(command):
            raise DivergenceError(
                f"{self._engine.policy!r} gave {command} for offset={offset}: "
                "its law must give a finite number"
            )
        self._watch_reading(float(offset))
        is_steer = self._step_state.memory["until_steer"] == 0
        self._step_state = stepped
        if is_steer:
            self._watch_steer(command, was_cut)
        self._update_state(offset)
        return command

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the loop, the policy and all that the controller remembers to a JSON file.

        The file is replaced in one step, so a job that is killed leaves the old one whole.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Raises
        ------
        ValueError
            If the policy is your own law, and its source shows a memory outside its
            ``state_names``. The law is not called.
        """
        snapshot = saving.Snapshot(
            engine=self._engine,
            late_readings=self._late_readings,
            state=self._state,
            has_started=self._has_started,
            alarms=self._alarms,
            states=pack(self._step_state, self._engine.blank_states(1)),
        )
        saving.save(path, snapshot)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, policy: Policy | None = None) -> Self:
        """Read a file from `save`, and carry on exactly where that controller stopped.

        Parameters
        ----------
        path : str or path-like
            The file to read.
        policy : Policy, optional
            Needed if the policy is your own law, since the file holds no code.

        Returns
        -------
        Controller

        Raises
        ------
        ValueError
            If the file is damaged, foreign or of a newer format, or `policy` does not match it.
        """
        snapshot = saving.load(path, policy)
        controller = cls.__new__(cls)
        controller._engine = snapshot.engine
        controller._late_readings = snapshot.late_readings
        controller._state = snapshot.state
        controller._has_started = snapshot.has_started
        controller._alarms = snapshot.alarms
        controller._alarm_levels = alarm_levels(snapshot.engine.loop, snapshot.engine.policy)
        controller._step_state = plain_state(snapshot.states)
        return controller

    def _update_state(self, reading: float) -> None:
        engine, memory = self._engine, self._step_state.memory
        if not self._has_started:
            self._has_started = engine.estimator.is_ready(
                engine.setup.estimator, memory["estimator"]
            )
        if math.isnan(reading):
            self._state = "holdover"
        elif not self._has_started or acquisition.is_acquiring(engine.setup.acquisition, memory):
            self._state = "starting"
        else:
            self._state = "holdover" if memory["gate"]["outliers"] > 0 else "locked"

    def _watch_reading(self, reading: float) -> None:
        """Show the alarms a reading, with the correction that was in force before it."""
        correction = self.correction
        if self._late_readings:  # it cannot show the commands within the delay
            correction -= float(self._step_state.memory["delay"]["unseen_frequency"])
        self._alarms.note_reading(self._alarm_levels, reading, correction, self._is_out_of_range())

    def _watch_steer(self, command: float, was_cut: bool) -> None:
        """Tell the alarms on which of the actuator's limits, if any, a steer ended."""
        side = 0
        if self._is_out_of_range():
            side = 1 if self.correction > 0 else -1
        elif was_cut:
            side = 1 if command > 0 else -1
        self._alarms.note_steer(side)

    def _is_out_of_range(self) -> bool:
        largest = self._engine.setup.actuator.largest_correction
        return math.isclose(abs(self.correction), largest)


def require_readings(loop: Loop, policy: Policy, user: str) -> None:
    """Refuse a loop whose estimator needs more than readings."""
    instance("loop", loop, Loop)
    if not estimator_of(loop, instance("policy", policy, Policy)).FROM_READINGS:
        raise ValueError(
            f'{user} has only readings, so estimator="{loop.estimator}" cannot work: '
            'use loop.replace(estimator="kalman") or "difference"'
        )
