"""One point of a search, and how points are ranked."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..policies import Policy

GAIN_MARGIN = 1.5
PHASE_MARGIN = 30.0  # degrees


@dataclass(frozen=True)
class Candidate:
    """A policy with its accuracy in s and its hump; both inf if it does not hold the clock.

    `shortfall` is by what fraction a linear policy misses the stability margins.
    """

    policy: Policy
    accuracy: float = math.inf
    hump: float = math.inf
    shortfall: float = 0.0

    def meets(self, cap: float) -> bool:
        """Tell whether it is admissible under a cap on the hump."""
        return self.hump <= cap and self.shortfall <= 0

    def merit(self, cap: float) -> float:
        """Return a figure to minimise: log accuracy, with a steep penalty for any excess."""
        if math.isinf(self.accuracy):
            return 1e6
        excess = max(self.hump / cap - 1, 0) + max(self.shortfall, 0)
        return math.log(self.accuracy) + 200 * excess


def best_of(candidates: Iterable[Candidate], cap: float) -> Candidate:
    """Return the most accurate admissible candidate, or else the one with the lowest hump."""
    return min(
        candidates,
        key=lambda c: (0, c.accuracy) if c.meets(cap) else (1 + (c.shortfall > 0), c.hump),
    )
