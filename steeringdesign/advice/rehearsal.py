"""The rehearsal: the advised loop, run on the record itself. The model proposes, and this decides.

Steering adds to a clock's phase and leaves its noise alone. So if a(r) is the phase that a loop
adds when it is given the free record r, its counter would have read r + a(r). That needs no model.

The clock's own hump needs one thing more, since the record r = x + e mixes the clock x with the
readings' errors e. They are independent, and a(r) = a(x) + a(e) in a linear loop. So the steered
clock, x + a(r), has the Allan variance

    AVAR(x + a(x)) + AVAR(a(r)) − AVAR(a(x))

Any clock with the same noise will do for x, and the data sheet lets us simulate one.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtri

from ..metrics import Integers, allan_variance, hump_of, measured_hump, octave_multiples
from ..model import Clock, Loop
from ..model.loop import at_rest
from ..policies import Policy
from ..records.events.event import ARITHMETIC_ERROR
from ..records.gaps import Flags, present_indices, runs_of
from ..records.record import Record, part_of
from ..simulation.acquisition import expectation
from ..simulation.engine import DivergenceError, Engine
from ..simulation.noise import Disturbance, divergence_bound, draw
from ..units import Array
from .clock_model import Model
from .stretch import recent_start
from .thresholds import (
    BY_CHANCE,
    FEWEST_OUTAGES,
    FEWEST_RECURRING,
    MEMORY,
    SETTLING,
    WELL_REHEARSED,
)

_FEWEST_TO_START = 10  # readings, from which the starting frequency is found
_SWING = 2  # response times, for which the offset stays much the same
_BRIEF_OUTAGE = 5  # intervals
_RECOVERY = 3 * MEMORY  # response times, since an outage can leave a thousand accuracies
_BLOCKS = 24  # of the readings, whose scatter shows how evenly the faults come
_SIMULATED_CLOCKS = 8
_FEWEST_TRIED, _MOST_TRIED = 24, 200  # outages of one length
_STEPS_FOR_OUTAGES = 1_000_000


class Stage:
    """A loop under a policy, ready to steer any free phase from a locked start."""

    def __init__(self, loop: Loop, policy: Policy) -> None:
        self.loop = loop
        self._engine = Engine(at_rest(loop), policy)
        self.response = expectation(loop, policy).response_time / loop.interval  # intervals

    def starting_line(self, phase: Array) -> Array:
        """Return the offset and the frequency error that locking would have removed, as a phase.

        They are judged over the time for which the loop remembers, and so about as well as the
        locked loop knows them.
        """
        index = np.arange(len(phase))
        drifted = self.loop.clock.drift * (index * self.loop.interval) ** 2 / 2
        count = max(math.ceil(MEMORY * self.response), _FEWEST_TO_START)
        early = present_indices(phase)[:count]
        return np.polynomial.Polynomial.fit(early, (phase - drifted)[early], 1)(index)

    def added(self, phase: Array) -> Array:
        """Return a(r): the phase that the loop adds, s, given a free phase with NaN in its gaps."""
        none = np.zeros((1, len(phase)))
        kicks = np.zeros((1, len(phase) - 1, 2))
        bound = divergence_bound(np.nanmax(np.abs(phase)))
        paths = self._engine.run(Disturbance(kicks, phase[None], none, none, bound))
        self._engine.check(paths, bound)
        added: Array = paths.offset[0]
        return added

    def upset_by_outages(self, phase: Array) -> Flags:
        """Mark each rare outage that is long for this loop, and the recovery that follows it.

        Holdover has figures of its own. Outages that keep recurring are part of the noise.
        """
        upset = np.zeros(len(phase), dtype=bool)
        starts, stops = runs_of(np.isnan(phase))
        is_long = stops - starts > max(self.response, _BRIEF_OUTAGE)
        if np.count_nonzero(is_long) < FEWEST_RECURRING:
            for start, stop in zip(starts[is_long], stops[is_long], strict=True):
                upset[start : stop + math.ceil(_RECOVERY * self.response)] = True
        return upset

    def readings(self, phase: Array) -> Array:
        """Return what the counter would have read, s."""
        locked = phase - self.starting_line(phase)
        return locked + self.added(locked)


@dataclass(frozen=True)
class Rehearsal:
    """What the counter would have read, from the index `first` of the stretch on.

    `response_times` is how many of the loop's fit into that, and `freedom` is about the degrees of
    freedom of its mean square. `hump` is that of the readings. `largest_correction` is the greatest
    total fractional frequency that the loop called for.
    """

    readings: Array
    first: int
    response_times: float
    freedom: float
    hump: float | None
    largest_correction: float

    @property
    def accuracy(self) -> float:
        """The standard deviation, s."""
        return float(np.nanstd(self.readings))

    @property
    def rms_offset(self) -> float:
        """The rms, s, which includes any bias."""
        return _rms(self.readings)

    @property
    def is_long_enough(self) -> bool:
        """Whether it has enough slow swings, and enough of any recurring faults, to size them."""
        return self.freedom >= WELL_REHEARSED


def rehearse(model: Model, loop: Loop, policy: Policy) -> Rehearsal:
    """Steer the stretch from its start, and judge its recent part."""
    record = model.stretch.record
    stage = Stage(loop, policy)
    settled = int(SETTLING * len(record.phase))
    long_enough = len(record.phase) - math.ceil(2 * _SWING * WELL_REHEARSED * stage.response)
    first = max(min(recent_start(record), long_enough), settled)
    return steer_from(first, record, model, stage)


def steer_from(
    first: int, record: Record, model: Model, stage: Stage, *, known: int | None = None
) -> Rehearsal:
    """Steer a record, and judge it from the index `first`. Its start rests on `known` epochs."""
    phase = _with_clock(record, model)
    line = stage.starting_line(np.where(np.arange(len(phase)) < (known or math.inf), phase, np.nan))
    added = stage.added(phase - line) - line
    readings = _without(stage.upset_by_outages(phase)[first:], (phase + added)[first:])
    if not np.nanstd(readings) > 0:
        raise ValueError("no readings were left to judge, once their faults were removed")
    response_times = len(readings) / stage.response
    of_faults = _freedom_of_blocks(readings) if model.stretch.recurring else math.inf
    return Rehearsal(
        readings,
        first,
        response_times,
        freedom=min(response_times / _SWING, of_faults),
        hump=measured_hump(readings, phase[first:], record._breaks[first:]),
        largest_correction=float(np.abs(np.diff(added[first:])).max() / record.interval),
    )


def _without(upset: Flags, values: Array) -> Array:
    """Make gaps of the upset values, unless that would leave too few to judge by."""
    is_left = ~upset & ~np.isnan(values)
    is_enough = np.count_nonzero(is_left) > np.count_nonzero(~np.isnan(values)) / 10
    return np.where(is_left, values, np.nan) if is_enough else values


def _freedom_of_blocks(readings: Array) -> float:
    """Return 2 mean² / variance of the mean square, as chi-squared has, from blocks' scatter."""
    squares = readings[~np.isnan(readings)] ** 2
    blocks = np.array([one.mean() for one in np.array_split(squares, min(_BLOCKS, len(squares)))])
    return float(2 * len(blocks) * blocks.mean() ** 2 / blocks.var())


def _with_clock(record: Record, model: Model) -> Array:
    """Return the phase, adding a simulated clock if a better one was logged in its place."""
    if model.holds_clock:
        return record.phase
    return record.phase + _simulated(model.loop.clock, record, seed=_SIMULATED_CLOCKS)


def _simulated(clock: Clock, record: Record, seed: int) -> Array:
    phase: Array = draw(Loop(clock, record.interval), len(record.phase) - 1, [seed]).free_phase[0]
    return phase


def _rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def rms_with_rare_faults(free: Record, model: Model, loop: Loop, policy: Policy) -> float:
    """Return the rms in s of a rehearsal on the recent readings as they were logged, or inf."""
    start = model.stretch.start
    logged = part_of(free, start, start + len(model.stretch.record.phase))
    stage = Stage(loop, policy)
    settled = min(math.ceil(MEMORY * stage.response), int(SETTLING * len(logged.phase)))
    try:
        return steer_from(max(recent_start(logged), settled), logged, model, stage).rms_offset
    except DivergenceError:
        return math.inf


# The clock's own hump


def hump_on_record(model: Model, loop: Loop, policy: Policy) -> float:
    """Measure the hump of the given clock in steady running, with the record's own errors.

    At long averaging times the record holds few independent swings, and its clock can be noisier
    than the simulated ones by chance. Only an excess beyond chance counts as the errors'.
    """
    record, drift = model.stretch.record, loop.clock.drift
    clock = replace(loop.clock, drift=0.0)
    stage = Stage(loop.replace(clock=clock, acquisition=False, max_correction=None), policy)
    first = int(SETTLING * len(record.phase))
    multiples = octave_multiples(max((len(record.phase) - first) // 3, 1), 2)
    gaps = np.where(np.isnan(record.phase), np.nan, 0.0)
    upset = stage.upset_by_outages(record.phase)[first:]

    def variances(phase: Array) -> tuple[Array, Array, Array]:
        """Return the Allan variances of the phase, of what is added to it, and of their sum."""
        phase = _without_parabola(phase)
        added = stage.added(phase + gaps - stage.starting_line(phase + gaps))
        free, steering, steered = (
            allan_variance(_without(upset, one[first:]), multiples, record.interval)[0]
            for one in (phase, added, phase + added)
        )
        return free, steering, steered

    simulated = [variances(_simulated(clock, record, seed)) for seed in range(_SIMULATED_CLOCKS)]
    free, for_clock, own = np.mean(simulated, axis=0)
    _, for_record, _ = variances(_with_clock(record, model))

    is_plain = for_record > _by_chance(len(record.phase) - first, multiples) * for_clock
    steered = own + np.where(is_plain, for_record - for_clock, 0.0)
    free_with_drift = free + (drift * multiples * record.interval) ** 2 / 2
    return hump_of(steered[free > 0], free_with_drift[free > 0]) or math.inf


def _without_parabola(phase: Array) -> Array:
    readings = present_indices(phase)
    return phase - np.polynomial.Polynomial.fit(readings, phase[readings], 2)(np.arange(len(phase)))


def _by_chance(length: int, multiples: Integers) -> Array:
    """Return how far one record's Allan variance can exceed the mean of the simulated ones."""
    freedom = np.maximum(length / multiples - 2, 1)  # about that of a random walk, which has least
    ratio: Array = fdtri(freedom, _SIMULATED_CLOCKS * freedom, 1 - BY_CHANCE)
    return ratio


# Holdover


def holdover_on_record(model: Model, loop: Loop, policy: Policy, duration: float) -> float | None:
    """Measure the rms reading in s at the end of an outage, or None if the stretch is too short.

    The readings are withheld for that long at each of many dates, after a run up to the date.
    """
    record, stage = model.stretch.record, Stage(loop, policy)
    phase = _with_clock(record, model)
    outage = round(duration / record.interval)
    run_up = max(math.ceil(2 * MEMORY * stage.response), 2 * _FEWEST_TO_START)
    earliest = max(recent_start(record), run_up)
    if len(phase) - earliest < FEWEST_OUTAGES * max(outage, stage.response):
        return None

    is_read = ~np.isnan(phase)
    is_sound = ~np.isnan(record.cleaned(steps=False).phase)  # a spike would hide the offset
    lasts = earliest + np.flatnonzero(is_read[earliest:-outage] & is_sound[earliest + outage :])
    if len(lasts) < _FEWEST_TRIED:
        return None
    count = np.clip(_STEPS_FOR_OUTAGES // (run_up + outage), _FEWEST_TRIED, _MOST_TRIED)
    ends = []
    # At random, since even spacing could keep step with a cycle.
    for last in np.random.default_rng(0).permutation(lasts)[:count]:
        part = phase[last - run_up : last + outage + 1].copy()
        part[run_up + 1 : -1] = np.nan
        ends.append(stage.readings(part)[-1])
    return _rms(np.array(ends))


# The present settings


@dataclass(frozen=True)
class Contest:
    """The rms in s of the same readings, under the `present` settings and the `advised` ones."""

    present: float
    advised: float


def contest(log: Record, free: Record, model: Model, rehearsal: Rehearsal) -> Contest | None:
    """Set the rehearsal beside a servo's log, which is that servo's own run on the same record.

    The servo met the rare faults and the rehearsal did not, so only a span without any is used.
    """
    if not model.holds_clock:
        return None
    start = model.stretch.start + rehearsal.first
    judged = slice(start, start + len(rehearsal.readings))
    readings = present_indices(free.phase[judged])
    taken_out = (free.phase[judged] - model.stretch.record.phase[rehearsal.first :])[readings]
    bends = np.diff(np.diff(taken_out) / np.diff(readings))
    starts, stops = runs_of(np.abs(bends) <= ARITHMETIC_ERROR * np.nanmax(np.abs(free.phase)))
    if not len(starts):
        return None
    longest = np.argmax(stops - starts)
    begin, end = starts[longest], stops[longest]
    if begin:  # the servo must first recover from the fault
        begin += int(SETTLING * (end - begin))
    span = readings[begin:end]
    span = span[~np.isnan(rehearsal.readings[span])]
    if not len(span):
        return None
    return Contest(_rms(log.phase[judged][span]), _rms(rehearsal.readings[span]))
