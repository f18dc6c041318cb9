"""SciPy's SLSQP, as the searches use it."""

import warnings
from collections.abc import Callable
from typing import Any

from scipy.optimize import minimize

from ..units import Array


def slsqp(cost: Callable[[Array], float], start: Any, **arguments: Any) -> Array:
    """Minimise a cost, and return the last point. The keywords are those of `minimize`."""
    with warnings.catch_warnings():
        # Some versions of SciPy step a last bit past a bound, step back, and warn of it.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        return minimize(cost, start, method="SLSQP", **arguments).x
