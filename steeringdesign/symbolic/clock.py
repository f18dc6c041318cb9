"""From the continuous two-state clock to its sampled form."""

from functools import cache

import sympy as sp

from .._checks import choice
from .symbols import sigma_1, sigma_2, t, tau

KNOBS = ("frequency", "drift")
DISCRETIZATIONS = ("exact", "euler")


def continuous_model() -> tuple[sp.Matrix, sp.Matrix]:
    """Return F and B of the continuous clock, dX = F X dt + B dW.

    Returns
    -------
    F, B : sympy.Matrix
        For the state (offset in s, fractional frequency).
    """
    return sp.ImmutableMatrix([[0, 1], [0, 0]]), sp.ImmutableMatrix(sp.diag(sigma_1, sigma_2))


@cache
def _flow() -> sp.Matrix:
    return sp.ImmutableMatrix((continuous_model()[0] * t).exp())


def _over_interval(integrand: sp.Matrix) -> sp.Matrix:
    # The entries are polynomials in t; saying so spares SymPy its slow general integrator.
    return integrand.applyfunc(lambda entry: sp.Poly(entry, t).integrate().as_expr().subs(t, tau))


def transition() -> sp.Matrix:
    """Derive A = exp(Fτ), which carries the state over one interval.

    Returns
    -------
    sympy.Matrix
        2 × 2, in `tau` (s).
    """
    return _flow().subs(t, tau)


def input_vector(knob: str) -> sp.Matrix:
    """Derive C, the change that a unit command makes to the state in one interval.

    Parameters
    ----------
    knob : {"frequency", "drift"}
        A step in fractional frequency at the start of the interval, or a drift (1/s)
        held throughout it.

    Returns
    -------
    sympy.Matrix
        2 × 1, in `tau` (s).
    """
    push = sp.ImmutableMatrix([0, 1])
    if choice("knob", knob, KNOBS) == "frequency":
        return transition() * push
    return _over_interval(_flow() * push)


def noise_covariance(discretization: str = "exact") -> sp.Matrix:
    """Derive the covariance of the noise that one interval adds to the state.

    Parameters
    ----------
    discretization : {"exact", "euler"}
        The exact form carries each instant's noise to the end of the interval;
        Euler's adds it as it is.

    Returns
    -------
    sympy.Matrix
        2 × 2, in `tau` (s), `sigma_1` (√s) and `sigma_2` (1/√s).
    """
    spread = continuous_model()[1]
    if choice("discretization", discretization, DISCRETIZATIONS) == "exact":
        spread = _flow() * spread
    return _over_interval(spread * spread.T)
