"""A policy for a fitted loop, and what it should deliver if the model is right.

The hump is a ratio to the free clock's oADEV, so a clock that is quieter than its fit would break a
cap that the fit only just meets. `design` therefore tunes for the quietest clock within the fit's
2σ limits, and tightens its cap until the loops at the other limits pass too. If the clock was
given, the hump is then measured on the record, and the design is repeated for larger errors of the
readings until that passes as well.

With no cap, or if the record shows none of the clock's noise, it tunes for the most likely loop.
The search for the gains is `tuning.tune.search_family`, which also rounds to a device's settings.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis import predict
from ..fitting import NoiseFit
from ..fitting.result import extreme_loops
from ..fitting.whittle_fit import Periodogram, SpectralFit
from ..linear_theory.model import LinearModel, form_of
from ..linear_theory.stationary import moments, sawtooth, standing_offset
from ..model import Clock, Loop
from ..model.clock import is_noisy
from ..model.loop import at_rest
from ..model.state_space import OFFSET
from ..policies import Compensator, Linear, PIServo, Policy
from ..policies.devices import Device
from ..simulation import simulate
from ..simulation.run import after
from ..tuning import Tuned
from ..tuning.assessment import MOST_STEPS, in_ordinary_running, limits_matter, predicted
from ..tuning.response_limits import NO_LIMITS, ResponseLimits
from ..tuning.tune import NO_CAP, SearchResult, no_policy, require_within_limits, search_family
from .clock_model import Model, crossover, resolves_clock_noise
from .rehearsal import hump_on_record
from .thresholds import BURIED_FOR, COMPENSATOR_ORDER, FIRST_TRY, MOST_DESIGNS, WELL_KNOWN


@dataclass(frozen=True)
class AdviceOptions:
    """What the user asked for. `cap` is `NO_CAP` for accuracy alone."""

    cap: float
    family: type[Policy] | None
    device: Device | None
    clock: Clock | None
    loop_fields: dict[str, Any]
    limits: ResponseLimits = NO_LIMITS


@dataclass(frozen=True)
class Design:
    """What the search has `tuned`, and the `loop` to run its policy in.

    `worst_hump` is the highest over the noises that the record allows, and `measured_hump` the one
    on the record. Each is None if it was not sought. The errors were `enlarged` by that factor.
    """

    loop: Loop
    tuned: Tuned
    worst_hump: float | None = None
    measured_hump: float | None = None
    enlarged: float = 1.0

    @property
    def policy(self) -> Policy:
        """The policy."""
        return self.tuned.policy


def design(model: Model, options: AdviceOptions) -> Design:
    """Tune for the model, and tighten until the cap holds."""
    # Acquisition would chase each jump, and pass all of it on to the clock.
    acquires = options.device is None and not model.stretch.keeps_jumping
    fields = {"acquisition": acquires, **options.loop_fields}
    likely = model.loop.replace(**fields)
    if options.cap != NO_CAP and (options.clock or not shows_no_clock(model.fit)):
        allowed = [one.replace(**fields) for one in _allowed(model, options.clock)]
        if found := _under_cap(likely, allowed, model, options):
            return found
    loop = _with_unresolved_walk(likely, model)
    search = _tuned(loop, options, options.cap)
    require_within_limits(search, loop, options.cap, options.device, options.limits)
    tuned = _reached(search, options)
    return _measured(Design(_to_run(tuned.policy, likely, loop), tuned), model, options)


def _under_cap(
    likely: Loop, allowed: list[Loop], model: Model, options: AdviceOptions
) -> Design | None:
    """Return the first design that passes everywhere, or else the last that could be made."""
    cap, loops = options.cap, [likely, *allowed]
    quiet = _with_unresolved_walk(allowed[0], model)
    room = FIRST_TRY * (cap - 1)  # how far above 1 the hump is tuned to be
    enlarged = 1.0
    found = None
    for _ in range(MOST_DESIGNS):
        tuned_for = _with_errors_times(enlarged, quiet)
        search = _tuned(tuned_for, options, min(1 + room, cap))
        if search.tuned is None or not search.reached:
            break
        policy, before = search.tuned.policy, found
        found = Design(_to_run(policy, likely, tuned_for), search.tuned, enlarged=enlarged)

        # A Kalman filter is made for one loop, so theory cannot try its policy on the others.
        if policy._takes_readings:
            humps = [predict(one, policy).hump or math.inf for one in loops]
            worst, worst_loop = max(humps), loops[int(np.argmax(humps))]
            found = replace(found, worst_hump=worst)
            if worst > cap:
                if worst - 1 > 1.5 * room and worst_loop is not likely:
                    quiet = worst_loop  # it is missed by far, so tune for it next
                else:
                    room *= 0.95 * (cap - 1) / (worst - 1)
                continue

        found = _measured(found, model, options)
        if found.measured_hump is None or found.measured_hump <= cap:
            break
        if before and before.measured_hump and found.measured_hump >= before.measured_hump:
            return before  # the readings' errors are not the cause
        # The errors add to the square of the hump in proportion to their variance.
        enlarged *= math.sqrt((found.measured_hump**2 - 1) / (FIRST_TRY**2 * (cap**2 - 1)))
    return found


def _measured(made: Design, model: Model, options: AdviceOptions) -> Design:
    if options.clock is None:
        return made
    return replace(made, measured_hump=hump_on_record(model, made.loop, made.policy))


def _with_errors_times(factor: float, loop: Loop) -> Loop:
    wander = [(factor * rms, time) for rms, time in loop.measurement_wander]
    return loop.replace(
        measurement_noise=factor * loop.measurement_noise, measurement_wander=wander
    )


def shows_no_clock(fit: NoiseFit) -> bool:
    """Tell whether the record would allow a clock with no noise at all."""
    if resolves_clock_noise(fit):
        return False
    # Each noise may be in doubt only because another could stand in for it.
    return bool(fit.measurement_wander) or crossover(fit) > len(fit.record.phase) / 20


def _allowed(model: Model, given: Clock | None) -> list[Loop]:
    """List the loops at the limits of the fit, the quietest at short times first."""
    fit = model.fit
    loops = extreme_loops(fit)
    if given is not None:
        return [one.replace(clock=model.loop.clock) for one in loops]
    # To believe in a white noise that is not there would break the cap.
    doubt = WELL_KNOWN * fit.uncertainty["white_fm"]
    if fit.clock.white_fm < doubt and crossover(fit) > BURIED_FOR:
        loops.insert(0, _with_clock(loops[0], white_fm=0.0))
    if crossover(fit) > 1:
        # Beneath the readings' errors, flicker passes for white noise, but is quieter at first.
        periodogram, wander = Periodogram(fit.record), bool(fit.measurement_wander)
        rival = SpectralFit(fit.record, periodogram, flicker=True, wander=wander, clock=None)
        loops.append(rival.with_least("white_fm"))
    return [_with_clock(one, drift=model.loop.clock.drift) for one in loops if is_noisy(one.clock)]


def _with_clock(loop: Loop, **levels: float) -> Loop:
    return loop.replace(clock=replace(loop.clock, **levels))


def _with_unresolved_walk(loop: Loop, model: Model) -> Loop:
    """Allow for a random walk that the record cannot rule out, or the loop would never learn."""
    if "random_walk_fm" not in model.fit.unresolved:
        return loop
    walk = max(loop.clock.random_walk_fm, model.fit.uncertainty["random_walk_fm"])
    return _with_clock(loop, random_walk_fm=walk)


def _to_run(policy: Policy, likely: Loop, tuned_for: Loop) -> Loop:
    """Return the most likely loop, unless the policy depends on the filter of another."""
    return likely if policy._takes_readings and is_noisy(likely.clock) else tuned_for


def _family(loop: Loop, options: AdviceOptions) -> type[Policy]:
    # On a schedule a compensator's design is approximate and slow, and seldom better.
    return options.family or (Linear if loop.readings_per_steer > 1 else Compensator)


def _tuned(loop: Loop, options: AdviceOptions, cap: float) -> SearchResult:
    family = _family(loop, options)
    order = COMPENSATOR_ORDER if family is Compensator else None
    search = search_family(loop, family, cap, order, options.device, options.limits)
    if options.family is None and search.tuned is not None:
        plainest = _as_servo(search.tuned.policy, loop.interval)
        return replace(search, tuned=replace(search.tuned, policy=plainest))
    return search


def _as_servo(policy: Policy, interval: float) -> Policy:
    """Call a compensator that is a plain PI by that name, since any device can run it."""
    if not isinstance(policy, Compensator) or len(policy.matrix) != 2:
        return policy
    (pole, into), (out, direct) = policy.matrix
    # A PI's step is −(kp + ki τ) × this reading + kp × the last.
    kp = into * out
    ki = -(direct + kp) / interval
    is_pi = abs(pole) < 1e-9 and kp > 0 and ki > 0
    return PIServo(kp=kp, ki=ki) if is_pi else policy


def _reached(search: SearchResult, options: AdviceOptions) -> Tuned:
    if search.tuned is None:
        if options.family is None or options.family is Compensator:
            raise ValueError("no policy that was tried holds this clock: choose another family")
        raise ValueError(no_policy(options.family, options.device))
    if not search.reached:
        raise ValueError(
            f"max_hump={options.cap:g} is out of reach for this clock: the lowest hump found is "
            f"{search.lowest_cap:.3f}, so raise max_hump to that or more"
        )
    return search.tuned


# What the model expects


@dataclass(frozen=True)
class Expected:
    """The standard deviation of the readings and of the true offset, and their mean, all in s.

    `hump` is the clock's own.
    """

    as_read: float
    true: float
    standing: float
    hump: float


def by_model(loop: Loop, policy: Policy) -> Expected:
    """Predict a loop's figures where theory is exact, and simulate them elsewhere."""
    loop = at_rest(in_ordinary_running(loop))
    form = form_of(loop, policy)
    if form is None or form.knob != "frequency" or limits_matter(loop, policy):
        run = after(simulate(loop, policy, MOST_STEPS), MOST_STEPS // 10)
        mean = float(run.offset.mean())
        return Expected(float(run.reading.std()), run.accuracy, mean, run.hump or math.inf)

    model = LinearModel(loop, form)
    found = moments(model)
    reading = np.zeros(len(model.matrix) + 1)
    reading[[OFFSET, -1]] = 1  # the offset, plus the reading's error
    variance = np.mean([found.variance(reading, phase) for phase in range(len(model.steps))])
    as_read = math.sqrt(variance + sawtooth(model).var())
    figures = predicted(loop, policy)
    return Expected(as_read, figures.accuracy, standing_offset(model), figures.hump)
