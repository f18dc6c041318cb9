"""A policy from a plain Python function."""

import inspect
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from .._checks import choice
from ..symbolic.clock import KNOBS
from ..units import Array
from .base import LAW_SIGNATURE, Policy, as_state, compile_or_warn


@dataclass(frozen=True, repr=False)
class Custom(Policy):
    """Steer by your own law.

    Numba compiles it on first use. A law that it cannot compile still runs, and warns once
    that it is slower.

    Parameters
    ----------
    law : callable
        ``law(offset, frequency)`` takes two numbers, in s and fractional frequency, and
        returns the command. It should keep no state between calls.
    knob : {"frequency", "drift"}
        Whether the command is a step in fractional frequency, or a drift in 1/s.

    Examples
    --------
    >>> def dead_band(offset, frequency):
    ...     return -1e-6 * offset - 0.4 * frequency if abs(offset) > 2e-9 else 0.0
    >>> print(sd.Custom(dead_band, knob="frequency")(1e-9, 0.0))
    0.0
    """

    law: Callable[[float, float], float]
    knob: str = field(kw_only=True)  # type: ignore[misc]

    def __post_init__(self) -> None:
        choice("knob", self.knob, KNOBS)
        try:
            inspect.signature(self.law).bind(0.0, 0.0)
        except TypeError:
            raise TypeError(
                f"law must be a function of (offset, frequency), not {self.law!r}"
            ) from None
        except ValueError:
            pass  # a built-in function has no signature to check

    def __call__(self, offset: ArrayLike, frequency: ArrayLike) -> Any:  # noqa: D102
        return np.vectorize(self._plain_law, otypes=[float])(*as_state(offset, frequency))[()]

    def __repr__(self) -> str:
        return f"Custom({self._name()}, knob={self.knob!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {"law": self.law, "knob": self.knob}  # machine code does not travel

    def _name(self) -> str:
        return getattr(self.law, "__name__", type(self.law).__name__)

    def _parameters(self) -> Array:
        return np.empty(0)

    def _plain_law(self, offset: float, frequency: float, parameters: Array | None = None) -> float:
        command: Any = self.law(offset, frequency)
        if np.ndim(command) or not isinstance(command, numbers.Real | np.ndarray):
            raise TypeError(f"the law {self._name()} must return one number, not {command!r}")
        return float(command)

    def _compiled_law(self) -> Any:
        # Numba freezes the outside variables that a law reads, so a change needs a new build.
        outside = _outside_values(self.law)
        built_with, law = self.__dict__.get("_built", (None, None))
        if built_with is None or (law is not None and built_with != outside):
            law = compile_or_warn(self._name(), self._compile)
            self.__dict__["_built"] = (outside, law)
        return law

    def _compile(self) -> Any:
        law = self.law if numba.extending.is_jitted(self.law) else numba.njit(self.law)

        def guarded(offset: float, frequency: float, parameters: Array) -> float:
            # An exception cannot leave the compiled loop, but a NaN stops it.
            try:
                return float(law(offset, frequency))
            except Exception:
                return np.nan

        return numba.cfunc(LAW_SIGNATURE)(guarded)


def _outside_values(law: Any) -> list[Any]:
    if not inspect.isfunction(law):
        return []
    found = inspect.getclosurevars(law)
    values = [*found.nonlocals.values(), *found.globals.values()]
    return [value.tobytes() if isinstance(value, np.ndarray) else repr(value) for value in values]
