"""The search for linear gains on exact predictions."""

import warnings
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import minimize

from ..analysis.linear_model import LinearModel, linear_policy_model
from ..analysis.margins import margins
from ..analysis.stationary import MULTIPLES, moments
from ..model import Loop
from ..policies import Linear
from ..units import Array
from .candidate import GAIN_MARGIN, PHASE_MARGIN, Candidate, best_of

_BOUNDS = np.log([(1e-13, 4.0), (1e-7, 1.5)])  # of τg₁ and g₂; a larger g₂ rings at every step
# Lines on which to seek a start, as log g₂ = power × log τg₁ + lift.
_DAMPINGS = ((0.5, 0.35), (0.5, 1.6), (0.2, 0.0), (0.0, 0.35))
_INSIDE = 1e-6  # the optimiser may overstep a constraint by less than this


def margin_slack(model: LinearModel) -> Array:
    """Return by what fractions a stable loop exceeds the two margins that tuning keeps."""
    gain, phase, _ = margins(model)
    return np.array([1 - GAIN_MARGIN / gain, min(phase, 180) / PHASE_MARGIN - 1])


def search_linear(loop: Loop, cap: float, tick: Callable[[], object]) -> Candidate:
    """Find the best two gains, leaving out the actuator's limits."""
    seen: list[Candidate] = []

    @cache
    def evaluate(point: tuple[float, float]) -> tuple[Candidate, Array]:
        """Return a candidate, and its slack in every constraint."""
        tick()
        first, second = np.exp(point)
        policy = Linear(phase_gain=first / loop.interval, frequency_gain=second)
        model, candidate = linear_policy_model(loop, policy), Candidate(policy)
        slack = np.full(len(MULTIPLES) + 2, -10.0)
        if model.stable():
            found = moments(loop, model)
            _, steered, free = found.allan_variances()
            ratios = np.sqrt(steered / free)
            slack[:2], slack[2:] = margin_slack(model), np.log(cap / ratios[-1])
            slack[2 : 2 + len(ratios)] = np.log(cap / ratios)
            candidate = Candidate(policy, found.accuracy(), ratios.max(), -slack[:2].min())
        seen.append(candidate)
        return candidate, slack

    def cost(point: Array) -> float:
        return min(np.log(evaluate(tuple(point))[0].accuracy), 50.0)

    # From lightly to heavily damped, at every bandwidth: one start for each.
    grid = np.log(np.geomspace(1e-12, 1, 17))
    lines = [[(a, min(a * power + lift, 0.35)) for a in grid] for power, lift in _DAMPINGS]
    starts = {min(line, key=lambda point: evaluate(point)[0].merit(cap)) for line in lines}
    for start in sorted(starts):
        constraint = {"type": "ineq", "fun": lambda point: evaluate(tuple(point))[1] - _INSIDE}
        options = {"maxiter": 30, "ftol": 1e-7, "eps": 1e-5}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize(
                cost, start, method="SLSQP", bounds=_BOUNDS, constraints=constraint, options=options
            )
    return best_of(seen, cap)
