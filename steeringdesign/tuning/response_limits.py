"""Limits on a PI servo's bandwidth and peaking, and what to relax if they cannot all be met.

The limits join the margins as constraints of the search. To find how far one must give way, the
same search minimises the amount by which it is missed, in place of the accuracy.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from numbers import Real

import numpy as np

from .._checks import non_negative, positive
from ..analysis.linear.frequency_response import Transfer, transfer
from ..model import Loop
from ..policies import Policy
from ..policies.devices import DEVICES, Device
from ..units import Array
from .assessment import in_ordinary_running
from .candidate import GAIN_MARGIN, NO_CAP, PHASE_MARGIN, LinearEvaluation, model_of
from .linear_search import ServoSearch

_LEAST_PEAKING = 1e-12  # dB; stands for 0, which has no logarithm
_BELOW_NYQUIST = 0.999  # the highest bandwidth that is surely finite, over the Nyquist frequency
_SPARE = 1.02  # a limit that is suggested leaves this factor for the rounding of the settings


@dataclass(frozen=True)
class ResponseLimits:
    """The lowest and highest `bandwidth` in Hz, and the `max_peaking` in dB; None for no limit."""

    bandwidth: tuple[float, float] | None = None
    max_peaking: float | None = None

    def __bool__(self) -> bool:
        return self.bandwidth is not None or self.max_peaking is not None

    def stated(self) -> list[str]:
        """Write each limit as the argument that sets it."""
        stated = []
        if self.bandwidth is not None:
            stated.append("bandwidth=({:g}, {:g})".format(*self.bandwidth))
        if self.max_peaking is not None:
            stated.append(f"max_peaking={self.max_peaking:g}")
        return stated

    def kept(self, loop: Loop, evaluation: LinearEvaluation) -> LinearEvaluation:
        """Add the limits to a policy's constraints."""
        return evaluation.with_slack(self.slack(loop, _transfer(loop, evaluation.candidate.policy)))

    def slack(self, loop: Loop, response: Transfer) -> Array:
        """Return the logarithm of the factor that is to spare in each limit."""
        low, high = self.bandwidth or (0.0, math.inf)
        nyquist = _nyquist(loop)
        bandwidth = min(response.bandwidth, nyquist)
        spare = []
        if low > 0:
            spare.append(bandwidth / low)
        if math.isfinite(high):
            spare.append(min(high, _BELOW_NYQUIST * nyquist) / bandwidth)
        if self.max_peaking is not None:
            spare.append(self.max_peaking / max(response.peaking, _LEAST_PEAKING))
        return np.log(spare)


NO_LIMITS = ResponseLimits()


def checked_limits(
    bandwidth: tuple[float, float] | None, max_peaking: float | None
) -> ResponseLimits:
    """Check a user's limits."""
    if max_peaking is not None:
        max_peaking = positive("max_peaking", max_peaking)
    if bandwidth is None:
        return ResponseLimits(None, max_peaking)
    try:
        low, high = bandwidth
    except (TypeError, ValueError):
        low = high = None  # type: ignore[assignment]
    if not (isinstance(low, Real) and isinstance(high, Real)):
        raise TypeError(
            f"bandwidth must be (low, high) in Hz, such as (0.05, 0.1), not {bandwidth!r}"
        )
    band = non_negative("the low end of bandwidth", low), float(high)
    if not band[0] < band[1]:
        raise ValueError(f"bandwidth=({low:g}, {high:g}) is empty: give the low end first, in Hz")
    return ResponseLimits(band, max_peaking)


def as_run_by(device: Device | None, loop: Loop) -> Loop:
    """Give a loop its device's own interval, if any. The bandwidth and peaking are judged there."""
    return loop.replace(interval=device.interval) if device and device.interval else loop


def _nyquist(loop: Loop) -> float:
    return 0.5 / loop.interval


@lru_cache(maxsize=256)
def _transfer(loop: Loop, policy: Policy) -> Transfer:
    """Return a policy's figures. An unstable one has none, and gets a vast peaking."""
    model = model_of(loop, policy)
    return transfer(model) if model.stable() else Transfer(_nyquist(loop), 1 / _LEAST_PEAKING)


# What to relax


def what_to_relax(
    loop: Loop, cap: float, device: Device | None, limits: ResponseLimits
) -> str | None:
    """Say which limits must give way, and how far; None if no servo holds the loop at all.

    The bandwidth is settled first, then the peaking, and then the cap, each within those before.
    If the first limit could stand, the other remedy is to relax that one and keep the rest.
    """
    relax = _Relaxation(in_ordinary_running(loop), device)
    band, peak = replace(limits, max_peaking=None), replace(limits, bandwidth=None)
    wider = relax.nearest(band, keeping=NO_LIMITS)
    if wider is None:
        return None
    higher = relax.nearest(peak, keeping=wider)
    if higher is None:
        return None
    changes = [
        *(wider.stated() if wider != band else []),
        *(higher.stated() if higher != peak else []),
    ]
    both = replace(wider, max_peaking=higher.max_peaking)
    if cap != NO_CAP and (hump := relax.lowest_hump(both)) > cap:
        changes.append(f"max_hump={_rounded_up(_SPARE * hump, 3):g}")
    remedies = [" and ".join(changes)] if changes else []

    first, rest = (band, peak) if band else (peak, NO_LIMITS)
    if first.stated()[0] in both.stated():
        other = relax.nearest(first, keeping=rest, cap=cap)
        if other is not None and other != first:
            remedies += other.stated()

    asked = limits.stated() + ([] if cap == NO_CAP else [f"max_hump={cap:g}"])
    servo = "PI servo" if device is None else f"setting of {device.name}"
    remedy = "widen the limits a little, since the search found no rounded settings within them"
    if remedies:
        remedy = f"relax to about {', or else to '.join(remedies)}"
    return (
        f"no {servo} meets {', '.join(asked)} at an interval of {loop.interval:g} s, with "
        f"margins of {GAIN_MARGIN:g} in gain and {PHASE_MARGIN:g}° in phase: {remedy}"
    )


@dataclass(frozen=True)
class _Relaxation:
    """Searches for the servo that comes nearest to a limit."""

    loop: Loop
    device: Device | None

    @cached_property
    def _as_run(self) -> Loop:
        return as_run_by(self.device, self.loop)

    def nearest(
        self, limit: ResponseLimits, keeping: ResponseLimits, cap: float = NO_CAP
    ) -> ResponseLimits | None:
        """Relax one limit until it can be met along with others; None if those cannot be."""
        if not limit:
            return limit

        def by_miss(evaluation: LinearEvaluation) -> LinearEvaluation:
            response = _transfer(self._as_run, evaluation.candidate.policy)
            miss = math.exp(-limit.slack(self._as_run, response).min(initial=0.0))
            return _to_minimise(miss, evaluation.with_slack(keeping.slack(self._as_run, response)))

        # Smoothing is slow to search, and only a cap has any use for it.
        device = self.device or (DEVICES["loop"] if cap == NO_CAP else None)
        found = ServoSearch(self.loop, device, lambda: None, by_miss).from_best_start(cap)
        if found is None:
            return None
        if found.accuracy <= 1:
            return limit
        response = transfer(model_of(self._as_run, found.policy))
        if limit.bandwidth is None:
            return ResponseLimits(max_peaking=_rounded_up(_SPARE * response.peaking))
        (low, high), bandwidth = limit.bandwidth, min(response.bandwidth, _nyquist(self._as_run))
        if bandwidth < low:
            return ResponseLimits((_rounded_down(bandwidth / _SPARE), high))
        return ResponseLimits((low, _rounded_up(_SPARE * response.bandwidth)))

    def lowest_hump(self, limits: ResponseLimits) -> float:
        """Return the lowest hump within limits, or 0 if none was found."""

        def by_hump(evaluation: LinearEvaluation) -> LinearEvaluation:
            return _to_minimise(evaluation.candidate.hump, limits.kept(self._as_run, evaluation))

        found = ServoSearch(self.loop, self.device, lambda: None, by_hump).from_best_start(NO_CAP)
        return 0.0 if found is None else found.hump


def _to_minimise(figure: float, evaluation: LinearEvaluation) -> LinearEvaluation:
    """Put a figure in the place of the accuracy, if the policy holds the clock."""
    if math.isinf(evaluation.candidate.accuracy):
        return evaluation
    return replace(evaluation, candidate=replace(evaluation.candidate, accuracy=figure))


def _rounded_up(value: float, digits: int = 2) -> float:
    if math.isinf(value):
        return value
    step = _last_digit(value, digits)
    return step * math.ceil(value / step)


def _rounded_down(value: float, digits: int = 2) -> float:
    step = _last_digit(value, digits)
    return step * math.floor(value / step)


def _last_digit(value: float, digits: int) -> float:
    return 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
