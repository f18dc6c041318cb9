"""Sets the step up for a loop and a policy, and runs it, compiled where the law allows.

`Engine` gathers the estimator, the gate, acquisition, the actuator and the law. `step.repeat` is
compiled once for each estimator and layout of memory, and takes the law as an argument.
"""

import inspect
import math
import sys
import threading
from typing import Any, NamedTuple

import numba
import numpy as np

from .._checks import choice, instance
from .._jit import compiled, name_after
from ..estimators import (
    ESTIMATORS,
    READINGS,
    Estimator,
    PolicyTraits,
    filtering,
    gate,
    gentle_start,
    interface,
    true_state,
)
from ..linear_theory.model import law_interval
from ..model import Loop
from ..policies import FreeRunning, Policy
from ..policies.laws import LAW_SIGNATURE, BuiltInLaw, law_of
from ..symbolic.clock import KNOBS
from ..units import Array
from . import acquisition, step
from .noise import Disturbance
from .step import Paths

BYTES_PER_STEP = 100  # of one run: its noise, its results and their temporaries

# The modules that the compiled step calls: a change to one must renew the cache on disk.
_CALLED = (step, acquisition, interface, filtering, gate, gentle_start, true_state)
_COMPILED: dict[Any, Any] = {}
_COMPILING = threading.Lock()


class DivergenceError(ValueError):
    """The steered offset grew without bound, or the law gave no number.

    See Also
    --------
    simulate : Raises it.
    compare : Marks a policy that diverges, and carries on.
    closed_loop : Tells whether a linear loop is stable, without a run.

    Examples
    --------
    >>> too_strong = sd.Linear(phase_gain=0, frequency_gain=3)
    >>> try:
    ...     sd.simulate(sd.paper.loop(), too_strong, 100)
    ... except sd.DivergenceError:
    ...     print("diverged")
    diverged
    """


class LawDivisionError(ZeroDivisionError, DivergenceError):
    """A law divided by zero: Python's own error, and also a law that gave no number."""


class Engine:
    """One loop under one policy, ready to step.

    With `late_readings`, each reading is `delay` old when it is given, and is used at once.
    """

    def __init__(self, loop: Loop, policy: Policy, *, late_readings: bool = False) -> None:
        self.loop = instance("loop", loop, Loop)
        self.policy = instance("policy", policy, Policy)
        knob = choice("knob", getattr(policy, "knob", None), KNOBS)
        interval = law_interval(loop, policy)
        self.law = law_of(policy, interval)

        # Not even a user's law that compiles is tried, or a log line would change the steering.
        command_size = self.law.command_size if isinstance(self.law, BuiltInLaw) else None
        traits = PolicyTraits(knob, not isinstance(policy, FreeRunning), command_size)
        estimator_settings, estimator_memory = self.estimator.prepare(loop, traits)
        gate_settings, gate_memory = gate.prepare(loop)
        memories = {"gate": gate_memory, "estimator": estimator_memory}
        actuator, stage = step.actuator_of(loop, knob), None
        if loop.acquisition and not isinstance(policy, FreeRunning):
            stage, memories["acquisition"] = acquisition.prepare(
                loop, policy, actuator.largest_command
            )
        self.setup = step.Setup(
            estimator=estimator_settings,
            gate=gate_settings,
            acquisition=stage,
            actuator=actuator,
            readings_per_steer=loop.readings_per_steer,
            is_delayed=loop.delay > 0,
            holds_readings=loop.delay > 0 and not late_readings,
            asks_every_reading=policy._takes_readings,
            law_interval=interval,
        )
        self._blank = np.zeros((), step.memory_type(memories))
        for name, memory in memories.items():
            self._blank[name] = memory

    @property
    def estimator(self) -> Estimator:
        """The estimator's module; not kept, since a module cannot be pickled."""
        return estimator_of(self.loop, self.policy)

    def blank_states(self, runs: int) -> step.States:
        """Return the states of so many controllers that have seen nothing."""
        size = len(self.policy._state_names())
        return step.States(
            memory=np.repeat(self._blank[None], runs),
            line=np.zeros((runs, self.loop.delay), step.DELAY_SLOT),
            policy=np.zeros((runs, size)),
            spare=np.zeros((runs, 2, size)),
        )

    def decide(self, state: step.State, reading: float, frequency: float) -> tuple[float, bool]:
        """Take one step in plain Python; return the command, and whether a limit cut it.

        `state` is changed in place. `frequency` is the true one, as in `step.decide`.
        """
        law = self.law
        try:
            command, was_cut = step.decide(
                self.estimator, law.plain, law.parameters, self.setup, state, reading, frequency
            )
        except ZeroDivisionError as error:
            raise _division_error(error, f"for a reading of {reading} s") from None
        return float(command), bool(was_cut)

    def run(self, disturbance: Disturbance) -> Paths:
        """Steer each run of a disturbance from the loop's initial state."""
        paths, _ = self.run_to_end(disturbance)
        return paths

    def run_to_end(self, disturbance: Disturbance) -> tuple[Paths, step.States]:
        """Do the same, and also return the states in which the controllers end."""
        runs, steps, _ = disturbance.kicks.shape
        tries: list[step.States] = []  # a user's law may be run again, in Python

        def steer(law: Any, parameters: Array) -> Paths:
            tries.append(self.blank_states(runs))
            return self._steer(disturbance, tries[-1], law, parameters)

        return self.law.run(steer, runs, steps), tries[-1]

    def _steer(
        self, disturbance: Disturbance, states: step.States, law: Any, parameters: Array
    ) -> Paths:
        runs, steps, _ = disturbance.kicks.shape
        paths = Paths(
            offset=np.empty((runs, steps + 1)),
            frequency=np.empty((runs, steps + 1)),
            command=np.empty((runs, steps)),
            saturations=np.zeros(runs, dtype=np.int64),
            stopped=np.zeros(runs, dtype=np.int64),
        )
        paths.offset[:, 0] = self.loop.initial_offset
        paths.frequency[:, 0] = self.loop.initial_frequency
        arguments = (
            parameters, self.setup, states,
            disturbance.kicks, disturbance.errors, disturbance.bound, paths,
        )  # fmt: skip
        if inspect.isroutine(law):
            paths.command.fill(np.nan)  # to tell how far the runs got, should the law raise
            try:
                step.repeat(self.estimator, law, *arguments)
            except ZeroDivisionError as error:
                taken = np.isfinite(paths.command[paths.stopped == 0]).sum(axis=1).min()
                raise _division_error(error, f"at step {taken + 1}") from None
        else:
            _repeat_compiled(self.estimator, law, *arguments)
        for run in np.flatnonzero(paths.stopped):
            paths.offset[run, paths.stopped[run] :] = 0.0  # never written, and the scores read it
        return paths

    def check(self, paths: Paths, bound: float) -> None:
        """Raise if the first run diverged."""
        stopped = int(paths.stopped[0])
        if not stopped:
            return
        command = paths.command[0, stopped - 1]
        if not math.isfinite(command):
            raise DivergenceError(
                f"{self.policy!r} diverged at step {stopped}: its law gave "
                f"{command}, with the offset at {paths.offset[0, stopped - 1]:.3g} s and the "
                f"frequency at {paths.frequency[0, stopped - 1]:.3g}; it must give a finite number"
            )
        remedy = "lower its gains"
        if self.loop.delay and not (self.estimator.PREDICTS or self.policy._takes_readings):
            remedy += ', or use estimator="kalman", which predicts across the delay'
        raise DivergenceError(
            f"{self.policy.label} policy {self.policy!r} diverged at step {stopped}, where the "
            f"offset passed {bound:.3g} s: {remedy}"
        )


def estimator_of(loop: Loop, policy: Policy) -> Estimator:
    """Return the estimator that serves a policy in a loop."""
    return READINGS if policy._takes_readings else ESTIMATORS[loop.estimator]


def _division_error(error: ZeroDivisionError, when: str) -> ZeroDivisionError:
    """Make a law's division by zero a `DivergenceError` too, with its traceback and notes."""
    if type(error) is not ZeroDivisionError:
        return error  # the user's own subclass
    both = LawDivisionError(f"{error} {when}: a law must give a finite number")
    for note in getattr(error, "__notes__", ()):
        both.add_note(note)
    return both.with_traceback(error.__traceback__)


# Compiling the run.


class _Variant(NamedTuple):
    """What sets one compiled version apart. The first two fix the arguments' types."""

    estimator: str
    memory: np.dtype
    is_ideal: bool


def _repeat_compiled(
    estimator: Estimator,
    law: Any,
    parameters: Array,
    setup: step.Setup,
    states: step.States,
    *rest: Any,
) -> None:
    """Do what `step.repeat` does, given a policy's law in machine code."""
    # The paper's loop is run by the million, and is worth a version of its own.
    is_ideal = not estimator.FROM_READINGS and step.is_ideal(setup)
    variant = _Variant(estimator.__name__, states.memory.dtype, is_ideal)
    arguments = (parameters, setup, states, *rest)
    with _COMPILING:
        if variant not in _COMPILED:
            _COMPILED[variant] = _compile(estimator, variant, arguments)
    _COMPILED[variant](law, *arguments)


def _compile(estimator: Estimator, variant: _Variant, arguments: tuple[Any, ...]) -> Any:
    is_ideal = variant.is_ideal

    def repeat(
        law: step.Law,
        parameters: Array,
        setup: step.Setup,
        states: step.States,
        kicks: Array,
        errors: Array,
        bound: float,
        paths: step.Paths,
    ) -> None:
        # Numba knows this condition, and compiles only the branches that it chooses.
        restated = step.as_ideal(setup) if is_ideal else setup
        step.repeat(estimator, law, parameters, restated, states, kicks, errors, bound, paths)

    called = [*_CALLED, sys.modules[estimator.__name__]]
    name_after(repeat, called, str(variant))
    signature = numba.void(numba.types.FunctionType(LAW_SIGNATURE), *map(numba.typeof, arguments))
    # It allocates nothing, and counting references would cost more than the step itself.
    dispatcher = compiled(repeat, signature, _nrt=False)
    # Skip the dispatch, which would work out these nested types again for every call.
    return dispatcher.get_overload(signature)
