"""Lets a compiled law note the inputs that a run gives it, and the outputs that it returns.

The step hands a law one array for its parameters. Here that is a workspace of five parts: a
header, the present call, the extremes, the policy's parameters, and the samples. A call is a row
of (offset, frequency, *state, command, *next state). The extremes are the calls with the least and
the greatest of each column, and those in which each state first ceased to be finite. The samples
are every n-th call, and every call whose command was NaN.

`size` is the number of states. It is a constant in compiled code, so a law pays only for its own.
"""

import math

import numpy as np

from ..._jit import inlined
from ...units import Array

_STRIDE, _CALLS_TO_SKIP, _FIRST_SAMPLE, _NEXT_SAMPLE, _CALL = range(5)


def stride_for(samples: int, runs: int, steps: int) -> int:
    """Choose n, so that every n-th call gives at most `samples`, from all the runs."""
    stride = math.ceil(runs * steps / samples)
    while math.gcd(stride, runs) > 1:  # the runs take turns
        stride += 1
    return stride


def new_workspace(parameters: Array, size: int, samples: int, runs: int, steps: int) -> Array:
    """Make a workspace with room for the samples, and for the NaN that may end each run."""
    calls_a_step = 2 if size else 1  # at a limit, a law with state is asked again
    rows = calls_a_step * samples + runs
    first_sample = _first_parameter(size) + len(parameters)
    workspace = np.full(first_sample + rows * _columns(size), np.nan)
    workspace[_STRIDE] = stride_for(samples, runs, steps)
    workspace[_CALLS_TO_SKIP] = 0
    workspace[_FIRST_SAMPLE] = workspace[_NEXT_SAMPLE] = first_sample
    workspace[_first_parameter(size) : first_sample] = parameters
    return workspace


def noted_calls(workspace: Array, size: int) -> Array:
    """Return the calls that were noted."""
    extremes = workspace[_extreme(0, size) : _first_parameter(size)]
    samples = workspace[int(workspace[_FIRST_SAMPLE]) :]
    rows = np.concatenate([extremes, samples]).reshape(-1, _columns(size))
    return rows[~np.isnan(rows[:, 0])]


@inlined
def parameter_span(workspace: Array, size: int) -> tuple[int, int]:
    """Return the start and the stop of the policy's parameters."""
    return _first_parameter(size), int(workspace[_FIRST_SAMPLE])


@inlined
def note_inputs(workspace: Array, size: int, offset: float, frequency: float, state: Array) -> None:
    """Begin the present call."""
    workspace[_CALL] = offset
    workspace[_CALL + 1] = frequency
    for i in range(size):
        workspace[_CALL + 2 + i] = state[i]


@inlined
def note_outputs(workspace: Array, size: int, command: float, state: Array) -> None:
    """Complete the present call, and keep it if it is an extreme, is due, or failed."""
    columns, first_output = _columns(size), _CALL + 2 + size
    workspace[first_output] = command
    for i in range(size):
        workspace[first_output + 1 + i] = state[i]

    for column in range(columns):
        value = workspace[_CALL + column]
        least = _extreme(2 * column, size)
        greatest = least + columns
        # Written with `not`, so that any value replaces the NaN that a row starts with.
        if not value >= workspace[least + column]:
            _keep(workspace, size, least)
        if not value <= workspace[greatest + column]:
            _keep(workspace, size, greatest)

    # Python may raise where machine code stores NaN or inf, steps before a command shows it.
    for i in range(size):
        first_failure = _extreme(2 * columns + i, size)
        if not math.isfinite(state[i]) and math.isnan(workspace[first_failure]):
            _keep(workspace, size, first_failure)

    due = workspace[_CALLS_TO_SKIP] == 0
    if due:
        workspace[_CALLS_TO_SKIP] = workspace[_STRIDE]
    workspace[_CALLS_TO_SKIP] -= 1
    if (due or math.isnan(command)) and workspace[_NEXT_SAMPLE] < len(workspace):
        _keep(workspace, size, int(workspace[_NEXT_SAMPLE]))
        workspace[_NEXT_SAMPLE] += columns


@inlined
def _columns(size: int) -> int:
    return 3 + 2 * size


@inlined
def _extreme(row: int, size: int) -> int:
    """Return where a row of the extremes starts."""
    return _CALL + (1 + row) * _columns(size)


@inlined
def _first_parameter(size: int) -> int:
    return _extreme(2 * _columns(size) + size, size)


@inlined
def _keep(workspace: Array, size: int, start: int) -> None:
    """Copy the present call to the row at `start`."""
    for column in range(_columns(size)):
        workspace[start + column] = workspace[_CALL + column]
