"""One point of a search, and how points are ranked."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from ..policies import Policy

Point = tuple[float, ...]  # a policy's place in a search
Tick = Callable[[], object]  # called at each trial, to move a progress bar

GAIN_MARGIN = 1.5
PHASE_MARGIN = 30.0  # degrees
SLOWEST = 1e9  # the longest time constant that a search tries, in intervals
AS_ACCURATE = 1.005  # accuracies within this factor count as equal
_MUCH_GENTLER = 0.9  # a smaller saving in rms steer is not worth any accuracy
_PENALTY = 200  # on a logarithm, for each unit by which a constraint is missed
_WORST = 1e6  # the figure of a policy that does not hold the clock


@dataclass(frozen=True)
class Candidate:
    """A policy with its accuracy in s, hump and rms steer; inf if it does not hold the clock.

    `shortfall` is by what fraction a linear policy misses the stability margins.
    """

    policy: Policy
    accuracy: float = math.inf
    hump: float = math.inf
    steer: float = math.inf
    shortfall: float = 0.0

    def holds(self) -> bool:
        """Tell whether it holds the clock, and keeps the margins."""
        return math.isfinite(self.accuracy) and self.shortfall <= 0

    def meets(self, cap: float) -> bool:
        """Tell whether it is admissible under a cap on the hump."""
        return self.holds() and self.hump <= cap

    def merit(self, cap: float) -> float:
        """Return a figure to minimise: log accuracy, with a steep penalty for any excess."""
        if math.isinf(self.accuracy):
            return _WORST
        excess = max(self.hump / cap - 1, 0) + max(self.shortfall, 0)
        return math.log(self.accuracy) + _PENALTY * excess

    def penalised_hump(self) -> float:
        """Return a figure to minimise: log hump, with a steep penalty for missing the margins."""
        if math.isinf(self.accuracy):
            return _WORST
        return math.log(self.hump) + _PENALTY * max(self.shortfall, 0)


def most_accurate(candidates: Iterable[Candidate], cap: float) -> Candidate | None:
    """Return the most accurate candidate under the cap, if there is any."""
    admissible = (one for one in candidates if one.meets(cap))
    return min(admissible, key=lambda one: one.accuracy, default=None)


def best_of(candidates: Collection[Candidate], cap: float) -> Candidate | None:
    """Return the most accurate candidate under the cap, or one as accurate that steers less."""
    best = most_accurate(candidates, cap)
    if best is None:
        return None
    as_accurate = (
        one for one in candidates if one.meets(cap) and one.accuracy <= AS_ACCURATE * best.accuracy
    )
    gentlest = min(as_accurate, key=lambda one: one.steer)
    return gentlest if gentlest.steer < _MUCH_GENTLER * best.steer else best


def lowest_hump(candidates: Iterable[Candidate]) -> Candidate | None:
    """Return the candidate with the lowest hump of those that hold the clock, if any does."""
    return min((one for one in candidates if one.holds()), key=lambda one: one.hump, default=None)
