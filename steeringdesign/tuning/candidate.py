"""What the searches share: a candidate policy, how candidates are ranked, and the optimiser.

Every search minimises the offset's standard deviation, subject to a cap on the hump and, for a
linear policy, to the gain and phase margins. A `Candidate` holds those figures, however they were
found. A `LinearEvaluation` adds what is to spare in each constraint, which a gradient method needs.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..analysis.linear.frequency_response import margins
from ..linear_theory.allan import MULTIPLES, horizon
from ..linear_theory.model import LinearModel, form_of
from ..linear_theory.stationary import moments
from ..model import Loop
from ..policies import Policy
from ..units import Array

Point = tuple[float, ...]  # a policy's place in a search
Tick = Callable[[], object]  # called at each trial, to move a progress bar

GAIN_MARGIN = 1.5
PHASE_MARGIN = 30.0  # degrees
NO_CAP = 1e12  # above the hump of any real loop that holds its clock
SLOWEST = 1e9  # the longest time constant that a search tries, in intervals
AS_ACCURATE = 1.005  # accuracies within this factor count as equal
_MUCH_GENTLER = 0.9  # a smaller saving in rms steer is not worth any accuracy
_PENALTY = 200  # on a logarithm, for each unit by which a constraint is missed
_WORST = 1e6  # the figure of a policy that does not hold the clock

FAR = 50.0  # stands for an infinite logarithm, which the optimiser cannot take
_AVERAGING_TIMES = len(MULTIPLES[horizon(SLOWEST) >= MULTIPLES])
_MISSED = 10.0  # by how much a policy that does not hold the clock misses every constraint


@dataclass(frozen=True)
class Candidate:
    """A policy with its accuracy in s, hump and rms steer; inf if it does not hold the clock.

    `shortfall` is by what fraction a linear policy misses the stability margins, or other limits.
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


# Linear policies, judged exactly


class LinearFigures(NamedTuple):
    """The `accuracy` in s, the oADEV `ratios` at each averaging time, and the rms `steer`."""

    accuracy: float
    ratios: Array
    steer: float


@dataclass(frozen=True)
class LinearEvaluation:
    """A candidate, the logarithm of its oADEV ratio at each averaging time, and its `slack`.

    The slack, in the two margins and in the limit on the time constant, must not be negative.
    """

    candidate: Candidate
    log_ratios: Array
    slack: Array

    @property
    def log_accuracy(self) -> float:
        """The logarithm of the accuracy, kept finite."""
        return min(math.log(self.candidate.accuracy), FAR)

    @property
    def log_steer(self) -> float:
        """The logarithm of the rms steer, kept finite."""
        return min(math.log(self.candidate.steer), FAR)

    def room(self, log_cap: float) -> Array:
        """Return what is to spare in every constraint, under a cap."""
        return np.concatenate([self.slack, log_cap - self.log_ratios])

    def steering_at_most(self, most: float) -> LinearEvaluation:
        """Add a limit on the rms steer to the slack."""
        return self.with_slack(math.log(most) - self.log_steer)

    def with_slack(self, more: Array | float) -> LinearEvaluation:
        """Add what is to spare in further constraints."""
        slack = np.append(self.slack, more)
        return LinearEvaluation(
            replace(self.candidate, shortfall=-slack.min()), self.log_ratios, slack
        )


def evaluate_linear(loop: Loop, policy: Policy) -> LinearEvaluation:
    """Judge a linear policy."""
    model = model_of(loop, policy)
    found = figures_of(model)
    if found is None:
        return LinearEvaluation(
            Candidate(policy), np.full(_AVERAGING_TIMES, _MISSED), np.full(3, -_MISSED)
        )
    ratios = found.ratios[:_AVERAGING_TIMES]
    slack = np.append(margin_slack(model), math.log(SLOWEST / model.slowest()))
    candidate = Candidate(policy, found.accuracy, ratios.max(), found.steer, -slack.min())
    # A quicker loop has fewer averaging times, and the optimiser needs a fixed number.
    padded = np.append(ratios, np.full(_AVERAGING_TIMES - len(ratios), ratios[-1]))
    return LinearEvaluation(candidate, np.log(padded), slack)


def model_of(loop: Loop, policy: Policy) -> LinearModel:
    """Close a loop with a policy that is known to be linear."""
    form = form_of(loop, policy)
    assert form is not None
    return LinearModel(loop, form)


def margin_slack(model: LinearModel) -> Array:
    """Return by what fractions a stable loop exceeds the two margins that tuning keeps."""
    found = margins(model)
    return np.array([1 - GAIN_MARGIN / found.gain, min(found.phase, 180) / PHASE_MARGIN - 1])


def figures_of(model: LinearModel) -> LinearFigures | None:
    """Return a loop's exact figures, or None if it is unstable or too slow to compute."""
    if not model.stable():
        return None
    found = moments(model)
    _, steered, free = found.allan_variances()
    if found.is_lost_to_rounding() or steered.min() <= 0:
        return None
    return LinearFigures(found.accuracy(), np.sqrt(steered / free), found.steer())


# The optimiser


def slsqp(cost: Callable[[Array], float], start: Any, **arguments: Any) -> Array:
    """Minimise a cost, and return the last point. The keywords are those of `minimize`."""
    with warnings.catch_warnings():
        # Some versions of SciPy step a last bit past a bound, step back, and warn of it.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        return minimize(cost, start, method="SLSQP", **arguments).x
