"""Automatic tuning of a policy family under a cap on the hump.

`tune` checks its arguments, and `search_family` chooses the search that suits the family:

- A `Compensator` is designed by `shaping`.
- A device's settings, or a servo within `response_limits`, are sought by `linear_search`.
- Any other family starts with `linear_search`. If it is not linear, or the actuator's limits
  matter, that design only guides `simulated_search`.

Each search ends with the best policy under the cap or, failing that, the one with the lowest hump.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._checks import instance, positive, whole
from .._display import progress_bar
from .._parallel import cores, one_blas_thread
from ..analysis.linear.closed_loop import transfer_of
from ..estimators import ESTIMATORS
from ..model import Loop
from ..model.clock import is_noisy
from ..model.loop import at_rest, steering_period
from ..policies import Compensator, Linear, PIServo, Policy
from ..policies.devices import Device, device_named
from ..units import format_offset
from .assessment import (
    FEWEST_STEPS,
    MOST_STEPS,
    RARELY,
    Tuned,
    assess_linear,
    in_ordinary_running,
    left_out_notes,
    limits_matter,
    predicted,
    require_keeping_up,
    simulated,
    with_lock_time,
)
from .bound import Bound
from .candidate import GAIN_MARGIN, NO_CAP, PHASE_MARGIN, Candidate, Tick, model_of
from .linear_search import GainSearch, ServoSearch, linear_space
from .response_limits import NO_LIMITS, ResponseLimits, as_run_by, checked_limits, what_to_relax
from .shaping.search import ShapedCompensator, ShapeSearch
from .simulated_search import SimulatedSearch

NEEDS_KALMAN = (
    "These gains need the Kalman filter, as a Controller runs it. Do not paste them into a PI "
    "servo: tune PIServo for that."
)

_LINEAR_FAMILIES = (Linear, PIServo, Compensator)
# max_step over a compensator's rms command, from the most cautious on.
_HEADROOMS = (1.1 * RARELY, 3.0, 2.0, 1.5, 1.2, 1.0, 0.8, 0.6)


def tune(
    loop: Loop,
    family: type[Policy],
    *,
    max_hump: float | None,
    order: int | None = None,
    device: str | None = None,
    bandwidth: tuple[float, float] | None = None,
    max_peaking: float | None = None,
) -> Tuned:
    """Find the most accurate policy of a family whose hump stays under a cap.

    It needs no starting guess, and the same call gives the same answer. Linear designs keep a
    gain margin of 1.5 and a phase margin of 30°. The figures are for the long run, so the loop's
    initial state plays no part. A note gives the time to lock from a typical start.

    Parameters
    ----------
    loop : Loop
        The clocks, and how they are measured and steered.
    family : type
        `Compensator`, `PIServo`, `Linear`, `SlidingMode`, `BangBang`, or a `Policy` of your own.
    max_hump : float or None
        The cap on the ratio of steered to free-running oADEV, such as 1.1. None tunes for
        accuracy alone.
    order : int, optional
        For `Compensator`, the most poles that its filter may have beyond a PI's. By default it
        has as few as come within 2 % of the bound. A delay's predictor and a drift's integrator
        come on top.
    device : {"linuxptp", "prs10", "lars", "loop"}, optional
        For `PIServo`, keep to the settings that this device takes. The figures are then those of
        the rounded settings.
    bandwidth : (float, float), optional
        For `PIServo`, the lowest and the highest `ClosedLoop.bandwidth`, Hz. They may be 0 and inf.
    max_peaking : float, optional
        For `PIServo`, the highest `ClosedLoop.peaking`, dB.

    Returns
    -------
    Tuned

    Raises
    ------
    ValueError
        If no policy was found under the cap; the message gives the lowest hump found. With other
        limits, it says which to relax, and how far.

    See Also
    --------
    advise : From a record of a clock to a tested design, in one call.
    frontier : The best accuracy that any policy can reach under each cap.
    sweep : Simulated figures over a grid of a policy's parameters.
    fit_noise : The noise levels of a clock, from its record.

    Examples
    --------
    >>> best = sd.tune(sd.paper.loop(), sd.Linear, max_hump=1.1)
    >>> print(f"{best.accuracy * 1e9:.2f} ns")
    4.66 ns
    """
    cap = cap_of(max_hump)
    if order is not None:
        order = whole("order", order)
        if family is not Compensator:
            raise ValueError("order limits a Compensator: leave it out, or tune that family")
    if device is not None and family is not PIServo:
        raise ValueError("a device runs a PIServo: tune that family, or leave out device")
    known = None if device is None else device_named(device)
    limits = checked_limits(bandwidth, max_peaking)
    if limits and family is not PIServo:
        raise ValueError(
            "bandwidth and max_peaking limit a PIServo: tune that family, or leave them out"
        )

    result = search_family(loop, family, cap, order, known, limits)
    require_within_limits(result, loop, cap, known, limits)
    if result.tuned is None:
        raise ValueError(no_policy(family, known))
    if not result.reached:
        limited = ""
        if device is not None:
            limited = f" on {device}"
        elif order is not None:
            limited = f" of order {order}"
        raise ValueError(
            f"max_hump={cap:g} is out of reach for {family.__name__}{limited}: the lowest hump "
            f"found is {result.lowest_cap:.3f}, so raise max_hump to that or more"
        )
    return with_notes(result.tuned, loop, cap, known, limits)


@dataclass(frozen=True)
class SearchResult:
    """The end of a search: the best policy under the cap or, failing that, the lowest hump's.

    `lowest_cap` is None in the first case. In the second it is the lowest cap that can be met.
    `tuned` is None if no policy that was tried holds the clock.
    """

    tuned: Tuned | None
    lowest_cap: float | None = None

    @property
    def reached(self) -> bool:
        """Whether a policy under the cap was found."""
        return self.tuned is not None and self.lowest_cap is None


def search_family(
    loop: Loop,
    family: type[Policy],
    cap: float,
    order: int | None = None,
    device: Device | None = None,
    limits: ResponseLimits = NO_LIMITS,
) -> SearchResult:
    """Search a family. `order` is for `Compensator`; `device` and `limits` are for `PIServo`."""
    require_noise(loop)
    require_family(family)
    if device is not None:
        loop = loop.replace(acquisition=False)  # a device pulls in by its own means
    if family is not Compensator:
        family.typical(loop.interval, rate=1.0, offset=1.0)  # fails at once if it cannot be tuned
    usual = in_ordinary_running(loop)
    with one_blas_thread(), progress_bar(f"tune {family.__name__}", None, " trials") as bar:
        if family is Compensator:
            result = _search_compensator(usual, cap, order, bar.update)
        elif device is not None or limits:
            result = _search_servo(usual, cap, device, limits, bar.update)
        else:
            result = _search_gains(usual, family, cap, bar.update)
    if result.tuned is None:
        return result
    if cap == NO_CAP and not result.reached:
        raise ValueError(
            f"every policy found makes this clock {result.tuned.hump:.3g} times noisier or more: "
            "check the noise levels of the clock, the reference and the readings, and their units"
        )
    notes = result.tuned.notes + left_out_notes(loop)
    return replace(result, tuned=replace(result.tuned, notes=notes))


def predictable(loop: Loop, family: type[Policy]) -> bool:
    """Tell whether linear theory is exact for a family on a loop."""
    return family in _LINEAR_FAMILIES and not (loop.max_step or loop.resolution)


# The search for each family


def _search_compensator(loop: Loop, cap: float, order: int | None, tick: Tick) -> SearchResult:
    search = ShapeSearch(loop, order, tick, _HEADROOMS[0])
    found = search.best(cap) or search.lowest(above=cap)
    if found is None:
        return SearchResult(None)
    if search.is_held_by_max_step(found):
        found = _with_less_headroom(at_rest(loop), found, search.bound, tick)
    figures = assess_linear(loop, found.candidate.policy)
    figures = replace(figures, notes=figures.notes + search.notes(found))
    if found.cap == cap:
        return SearchResult(figures)
    return SearchResult(figures, lowest_cap=found.cap)


def _with_less_headroom(
    loop: Loop, found: ShapedCompensator, bound: Bound, tick: Tick
) -> ShapedCompensator:
    """Let `max_step` cut more and more commands, for as long as simulation shows a gain."""
    steps = _steps_for(loop, found.candidate)
    with ThreadPoolExecutor(cores()) as pool:
        judge = SimulatedSearch(loop, Compensator, {}, steps, pool, tick)
        accuracy = judge.trial(found.candidate.policy).accuracy
        for headroom in _HEADROOMS[1:]:
            design = ShapeSearch(loop, found.order, tick, headroom, bound).best(found.cap)
            if design is None:
                break
            trial = judge.trial(design.candidate.policy)
            if not (trial.meets(found.cap) and trial.accuracy < accuracy):
                break
            found, accuracy = design, trial.accuracy
    return found


def _search_servo(
    loop: Loop, cap: float, device: Device | None, limits: ResponseLimits, tick: Tick
) -> SearchResult:
    require_keeping_up(loop)
    if limits:  # they leave one small region to search, or none
        kept = partial(limits.kept, as_run_by(device, loop))
        found = ServoSearch(loop, device, tick, kept).from_best_start(cap)
    else:
        search = ServoSearch(loop, device, tick)
        found = search.best(cap) or search.lowest()
    if found is None:
        return SearchResult(None)
    return _result_of(found, assess_linear(loop, found.policy), cap)


def _search_gains(loop: Loop, family: type[Policy], cap: float, tick: Tick) -> SearchResult:
    """Search by linear theory, and then by simulation unless that theory holds."""
    search = _guiding_search(loop, family, tick)
    found = search.best(cap) or search.lowest()
    if found is None:
        return SearchResult(None)
    if family in _LINEAR_FAMILIES and not limits_matter(loop, found.policy):
        return _result_of(found, predicted(loop, found.policy), cap)
    return _search_by_simulation(at_rest(loop), family, cap, found, tick)


def _guiding_search(loop: Loop, family: type[Policy], tick: Tick) -> GainSearch | ServoSearch:
    if issubclass(family, PIServo):
        return ServoSearch(loop, None, tick)
    return GainSearch(loop, linear_space(loop), tick)


def _search_by_simulation(
    loop: Loop, family: type[Policy], cap: float, guide: Candidate, tick: Tick
) -> SearchResult:
    """Search around what the best linear design, the `guide`, suggests."""
    found = None
    with ThreadPoolExecutor(cores()) as pool:
        if guide.meets(cap):
            typical = _typical(loop, family, guide)
            steps = _steps_for(loop, guide)
            found = SimulatedSearch(loop, family, typical, steps, pool, tick).best(cap)
        if found is None:
            # Nothing in this search depends on the cap, so any cap above its hump will be met.
            uncapped = _guiding_search(loop, family, tick).best(NO_CAP)
            typical = _typical(loop, family, uncapped or guide)
            steps = MOST_STEPS
            search = SimulatedSearch(loop, family, typical, steps, pool, tick)
            found = search.lowest()
            if found is not None and found.meets(cap):
                found = search.best(cap)
    if found is None:
        return SearchResult(None)
    return _result_of(found, simulated(loop, found.policy, steps), cap)


def _result_of(found: Candidate, figures: Tuned, cap: float) -> SearchResult:
    if found.meets(cap):
        return SearchResult(figures)
    return SearchResult(figures, lowest_cap=math.ceil(1000 * found.hump) / 1000)


def _typical(loop: Loop, family: type[Policy], guide: Candidate) -> dict[str, float]:
    policy, period = guide.policy, steering_period(loop)
    if isinstance(policy, Linear):
        rate = math.sqrt(policy.phase_gain / period)
        return family.typical(period, rate=rate, offset=guide.accuracy)
    assert isinstance(policy, PIServo)
    if family is not PIServo:  # a subclass may have fields of its own
        return family.typical(period, rate=policy.kp, offset=guide.accuracy)
    smoothing = {"smoothing": policy.smoothing} if policy.smoothing else {}
    return {"ki": policy.ki, **smoothing, "kp": policy.kp}


def _steps_for(loop: Loop, guide: Candidate) -> int:
    """Choose the length of a run, as 500 of the guide's time constants."""
    if isinstance(guide.policy, Linear):
        phase_gain = guide.policy.phase_gain * steering_period(loop)
        natural_time = phase_gain**-0.5  # in steers, like the next
        overdamped_time = guide.policy.frequency_gain / phase_gain
        policy_time = max(natural_time, overdamped_time) * loop.readings_per_steer
        estimator_time = ESTIMATORS[loop.estimator].memory_length(loop)
        slowest = max(policy_time, estimator_time) + loop.delay
    else:
        slowest = model_of(loop, guide.policy).slowest()
    return int(np.clip(round(500 * slowest, -4), FEWEST_STEPS, MOST_STEPS))


# Checks and messages


def cap_of(max_hump: float | None) -> float:
    """Check a user's cap, which may be None."""
    return NO_CAP if max_hump is None else positive("max_hump", max_hump)


def require_noise(loop: Loop) -> None:
    """Refuse a loop whose clock has no noise, and so no hump."""
    if not is_noisy(instance("loop", loop, Loop).clock):
        raise ValueError("loop has a clock without noise, so no hump: give it a noise level")


def require_family(family: type[Policy]) -> None:
    """Refuse what is not a class of policies."""
    if not (isinstance(family, type) and issubclass(family, Policy)):
        raise TypeError(f"family must be a policy class, such as SlidingMode, not {family!r}")


def require_within_limits(
    result: SearchResult, loop: Loop, cap: float, device: Device | None, limits: ResponseLimits
) -> None:
    """Refuse a search that missed its cap or its limits, if it had any, and say what to relax."""
    if limits and not result.reached:
        with one_blas_thread():
            raise ValueError(what_to_relax(loop, cap, device, limits) or no_policy(PIServo, device))


def with_notes(
    found: Tuned,
    loop: Loop,
    cap: float,
    device: Device | None = None,
    limits: ResponseLimits = NO_LIMITS,
) -> Tuned:
    """Add what a user must know before running a tuned policy."""
    notes = list(found.notes)
    family = type(found.policy)
    if family in _LINEAR_FAMILIES:
        notes.append(f"It keeps margins of {GAIN_MARGIN:g} in gain and {PHASE_MARGIN:g}° in phase.")
    if found.hump > cap:
        by_theory = family is Compensator or device is not None or limits
        cause = "the actuator's limits put" if by_theory else "sampling error puts"
        notes.append(f"On those seeds {cause} the hump above max_hump={cap:g}.")
    if needs_kalman(loop, found.policy):
        notes.append(NEEDS_KALMAN)
    if family is PIServo and found.rms_offset > 1.1 * found.accuracy:
        standing = format_offset(math.sqrt(found.rms_offset**2 - found.accuracy**2))
        notes.append(f"Drift leaves a standing offset of {standing}, which a Compensator removes.")
    if device is not None:
        notes.append(device.caution)
        if loop.acquisition:
            notes.append("A device pulls in by its own means, so acquisition is left out.")
            loop = loop.replace(acquisition=False)
        if device.interval and device.interval != loop.interval:
            notes.append(
                f"The device reads every {device.interval:g} s, so figures for an interval of "
                f"{loop.interval:g} s are approximate."
            )
    if device is not None or limits:
        transfer = transfer_of(as_run_by(device, loop), found.policy)
        notes.append(f"From reading to clock: {transfer}.")
    return with_lock_time(replace(found, notes=tuple(notes)), loop, device)


def needs_kalman(loop: Loop, policy: Policy) -> bool:
    """Tell whether a policy's gains are for the Kalman filter's estimates, not for readings."""
    return loop.estimator == "kalman" and not policy._takes_readings


def no_policy(family: type[Policy], device: Device | None = None) -> str:
    """Say that a search found nothing that holds the clock."""
    if device is not None:
        every = f" (it reads every {device.interval:g} s)" if device.interval else ""
        return (
            f"no setting of {device.name} holds this loop with the margins that tuning keeps: "
            f"check the interval{every} and the delay, or leave out device"
        )
    if family is Compensator:
        return "no Compensator that was tried holds this loop: raise order, or tune PIServo"
    return (
        f"no {family.__name__} policy that was tried settles within {MOST_STEPS} steps: "
        "lengthen the interval, or raise any max_hump or max_step that you set"
    )
