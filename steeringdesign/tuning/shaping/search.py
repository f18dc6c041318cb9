"""The search for the `Compensator` of lowest order that comes near the bound.

A shape is exact for steering at every reading. On a schedule it takes the wait for the next steer
as a delay, which is true only of a loop that is slow beside the schedule. A quick shape's predictor
counts on commands that were never sent, and can make the real loop unstable. So on a schedule a PI
with a lead–lag filter is also tuned, on the exact prediction, and the better design is kept.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...model import Loop
from ...model.loop import difference_clock
from ...units import Array, format_duration
from ..assessment import require_keeping_up, step_against_drift
from ..bound import Bound
from ..candidate import (
    PHASE_MARGIN,
    Candidate,
    LinearEvaluation,
    Tick,
    figures_of,
    margin_slack,
    model_of,
)
from ..linear_search import GainSearch, lead_lag_space
from .optimise import HIGHEST_ORDER, Limits, Poles, ShapeFitter, ShapeParameters, polish
from .realise import controller_for
from .shape import Shape

_NEAR_ENOUGH = 1.018  # times the bound
_USUAL_ORDER = 8  # the highest that is tried unless more is asked for
_DRIFT_COST = 1.005  # of accuracy, for removing a drift's offset sooner
_WORTH_A_POLE = 1.003  # where the bound is out of reach, a pole must gain this factor
_CORRECTIONS = 7  # of a shape's limits, before it is given up
_HIGHEST_CAP = 1e9
_INSIDE = 1 - 5e-5  # of the cap, since polishing may overstep a little
# With |T| under this, the phase margin is kept and the gain margin is over 1.5.
_SAFE_PEAK = 0.999 / (2 * math.sin(math.radians(PHASE_MARGIN / 2)))


@dataclass(frozen=True)
class ShapedCompensator:
    """A design that meets a `cap`, with the `order` of its filter.

    `is_held_by_margins` if its |T| had to be limited to keep them.
    """

    candidate: Candidate
    cap: float
    order: int
    is_held_by_margins: bool = False


class ShapeSearch:
    """The search for one loop's compensator, with a filter of at most `order` poles.

    It keeps `max_step` at `headroom` times the rms command, or more. A second search of the same
    loop can be given the first one's `bound`, and then need not solve it again.
    """

    def __init__(
        self,
        loop: Loop,
        order: int | None,
        tick: Tick,
        headroom: float,
        bound: Bound | None = None,
    ) -> None:
        require_keeping_up(loop)
        self._loop = loop
        self._headroom = headroom
        self._highest = _USUAL_ORDER if order is None else min(order, HIGHEST_ORDER)
        self._tick = tick
        # A command that is held for several intervals is late by about half of them.
        lateness = (loop.readings_per_steer - 1) // 2
        self._unscheduled = loop.replace(readings_per_steer=1, delay=loop.delay + lateness)
        self.bound = bound or Bound(self._unscheduled)
        self._is_scheduled = loop.readings_per_steer > 1
        self._drifts = difference_clock(loop).drift != 0
        self._lead_lag_order = min(self._highest, 1)
        # A schedule's steers are each n commands, in one interval out of n.
        most_steer = self._steer_limit() / loop.interval * math.sqrt(loop.readings_per_steer)
        space = lead_lag_space(loop, self._lead_lag_order)
        within_steer = partial(LinearEvaluation.steering_at_most, most=most_steer)
        self._lead_lags = GainSearch(
            loop, space, tick, within_steer if math.isfinite(most_steer) else None
        )

    def best(self, cap: float) -> ShapedCompensator | None:
        """Find the best design under a cap, or None if none meets it."""
        shaped = self._best_shape(cap)
        if not self._is_scheduled or self._is_near_enough(shaped):
            return shaped
        candidate = self._lead_lags.best(cap)
        tuned = (
            None if candidate is None else ShapedCompensator(candidate, cap, self._lead_lag_order)
        )
        return tuned if _is_clearly_better(tuned, shaped) else shaped

    def lowest(self, above: float) -> ShapedCompensator | None:
        """Find the lowest cap that can be met, given one that cannot, and its best design."""
        gentlest = self._lead_lags.lowest() if self._is_scheduled else None
        if gentlest is None:
            return self._lowest_shape(above, _HIGHEST_CAP)
        cap = math.ceil(1000 * gentlest.hump) / 1000
        return self._lowest_shape(above, below=cap) or self.best(cap)

    def _is_near_enough(self, found: ShapedCompensator | None) -> bool:
        if found is None:
            return False
        return found.candidate.accuracy <= _NEAR_ENOUGH * self.bound.accuracy(found.cap)

    def _best_shape(self, cap: float) -> ShapedCompensator | None:
        """Find the lowest order that is near enough to the bound, or else the best of any order."""
        optimum = self.bound.optimum(cap)
        if optimum is None:
            return None
        fitter = ShapeFitter(self._unscheduled, cap, optimum)

        best = None
        fruitless = 0  # orders in a row that did not improve on the best
        unpromising = []
        for poles in self._rising_orders(fitter):
            if fitter.loss(poles) > _NEAR_ENOUGH:
                unpromising.append(poles)
                continue
            found = self._realised(fitter, poles)
            if self._is_near_enough(found):
                return found
            if _is_clearly_better(found, best) or (best is None and not self._is_scheduled):
                best = found
                fruitless = 0
            else:
                fruitless += 1
            if fruitless == 2:
                break

        # The bound is out of reach, so a lower order may do as well.
        for poles in reversed(unpromising):
            least = fitter.loss(poles) * math.sqrt(optimum.variance)
            if best is not None and least > _WORTH_A_POLE * best.candidate.accuracy:
                break
            found = self._realised(fitter, poles)
            if not _is_clearly_better(best, found):
                best = found
        return best

    def _lowest_shape(self, above: float, below: float) -> ShapedCompensator | None:
        """Raise a cap that could not be met until it can, and then halve the last rise thrice."""
        low = above  # the highest cap that was not met
        rise = 0.005
        found = None
        while found is None:
            high = round(max(low, 1.0) * (1 + rise), 3)
            if high >= below:
                return None
            found = self._best_shape(high)
            if found is None:
                low = high
                rise *= 3
        for _ in range(3):
            if found is None or found.cap - low < 0.002:
                break
            middle = round((max(low, 1.0) + found.cap) / 2, 3)
            lower = self._best_shape(middle)
            if lower is None:
                low = middle
            else:
                found = lower
        return found

    def notes(self, found: ShapedCompensator) -> tuple[str, ...]:
        """Say how near a design is to the bound, and what holds it back."""
        bound = self.bound if self._loop.readings_per_steer == 1 else Bound(self._loop)
        excess = found.candidate.accuracy / bound.accuracy(found.cap) - 1
        notes = [
            f"Its filter has order {found.order}, and by linear theory it is "
            f"{100 * max(excess, 0):.1f} % above the bound."
        ]
        if excess > _NEAR_ENOUGH - 1:
            notes += self._hindrances(found)
        if self._drifts:
            slowest = model_of(self._loop, found.candidate.policy).slowest() * self._loop.interval
            notes.append(
                "It leaves no standing offset under drift, once it has settled with a time "
                f"constant of {format_duration(slowest)}."
            )
        return tuple(notes)

    def is_held_by_max_step(self, found: ShapedCompensator) -> bool:
        """Tell whether a design would have steered harder with less headroom."""
        return found.candidate.steer * self._loop.interval > 0.9 * self._steer_limit()

    def _hindrances(self, found: ShapedCompensator) -> list[str]:
        reasons = []
        if found.is_held_by_margins:
            reasons.append("The stability margins are what holds it back.")
        if self.is_held_by_max_step(found):
            reasons.append("It is held back by max_step.")
        if self._loop.readings_per_steer > 1:
            reasons.append("On a schedule the bound is only a lower one.")
        if not reasons and self._highest < _USUAL_ORDER:
            reasons.append("A higher order may come nearer.")
        return reasons

    def _steer_limit(self) -> float:
        """Return the rms of τ × command at which the headroom is used up, s."""
        loop = self._loop
        if not loop.max_step:
            return math.inf
        spare = (loop.max_step - step_against_drift(loop)) / loop.readings_per_steer
        return loop.interval * spare / self._headroom

    def _rising_orders(self, fitter: ShapeFitter) -> Iterator[Poles]:
        poles = fitter.first()
        while True:
            self._tick()
            yield fitter.against_drift(poles, _DRIFT_COST) if self._drifts else poles
            if poles.order == self._highest:
                return
            poles = fitter.following(poles)

    def _realised(self, fitter: ShapeFitter, poles: Poles) -> ShapedCompensator | None:
        """Polish and realise a shape, correcting its limits until the exact figures meet theirs."""
        caps = np.full(len(fitter.spectra.kernels), _INSIDE * fitter.cap)
        limits = Limits(caps, math.inf, self._steer_limit())
        design = ShapeParameters(poles, np.zeros(poles.order))
        for _ in range(_CORRECTIONS):
            self._tick()
            polished = polish(fitter, design, limits)
            if polished is None:
                return None
            design = polished
            shape = fitter.shape(design.poles, design.numerator_offset)
            candidate, ratios = self._exact(fitter, shape)
            if candidate.meets(fitter.cap):
                return ShapedCompensator(
                    candidate, fitter.cap, poles.order, math.isfinite(limits.peak)
                )
            if not candidate.holds():
                if self._is_scheduled and not model_of(self._loop, candidate.policy).stable():
                    return None  # it is too quick for the schedule, which no small change mends
                # The safe peak is enough unless the shape is far from exact, as on a schedule.
                limits = replace(limits, peak=min(_SAFE_PEAK, 0.9 * limits.peak))
                continue
            # Ask the approximate figures for as much less as the exact ones came out above them.
            expected = fitter.spectra.ratios(*fitter.axis.responses(shape))
            shared = slice(min(len(ratios), len(expected)))
            caps = limits.caps.copy()
            corrected = _INSIDE * fitter.cap * expected[shared] / ratios[shared]
            caps[shared] = np.minimum(caps[shared], corrected)
            limits = replace(limits, caps=caps)
        return None

    def _exact(self, fitter: ShapeFitter, shape: Shape) -> tuple[Candidate, Array]:
        """Realise a shape, and return its exact figures with its oADEV ratios."""
        policy = controller_for(shape, fitter, self._loop.interval)
        model = model_of(self._loop, policy)
        keeps_margins = model.stable() and margin_slack(model).min() >= 0
        found = figures_of(model) if keeps_margins else None
        if found is None:
            return Candidate(policy), np.empty(0)
        return Candidate(policy, found.accuracy, found.ratios.max(), found.steer), found.ratios


def _is_clearly_better(one: ShapedCompensator | None, other: ShapedCompensator | None) -> bool:
    """Tell whether one design is enough better than another to be worth a higher order."""
    if one is None or other is None:
        return one is not None
    return _WORTH_A_POLE * one.candidate.accuracy < other.candidate.accuracy
