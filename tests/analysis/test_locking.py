"""The lock time, and what `tune` and the commands say of it."""

import json
import math

import numpy as np
import pytest
from support.helpers import DAY, NS, near
from support.locking import GPSDO, SLOW_ACTUATOR

import steeringdesign as sd
from steeringdesign.analysis.locking import _carried_on
from steeringdesign.cli import main
from steeringdesign.linear_theory.model import LinearModel, form_of
from steeringdesign.linear_theory.stationary import mean_states
from steeringdesign.model.loop import without_noise
from steeringdesign.simulation.engine import Engine
from steeringdesign.simulation.noise import draw

STILL = sd.Loop(sd.Clock(white_fm=1e-11), 2, measurement_noise=NS)


def by_simulation(loop, policy, steps, offset, frequency):
    """A servo takes no notice of the loop's noise, so a clock without any gives its path."""
    quiet = loop.replace(
        clock=sd.Clock(drift=loop.clock.drift),
        measurement_noise=0,
        initial_offset=offset,
        initial_frequency=frequency,
    )
    path = sd.simulate(quiet, policy, steps).offset
    last = np.flatnonzero(np.abs(path) > 3 * sd.predict(loop, policy).accuracy)[-1]
    assert last < steps / 2
    return (last + 1) * loop.interval


def test_a_critically_damped_loop_follows_its_closed_form():
    time_constant, offset = 2000, 1e-4
    loop = STILL.replace(estimator="true_state")
    expected = sd.predict(loop, sd.critically_damped(2, time_constant=time_constant))
    scaled = expected.lock_time(offset=offset) / time_constant
    assert offset * (1 + scaled) * math.exp(-scaled) == near(3 * expected.accuracy, 0.01)
    assert expected.lock_time() == 0


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"delay": 5},
        {"delay": 3, "readings_per_steer": 4},
        {"max_correction": 2e-7},
        {"max_correction": 2e-7, "delay": 3, "readings_per_steer": 4},
    ],
    ids=str,
)
@pytest.mark.parametrize("ki", [1e-5, 2e-8])
def test_a_servos_lock_time_is_that_of_a_long_run(changes, ki):
    loop, servo = STILL.replace(**changes), sd.PIServo(kp=0.005, ki=ki, smoothing=20)
    start = {"offset": 1e-4, "frequency": 1e-7}
    steps = 10_000 if ki > 1e-6 else 4_000_000
    found = sd.predict(loop, servo).lock_time(**start)
    assert found == near(by_simulation(loop, servo, steps, **start), 0.01)


def test_a_standing_offset_or_too_little_range_never_locks():
    slow = sd.PIServo(kp=2e-3, ki=1e-8)
    assert sd.predict(GPSDO, slow).lock_time() == math.inf
    assert sd.predict(GPSDO.replace(acquisition=True), slow).lock_time() == 0
    narrow = sd.predict(GPSDO.replace(max_correction=1e-7), sd.PIServo(kp=0.02, ki=1e-4))
    assert narrow.lock_time(frequency=5e-8) < 3600
    assert narrow.lock_time(frequency=2e-7) == math.inf


def test_a_bad_start_is_refused():
    with pytest.raises(ValueError, match="offset must be finite"):
        sd.predict(STILL, sd.PIServo(kp=0.02, ki=1e-4)).lock_time(offset=math.nan)


@pytest.mark.parametrize(
    ("loop", "warning"),
    [(GPSDO, "slow to lock"), pytest.param(SLOW_ACTUATOR, "limit cycle", marks=pytest.mark.slow)],
)
def test_tune_warns_of_a_design_that_hardly_locks_and_the_remedy_works(loop, warning):
    alone = sd.tune(loop, sd.Compensator, max_hump=1.5)
    assert warning in str(alone)
    assert "acquisition=True" in str(alone)
    helped = sd.tune(loop.replace(acquisition=True), sd.Compensator, max_hump=1.5)
    assert "locks in" in str(helped)
    assert "acquisition" not in str(helped)
    assert helped.lock_time < alone.lock_time / 10
    assert (helped.accuracy, helped.hump) == near((alone.accuracy, alone.hump), 1e-6)


def test_tune_states_its_start_and_does_not_warn_of_a_sound_design():
    tuned = sd.tune(GPSDO, sd.Linear, max_hump=1.5)
    assert "From 1 µs and a frequency error of 1e-07, it locks in" in str(tuned)
    assert "acquisition" not in str(tuned)
    assert tuned.lock_time == sd.predict(GPSDO, tuned.policy).lock_time(offset=1e-6, frequency=1e-7)


def test_a_device_is_tuned_without_the_acquisition_of_an_advised_loop():
    plain, given = (
        sd.tune(GPSDO.replace(acquisition=on), sd.PIServo, max_hump=None, device="prs10")
        for on in (False, True)
    )
    assert (given.rms_offset, given.lock_time) == (plain.rms_offset, plain.lock_time)
    assert "acquisition is left out" in str(given)


def test_the_commands_print_it_and_name_the_flag(capsys):
    noise = "--white-fm 5e-12 --flicker-fm 5e-12 --random-walk-fm 1e-13 --measurement-noise 5ns"
    clock = f"--interval 1 {noise} --drift {1e-10 / DAY}"
    assert main(f"tune {clock} --family compensator".split()) == 0
    assert "slow to lock: give --acquisition." in capsys.readouterr().out
    assert main(f"tune {clock} --family compensator --acquisition --json".split()) == 0
    assert json.loads(capsys.readouterr().out)["policies"]["compensator"]["lock_time"] < 60
    for design in ("--time-constant 100", "--kp 0.02 --ki 1e-4"):
        assert main(f"design {clock} {design}".split()) == 0
        assert "From 1 µs and a frequency error of 1e-07, it locks in" in capsys.readouterr().out


def test_advice_turns_acquisition_on_unless_it_is_for_a_device():
    loop = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=5 * NS)
    record = sd.Record(sd.simulate(loop, sd.FreeRunning(), 140).reading, 1)
    assert sd.advise(record, max_hump=None).loop.acquisition
    assert not sd.advise(record, max_hump=None, acquisition=False).loop.acquisition
    assert not sd.advise(record, max_hump=None, device="loop").loop.acquisition


@pytest.mark.parametrize("knob", ["frequency", "drift"])
@pytest.mark.parametrize(
    "changes",
    [
        {"estimator": "kalman", "delay": 2, "measurement_noise": 0},
        {"estimator": "true_state", "delay": 3, "readings_per_steer": 2},
        {"estimator": "difference", "delay": 1},
    ],
    ids=str,
)
def test_a_loop_that_is_slower_than_any_run_follows_its_closed_form(changes, knob):
    loop, time_constant, offset = STILL.replace(**changes), 1e6, 1e-2
    period = loop.interval * loop.readings_per_steer
    expected = sd.predict(
        loop, sd.critically_damped(period, time_constant=time_constant, knob=knob)
    )
    scaled = expected.lock_time(offset=offset) / time_constant
    assert offset * (1 + scaled) * math.exp(-scaled) == near(3 * expected.accuracy, 0.15)


def test_a_resolution_does_not_keep_a_sound_loop_from_locking():
    policy = sd.critically_damped(1, time_constant=30)
    fine, coarse = (
        sd.predict(GPSDO.replace(resolution=step), policy).lock_time(offset=1e-6, frequency=1e-7)
        for step in (None, 1e-11)
    )
    assert fine / 2 < coarse <= fine


SLOW_PI = sd.PIServo(kp=0.002, ki=2e-6, smoothing=10)
ON_DRIFT = sd.critically_damped(8, time_constant=500, knob="drift")


@pytest.mark.parametrize(
    ("changes", "policy"),
    [
        ({}, SLOW_PI),
        ({"acquisition": True}, SLOW_PI),
        ({"estimator": "true_state"}, ON_DRIFT),
        ({"estimator": "difference"}, sd.critically_damped(8, time_constant=500)),
        ({"estimator": "kalman", "measurement_noise": 0}, ON_DRIFT),
    ],
    ids=str,
)
def test_theory_carries_a_run_on_as_the_run_itself_would_go(changes, policy):
    clock = sd.Clock(white_fm=1e-11, drift=1e-12)
    loop = STILL.replace(clock=clock, delay=9, readings_per_steer=4, initial_offset=1e-5, **changes)
    model, engine = LinearModel(loop, form_of(loop, policy)), Engine(loop, policy)
    short, long = (
        engine.run_to_end(draw(without_noise(loop), model.waiting + steps, [0]))
        for steps in (400, 800)
    )
    model, state = _carried_on(model, *short)
    mean = mean_states(model)[0]
    later = mean + np.linalg.matrix_power(model.matrix, 100) @ (state - mean)
    assert later[0] == pytest.approx(long[0].offset[0, 800], rel=1e-6, abs=1e-12)
