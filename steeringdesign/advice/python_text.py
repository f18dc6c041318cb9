"""Advice as lines of Python, with every digit."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model import Clock, Loop
from ..policies import Compensator, Policy

if TYPE_CHECKING:
    from .result import Advice


def python_for(advice: Advice) -> str:
    """Return lines of Python that rebuild the advice's `loop` and `policy` exactly.

    A family of the user's own is called by its bare name, which they must have imported.
    """
    imports = ["import steeringdesign as sd"]
    if isinstance(advice.policy, Compensator):
        imports.insert(0, "import control")
        policy = _compensator(advice.policy)
    else:
        policy = [f"policy = {_expression(advice.policy)}"]
    loop = ["loop = sd.Loop(", *(f"    {one}," for one in _arguments(advice.loop)), ")"]
    return "\n".join([*imports, "", *loop, *policy])


def _compensator(policy: Compensator) -> list[str]:
    lines = []
    for name, matrix in zip("ABCD", policy._matrices(), strict=True):
        rows = ",\n     ".join(map(repr, matrix.tolist()))
        lines.append(f"{name} = [{rows}]")
    dt = policy.interval or True  # python-control's mark of a discrete system with no set interval
    system = f"control.ss(A, B, C, D, dt={dt!r})"
    return [*lines, f"policy = sd.Compensator({system})"]


def _arguments(made: Clock | Loop | Policy) -> list[str]:
    """Write the fields that are not at their defaults."""
    arguments = []
    for field in fields(made):
        default: Any = field.default
        if field.init and not np.array_equal(getattr(made, field.name), default):
            arguments.append(f"{field.name}={_expression(getattr(made, field.name))}")
    return arguments


def _expression(value: Any) -> str:
    if isinstance(value, Clock | Policy):
        is_ours = type(value).__module__.startswith("steeringdesign.")
        return f"{'sd.' if is_ours else ''}{type(value).__name__}({', '.join(_arguments(value))})"
    return repr(value.item() if isinstance(value, np.generic) else value)
