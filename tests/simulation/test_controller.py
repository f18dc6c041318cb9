"""A controller's start, its states, and its agreement with a simulation."""

import numpy as np
import pytest
from support.clocks import CAESIUM, CRYSTAL, GPSDO, OCXO, RUBIDIUM, random_loop
from support.helpers import NS, near
from support.steering import EVERY_FEATURE, damped, feed, rms

import steeringdesign as sd
from steeringdesign.estimators.kalman import memory_length


def largest_commands(loop, policy, steps, seeds=5):
    """The largest command of each run, in units of the exact rms of a steer in the long run."""
    steady = sd.predict(loop, policy).rms_steer * np.sqrt(loop.readings_per_steer)
    runs = [sd.simulate(loop, policy, steps, seed=seed) for seed in range(seeds)]
    return np.array([np.abs(run.command).max() for run in runs]) / steady


def test_three_ordinary_readings_give_ordinary_commands():
    policy = sd.Linear(phase_gain=0.00266, frequency_gain=1.5)
    commands = feed(sd.Controller(RUBIDIUM, policy), [0, 15 * NS, -5 * NS])
    assert 0 < np.abs(commands).max() < 10 * sd.predict(RUBIDIUM, policy).rms_steer


@pytest.mark.parametrize(
    ("loop", "phase_gain", "frequency_gain"),
    [  # from tune, under a hump of 1.2 or 1.5
        (OCXO, 3.35e-3, 0.859),
        (CRYSTAL, 0.103, 1.5),
        (RUBIDIUM, 2.6e-4, 0.206),
        (CAESIUM, 1.14e-4, 1.36),
        (GPSDO, 2.46e-5, 0.079),
    ],
)
def test_a_tuned_loop_starts_without_a_kick(loop, phase_gain, frequency_gain):
    policy = sd.Linear(phase_gain=phase_gain, frequency_gain=frequency_gain)
    assert largest_commands(loop, policy, 3000).max() < 10


def test_a_receivers_wander_in_the_first_reading_is_not_taken_for_an_offset():
    policy = sd.Linear(phase_gain=0.02, frequency_gain=1)
    first = sd.Controller(GPSDO, policy).update(35 * NS)  # 2.4 times the receiver's rms
    assert abs(first) < 3 * sd.predict(GPSDO, policy).rms_steer


def random_design(seed):
    rng = np.random.default_rng(seed)
    loop = random_loop(seed).replace(
        estimator="kalman", readings_per_steer=int(rng.choice([1, 1, 7]))
    )
    return loop, damped(loop, slowness=rng.uniform(0.5, 4))


@pytest.mark.parametrize("seed", range(24))
def test_any_clock_that_is_on_time_starts_without_a_kick(seed):
    assert np.median(largest_commands(*random_design(seed), steps=3000)) < 10


@pytest.mark.filterwarnings("ignore:the law .* runs in plain Python", "ignore:steps=.* too short")
@pytest.mark.parametrize("seed", range(8))
def test_a_users_law_starts_without_a_kick(seed):
    loop, linear = random_design(seed)
    policy = sd.Custom(linear.__call__, knob="frequency")  # a method, to save compiling it
    steady = sd.predict(loop, linear).rms_steer * np.sqrt(loop.readings_per_steer)
    runs = [sd.simulate(loop, policy, 100, seed=one) for one in range(3)]
    assert np.median([np.abs(run.command).max() for run in runs]) < 10 * steady


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("start", ["initial_offset", "initial_frequency"])
def test_any_clock_that_starts_far_off_locks(seed, start):
    loop, policy = random_design(seed)
    steps = 3000 + int(200 * memory_length(loop))
    far = sd.simulate(loop.replace(**{start: 1e-8}), policy, steps)
    on_time = sd.simulate(loop, policy, steps)
    late = slice(3 * steps // 4, None)
    assert rms(far.offset[late] - on_time.offset[late]) < 0.3 * rms(on_time.offset[late])


@pytest.mark.parametrize(
    ("changes", "released"),
    [
        ({}, [18.50257, 6.956478]),
        ({"measurement_noise": 1e-9, "delay": 2}, [24.2056, 10.23352]),
        ({"initial_offset": 1e-8}, [18.67031, 6.984648]),
        ({"initial_frequency": 1e-12}, [26.05848, 9.068652]),
        ({"estimator": "difference", "measurement_noise": 1e-9}, [7.277634, 4.481145]),
    ],
)
def test_loops_that_need_no_gentle_start_keep_the_numbers_of_the_first_release(
    loop, policies, changes, released
):
    loop = loop.replace(**{"estimator": "kalman", **changes})
    slow = sd.Linear(phase_gain=1e-7, frequency_gain=0.4)
    runs = [sd.simulate(loop, one, 3650) for one in (slow, policies["LQG"])]
    assert [run.accuracy / NS for run in runs] == near(released, 1e-5)


@pytest.mark.parametrize("estimator", ["kalman", "difference"])
@pytest.mark.parametrize(
    "policy",
    [
        sd.Linear(phase_gain=0.01, frequency_gain=0.3),
        sd.SlidingMode(decay_rate=0.02, gain=5e-12, boundary_layer=1e-10),
    ],
)
def test_a_controller_equals_a_simulation_with_every_feature_on(estimator, policy):
    loop = EVERY_FEATURE.replace(estimator=estimator, outlier_limit=2.5, max_correction=2e-10)
    run = sd.simulate(loop, policy, 400)
    assert run.saturation > 0
    fresh, late = (sd.Controller(loop, policy, late_readings=flag) for flag in (False, True))
    delayed = [np.nan] * loop.delay + list(run.reading[: -1 - loop.delay])
    assert feed(fresh, run.reading[:-1]) == list(run.command)
    assert feed(late, delayed) == list(run.command)
    assert fresh.correction == late.correction == near(run.command.sum(), 1e-9)


def test_the_correction_of_a_drift_is_its_sum_over_time():
    controller = sd.Controller(CAESIUM, sd.BangBang(gain=1e-18))
    assert controller.correction == 0
    assert feed(controller, [1e-6] * 3) == [-1e-18] * 3
    assert controller.correction == near(-3e-18 * 3600, 1e-12)


def states_after(controller, readings):
    """The first letter of the state after each reading."""
    letters = ""
    for reading in readings:
        controller.update(reading)
        letters += controller.state[0]
    return letters


@pytest.mark.parametrize("estimator", ["kalman", "difference"])
def test_the_state_follows_the_readings(loop, estimator):
    loop = loop.replace(estimator=estimator, outlier_limit=5)
    controller = sd.Controller(loop, damped(loop))
    assert controller.state == "starting"
    readings = [np.nan, 0, np.nan, 0, 0, np.nan, np.nan, 0, 1e-3, 0]
    assert states_after(controller, readings) == "hshllhhlhl"


def test_a_slow_filter_is_starting_for_about_as_long_as_it_remembers():
    letters = states_after(sd.Controller(OCXO, damped(OCXO)), np.zeros(400))
    starting = letters.count("s")
    assert letters == "s" * starting + "l" * (400 - starting)
    # A straight line through n readings has a gain of about 4/n, and "locked" is twice the steady.
    assert starting == near(2 * memory_length(OCXO), 0.15)


@pytest.mark.filterwarnings("ignore:.*plain Python")
def test_a_step_that_fails_leaves_the_filter_as_it_was():
    def law(offset, frequency):
        return np.nan if abs(offset) > 1e-4 else -1e-6 * offset - 0.4 * frequency

    loop = sd.paper.loop().replace(estimator="kalman", measurement_noise=1e-9)
    upset, undisturbed = (sd.Controller(loop, sd.Custom(law, knob="frequency")) for _ in range(2))
    for reading in (1e-9, 3e-9, 2e-9):
        assert upset.update(reading) == undisturbed.update(reading)
        with pytest.raises(sd.DivergenceError):
            upset.update(1.0)
