"""Any loop and policy as a python-control nonlinear system."""

import math
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from ..model import Loop, matrices
from ..model.loop import difference_clock
from ..policies import Policy
from ..simulation import step
from ..simulation.engine import Engine
from ..units import Array


def to_nlsys(loop: Loop, policy: Policy) -> Any:
    """Wrap a loop and its policy as a discrete ``control.nlsys``, limits and all.

    It takes the same step as `simulate`. The clocks' drift is built in; their noise is an input.

    Parameters
    ----------
    loop : Loop
        The clocks, and how they are measured and steered.
    policy : Policy
        The steering law.

    Returns
    -------
    control.NonlinearIOSystem
        With the signals of `ClosedLoop.system`. Its state is the offset (s), the fractional
        frequency, and then any memory of the controller, which starts as zeros.

    See Also
    --------
    closed_loop : The poles and margins of one linear policy.
    simulate : One run of any policy, with the loop's noise and limits.

    References
    ----------
    A. Bayat and B. C. Sanders, *Comparing sliding-mode, bang–bang and linear-quadratic-Gaussian for
    steering an atomic clock* (2026), equation 13.

    Examples
    --------
    >>> import control, numpy
    >>> system = sd.to_nlsys(sd.paper.loop(), sd.paper.policies()["SMC"])
    >>> response = control.input_output_response(system, numpy.arange(2) * sd.DAY, 0, [5e-9, 0])
    >>> print(f"{response.outputs[0, -1]:.3e}")
    4.589e-09
    """
    import control  # slow to import, and most work does not need it

    engine = Engine(loop, policy)
    engine.law.forbid_memory()  # python-control asks for each step's command more than once
    drift = difference_clock(loop).drift * matrices.input_vector(loop.interval, "drift")
    kept = len(_flattened(engine.blank_states(1))) if _has_memory(engine) else 0

    def decide(state: Array, inputs: Array) -> tuple[float, Array]:
        offset, frequency, *memory = state
        _, _, reading_error = inputs
        states = engine.blank_states(1)
        if np.any(memory):  # zeros stand for the blank, which need not itself be zeros
            states = _unflattened(np.array(memory, dtype=float), like=states)
        first = step.State(*(rows[0] for rows in states))
        command, _ = engine.decide(first, offset + reading_error, frequency)
        return command, _flattened(states)[:kept]

    def update(time: float, state: Array, inputs: Array, parameters: Any) -> Array:
        command, memory = decide(state, inputs)
        offset, frequency = state[:2]
        kicks = inputs[:2] + drift  # to the phase and the frequency
        following = step.apply(engine.setup.actuator, offset, frequency, command, *kicks)
        return np.concatenate([following, memory])

    def output(time: float, state: Array, inputs: Array, parameters: Any) -> Array:
        offset, frequency = state[:2]
        command, _ = decide(state, inputs)
        return np.array([offset, frequency, command])

    return control.nlsys(update, output, dt=loop.interval, **signal_names(kept))


def _has_memory(engine: Engine) -> bool:
    """Tell whether a command depends on anything but the present state."""
    loop = engine.loop
    return bool(
        engine.estimator.FROM_READINGS
        or engine.policy._state_names()
        or loop.delay
        or loop.readings_per_steer > 1
        or loop.max_correction
        or loop.outlier_limit
        or loop.acquisition
    )


def _flattened(states: step.States) -> Array:
    """Return one controller's state as the vector of floats that python-control needs."""
    memory, line = (
        structured_to_unstructured(part, dtype=float) for part in (states.memory, states.line)
    )
    return np.concatenate([memory.ravel(), line.ravel(), states.policy.ravel()])


def _unflattened(vector: Array, like: step.States) -> step.States:
    slots = (*like.line.shape, len(like.line.dtype.names or ()))
    policy_start = len(vector) - like.policy.size
    line_start = policy_start - math.prod(slots)
    memory, line, policy = np.split(vector, [line_start, policy_start])
    return like._replace(
        memory=unstructured_to_structured(memory[None], like.memory.dtype, copy=True),
        line=unstructured_to_structured(line.reshape(slots), like.line.dtype, copy=True),
        policy=policy[None].copy(),
    )


def signal_names(memory: int) -> dict[str, list[str]]:
    """Name the signals of a loop whose controller has `memory` states."""
    return {
        "inputs": ["phase_noise", "frequency_noise", "reading_error"],
        "outputs": ["offset", "frequency", "command"],
        "states": ["offset", "frequency", *(f"memory[{i}]" for i in range(memory))],
    }
