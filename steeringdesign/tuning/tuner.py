"""Automatic tuning of a policy family under a cap on the hump."""

import math
from dataclasses import replace

from .._checks import positive, whole
from ..model import Loop
from ..policies import Compensator, PIServo, Policy
from ..policies.devices import Device, device_named
from ..units import format_offset
from .assessment import Tuned
from .candidate import GAIN_MARGIN, PHASE_MARGIN
from .closest import LINEAR_FAMILIES, NO_CAP, closest, no_policy

NEEDS_KALMAN = (
    "These gains need the Kalman filter, as a Controller runs it. Do not paste them into a PI "
    "servo: tune PIServo for that."
)


def tune(
    loop: Loop,
    family: type[Policy],
    *,
    max_hump: float | None,
    order: int | None = None,
    device: str | None = None,
) -> Tuned:
    """Find the most accurate policy of a family whose hump stays under a cap.

    It needs no starting guess, and the same call gives the same answer. Linear designs keep a
    gain margin of 1.5 and a phase margin of 30°. The figures are for the long run, so the loop's
    initial state plays no part.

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
    cap = cap_of(max_hump)
    if order is not None:
        order = whole("order", order)
        if family is not Compensator:
            raise ValueError("order limits a Compensator: leave it out, or tune that family")
    if device is not None and family is not PIServo:
        raise ValueError("a device runs a PIServo: tune that family, or leave out device")
    known = None if device is None else device_named(device)

    outcome = closest(loop, family, cap, order, known)
    if outcome.tuned is None:
        raise ValueError(no_policy(family, known))
    if not outcome.reached:
        limited = ""
        if device is not None:
            limited = f" on {device}"
        elif order is not None:
            limited = f" of order {order}"
        raise ValueError(
            f"max_hump={cap:g} is out of reach for {family.__name__}{limited}: the lowest hump "
            f"found is {outcome.lowest_cap:.3f}, so raise max_hump to that or more"
        )
    return with_advice(outcome.tuned, loop, cap, known)


def cap_of(max_hump: float | None) -> float:
    """Check a user's cap, which may be None."""
    return NO_CAP if max_hump is None else positive("max_hump", max_hump)


def with_advice(found: Tuned, loop: Loop, cap: float, device: Device | None = None) -> Tuned:
    """Add what a user must know before running a tuned policy."""
    notes = list(found.notes)
    family = type(found.policy)
    if family in LINEAR_FAMILIES:
        notes.append(f"It keeps margins of {GAIN_MARGIN:g} in gain and {PHASE_MARGIN:g}° in phase.")
    if found.hump > cap:
        by_theory = family is Compensator or device is not None
        cause = "the actuator's limits put" if by_theory else "sampling error puts"
        notes.append(f"On those seeds {cause} the hump above max_hump={cap:g}.")
    if needs_kalman(loop, found.policy):
        notes.append(NEEDS_KALMAN)
    if family is PIServo and found.rms_offset > 1.1 * found.accuracy:
        standing = format_offset(math.sqrt(found.rms_offset**2 - found.accuracy**2))
        notes.append(f"Drift leaves a standing offset of {standing}, which a Compensator removes.")
    if device is not None:
        notes.append(device.caution)
        if device.interval and device.interval != loop.interval:
            notes.append(
                f"The device reads every {device.interval:g} s, so figures for an interval of "
                f"{loop.interval:g} s are approximate."
            )
    return replace(found, notes=tuple(notes))


def needs_kalman(loop: Loop, policy: Policy) -> bool:
    """Tell whether a policy's gains are for the Kalman filter's estimates, not for readings."""
    return loop.estimator == "kalman" and not policy._takes_readings
