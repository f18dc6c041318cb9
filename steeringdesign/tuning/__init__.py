"""The search for the best policy, and the bound on how good any can be.

Read the modules in this order:

- `tune` chooses the search for a family, and runs it.
- `candidate` ranks the policies that a search tries.
- `linear_search` seeks a few gains, or a device's settings, judged by linear theory.
- `response_limits` adds limits on a servo's bandwidth and peaking, and says which to relax.
- `simulated_search` seeks any family's parameters, judged by simulation.
- `assessment` finds the figures that are reported for the winner.
- `spectra` gives any linear loop's variances from its sensitivities S and T.
- `bound` minimises those over every linear policy.
- `shaping` designs a `Compensator` that comes near the bound.
- `frontier` and `sweep` show the trade between accuracy and hump.
"""

from .assessment import Tuned
from .frontier import Frontier, frontier
from .sweep import Sweep, sweep
from .tune import tune

__all__ = ["Frontier", "Sweep", "Tuned", "frontier", "sweep", "tune"]
