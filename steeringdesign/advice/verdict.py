"""How far to trust a proposal: the reasons not to, lesser cautions, and the likely range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from ..fitting.result import missed_taus
from ..records import Record
from ..tuning.bound import Bound
from ..tuning.tune import NO_CAP
from ..units import format_duration, format_offset
from .clock_model import DATA_SHEET, Model, crossover
from .design import AdviceOptions, Expected, shows_no_clock
from .rehearsal import Rehearsal, rms_with_rare_faults
from .stretch import present
from .symptoms import Cycle, find_cycle, lost_servo, stays_put, strays_less_than
from .thresholds import (
    CLOSE,
    COSTLY_CAP,
    FEWEST_TO_FIT,
    FEWEST_TRIALS,
    FEWEST_WITH_FAULTS,
    FURTHEST_DOWN,
    FURTHEST_UP,
    HIDDEN_FOR,
    LARGEST_ERROR_CYCLE,
    NARROWEST,
    OVER_THE_CAP,
    STEADY,
    TRIAL_BY_CHANCE,
)
from .walk_forward import Proposal, Trial, worse_ratio

_GIVE_DATA_SHEET = f"{DATA_SHEET}, with the noise from its data sheet"


@dataclass(frozen=True)
class Verdict:
    """The `reasons` not to trust a proposal, and lesser `cautions`, as sentences.

    `hides_clock` says that the record cannot tell the clock's noise from the readings' errors.
    """

    reasons: tuple[str, ...]
    cautions: tuple[str, ...]
    hides_clock: bool


def weigh(
    free: Record,
    proposal: Proposal,
    expected: Expected,
    trials: Sequence[Trial],
    options: AdviceOptions,
) -> Verdict:
    """Weigh the evidence on a free clock's record."""
    model = proposal.model
    cycle = None if model.warm_up else find_cycle(model.stretch.record)
    hiding = None if options.clock else _what_hides_the_clock(model, cycle)
    reasons = [
        *_misleading_record(model, options),
        *_too_short(proposal, trials),
        *_out_of_range(proposal),
        *_missed_cap(proposal, expected, options.cap, hiding),
        *_needs_data_sheet(proposal, options, hiding),
        *_too_slow(proposal),
        *_broken_promises(proposal, trials),
    ]
    cautions = [
        *_costly_cap(proposal, expected, options.cap),
        *_on_rare_faults(free, proposal),
        *_on_hidden_clock(model, options),
        *_on_cycle(cycle, options),
        *_on_model(proposal, expected, has_cycle=cycle is not None),
        *_on_trials(trials, options.cap),
    ]
    return Verdict(tuple(map(sentence, reasons)), tuple(cautions), hiding is not None)


def nothing_to_advise(log: Record, free: Record) -> list[str]:
    """Return the reason, if a log is of a servo that was not holding its clock."""
    reason = lost_servo(log, free) if log.steered else None
    return [sentence(reason)] if reason else []


def likely_range(trials: Sequence[Trial]) -> tuple[float, float]:
    """Return factors of the promise that reach about twice the backtest's rms miss."""
    misses = np.log([trial.ratio for trial in trials])
    reach = math.inf
    if len(trials) >= FEWEST_TRIALS:
        reach = max(NARROWEST, 0.1 + 2 * math.sqrt(np.mean(misses**2)))
    down = min(reach, FURTHEST_DOWN)
    up = min(1.2 * reach, FURTHEST_UP)
    return math.exp(-down), math.exp(up)


def sentence(clause: str) -> str:
    """Give a clause its capital and its full stop."""
    return f"{clause[0].upper()}{clause[1:]}."


# Reasons not to trust it


def _misleading_record(model: Model, options: AdviceOptions) -> list[str]:
    if model.warm_up is not None:
        return [
            f"the clock is still warming up: its drift has fallen from {model.warm_up.early:.2g} "
            f"to {model.warm_up.late:.2g} /s, and has not settled. Log it again once it has"
        ]
    if not stays_put(model.since_change):
        return []
    steered = (
        "the record stays put, as no free clock's does, so it looks already steered: take its "
        "corrections out with record.unsteered(corrections)"
    )
    if options.clock is None:
        hidden = f"If the clock did run free, the readings' errors hide it: {_GIVE_DATA_SHEET}"
        return [f"{steered}. {hidden}"]
    # A record with none of the clock in it was taken for the readings' errors, which is safe.
    if model.holds_clock and strays_less_than(options.clock, model.since_change):
        return [steered]
    return []


def _too_short(proposal: Proposal, trials: Sequence[Trial]) -> list[str]:
    count = len(present(proposal.model.stretch.record))
    if count < FEWEST_TO_FIT:
        return [
            f"the record is too short: its latest steady stretch has {count} readings, and a "
            f"fit needs about {FEWEST_TO_FIT}"
        ]
    has_too_few_trials = len(trials) < FEWEST_TRIALS
    if proposal.model.stretch.recurring:
        if has_too_few_trials or proposal.rehearsal.freedom < FEWEST_WITH_FAULTS:
            return ["the record is too short to size its recurring faults: log for longer"]
    elif has_too_few_trials:
        return ["the record is too short to backtest, which needs about 200 readings"]
    return []


def _too_slow(proposal: Proposal) -> list[str]:
    rehearsal = proposal.rehearsal
    if rehearsal.response_times < 1:
        response = len(rehearsal.readings) / rehearsal.response_times * proposal.made.loop.interval
        return [
            f"the record is too short to rehearse a loop that takes {format_duration(response, 2)} "
            "to respond: log for longer, or raise max_hump"
        ]
    return []


def _out_of_range(proposal: Proposal) -> list[str]:
    needed, limit = proposal.rehearsal.largest_correction, proposal.made.loop.max_correction
    if limit is None or needed < limit * (1 - 1e-6):
        return []
    return [
        f"the servo would saturate: the recorded clock needs a correction of {needed:.3g} or more, "
        f"and the largest is {limit:.3g}. Retune the clock, or widen that range"
    ]


def _missed_cap(
    proposal: Proposal, expected: Expected, cap: float, hiding: str | None
) -> list[str]:
    made = proposal.made
    # The readings show the hump only of a clock that outweighs their errors.
    as_read = None if hiding else proposal.rehearsal.hump
    on_record = as_read if made.measured_hump is None else made.measured_hump
    hump = max(expected.hump, on_record or 0.0)
    if hump <= OVER_THE_CAP * cap:
        return []
    remedy = "raise max_hump"
    if made.loop.resolution or made.loop.max_step:
        remedy = f"ease the actuator's limits, or {remedy}"
    elif hiding:  # the model's hump means little then, and the data sheet is asked for
        return []
    where = "by the model" if hump == expected.hump else "on the record"
    return [f"the cap of {cap:g} is missed, with a hump of {hump:.3g} {where}: {remedy}"]


def _what_hides_the_clock(model: Model, cycle: Cycle | None) -> str | None:
    """Say why the record cannot tell the clock's noise from the readings' errors, if it cannot."""
    if model.stretch.keeps_jumping:
        return "the phase keeps jumping, and the jumps may be the reference's"
    if shows_no_clock(model.fit):
        return "the readings' errors hide the clock's own noise"
    intervals = crossover(model.fit)
    if intervals >= HIDDEN_FOR:
        time = format_duration(intervals * model.loop.interval, 2)
        return f"the readings' errors hide the clock's own noise for up to {time}"
    if cycle and cycle.amplitude < LARGEST_ERROR_CYCLE * model.fit.measurement_noise:
        return "the cycle in the record may be the reference's"
    return None


def _needs_data_sheet(proposal: Proposal, options: AdviceOptions, hiding: str | None) -> list[str]:
    if options.clock is not None or options.cap == NO_CAP:
        return []
    worst = proposal.made.worst_hump
    if hiding is None and worst is not None and worst > options.cap:
        hiding = "the record leaves the clock's own noise in too much doubt"
    if hiding is None:
        return []
    return [
        f"{hiding}, so the cap on its hump cannot be checked: {_GIVE_DATA_SHEET}, or give "
        "max_hump=None"
    ]


def _broken_promises(proposal: Proposal, trials: Sequence[Trial]) -> list[str]:
    """Distrust a clock that has surprised the method before, for better or for worse."""
    missed = [trial for trial in trials if not _is_steady(trial, proposal.rehearsal)]
    if not missed:
        return []
    return [
        f"the backtest failed: {len(missed)} of {len(trials)} past trials missed their promise by "
        f"over a factor of {STEADY:g}, so the clock may change again"
    ]


def _is_steady(trial: Trial, rehearsal: Rehearsal) -> bool:
    """Allow for chance, since a trial may hold only a few slow swings or a few faults."""
    freedom = max(rehearsal.freedom * (trial.stop - trial.split) / len(rehearsal.readings), 1)
    # A ratio of two mean squares. The promise rests on at least as many readings as the trial.
    allowed = max(STEADY, math.sqrt(fdtri(freedom, freedom, 1 - TRIAL_BY_CHANCE)))
    # A trial starts locked, so a slow loop has not yet strayed as far as it will.
    least = 1 / allowed if rehearsal.is_long_enough else 0.0
    return least <= trial.ratio and worse_ratio(trial) <= allowed


# Cautions


def _costly_cap(proposal: Proposal, expected: Expected, cap: float) -> list[str]:
    if cap == NO_CAP:
        return []
    loop = proposal.made.loop
    uncapped = Bound(loop).accuracy(NO_CAP)
    # The bound leaves out the actuator's limits, which may be what costs the accuracy.
    if expected.true < COSTLY_CAP * uncapped or expected.hump > OVER_THE_CAP * cap:
        return []
    return [
        "The cap costs most of the accuracy: with max_hump=None, the true offset could be as low "
        f"as {format_offset(uncapped)}."
    ]


def _on_rare_faults(free: Record, proposal: Proposal) -> list[str]:
    rms = rms_with_rare_faults(free, proposal.model, proposal.made.loop, proposal.made.policy)
    if rms <= CLOSE * proposal.rms_offset:
        return []
    outcome = f"reads {format_offset(rms)} rms" if math.isfinite(rms) else "diverges"
    return [
        f"With the rare faults left in, the rehearsal {outcome}. They are too few to give a rate: "
        "if they may come again, log for longer."
    ]


def _on_hidden_clock(model: Model, options: AdviceOptions) -> list[str]:
    if options.clock is not None or options.cap != NO_CAP or not shows_no_clock(model.fit):
        return []
    return [
        "The readings' errors hide the clock's own noise, so its true offset is not certain: "
        f"{_GIVE_DATA_SHEET}."
    ]


def _on_cycle(cycle: Cycle | None, options: AdviceOptions) -> list[str]:
    if cycle is None:
        return []
    counted = "the readings' error, since the data sheet lacks it" if options.clock else "noise"
    return [
        f"The record has a cycle, such as temperature causes, with a period of "
        f"{format_duration(cycle.period, 3)}. Its amplitude is {format_offset(cycle.amplitude)}, "
        f"or {cycle.frequency_amplitude:.2g} in frequency. The rehearsal includes it, and the "
        f"model takes it for {counted}."
    ]


def _on_model(proposal: Proposal, expected: Expected, *, has_cycle: bool) -> list[str]:
    cautions = []
    if not proposal.model.holds_clock:
        cautions.append(
            "The record shows none of the given clock's noise, so it is of a better clock or of "
            "one that is already steered. It was taken for the readings' errors alone, and the "
            "rehearsal adds a simulated clock."
        )
    if proposal.model.stretch.keeps_jumping and not proposal.model.loop.measurement_wander:
        cautions.append(
            "The model takes the jumps of the phase for the clock's. If they are the reference's "
            "or the path's, the true offset follows them, and is larger than stated."
        )
    # The counter reads them, but they never reach the clock, and the model leaves them out.
    has_gated_spikes = proposal.made.loop.outlier_limit and proposal.model.stretch.recurring
    missed = missed_taus(proposal.model.fit)
    if len(missed) > 1 and not has_cycle:
        cautions.append(
            f"The model is far from the record's oADEV at {len(missed)} averaging times, from "
            f"{format_duration(missed[0])}, so the figures that rest on it alone are rough."
        )
    elif not (has_gated_spikes or 1 / CLOSE <= proposal.accuracy / expected.as_read <= CLOSE):
        cautions.append(
            f"The model expected a σ of {format_offset(expected.as_read)} as read, so the figures "
            "that rest on it alone are rough."
        )
    return cautions


def _on_trials(trials: Sequence[Trial], cap: float) -> list[str]:
    cautions = [f"A past trial failed: {trial.failure}." for trial in trials if trial.failure]
    broken = [one for one in trials if not (one.failure or one.kept)]
    if broken:
        ratios = [one.ratio if one.ratio < 1 / CLOSE else worse_ratio(one) for one in broken]
        listed = ", ".join(f"{ratio:.2g}" for ratio in ratios)
        cautions.append(f"Past trials delivered {listed} times their promise.")
    humps = [one.hump for one in trials if one.hump and one.hump > OVER_THE_CAP * cap]
    if humps:
        listed = ", ".join(f"{hump:.2f}" for hump in humps)
        cautions.append(f"Past trials missed the cap of {cap:g}, with humps of {listed}.")
    return cautions
