"""The exact fit of a long record, in few trials.

The periodogram gives a start and the likelihood's curvature, and Fisher's scoring then climbs the
exact likelihood. A level that is well measured needs no more. Only the faint ones are searched,
with the others following them as the curvature says.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from ..units import Array
from .by_search import estimate_by_search
from .drift import drift_at_known_levels
from .likelihood import Trial
from .profile import LIMIT_SIGMAS, Estimate

_WELL_MEASURED = 0.15  # a variance's relative uncertainty, below which its likelihood is normal
_MOST_STEPS = 6
_NUDGE = 0.05  # standard deviations, to measure a slope


def estimate_by_scoring(
    trial: Callable[[Array], Trial],
    names: list[str],
    readings: int,
    start: Array,
    information: Callable[[Array], Array],
) -> tuple[dict[str, Estimate], list[Array]]:
    """Do what `estimate_by_search` does, given rough variances and Fisher's information on them."""
    variances = _climb(lambda values: trial(np.sqrt(values)).cost, start, information)
    covariance = _inverse(information(variances))
    faint = np.sqrt(np.diag(covariance)) > _WELL_MEASURED * variances

    def with_faint(levels: Array) -> Array:
        """Return all the levels, given the faint ones."""
        change = levels**2 - variances[faint]
        moved = variances + covariance[:, faint] @ _inverse(covariance[faint][:, faint]) @ change
        moved[faint] = levels**2
        return np.sqrt(np.maximum(moved, 0))

    if faint.any():
        searched = [name for name, is_faint in zip(names, faint, strict=True) if is_faint]
        found, faint_limits = estimate_by_search(
            lambda levels: trial(with_faint(levels)), searched, readings
        )
        best = with_faint(np.array([found[name].value for name in searched]))
    else:
        best = np.sqrt(variances)
        found = {"drift": drift_at_known_levels(trial(best))}
        faint_limits = []

    # A faint level stops at 0, so its pull on the others comes from its own limits.
    at_limits = np.reshape([with_faint(levels) for levels in faint_limits], (-1, 2, len(names)))
    among_others = np.zeros_like(covariance)
    others = np.ix_(~faint, ~faint)
    among_others[others] = _inverse(information(variances)[others])
    spreads = np.sqrt(np.diag(among_others))
    for level, (lower, upper) in zip(best[faint], at_limits, strict=True):
        pull = np.maximum(np.abs(lower**2 - best**2), np.abs(upper**2 - best**2))
        straightness = _straightness(trial, best, upper) if level == 0 else 0.0
        spreads = _widened(spreads, pull, straightness)

    limits = []
    faint_pairs = iter(at_limits)
    for index, name in enumerate(names):
        if faint[index]:
            limits += list(next(faint_pairs))
            continue
        shift = LIMIT_SIGMAS * spreads[index] * among_others[index] / among_others[index, index]
        low, high = np.sqrt(np.maximum([best**2 - shift, best**2 + shift], 0))
        uncertainty = (best[index] - low[index]) / LIMIT_SIGMAS
        found[name] = Estimate(best[index], uncertainty, resolved=True)
        limits += [low, high]
    return {name: found[name] for name in (*names, "drift")}, limits


def _straightness(trial: Callable[[Array], Trial], best: Array, limit: Array) -> float:
    """Return the share of the cost's rise, on the way to a limit, that is linear in the variances.

    The rest is taken as quadratic. A level that is held at 0 starts on a slope, so it has some.
    """
    middle = np.sqrt((best**2 + limit**2) / 2)
    start, halfway, end = (trial(levels).restricted_cost for levels in (best, middle, limit))
    if end <= start:
        return 0.0
    # Halfway along, a parabola has risen by a quarter and a line by a half.
    return float(np.clip(4 * (halfway - start) / (end - start) - 1, 0, 1))


def _widened(spreads: Array, pull: Array, straightness: float) -> Array:
    """Add to the variances' spreads the `pull` that a faint level has on them at its limit.

    Going part of the way to that limit uses up some of the allowed rise in cost, and leaves the
    rest to their own spread. With no `straightness`, this adds the two in quadrature.
    """
    way = np.linspace(0, 1, 101)[:, None]
    used = straightness * way + (1 - straightness) * way**2
    reach = way * pull / LIMIT_SIGMAS + spreads * np.sqrt(np.maximum(1 - used, 0))
    return reach.max(axis=0)


def _climb(
    cost: Callable[[Array], float], variances: Array, information: Callable[[Array], Array]
) -> Array:
    """Take Newton's steps on −2 log likelihood, whose curvature is twice the information."""
    for _ in range(_MOST_STEPS):
        # In these units the information has ones on its diagonal.
        fisher = information(variances)
        units = np.diag(fisher) ** -0.5
        root = np.linalg.cholesky(fisher * np.outer(units, units))

        here = cost(variances)
        rises = np.array([cost(variances + _NUDGE * unit) - here for unit in np.diag(units)])
        slope = rises / _NUDGE - _NUDGE  # less the curvature's share of each rise
        # The parabola's least point with no variance below 0, as a least-squares problem.
        target = root.T @ (variances / units) - solve_triangular(root, slope / 2, lower=True)
        step = nnls(root.T, target)[0] * units - variances

        for share in (1.0, 0.3):  # a whole step may overshoot
            if cost(variances + share * step) < here:
                variances = np.maximum(variances + share * step, 0)
                break
        if here - cost(variances) < 2:  # it was within about one standard deviation, and is nearer
            break
    return variances


def _inverse(matrix: Array) -> Array:
    """Invert a positive definite matrix whose rows differ in size by many decades."""
    sizes = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return np.linalg.inv(matrix / sizes) / sizes
