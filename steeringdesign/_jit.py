"""The project's Numba settings, in one place."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any], signature: Any = None, **options: Any) -> Any:
    """Compile a function, on first use unless it has a signature, and cache it on disk."""
    return _cached(numba.njit, function, signature, nogil=True, **options)


def compiled_callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that allocates nothing, to be passed to other compiled code."""
    return _cached(numba.cfunc, function, signature, _nrt=False)


def _cached(compiler: Any, function: Callable[..., Any], signature: Any, **options: Any) -> Any:
    try:
        return compiler(signature, cache=True, error_model="numpy", **options)(function)
    except RuntimeError:  # no folder can be written, or the function has no source file
        return compiler(signature, error_model="numpy", **options)(function)
