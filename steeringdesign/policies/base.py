"""What every policy has in common."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar

import numba
import numpy as np
from numpy.typing import ArrayLike

from .. import plotting
from .._checks import instance
from .._jit import compiled_callback
from ..units import Array

LAW_SIGNATURE = numba.float64(numba.float64, numba.float64, numba.float64[::1])


@dataclass(frozen=True, kw_only=True, repr=False)
class Policy:
    """The base of every policy: a frozen dataclass of numbers, and a law that uses them.

    A subclass sets `knob`, writes `control_law`, and writes `typical` if it is to be tuned.

    Attributes
    ----------
    knob : {"frequency", "drift"}
        What the command is: a step in fractional frequency, or a drift (1/s) held for the
        interval.
    label : str
        The name in figures and messages.
    colour : str
        The colour in every figure.
    """

    knob: ClassVar[str]
    label: ClassVar[str] = "custom"
    colour: ClassVar[str] = plotting.PURPLE

    @staticmethod
    def control_law(offset: Any, frequency: Any, parameters: Array) -> Any:
        """Compute the command. It is written with NumPy functions, and compiled by Numba.

        Parameters
        ----------
        offset : float or numpy.ndarray
            Clock minus reference, s.
        frequency : float or numpy.ndarray
            Fractional frequency error.
        parameters : numpy.ndarray
            The policy's fields, in order.

        Returns
        -------
        float or numpy.ndarray
            The command, in the unit of `knob`.
        """
        raise NotImplementedError("a Policy subclass must define control_law")

    @classmethod
    def typical(cls, interval: float, *, rate: float, offset: float) -> dict[str, float]:
        """Name the fields that `tune` varies, each with a rough size for a given loop.

        Parameters
        ----------
        interval : float
            Time between steers, s.
        rate : float
            The bandwidth of a good linear loop, 1/s.
        offset : float
            That loop's rms offset, s.

        Returns
        -------
        dict
            Positive values, right to within a factor of about 30.
        """
        raise TypeError(
            f"family {cls.__name__} has nothing to tune: use Linear, SlidingMode or BangBang"
        )

    def __call__(self, offset: ArrayLike, frequency: ArrayLike) -> Any:
        """Compute the command for a state.

        Parameters
        ----------
        offset : float or array_like
            Clock minus reference, s.
        frequency : float or array_like
            Fractional frequency error.

        Returns
        -------
        float or numpy.ndarray
            The command, in the unit of `knob`.
        """
        return self.control_law(*as_state(offset, frequency), self._parameters())

    def __repr__(self) -> str:
        shown = (
            f"{field.name}={getattr(self, field.name):.6g}"
            for field in fields(self)
            if field.repr and getattr(self, field.name) != field.default
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _parameters(self) -> Array:
        return np.array([getattr(self, f.name) for f in fields(self) if f.init], dtype=float)

    def _plain_law(self, offset: float, frequency: float, parameters: Array) -> float:
        return self.control_law(offset, frequency, parameters)

    def _compiled_law(self) -> Any:
        """Return the law as machine code, or None if Numba cannot compile it."""
        return _class_law(type(self).control_law)


def as_state(offset: ArrayLike, frequency: ArrayLike) -> tuple[Array, Array]:
    """Turn numbers or lists into arrays of floats."""
    return np.asarray(offset, dtype=float), np.asarray(frequency, dtype=float)


def compile_or_warn(name: str, build: Callable[[], Any]) -> Any:
    """Return what `build` compiles, or warn and return None."""
    try:
        return build()
    except Exception as error:  # Numba reports unsupported code with many unrelated types
        warnings.warn(
            f"Numba cannot compile the law {name} ({type(error).__name__}), so it runs in plain "
            "Python, hundreds of times slower; arithmetic, `if`, math and NumPy do compile",
            stacklevel=2,
        )
        return None


@cache
def _class_law(law: Callable[..., float]) -> Any:
    return compile_or_warn(law.__qualname__, lambda: compiled_callback(law, LAW_SIGNATURE))


def named_policies(policies: Any) -> dict[str, Policy]:
    """Check a mapping of names to policies."""
    if not isinstance(policies, Mapping):
        raise TypeError(f'policies must be a dict such as {{"mine": policy}}, not {policies!r}')
    if not policies:
        raise ValueError("policies is empty: give at least one")
    return {name: instance(f"policies[{name!r}]", one, Policy) for name, one in policies.items()}
