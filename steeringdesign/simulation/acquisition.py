"""Acquisition: it pulls the clock in, hands over to the policy, and returns after an upset.

It watches the readings with a gate and a Kalman filter of its own, and has three modes:

    WAITING      Only the drift is steered, until the readings prove that the clock is off.
    PULLING_IN   Its own law steers, on the filter's prediction. The policy is not asked.
    HANDED_OVER  The policy steers, from rest. A jump leads back to WAITING, and an offset far
                 beyond the policy's promise leads back to PULLING_IN.

The law is proximate time-optimal. Near the origin it is linear and critically damped. Far from
it, it follows the parabola along which the actuator can just stop the clock, as bang-bang does.
With the offset x, the frequency y, the gains g₁ and g₂, k = g₁ / g₂ and the braking rate b,

    U = g₂ (v − y),    where the wanted frequency is v = −2 k x / (1 + √(1 + 2 k² |x| / b))

That is −k x for a small x, and has the size √(2 b |x|) for a large one.

Throughout, the model's drift is fed forward. After the hand-over, so is what a young filter
learns of the frequency beyond what the steady one would, since a slow policy might never learn it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit import inlined
from ..estimators import filtering, gate, gentle_start, kalman
from ..estimators.filtering import Row, dot, steady_filter, steady_gain
from ..estimators.gate import Gate
from ..estimators.interface import Change, Memory
from ..linear_theory.model import LinearModel, form_of
from ..linear_theory.stationary import dead_band, moments, response_time, standing_offset
from ..model import Loop, matrices
from ..model.clock import is_noisy
from ..model.loop import difference_clock, steering_period
from ..model.state_space import FREQUENCY, OFFSET
from ..policies import Policy, place
from ..policies.base import has_built_in_law

WAITING, PULLING_IN, HANDED_OVER = range(3)

# In standard deviations. Gaussian noise passes six about once in 500 million tries.
_JUMP = 6.0  # of an innovation, for three readings in a row
STRAYED = 6.0  # of the offset that the policy promises
_PROOF = 5.0  # of the filter's error; an on-time clock must not be kicked by a noisy estimate
_SETTLED = 2.0  # of the promised offset

_POLE = 0.2  # of the pull-in, for each steer: the quickest with a gain margin of 1.5
BRAKING = 0.8  # the share of `max_step` that is counted on; the rest corrects errors
_SETTLED_STEERS = 3  # besides the delay, so that no reading on its way shows the pull-in
_FREQUENCY_SHARE = 0.7  # of the promised offset, that the unknown part of the frequency may cause
_NEARLY_STEADY = 1.5  # times the steady filter's error in frequency, which is never beaten
_OUTAGE = 4.0  # times the steady variance of an innovation
_LEAST_READING_NOISE = 1e-15  # s; without any, rounding would pass for a jump


class Expectation(NamedTuple):
    """What the policy does in steady running, as far as can be told without calling its law."""

    rms_offset: float  # s
    response_time: float  # s; the offset that a frequency error causes, over that error
    is_promised: bool  # by linear theory; otherwise these are the filter's own figures


class Acquisition(NamedTuple):
    """The constants of the stage. Commands are in the unit of the policy's knob."""

    watch: Gate
    offset_row: Row  # these two take the filter's state across the delay
    frequency_row: Row
    # The law.
    slope: float  # k, 1/s
    gain: float  # g₂
    braking: float  # b, 1/s
    command_per_frequency: float  # the command that changes the frequency by 1 in a steer
    largest_command: float
    drift_command: float
    # When to change mode.
    expected: Expectation
    steers_to_settle: int
    # The steady filter.
    frequency_error: float  # rms
    innovation_variance: float  # s²
    memory_time: float  # s
    frequency_gain: float  # 1/s


# The stage, in the order in which the step calls it. `memory` is the whole controller's.


@inlined
def observe(stage: Acquisition | None, memory: Memory, reading: float) -> None:
    """Take this interval's reading, or NaN, and change mode if it calls for that."""
    if stage is None:
        return
    own = memory["acquisition"]
    belief = own["gate"]["belief"]
    frequency_before = belief["mean"][FREQUENCY]
    innovation = reading - filtering.expected_reading(stage.watch.dynamics, belief["mean"])
    passed = not math.isnan(gate.screen(stage.watch, own["gate"], reading))

    if own["gate"]["trials"] > 0:  # a jump: the filter has started afresh
        own["mode"] = WAITING
    elif passed and own["mode"] == WAITING:
        if _is_proved_off(stage, own) or _knows_frequency(stage, own):
            _begin_to_pull_in(own)
    elif passed and own["mode"] == HANDED_OVER:
        learnt = belief["mean"][FREQUENCY] - frequency_before
        own["learnt"] += learnt - stage.frequency_gain * innovation
        if _has_strayed(stage, own):
            _doubt_the_frequency(stage, belief)
            _begin_to_pull_in(own)


@inlined
def is_acquiring(stage: Acquisition | None, memory: Memory) -> bool:
    """Tell whether this stage steers, in the policy's place."""
    if stage is None:
        return False
    return memory["acquisition"]["mode"] != HANDED_OVER


@inlined
def pull_in(stage: Acquisition, memory: Memory, unseen: Change) -> float:
    """Return the command of one steer. The last one stops the clock, and hands it over."""
    own = memory["acquisition"]
    belief = own["gate"]["belief"]
    if own["mode"] == WAITING:
        return 0.0 if belief["stage"] == filtering.KNOWS_NOTHING else stage.drift_command
    offset = dot(stage.offset_row, belief["mean"]) + unseen.offset
    frequency = dot(stage.frequency_row, belief["mean"]) + unseen.frequency

    is_small = abs(offset) <= _SETTLED * _usual_offset(stage, own)
    own["settled"] = own["settled"] + 1 if is_small else 0
    if own["settled"] > stage.steers_to_settle and _knows_frequency(stage, own):
        stop = stage.drift_command - stage.command_per_frequency * frequency
        if abs(stop) <= stage.largest_command:
            own["mode"] = HANDED_OVER
        return stop

    wanted_frequency = approach(offset, stage.slope, stage.braking)
    return stage.drift_command + stage.gain * (wanted_frequency - frequency)


@inlined
def approach(offset: float, slope: float, braking: float) -> float:
    """Return v: the frequency that takes an offset away, and can still be stopped in time."""
    slowing = math.sqrt(1 + 2 * slope**2 * abs(offset) / braking)
    return -2 * slope * offset / (1 + slowing)


@inlined
def feedforward(stage: Acquisition, memory: Memory) -> float:
    """Return what to add to a steer of the policy's, if its estimator does not do so itself."""
    own = memory["acquisition"]
    command = stage.drift_command - stage.command_per_frequency * own["learnt"]
    own["learnt"] = 0.0
    return command


@inlined
def advance(stage: Acquisition | None, memory: Memory, steered: Change, was_cut: bool) -> None:
    """Move on by one interval, in which a command made this change."""
    if stage is None:
        return
    own = memory["acquisition"]
    gate.advance(stage.watch, own["gate"], steered)
    own["was_cut"] = was_cut


@inlined
def _begin_to_pull_in(own: Memory) -> None:
    own["mode"] = PULLING_IN
    own["settled"] = 0
    own["learnt"] = 0.0


@inlined
def _filter_error(own: Memory, state: int) -> float:
    """Return the filter's rms error, allowing for readings that are noisier than the model's."""
    variance = abs(own["gate"]["belief"]["covariance"][state, state])
    return math.sqrt(variance * _noisier(own))


@inlined
def _noisier(own: Memory) -> float:
    return max(own["gate"]["scatter"], 1.0)


@inlined
def _usual_offset(stage: Acquisition, own: Memory) -> float:
    """Return the rms offset to expect now: the policy's, or a young filter's larger error."""
    promised = stage.expected.rms_offset * math.sqrt(_noisier(own))
    return max(promised, _filter_error(own, OFFSET))


@inlined
def _is_proved_off(stage: Acquisition, own: Memory) -> bool:
    offset = abs(own["gate"]["belief"]["mean"][OFFSET])
    return offset > max(_PROOF * _filter_error(own, OFFSET), _SETTLED * _usual_offset(stage, own))


@inlined
def _knows_frequency(stage: Acquisition, own: Memory) -> bool:
    harmless = _FREQUENCY_SHARE * _usual_offset(stage, own) / stage.expected.response_time
    nearly_steady = _NEARLY_STEADY * stage.frequency_error * math.sqrt(_noisier(own))
    return _filter_error(own, FREQUENCY) <= max(harmless, nearly_steady)


@inlined
def _has_strayed(stage: Acquisition, own: Memory) -> bool:
    """Tell whether the offset is far beyond what the policy would allow.

    A policy that promises nothing may be that loose by design. So it is doubted only after an
    outage, or a command that was cut.
    """
    belief = own["gate"]["belief"]
    if abs(belief["mean"][OFFSET]) <= STRAYED * stage.expected.rms_offset:  # as nearly always
        return False
    after_outage = belief["variance"] > _OUTAGE * stage.innovation_variance
    if not (stage.expected.is_promised or after_outage or own["was_cut"]):
        return False
    return abs(belief["mean"][OFFSET]) > STRAYED * _usual_offset(stage, own)


@inlined
def _doubt_the_frequency(stage: Acquisition, belief: Memory) -> None:
    """Allow for a small jump in frequency, which a steady filter would be slow to learn."""
    could_explain_it = abs(belief["mean"][OFFSET]) / stage.memory_time
    interval = stage.watch.dynamics.transition.offset[FREQUENCY]
    would_be_a_jump = math.sqrt(stage.innovation_variance) / interval
    belief["covariance"][FREQUENCY, FREQUENCY] += min(could_explain_it, would_be_a_jump) ** 2
    belief["steady"] = 0


# Its constants.


def prepare(loop: Loop, policy: Policy, largest_command: float) -> tuple[Acquisition, np.ndarray]:
    """Return the constants and a blank memory."""
    watched, period = _as_watched(loop), steering_period(loop)
    watch, gate_memory = gate.prepare(watched)
    assert watch is not None
    steady = steady_filter(watched)
    steady_frequency_error = math.sqrt(steady.covariance[FREQUENCY, FREQUENCY]) / loop.interval
    offset_gain, frequency_gain = steady_gain(watched)

    linear = place(period, poles=[_POLE, _POLE], knob=policy.knob)
    command_per_frequency = 1 / float(matrices.input_vector(period, policy.knob)[FREQUENCY])
    offset_row, frequency_row, drift_command = kalman.inputs_of(watched, policy.knob)
    drift_command *= difference_clock(loop).drift
    # If the drift takes all of the actuator, nothing can hold the clock; any positive rate will do.
    spare_command = max(largest_command - abs(drift_command), 1e-3 * largest_command)

    expected = expectation(loop, policy)
    rounding = (loop.resolution or 0.0) / matrices.input_vector(loop.interval, policy.knob)[1]
    own_wander = max(_stirring(watched), rounding / linear.phase_gain)
    stage = Acquisition(
        watch=watch,
        offset_row=offset_row,
        frequency_row=frequency_row,
        slope=linear.phase_gain / linear.frequency_gain,
        gain=linear.frequency_gain,
        braking=BRAKING * spare_command / (command_per_frequency * period),
        command_per_frequency=command_per_frequency,
        largest_command=largest_command,
        drift_command=drift_command,
        expected=expected._replace(rms_offset=max(expected.rms_offset, float(own_wander))),
        steers_to_settle=_SETTLED_STEERS + math.ceil(loop.delay / loop.readings_per_steer),
        frequency_error=steady_frequency_error,
        innovation_variance=steady.variance,
        memory_time=float(loop.interval / offset_gain),
        frequency_gain=float(frequency_gain),
    )

    fields = [
        ("mode", np.int64),  # WAITING, PULLING_IN or HANDED_OVER
        ("settled", np.int64),  # steers in a row that found the offset small
        ("learnt", float),  # of the frequency since the last steer, beyond the steady filter
        ("was_cut", np.int64),  # the last command, by a limit
        ("gate", gate_memory.dtype),
    ]
    memory = np.zeros((), fields)
    memory["gate"] = gate_memory
    return stage, memory


def expectation(loop: Loop, policy: Policy) -> Expectation:
    """Return what linear theory promises of a built-in policy, or else the filter's figures."""
    try:
        form = form_of(loop, policy) if has_built_in_law(policy) else None
        model = None if form is None else LinearModel(loop, form)
        if model is not None and model.stable():
            rms = math.hypot(moments(model).accuracy(), standing_offset(model), dead_band(model))
            # For a clock without noise, a steady Kalman filter would never respond at all.
            responding = model if is_noisy(difference_clock(loop)) else model.regulator
            return Expectation(rms, response_time(responding), is_promised=True)
    except ValueError:  # too long a delay, or too slow a loop, for the theory
        pass
    watched = _as_watched(loop)
    intervals = kalman.memory_length(watched) + loop.readings_per_steer + loop.delay
    innovation = math.sqrt(steady_filter(watched).variance)
    return Expectation(innovation, intervals * loop.interval, is_promised=False)


def _as_watched(loop: Loop) -> Loop:
    return loop.replace(
        measurement_noise=max(loop.measurement_noise, _LEAST_READING_NOISE),
        outlier_limit=max(loop.outlier_limit or 0.0, _JUMP),
    )


def _stirring(loop: Loop) -> float:
    """Return how far a steering period's readings move the predicted offset by the next, s."""
    offset, frequency = np.sqrt(np.diag(gentle_start.steady_corrections(loop)))
    return float(offset + frequency * steering_period(loop))
