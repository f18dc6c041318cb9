"""The set-up, table and figures of the paper.

The paper is A. Bayat and B. C. Sanders, *Comparing sliding-mode, bang–bang and
linear-quadratic-Gaussian for steering an atomic clock*.
"""

from .figures import plot_offsets, plot_stability
from .setup import loop, policies
from .table import accuracy_table

__all__ = ["accuracy_table", "loop", "plot_offsets", "plot_stability", "policies"]
