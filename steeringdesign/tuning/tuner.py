"""Automatic tuning of a policy family under a cap on the hump."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._checks import instance, positive
from .._display import Report, Rows, progress_bar
from .._parallel import cores
from ..analysis import predict
from ..metrics.hump import format_hump, settling
from ..model import Loop
from ..model.clock import is_noisy
from ..policies import Linear, Policy
from ..simulation.ensemble import run_ensemble
from ..simulation.kalman import steady_gain
from ..units import format_offset
from .candidate import GAIN_MARGIN, PHASE_MARGIN
from .exact import search_linear
from .simulated import search_family

_FRESH_SEEDS = range(2000, 2024)
_FEWEST_STEPS, _MOST_STEPS = 50_000, 400_000


@dataclass(frozen=True, repr=False)
class Tuned(Report):
    """A policy and its long-run figures, from `tune`.

    Attributes
    ----------
    policy : Policy
        The policy.
    accuracy : float
        The standard deviation of the offset, s.
    uncertainty : float
        Its standard error, s; 0 where it is exact.
    rms_offset : float
        The rms offset, s, which includes any bias.
    hump : float
        The largest ratio of steered to free-running oADEV.
    notes : tuple of str
        How the figures were found.
    """

    policy: Policy
    accuracy: float
    uncertainty: float
    rms_offset: float
    hump: float
    notes: tuple[str, ...]

    def _title(self) -> str:
        return repr(self.policy)

    def _rows(self) -> Rows:
        return [
            ("accuracy (σ)", format_accuracy(self)),
            ("rms offset", format_offset(self.rms_offset)),
            ("hump", format_hump(self.hump)),
        ]

    def _remarks(self) -> Sequence[str]:
        return self.notes


def format_accuracy(tuned: Tuned) -> str:
    """Write an accuracy, with its sampling error if it has any."""
    error = f" ± {100 * tuned.uncertainty / tuned.accuracy:.1f} %" if tuned.uncertainty else ""
    return format_offset(tuned.accuracy) + error


def require_noise(loop: Loop) -> None:
    """Refuse a loop whose clock has no noise, and so no hump."""
    if not is_noisy(instance("loop", loop, Loop).clock):
        raise ValueError("loop has a clock without noise, so no hump: give it a noise level")


def require_family(family: type[Policy]) -> None:
    """Refuse what is not a class of policies."""
    if not (isinstance(family, type) and issubclass(family, Policy)):
        raise TypeError(f"family must be a policy class, such as SlidingMode, not {family!r}")


def predictable(loop: Loop, family: type[Policy]) -> bool:
    """Tell whether linear theory is exact for a family on a loop."""
    return family is Linear and not (loop.max_step or loop.resolution)


def _at_rest(loop: Loop) -> Loop:
    return loop.replace(initial_offset=0.0, initial_frequency=0.0)


def assess(loop: Loop, policy: Policy, steps: int = _MOST_STEPS) -> Tuned:
    """Find a policy's long-run figures: by prediction where exact, else on fresh seeds."""
    if predictable(loop, type(policy)):
        found = predict(loop, policy)
        notes = ("Exact, from linear theory.",)
        return Tuned(policy, found.accuracy, 0.0, found.rms_offset, found.hump or math.inf, notes)
    windows = np.array([[settling(steps), steps + 1]])
    runs = run_ensemble("check", _at_rest(loop), [policy], windows, _FRESH_SEEDS, cores())
    notes = (f"Simulated on {len(_FRESH_SEEDS)} seeds of {steps} steps that no search saw.",)
    if runs.stopped.any():
        return Tuned(policy, math.inf, 0.0, math.inf, math.inf, notes)
    # About the mean of all the runs: each one's own mean would absorb its slowest wander.
    variances = runs.deviation**2 + (runs.mean - runs.mean.mean()) ** 2
    accuracy = math.sqrt(variances.mean())
    error = float(variances.std(ddof=1)) / math.sqrt(variances.size) / (2 * accuracy)
    rms = math.hypot(accuracy, runs.mean.mean())
    return Tuned(policy, accuracy, error, rms, runs.humps[0] or math.inf, notes)


def closest(loop: Loop, family: type[Policy], cap: float) -> tuple[Tuned | None, bool]:
    """Return the best policy under the cap and True, or the lowest hump's and False.

    The policy is None if none that was tried holds the clock.
    """
    require_noise(loop)
    require_family(family)
    family.typical(loop.interval, rate=1.0, offset=1.0)  # fails at once if it cannot be tuned
    steps = _FEWEST_STEPS
    with progress_bar(f"tune {family.__name__}", None, " trials") as bar:
        best = search_linear(loop, cap, bar.update)
        if not predictable(loop, family):
            # The best linear loop tells how fast, and so how long, the simulations must be.
            guide = best if best.meets(cap) else search_linear(loop, 2 * best.hump, bar.update)
            first, second = guide.policy._parameters() * [loop.interval, 1]
            memory = 1 / steady_gain(loop)[0] if loop.estimator == "kalman" else 0
            slowest = max(first**-0.5, second / first, memory) + loop.delay
            steps = int(np.clip(round(500 * slowest, -4), _FEWEST_STEPS, _MOST_STEPS))
            rate = math.sqrt(first) / loop.interval
            typical = family.typical(loop.interval, rate=rate, offset=guide.accuracy)
            best = search_family(_at_rest(loop), family, typical, steps, cap, bar.update)
    if math.isinf(best.accuracy) or best.shortfall > 0:
        return None, False
    return assess(loop, best.policy, steps), best.meets(cap)


def tune(loop: Loop, family: type[Policy], *, max_hump: float) -> Tuned:
    """Find the most accurate policy of a family whose hump stays under a cap.

    It needs no starting guess, and the same call gives the same answer. Linear designs keep
    a gain margin of 1.5 and a phase margin of 30°. The figures are for the long run, so the
    loop's initial state plays no part.

    Parameters
    ----------
    loop : Loop
        The clocks, and how they are measured and steered.
    family : type
        `Linear`, `SlidingMode`, `BangBang`, or a `Policy` of your own.
    max_hump : float
        The cap on the ratio of steered to free-running oADEV, such as 1.1.

    Returns
    -------
    Tuned

    Raises
    ------
    ValueError
        If no policy was found under the cap; the message gives the lowest hump found.

    Examples
    --------
    >>> best = sd.tune(sd.paper.loop(), sd.Linear, max_hump=1.1)
    >>> print(f"{best.accuracy * 1e9:.2f} ns")
    4.66 ns
    """
    found, reached = closest(loop, family, positive("max_hump", max_hump))
    if found is None:
        raise ValueError(no_policy(family))
    if not reached:
        raise ValueError(
            f"max_hump={max_hump:g} is out of reach for {family.__name__}: the lowest hump found "
            f"is {found.hump:.3f}, so raise max_hump above that"
        )
    notes = found.notes
    if family is Linear:
        notes += (f"It keeps margins of {GAIN_MARGIN:g} in gain and {PHASE_MARGIN:g}° in phase.",)
    if found.hump > max_hump:
        notes += (f"On those seeds sampling error puts the hump above max_hump={max_hump:g}.",)
    return replace(found, notes=notes)


def no_policy(family: type[Policy]) -> str:
    """Say that a search found nothing that holds the clock."""
    return (
        f"no {family.__name__} policy that was tried settles within {_MOST_STEPS} steps: "
        "lengthen the interval, or raise max_hump or max_step"
    )
