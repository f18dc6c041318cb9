"""A policy's long-run figures, from theory or from seeds that no search has seen.

Linear theory is exact unless the actuator clips or rounds the commands. `limits_matter` tells
whether it does so enough to need simulation. A search favours the policies that were lucky on its
own noise, so simulated figures come from fresh seeds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from .._display import Report, TableRows
from .._parallel import cores
from ..analysis import predict
from ..analysis.linear.closed_loop import limit_notes
from ..analysis.linear.equivalent_gain import normal_density
from ..analysis.locking import (
    LOCK_BAND,
    Start,
    describe_lock,
    least_lock_time,
    lock_time,
    typical_start,
)
from ..linear_theory.allan import MULTIPLES, source_allan_variances
from ..linear_theory.model import LinearModel, form_of
from ..linear_theory.stationary import moments, response_time, standing_offset
from ..metrics import format_hump
from ..model import Loop
from ..model.covariance import CovarianceStep
from ..model.loop import at_rest, difference_clock, steering_period
from ..policies import PIServo, Policy
from ..policies.devices import Device, Gains
from ..simulation.ensemble import run_ensemble
from ..units import format_offset
from .candidate import model_of
from .simulated_search import Pooled, block_windows, copying_hump

FEWEST_STEPS, MOST_STEPS = 50_000, 400_000
_FRESH_SEEDS = range(2000, 2024)

RARELY = 4.0  # standard deviations; a command is further out once in 16,000 steps
_NEGLIGIBLE = 0.002  # of the offset's variance

# A well damped loop locks in about 30 response times, and in a few times what the limits allow.
_USUAL_RESPONSES = 100
_USUAL_SLEWS = 5
_SLOW = "It is slow to lock"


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
        How the figures were found, and what to know before running the policy.
    lock_time : float or None
        The time to lock, s, from the start that a note states; inf if it never does.

    See Also
    --------
    tune : The function that returns it.
    predict : The long-run accuracy and hump of one policy, from theory.

    Examples
    --------
    >>> best = sd.tune(sd.paper.loop(), sd.Linear, max_hump=1.1)
    >>> print(f"{best.accuracy * 1e9:.2f} ns, hump {best.hump:.2f}")
    4.66 ns, hump 1.10
    """

    policy: Policy
    accuracy: float
    uncertainty: float
    rms_offset: float
    hump: float
    notes: tuple[str, ...]
    lock_time: float | None = None

    def _title(self) -> str:
        return repr(self.policy)

    def _rows(self) -> TableRows:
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


def assess(loop: Loop, policy: Policy) -> Tuned:
    """Find a policy's long-run figures: by prediction where exact, else on fresh seeds."""
    usual = in_ordinary_running(loop)
    if form_of(loop, policy) is not None and not (loop.max_step or loop.resolution):
        found = predicted(usual, policy)
    else:
        found = simulated(usual, policy, MOST_STEPS)
    return replace(found, notes=found.notes + left_out_notes(loop))


def assess_linear(loop: Loop, policy: Policy) -> Tuned:
    """Find the figures of a stable design that was made by linear theory alone."""
    if not limits_matter(loop, policy):
        return predicted(loop, policy)
    if 20 * model_of(loop, policy).slowest() > MOST_STEPS:  # it would not settle in the runs
        return replace(predicted(loop, policy), notes=limit_notes(loop))
    found = simulated(loop, policy, MOST_STEPS)
    design = "The design is from linear theory, and these figures include the actuator's limits."
    return replace(found, notes=(*found.notes, design))


def predicted(loop: Loop, policy: Policy) -> Tuned:
    """Return a linear policy's figures, on a loop whose limits make no difference."""
    found = predict(loop, policy)
    notes: tuple[str, ...] = ("Exact, from linear theory.",)
    if loop.max_step or loop.resolution:
        notes = (
            "From linear theory: the actuator's limits make no difference once it has locked.",
        )
    of_rounding = tuple(note for note in found.notes if note not in limit_notes(loop))
    if of_rounding:
        notes = ("From linear theory.", *of_rounding)
    return Tuned(policy, found.accuracy, 0.0, found.rms_offset, found.hump or math.inf, notes)


def simulated(loop: Loop, policy: Policy, steps: int) -> Tuned:
    """Return any policy's figures from runs of `steps`; they are inf if it diverges."""
    windows = block_windows(steps)
    runs = run_ensemble("check", at_rest(loop), [policy], windows, _FRESH_SEEDS, cores())
    notes = (f"Simulated on {len(_FRESH_SEEDS)} seeds of {steps} steps that no search saw.",)
    if runs.stopped.any():
        return Tuned(policy, math.inf, 0.0, math.inf, math.inf, notes)
    pooled = Pooled(runs.mean[0], runs.deviation[0], windows)  # of the only policy
    accuracy = pooled.accuracy()
    error_of_variance = float(pooled.variances().std(ddof=1)) / math.sqrt(len(_FRESH_SEEDS))
    return Tuned(
        policy,
        accuracy,
        uncertainty=error_of_variance / (2 * accuracy),
        rms_offset=math.hypot(accuracy, pooled.bias()),
        hump=max(runs.humps[0] or math.inf, copying_hump(loop, steps)),
        notes=notes,
    )


# Locking


def with_lock_time(found: Tuned, loop: Loop, device: Device | None) -> Tuned:
    """Add the time to lock from a typical start, and a warning if that is long or never comes."""
    if not math.isfinite(found.accuracy):
        return found
    form = form_of(loop, found.policy)
    model = None if form is None else LinearModel(loop, form)
    start = typical_start(loop)
    time = lock_time(loop, found.policy, start, found.accuracy, model)
    wait = wait_of(device, found.policy, loop.interval)
    note = describe_lock(start, wait + time, wait)
    if not loop.acquisition and (fault := _locking_fault(loop, model, start, time, found.accuracy)):
        remedy = "set acquisition=True on the loop"
        if device is not None:
            remedy = "let the device pull in with quicker settings first"
        note += f" {fault}: {remedy}."
    return replace(found, lock_time=wait + time, notes=(*found.notes, note))


def wait_of(device: Device | None, policy: Policy, interval: float) -> float:
    """Return the time in s for which a device only watches, before it first steers."""
    if device is None:
        return 0.0
    assert isinstance(policy, PIServo)
    return device.wait(Gains(policy.kp, policy.ki, policy.smoothing), interval)


def _locking_fault(
    loop: Loop, model: LinearModel | None, start: Start, time: float, accuracy: float
) -> str | None:
    if math.isinf(time):
        if model is not None and abs(standing_offset(model)) >= LOCK_BAND * accuracy:
            return "The drift keeps it off"
        if loop.max_step or loop.max_correction:
            return "It can fall into a limit cycle against the actuator's limits"
        return _SLOW
    if model is None:
        return None
    usual = _USUAL_RESPONSES * response_time(model) + _USUAL_SLEWS * least_lock_time(loop, start)
    return _SLOW if time > usual else None


# The actuator's limits


def in_ordinary_running(loop: Loop) -> Loop:
    """Leave out the limits that are for mishaps. A long enough run exhausts any range."""
    return loop.replace(max_correction=None, outlier_limit=None)


def left_out_notes(loop: Loop) -> tuple[str, ...]:
    """Say which limits tuning and the bound leave out."""
    return limit_notes(loop.replace(max_step=None, resolution=None))


def limits_matter(loop: Loop, policy: Policy) -> bool:
    """Tell whether `max_step` or `resolution` could change a stable loop's long-run figures.

    A rare cut and a fine rounding both act as a white error in the command. They do not matter
    if that error adds next to nothing to the offset.
    """
    if not (loop.max_step or loop.resolution):
        return False
    model = model_of(loop, policy)
    assert model.form.knob == "frequency"
    found = moments(model)
    steer = math.sqrt(found.variance(model.steps[0].steer, phase=0)) / loop.interval
    error_variance = 0.0
    if loop.max_step:
        headroom = (loop.max_step - step_against_drift(loop)) / steer
        if headroom < RARELY:
            return True
        error_variance += steer**2 * _mean_square_excess(headroom)
    if loop.resolution and model.form.takes_readings:
        if _carried_rounding_matters(loop, loop.resolution, steer):
            return True
    elif loop.resolution:
        if loop.resolution > steer:
            return True
        error_variance += loop.resolution**2 / 12

    regulator = model.regulator.matrix
    kick = np.zeros(len(regulator))
    kick[:2] = steering_period(loop), loop.interval  # a unit step, by the end of the period
    added = error_variance * CovarianceStep(regulator, np.outer(kick, kick)).stationary()[0, 0]
    return bool(added > _NEGLIGIBLE * found.accuracy() ** 2)


def require_keeping_up(loop: Loop) -> None:
    """Refuse a `max_step` that the drift alone would use up, so that the offset runs away."""
    if loop.max_step and loop.max_step <= step_against_drift(loop):
        raise ValueError(
            f"max_step={loop.max_step:g} is too small to keep up with the drift: raise it well "
            f"above {step_against_drift(loop):.3g}"
        )


def step_against_drift(loop: Loop) -> float:
    """Return the step in fractional frequency that the drift needs at each steer."""
    return abs(difference_clock(loop).drift) * steering_period(loop)


def _carried_rounding_matters(loop: Loop, resolution: float, steer: float) -> bool:
    """Compare the rounding of a total correction with the clock's own noise.

    It is an error of frequency that lasts until the total has moved by about one step.
    """
    lasts = loop.readings_per_steer * max(1.0, (resolution / steer) ** 2)  # intervals
    allan_variances = resolution**2 / 12 * np.minimum(1.0, lasts / MULTIPLES)
    return bool((allan_variances > _NEGLIGIBLE * source_allan_variances(loop, "clock")).any())


def _mean_square_excess(limit: float) -> float:
    """Return the mean square of what clipping at ± `limit` takes from a unit normal."""
    return float(2 * ((1 + limit**2) * ndtr(-limit) - limit * normal_density(limit)))
