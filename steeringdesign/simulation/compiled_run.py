"""Compiles `step.repeat`, once for each estimator and layout of memory."""

import sys
import threading
from typing import Any, NamedTuple

import numba
import numpy as np

from .._jit import compiled, name_after
from ..estimators import Estimator, filtering, gate, gentle_start, interface, true_state
from ..policies import Policy
from ..policies.laws import LAW_SIGNATURE
from ..units import Array
from . import actuator, delay_line, paper_laws, step

_CALLED = (step, actuator, delay_line, interface, filtering, gate, gentle_start, true_state)
_COMPILED: dict[Any, Any] = {}
_COMPILING = threading.Lock()


class _Variant(NamedTuple):
    """What sets one compiled version apart. The first two fix the arguments' types."""

    estimator: str
    memory: np.dtype
    is_ideal: bool
    has_law_built_in: bool


def repeat_compiled(
    estimator: Estimator,
    policy: Policy,
    law: Any,
    parameters: Array,
    setup: step.Setup,
    states: step.States,
    *rest: Any,
) -> None:
    """Do what `step.repeat` does, given a policy's law in machine code."""
    # The paper's loop and policies are run by the million, and are worth versions of their own.
    is_ideal = not estimator.FROM_READINGS and step.is_ideal(setup)
    numbered = paper_laws.parameters_for(policy, parameters) if is_ideal else None
    variant = _Variant(estimator.__name__, states.memory.dtype, is_ideal, numbered is not None)
    arguments = (parameters if numbered is None else numbered, setup, states, *rest)
    with _COMPILING:
        if variant not in _COMPILED:
            _COMPILED[variant] = _compile(estimator, variant, arguments)
    _COMPILED[variant](law, *arguments)


def _compile(estimator: Estimator, variant: _Variant, arguments: tuple[Any, ...]) -> Any:
    is_ideal, has_law_built_in = variant.is_ideal, variant.has_law_built_in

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
        # Numba knows these two conditions, and compiles only the branches that they choose.
        restated = step.as_ideal(setup) if is_ideal else setup
        rest = (parameters, restated, states, kicks, errors, bound, paths)
        if has_law_built_in:
            step.repeat(estimator, paper_laws.law, *rest)
        else:
            step.repeat(estimator, law, *rest)

    called = [*_CALLED, *paper_laws.MODULES, sys.modules[estimator.__name__]]
    name_after(repeat, called, str(variant))
    signature = numba.void(numba.types.FunctionType(LAW_SIGNATURE), *map(numba.typeof, arguments))
    # It allocates nothing, and counting references would cost more than the step itself.
    dispatcher = compiled(repeat, signature, _nrt=False)
    # Skip the dispatch, which would work out these nested types again for every call.
    return dispatcher.get_overload(signature)
