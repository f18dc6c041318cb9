"""The loop that judges advice, and the bank's noise, against theory."""

import control
import numpy as np
import pytest
from support.bank import clock_phase
from support.own_loop import Future, allan_deviation, judge

import steeringdesign as sd


def future_of(loop):
    def draw(steps):
        rng = np.random.default_rng(3)
        phase = clock_phase(rng, loop.clock, loop.interval, steps)
        return Future(phase, rng.normal(0, loop.measurement_noise, steps), loop.clock.drift)

    return draw


@pytest.mark.parametrize("noise", ["white_fm", "flicker_fm", "random_walk_fm", "drift"])
def test_the_banks_clocks_have_their_allan_deviation(noise):
    clock = sd.Clock(**{noise: 1e-12})
    phase = clock_phase(np.random.default_rng(1), clock, 30.0, 100_000)
    measured = [allan_deviation(phase, factor, 30.0) for factor in (1, 4, 64)]
    assert measured / clock.allan_deviation([30, 120, 1920]) == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize(
    "policy",
    [
        sd.PIServo(kp=8e-3, ki=2e-5, smoothing=25),
        sd.Compensator(control.tf([-4e-3, 3.9e-3], [1, -0.6], dt=10)),
    ],
)
def test_the_judge_agrees_with_the_prediction(policy):
    clock = sd.Clock(white_fm=1e-11, random_walk_fm=1e-12)
    loop = sd.Loop(clock, 10, measurement_noise=1e-9, delay=2)
    score, predicted = judge(loop, policy, future_of(loop)), sd.predict(loop, policy)
    assert score.rms_true / predicted.accuracy == pytest.approx(1, rel=0.04)
    assert score.rms_as_read / np.hypot(predicted.accuracy, 1e-9) == pytest.approx(1, rel=0.04)
    assert score.hump == pytest.approx(predicted.hump, rel=0.05)


def test_drift_leaves_its_standing_offset_unless_it_is_fed_forward():
    loop = sd.Loop(sd.Clock(drift=1e-18), 2)
    policy = sd.PIServo(kp=2e-7, ki=1e-14)  # too slow to settle in a run: it must start locked
    standing = 1e-18 / policy.ki
    assert judge(loop, policy, future_of(loop)).rms_true == pytest.approx(standing, rel=1e-6)
    assert judge(loop.replace(acquisition=True), policy, future_of(loop)).rms_true < 1e-6 * standing
