"""Runs, comparisons and live control, all through one estimate–decide–apply step."""

from .comparison import Comparison, Difference, compare
from .controller import Controller
from .engine import DivergenceError
from .run import Run, simulate

__all__ = [
    "Comparison", "Controller", "Difference", "DivergenceError", "Run", "compare", "simulate",
]  # fmt: skip
