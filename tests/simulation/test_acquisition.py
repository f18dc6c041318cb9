"""Pulling in, handing over, and doing so again after an upset. All the clocks are synthetic."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.helpers import DAY, NS, near
from support.locking import GPSDO, SLOW_ACTUATOR, WEEKLY_MASER, first_stay, try_acquisition
from support.steering import live_run, rms

import steeringdesign as sd

ACQUIRING = GPSDO.replace(acquisition=True)
PI = sd.PIServo(kp=0.01, ki=4e-5)


@cache
def tuned(loop):
    return sd.tune(loop, sd.Compensator, max_hump=1.5)


@pytest.mark.parametrize(
    "seed", [*range(7, 12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 21))]
)
def test_a_compensator_locks_as_soon_as_linear_and_then_keeps_its_promise(seed):
    outcome = try_acquisition(seed)
    assert outcome.lock_ratio <= 3
    assert outcome.noisy_lock_ratio <= 3
    assert 0.7 < outcome.rms_ratio < 1.3
    assert outcome.worst < 7  # so no limit cycle


@pytest.mark.parametrize(
    ("loop", "start", "within"),
    [
        (GPSDO, {"initial_offset": 1e-6, "initial_frequency": 1e-7}, 5 * 60),
        (GPSDO.replace(max_correction=1e-6), {"initial_offset": 1e-3}, 21 * 60),
        (SLOW_ACTUATOR, {"initial_offset": 100 * NS}, 80 * 60),
        (SLOW_ACTUATOR, {"initial_offset": 1e-6}, 5 * 3600),
        (WEEKLY_MASER, {}, 1),
    ],
)
def test_designs_that_hardly_lock_by_themselves(loop, start, within):
    design = tuned(loop)
    alone, helped = (
        sd.simulate(loop.replace(**start, acquisition=on), design.policy, 20_000).offset
        for on in (False, True)
    )
    locked = first_stay(helped, 5 * design.accuracy)
    assert locked * loop.interval < within
    assert rms(helped[locked:]) == near(design.accuracy, 0.15)
    assert np.abs(alone[locked:]).max() > 10 * design.accuracy


def test_under_max_step_the_pull_in_is_nearly_time_optimal():
    loop, offset = SLOW_ACTUATOR.replace(acquisition=True), 1e-5
    bang_bang = 2 * math.sqrt(offset / (loop.max_step / loop.interval))
    time = sd.predict(loop, tuned(SLOW_ACTUATOR).policy).lock_time(offset=offset)
    assert bang_bang < time < 1.15 * bang_bang


def test_the_hand_over_has_no_bump():
    loop, policy = ACQUIRING.replace(initial_offset=1e-4), tuned(GPSDO).policy
    live = live_run(loop, policy, sd.simulate(loop, sd.FreeRunning(), 3000).reading)
    handed = live.states.index("locked")
    assert set(live.states[:handed]) == {"starting"}
    assert set(live.states[handed:]) == {"locked"}
    after = live.commands[handed + 1 :]
    assert np.abs(after).max() < 5 * sd.predict(loop, policy).rms_steer


@pytest.mark.parametrize(
    "policy",
    [PI, sd.critically_damped(1, time_constant=100), sd.BangBang(gain=1e-13)],
    ids=lambda policy: policy.label,
)
def test_in_steady_running_it_never_steps_in_and_changes_nothing(policy):
    loop = GPSDO.replace(clock=replace(GPSDO.clock, drift=0.0))
    plain, acquiring = (
        sd.simulate(loop.replace(acquisition=on), policy, 300_000) for on in (False, True)
    )
    assert (acquiring.accuracy, acquiring.hump) == near((plain.accuracy, plain.hump), 0.03)
    if policy.knob == "frequency":  # a relay is chaotic, so its paths part
        np.testing.assert_allclose(acquiring.offset[20_000:], plain.offset[20_000:], atol=1e-14)
    else:
        assert set(np.abs(acquiring.command[2000:])) == {policy.gain}


def test_readings_noisier_than_the_model_are_no_upset():
    free = sd.simulate(GPSDO.replace(measurement_noise=25 * NS), sd.FreeRunning(), 50_000)
    loop = GPSDO.replace(clock=replace(GPSDO.clock, drift=0.0))
    helped, alone = (
        sd.replay(sd.Record(free.reading, 1), loop.replace(acquisition=on), PI, from_zero=False)
        for on in (True, False)
    )
    np.testing.assert_allclose(helped.offset[10_000:], alone.offset[10_000:], atol=1e-12)


UPSETS = {
    "phase step": lambda time: 1e-5 * (time >= 0),
    "frequency jump": lambda time: 1e-8 * np.maximum(time, 0),
    "jump too small to be an outlier": lambda time: 2e-10 * np.maximum(time, 0),
    "outage": lambda time: np.where((time > 0) & (time < 200), np.nan, 1e-9 * time.clip(0, 200)),
}


@pytest.mark.parametrize("upset", UPSETS)
def test_it_pulls_in_again_after_an_upset(upset):
    design, free = tuned(GPSDO), sd.simulate(GPSDO, sd.FreeRunning(), 20_000)
    added = UPSETS[upset](np.arange(20_001.0) - 5000)
    record = sd.Record(free.reading + added, 1)
    errors = free.reading - free.offset
    helped, alone = (
        sd.replay(record, loop, design.policy, from_zero=False).offset - errors
        for loop in (ACQUIRING, GPSDO)
    )
    assert np.abs(helped[5400:]).max() < 5 * design.accuracy
    assert np.abs(alone[5400:]).max() > 5 * design.accuracy


def test_it_pulls_in_again_once_the_range_suffices():
    loop = ACQUIRING.replace(max_correction=1e-8)
    time = np.arange(20_001.0)
    beyond_range = 2e-8 * np.clip(time - 3000, 0, 2000)
    free = sd.simulate(loop, sd.FreeRunning(), 20_000).reading
    run = sd.replay(sd.Record(free + beyond_range, 1), loop, tuned(GPSDO).policy)
    assert run.offset[5000] > 1e-5
    assert np.abs(run.offset[7500:]).max() < 30 * NS  # as read


@pytest.mark.parametrize(
    ("changes", "policy"),
    [
        ({"delay": 3, "readings_per_steer": 4}, PI),
        ({"delay": 2, "resolution": 1e-12}, sd.critically_damped(1, time_constant=100)),
        ({"readings_per_steer": 5}, sd.SlidingMode(decay_rate=0.01, gain=1e-13)),
        ({"outlier_limit": 5, "max_step": 1e-8, "max_correction": 3e-7}, PI),
    ],
)
def test_a_controller_takes_the_same_steps_and_locks(changes, policy, tmp_path):
    loop = ACQUIRING.replace(initial_offset=2e-5, initial_frequency=1e-7, **changes)
    run = sd.simulate(loop, policy, 1200)
    controller = sd.Controller(loop, policy)
    for index, (reading, command) in enumerate(zip(run.reading, run.command, strict=False)):
        if index in (1, 4, 30, 1100):
            controller.save(tmp_path / "state.json")
            controller = sd.Controller.load(tmp_path / "state.json")
        assert controller.update(reading) == command
        assert "runaway" not in controller.alarms
    assert (controller.state, controller.alarms) == ("locked", ())
    assert np.abs(run.offset[600:]).max() < 10 * NS


@pytest.mark.parametrize("gain", [0.6, 1.3])
def test_it_locks_although_the_actuators_gain_is_wrong(gain):
    loop = ACQUIRING.replace(initial_offset=1e-4, initial_frequency=1e-7)
    live = live_run(loop, PI, sd.simulate(loop, sd.FreeRunning(), 2000).reading, gain=gain)
    assert live.states[-1] == "locked"
    assert np.abs(live.readings[1000:]).max() < 30 * NS
    assert not any(live.alarms)


@pytest.mark.parametrize("changes", [{}, {"readings_per_steer": 7, "delay": 3}])
def test_the_drift_is_fed_forward_as_theory_says(changes):
    clock = sd.Clock(white_fm=1e-13, drift=1e-15 / DAY)
    loop = sd.Loop(clock, DAY, measurement_noise=1e-10, acquisition=True, **changes)
    servo = sd.PIServo.from_settings("loop", DAY, natural_time=60 * DAY, damping=1)
    textbook = clock.drift / servo.ki
    assert sd.predict(loop.replace(acquisition=False), servo).standing_offset == near(
        textbook, 1e-6
    )
    expected, run = sd.predict(loop, servo), sd.simulate(loop, servo, 50_000)
    assert abs(expected.standing_offset) < 1e-9 * textbook
    assert rms(run.offset[1000:]) == near(expected.rms_offset, 0.1)
    # Nor does the drift add to an outage.
    still = loop.replace(clock=replace(clock, drift=0.0))
    assert expected.holdover(90 * DAY) == near(sd.predict(still, servo).holdover(90 * DAY), 0.1)


def test_an_unsteered_clock_stays_unsteered():
    run = sd.simulate(ACQUIRING.replace(initial_offset=1e-6), sd.FreeRunning(), 100)
    assert not run.command.any()


def test_a_users_law_is_not_called_until_the_hand_over():
    seen = []

    def law(offset, frequency):
        seen.append(offset)
        return -1e-4 * offset - 0.02 * frequency

    loop = ACQUIRING.replace(initial_offset=1e-4)
    free = sd.simulate(loop, sd.FreeRunning(), 600).reading
    live = live_run(loop, sd.Custom(law, knob="frequency"), free)
    assert live.states.count("locked") <= len(seen) < len(free) - 10
    assert np.abs(seen).max() < 5 * NS


def test_it_must_be_true_or_false():
    with pytest.raises(TypeError, match="acquisition must be a bool"):
        GPSDO.replace(acquisition="no")


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (GPSDO.replace(measurement_noise=0), GPSDO),
        (sd.Loop(sd.Clock(), 1), sd.Loop(sd.Clock(), 1)),
        (
            sd.Loop(sd.Clock(), 1, measurement_noise=NS),
            sd.Loop(sd.Clock(), 1, measurement_noise=NS),
        ),
    ],
    ids=["reading noise left out", "no noise", "no clock noise"],
)
def test_it_hands_over_on_a_model_that_lacks_a_noise(model, truth):
    free = sd.simulate(truth.replace(initial_offset=1e-6), sd.FreeRunning(), 600).reading
    assert live_run(model.replace(acquisition=True), PI, free).states[-1] == "locked"
