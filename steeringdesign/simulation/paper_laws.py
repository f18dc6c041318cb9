"""The laws of the paper's four policies as one function, which the step can have built in.

Any other law is called through a pointer. In the paper's own loop that call takes as long as all
the rest of the step.
"""

import sys

import numpy as np

from .._jit import inlined
from ..policies import BangBang, FreeRunning, Linear, Policy, SlidingMode
from ..policies.base import steers_as
from ..units import Array

_FAMILIES = (Linear, BangBang, SlidingMode, FreeRunning)
_LINEAR, _BANG_BANG, _SLIDING_MODE, _FREE_RUNNING = range(4)

_linear = inlined(Linear.control_law)
_bang_bang = inlined(BangBang.control_law)
_sliding_mode = inlined(SlidingMode.control_law)
_free_running = inlined(FreeRunning.control_law)

MODULES = [sys.modules[__name__], *(sys.modules[family.__module__] for family in _FAMILIES)]
"""Where the source of `law` is."""


def parameters_for(policy: Policy, parameters: Array) -> Array | None:
    """Add the number of a policy's family to its parameters; None if its law is not here."""
    for number, family in enumerate(_FAMILIES):
        if steers_as(policy, family):
            return np.append(parameters, number)
    return None


@inlined
def law(offset: float, frequency: float, parameters: Array, state: Array, interval: float) -> float:
    """Compute the command of the family whose number is the last parameter."""
    family = parameters[-1]
    if family == _LINEAR:
        return _linear(offset, frequency, parameters)
    if family == _BANG_BANG:
        return _bang_bang(offset, frequency, parameters)
    if family == _SLIDING_MODE:
        return _sliding_mode(offset, frequency, parameters)
    return _free_running(offset, frequency, parameters)
