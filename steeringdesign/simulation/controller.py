"""Steering from live readings."""

import math
import numbers

from .._checks import instance
from ..model import Loop
from ..policies import Policy
from . import step
from .engine import DivergenceError, Engine


def require_readings(loop: Loop, user: str) -> None:
    """Refuse a loop whose estimator needs more than readings."""
    if instance("loop", loop, Loop).estimator == "true_state":
        raise ValueError(
            f'{user} has only readings, so estimator="true_state" cannot work: '
            'use loop.replace(estimator="kalman") or "difference"'
        )


class Controller:
    """Turn live readings into commands, by the same step that `simulate` takes.

    Call `update` once an interval, and apply every command that it returns.

    Parameters
    ----------
    loop : Loop
        Gives the estimator, its noise model, the delay and the limits.
    policy : Policy
        The steering law.
    late_readings : bool
        By default each reading is fresh, and the controller holds it for ``loop.delay``
        intervals. Set this if readings reach you already that old, to use them at once.

    Examples
    --------
    >>> loop = sd.Loop(sd.Clock(white_fm=1e-11, random_walk_fm=2e-17), sd.DAY)
    >>> controller = sd.Controller(loop, sd.Linear(phase_gain=1e-6, frequency_gain=0.4))
    >>> print(f"{controller.update(5e-9):.1e}")
    -5.0e-15
    """

    def __init__(self, loop: Loop, policy: Policy, *, late_readings: bool = False) -> None:
        require_readings(loop, "a Controller")
        self._engine = Engine(loop, policy)
        self._memory = self._engine.blank_memory()
        self._late = late_readings and loop.delay > 0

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
            A step in fractional frequency, or a drift in 1/s, as the policy's knob says.
        """
        if isinstance(offset, bool) or not isinstance(offset, numbers.Real):
            raise TypeError(f"offset must be a number in s, or NaN if missed, not {offset!r}")
        if not abs(offset) < 1e30 and not math.isnan(offset):  # counters send 9.91e37 for none
            raise ValueError(f"offset must be a finite reading, or NaN if missed, not {offset}")
        memory, reading = self._memory.copy(), float(offset)
        if self._late:
            slot = step.RING + int(memory[step.SLOT]) * step.SLOT_SIZE
            memory[slot + step.HELD], memory[slot + step.READING] = 1.0, reading
            reading = math.nan
        command = self._engine.decide(memory, reading, 0.0)
        if not math.isfinite(command):
            raise DivergenceError(
                f"{self._engine.policy!r} gave {command} for offset={offset}: "
                "its law must give a finite number"
            )
        self._memory = memory
        return command
