"""From a clock's log to a policy, with a promise that has been tested.

A model of the clock proposes a policy, and a rehearsal on the record gives the promise. Both are
repeated at past dates, and the verdict says how far to trust the result.
"""

import math
from dataclasses import replace
from typing import Any

from .._checks import instance
from .._display import progress_bar
from .._parallel import one_blas_thread
from ..model import Clock, Loop
from ..model.clock import is_noisy
from ..policies import PIServo, Policy
from ..policies.devices import Device, device_for
from ..records import Record
from ..tuning import Tuned
from ..tuning.response_limits import ResponseLimits, checked_limits
from ..tuning.tune import cap_of, require_family, with_notes
from .clock_model import free_record, require_fields, wander_notes
from .design import AdviceOptions, Expected, by_model
from .rehearsal import Contest, contest
from .result import Advice, Evidence
from .thresholds import CLOSE, TRIALS
from .verdict import likely_range, nothing_to_advise, weigh
from .walk_forward import Proposal, propose, walk_forward


def advise(
    record: Record,
    *,
    max_hump: float | None = 1.5,
    family: type[Policy] | None = None,
    clock: Clock | None = None,
    device: str | None = None,
    bandwidth: tuple[float, float] | None = None,
    max_peaking: float | None = None,
    sync_interval: float | None = None,
    **loop_fields: Any,
) -> Advice:
    """Recommend a policy for a recorded clock, and test the recommendation on the record's past.

    It unsteers a servo's log, removes rare faults from a copy, fits the latest stretch that
    behaves as one clock, and tunes for that. The promise is what the policy then delivers in a
    rehearsal on the stretch, with any faults that keep recurring. All that is repeated at four
    past dates, and each promise is compared with what followed.

    Parameters
    ----------
    record : Record
        A free clock against its reference, or the log of a servo that recorded its corrections.
    max_hump : float or None
        The cap on the ratio of steered to free-running oADEV. None tunes for accuracy alone.
    family : type, optional
        The family to tune. By default it is `Compensator`, given as a `PIServo` if it is no more
        than one, or `Linear` on a schedule.
    clock : Clock, optional
        The clock's own noise, as from its data sheet. The rest is then the readings' error,
        and the hump is measured on the record. A cap needs this where those errors hide the clock.
    device : {"linuxptp", "prs10", "lars", "loop"}, optional
        Tune a `PIServo` in the settings that this device takes.
    bandwidth : (float, float), optional
        Tune a `PIServo` with its `ClosedLoop.bandwidth` between these, Hz.
    max_peaking : float, optional
        Tune a `PIServo` with its `ClosedLoop.peaking` at most this, dB.
    sync_interval : float, optional
        For "linuxptp", the time between sync messages, s, if it is not the record's interval. A
        log from ``free_running 1`` needs it. The settings are then for that interval.
    **loop_fields
        Fields of `Loop` to set on the fitted one, such as ``delay=1``. Its `acquisition` is on,
        unless there is a `device` or the record's phase keeps jumping.

    Returns
    -------
    Advice

    See Also
    --------
    fit_noise : Only the fit, of a record as it stands.
    tune : Only the tuning, for a loop that you give.
    replay : Try any policy on a record.
    steeringdesign.advice.backtest : Compare several families on a record's second half.

    Examples
    --------
    >>> loop = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=50e-9)
    >>> record = sd.Record(sd.simulate(loop, sd.FreeRunning(), 3000).reading, interval=1)
    >>> advice = sd.advise(record, max_hump=None)
    >>> print(advice.trusted, f"{advice.accuracy * 1e9:.0f} ns")
    True 55 ns
    """
    instance("record", record, Record)
    limits = checked_limits(bandwidth, max_peaking)
    known = device_for(device, record.interval, record._daemon, sync_interval)
    options = _checked_options(record, max_hump, family, clock, known, limits, loop_fields)
    free = free_record(record)
    lost = nothing_to_advise(record, free)

    with one_blas_thread(), progress_bar("advise", TRIALS + 1, "design") as bar:
        try:
            proposal = propose(free, options)
        except ValueError as error:
            raise (ValueError(lost[0]) if lost else error) from None
        bar.update()
        model, made = proposal.model, proposal.made
        trials = walk_forward(free, model, options, bar.update)
        expected = by_model(made.loop, made.policy)
        verdict = weigh(free, proposal, expected, trials, options)
        tuned = _as_tuned(proposal, expected, options)

    against_present = None
    if record.steered and not lost:
        against_present = contest(record, free, model, proposal.rehearsal)
    reasons = (*lost, *verdict.reasons)
    hump = max(expected.hump, made.measured_hump or 0.0)
    low, high = likely_range(trials)
    return Advice(
        record=record,
        fit=model.fit,
        start=model.stretch.start,
        loop=made.loop,
        policy=made.policy,
        max_hump=None if max_hump is None else options.cap,
        device=device,
        rms_offset=proposal.rms_offset,
        accuracy=proposal.accuracy,
        accuracy_range=(low * proposal.accuracy, high * proposal.accuracy),
        true_accuracy=expected.true,
        present_accuracy=_present_accuracy(against_present, proposal, expected),
        hump=hump,
        worst_hump=made.worst_hump and max(made.worst_hump, hump),
        lock_time=math.inf if tuned.lock_time is None else tuned.lock_time,
        trusted=not reasons,
        warnings=(
            *reasons,
            *verdict.cautions,
            *daemon_cautions(record),
            *_on_given_noise(model.loop, loop_fields),
        ),
        notes=tuned.notes,
        actions=_actions(record, proposal, options),
        backtest=trials,
        _evidence=Evidence(
            proposal, expected, against_present, verdict.hides_clock, limits, sync_interval
        ),
    )


def _checked_options(
    record: Record,
    max_hump: float | None,
    family: type[Policy] | None,
    clock: Clock | None,
    device: Device | None,
    limits: ResponseLimits,
    loop_fields: dict[str, Any],
) -> AdviceOptions:
    """Refuse bad options before the slow work."""
    if family is not None:
        require_family(family)
    if clock is not None and not is_noisy(instance("clock", clock, Clock)):
        raise ValueError(
            "clock has no noise: give it a white_fm, flicker_fm or random_walk_fm, or leave it out"
        )
    if device is not None and family not in (None, PIServo):
        raise ValueError("a device runs a PIServo: leave out family, or device")
    if limits and family not in (None, PIServo):
        raise ValueError("bandwidth and max_peaking limit a PIServo: leave out family, or them")
    if "interval" in loop_fields:
        raise ValueError("the interval is the record's: use record.resample, or readings_per_steer")
    require_fields(loop_fields, record.interval, "advise")
    if device is not None and loop_fields.get("acquisition"):
        raise ValueError("a device pulls in by its own means: leave out acquisition, or device")
    if device or limits:
        family = PIServo
    return AdviceOptions(cap_of(max_hump), family, device, clock, loop_fields, limits)


def _as_tuned(proposal: Proposal, expected: Expected, options: AdviceOptions) -> Tuned:
    """Give the design the notes and the lock time that `tune` would, on the loop that will run."""
    made = proposal.made
    rms_offset = math.hypot(expected.true, expected.standing)
    tuned = replace(made.tuned, accuracy=expected.true, rms_offset=rms_offset, hump=expected.hump)
    return with_notes(tuned, made.loop, options.cap, options.device, options.limits)


def _present_accuracy(
    measured: Contest | None, proposal: Proposal, expected: Expected
) -> float | None:
    """Estimate the true offset's rms under the servo that wrote a log.

    A reading's white error has not yet moved the clock, so it adds the same to both mean squares,
    and their difference is that of the true offsets. Slow errors have moved it, and do not cancel.
    """
    model = proposal.model
    if measured is None or model.loop.measurement_wander or model.stretch.keeps_jumping:
        return None
    if not 1 / CLOSE <= proposal.accuracy / expected.as_read <= CLOSE:
        return None
    advised = expected.true**2 + expected.standing**2
    mean_square = advised + measured.present**2 - measured.advised**2
    return math.sqrt(mean_square) if mean_square > 0 else None


def _actions(record: Record, proposal: Proposal, options: AdviceOptions) -> tuple[str, ...]:
    actions = list(proposal.model.actions)
    if record.steered:
        actions.insert(0, "Rebuilt the free clock from the servo's logged corrections.")
    is_our_choice = options.device is None and "acquisition" not in options.loop_fields
    if is_our_choice and not proposal.made.loop.acquisition:
        actions.append("Left acquisition off, since it would chase each jump of the phase.")
    if proposal.made.enlarged > 1:
        actions.append(
            f"Tuned for {proposal.made.enlarged:.2g} times the fitted errors of the readings, to "
            "hold the hump that the record showed."
        )
    return tuple(actions)


def daemon_cautions(record: Record) -> tuple[str, ...]:
    """Return what a linuxptp log cannot show, or shows wrongly."""
    return record._daemon.cautions if record._daemon else ()


def _on_given_noise(fitted: Loop, loop_fields: dict[str, Any]) -> list[str]:
    """Say what becomes of a reference or a wander that the user put on the fitted loop."""
    twice = (
        "The record already holds the noise of the {}, so the one that you gave may count twice."
    )
    notes = []
    if loop_fields.get("reference"):
        notes.append(twice.format("reference"))
    if fitted.measurement_wander:
        notes += wander_notes(fitted, loop_fields)
    elif loop_fields.get("measurement_wander"):
        notes.append(twice.format("measurement wander"))
    return notes
