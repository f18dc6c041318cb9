"""One controller's state for plain Python, which reads dictionaries far faster than records.

The step indexes its memory by name, so it runs on either.
"""

from typing import Any

import numpy as np

from .step import State, States


def plain_state(states: States) -> State:
    """Return a copy of the first of some states, with its memory as dictionaries."""
    memory, line, policy, spare = (rows[0] for rows in states)
    return State(unpacked(memory), line.copy(), policy.copy(), spare.copy())


def unpacked(memory: Any) -> Any:
    """Turn records into dictionaries, and vectors into lists. A matrix stays an array."""
    if memory.dtype.names:
        return {name: unpacked(memory[name]) for name in memory.dtype.names}
    return memory.copy() if memory.ndim > 1 else memory.tolist()


def copy_of(state: State) -> State:
    """Return a plain state that shares nothing with this one, but for its spare room."""
    return State(_copied(state.memory), state.line.copy(), state.policy.copy(), state.spare)


def _copied(memory: dict[str, Any]) -> dict[str, Any]:
    copy = memory.copy()
    for name, value in memory.items():
        if type(value) is dict:
            copy[name] = _copied(value)
        elif type(value) in (list, np.ndarray):
            copy[name] = value.copy()
    return copy


def pack(state: State, states: States) -> States:
    """Write a plain state into the first of some states, and return them."""
    _fill(states.memory[0], state.memory)
    states.line[0], states.policy[0] = state.line, state.policy
    return states


def _fill(record: Any, memory: dict[str, Any]) -> None:
    for name, value in memory.items():
        if type(value) is dict:
            _fill(record[name], value)
        else:
            record[name] = value
