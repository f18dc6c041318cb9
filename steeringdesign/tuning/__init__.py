"""The search for the best policy, and the bound on how good any can be."""

from .frontiers import Frontier, frontier
from .sweeps import Sweep, sweep
from .tuner import Tuned, tune

__all__ = ["Frontier", "Sweep", "Tuned", "frontier", "sweep", "tune"]
