"""The bound at a few caps, with the recommended policy beside it."""

import math

from matplotlib.figure import Figure

from ... import plotting
from ...tuning.bound import Bound
from ..result import Advice
from .canvas import offset_unit

_SPREAD = (0.25, 0.5, 2.0, 3.0)  # multiples of the cap's excess over 1
_LEAST_EXCESS = 0.1


def bounds_near(advice: Advice) -> dict[float, float]:
    """Return the bound in s, or inf, at caps around the user's; with none, around the hump."""
    centre = advice.hump if advice.max_hump is None else advice.max_hump
    excess = max(centre - 1, _LEAST_EXCESS)
    caps = [round(1 + excess * multiple, 2) for multiple in _SPREAD]
    bound = Bound(advice.loop)
    if advice.max_hump is None:
        found = {cap: bound.accuracy(cap) for cap in (*caps, round(1 + excess, 2))}
    else:
        found = {cap: bound.accuracy(cap) for cap in caps} | {advice.max_hump: advice.bound}
    return dict(sorted(found.items()))


def draw_frontier(figure: Figure, advice: Advice, bounds: dict[float, float]) -> None:
    """Draw the true offset against the hump."""
    ax = figure.subplots()
    name, unit = offset_unit(advice.true_accuracy)
    reached = {cap: bound / unit for cap, bound in bounds.items() if math.isfinite(bound)}
    if reached:
        ax.plot(list(reached), list(reached.values()), "k.-", lw=1, label="lower bound")
    beyond = [cap for cap in bounds if cap not in reached]
    if beyond:
        top = [0.95] * len(beyond)
        ax.plot(beyond, top, "kx", transform=ax.get_xaxis_transform(), label="cap out of reach")
    if advice.max_hump is not None:
        ax.axvline(advice.max_hump, color=plotting.GREY, ls=":", label="your cap")
    elif math.isfinite(advice.bound):
        ax.axhline(advice.bound / unit, color=plotting.GREY, ls=":", label="bound with no cap")

    accuracy = advice.true_accuracy / unit
    colour = advice.policy.colour
    ax.plot(advice.hump, accuracy, "*", color=colour, ms=14, label="recommended policy")
    if advice.worst_hump:
        humps = [advice.hump, advice.worst_hump]
        label = "its hump at worst"
        ax.plot(humps, [accuracy] * 2, "|-", color=colour, markevery=[1], ms=9, label=label)
    # From zero, so that a flat frontier looks flat. A tight cap's bound may run off the top.
    highest = min(max([accuracy, *reached.values()]), 4 * accuracy)
    ax.set_ylim(0, 1.2 * highest)
    ax.set(xlabel=plotting.HUMP_LABEL, ylabel=f"true offset, σ ({name})")
    ax.grid(alpha=0.25)
    figure.legend(loc="outside right upper", frameon=False)
