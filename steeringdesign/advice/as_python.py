"""A loop and its policy as lines of Python, with every digit."""

from dataclasses import fields
from typing import Any

import numpy as np

from ..model import Clock, Loop
from ..policies import Compensator, Policy


def python_for(loop: Loop, policy: Policy) -> str:
    """Return lines of Python that rebuild a loop and a policy exactly.

    A family of the user's own is called by its bare name, which they must have imported.
    """
    imports = ["import steeringdesign as sd"]
    if isinstance(policy, Compensator):
        imports.insert(0, "import control")
        policy_lines = _compensator(policy)
    else:
        policy_lines = [f"policy = {_expression(policy)}"]
    loop_lines = ["loop = sd.Loop(", *(f"    {one}," for one in _arguments(loop)), ")"]
    return "\n".join([*imports, "", *loop_lines, *policy_lines])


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
