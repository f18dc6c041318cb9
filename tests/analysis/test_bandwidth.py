"""The bandwidth and the peaking of the response from reading to clock."""

import math

import control
import numpy as np
import pytest
from support.helpers import NS, near

import steeringdesign as sd

CLOCK = sd.Clock(white_fm=1e-10, random_walk_fm=1e-11)
PTP = sd.Loop(CLOCK, 1 / 16, measurement_noise=50 * NS)
KALMAN = sd.Loop(CLOCK, 2, measurement_noise=NS, estimator="kalman")
HALF_POWER = math.sqrt(0.5)


def test_a_boundary_clock_and_linuxptps_defaults_have_their_known_figures():
    gentle = sd.closed_loop(PTP, sd.PIServo(kp=0.45, ki=0.002))
    assert (round(gentle.bandwidth, 4), round(gentle.peaking, 3)) == (0.0734, 0.075)
    defaults = sd.closed_loop(PTP, sd.PIServo.from_settings("linuxptp", PTP.interval))
    assert (round(defaults.bandwidth, 3), round(defaults.peaking, 2)) == (0.421, 2.47)
    assert "0.421 Hz" in str(defaults)
    assert "2.47 dB" in str(defaults)


@pytest.mark.parametrize("rate", [1e-5, 1e-8])
@pytest.mark.parametrize("damping", [0.02, 0.7, 20])
@pytest.mark.parametrize("readings_per_steer", [1, 3])
def test_a_slow_pi_has_the_figures_of_the_continuous_loop(rate, damping, readings_per_steer):
    loop = sd.Loop(CLOCK, 1, readings_per_steer=readings_per_steer)
    found = sd.closed_loop(loop, sd.PIServo(kp=2 * damping * rate, ki=rate**2))
    spread = 1 + 2 * damping**2
    assert found.bandwidth == near(rate * (spread + math.hypot(spread, 1)) ** 0.5 / math.tau, 2e-3)
    at_peak = (math.sqrt(1 + 8 * damping**2) - 1) / (4 * damping**2)  # (ω / ωₙ)²
    assert found.peaking == near(-10 * math.log10(1 - at_peak**2), 2e-3)


@pytest.mark.parametrize(
    ("loop", "policy"),
    [
        (PTP.replace(delay=3), sd.PIServo(kp=1, ki=0.3, smoothing=0.1)),
        (KALMAN.replace(delay=2), sd.critically_damped(2, time_constant=10)),
        (KALMAN, sd.critically_damped(2, time_constant=10, knob="drift")),
        (KALMAN.replace(measurement_wander=[(NS, 50)]), sd.critically_damped(2, time_constant=4)),
        (KALMAN.replace(estimator="difference", delay=1), sd.PIServo(kp=0.45, ki=0.01)),
    ],
)
def test_python_control_agrees(loop, policy):
    found = sd.closed_loop(loop, policy)
    system = found.system["offset", "reading_error"]
    angles = np.geomspace(1e-3, np.pi, 3000)
    gains = np.abs(control.tf(system)(np.exp(1j * angles)))
    first_below = angles[np.argmax(gains < HALF_POWER)] / (math.tau * loop.interval)
    assert found.bandwidth == near(first_below, 3e-3)
    assert found.peaking == near(20 * np.log10(gains.max()), 3e-3)


@pytest.mark.parametrize(
    "policy",
    [
        sd.PIServo(kp=0.03, ki=3e-4),
        sd.critically_damped(8, time_constant=20),
        sd.critically_damped(8, time_constant=20, knob="drift"),
    ],
)
def test_on_a_schedule_a_wave_at_the_bandwidth_comes_through_at_half_power(policy):
    loop = KALMAN.replace(readings_per_steer=4, delay=1)
    bandwidth = sd.closed_loop(loop, policy).bandwidth
    angles = math.tau * bandwidth * loop.interval * np.arange(3000)
    wave = NS * np.sin(angles)
    moved = sd.replay(sd.Record(wave, interval=2), loop, policy).offset[:3000] - wave
    basis = np.column_stack([np.sin(angles), np.cos(angles)])
    amplitudes = np.linalg.lstsq(basis[1000:], moved[1000:], rcond=None)[0]
    assert np.hypot(*amplitudes) == near(HALF_POWER * NS, 2e-3)


def test_a_deadbeat_loop_never_falls_by_3_db():
    found = sd.closed_loop(sd.Loop(CLOCK, 1), sd.PIServo(kp=1, ki=1))
    assert found.bandwidth == math.inf
    assert found.peaking == near(20 * math.log10(3), 1e-9)  # T = (2z − 1) / z², at z = −1
    assert "beyond the Nyquist frequency" in str(found)


def test_a_loop_that_is_unstable_or_takes_no_readings_has_neither():
    unstable = sd.closed_loop(PTP, sd.PIServo(kp=40, ki=1))
    told = sd.closed_loop(
        PTP.replace(estimator="true_state"), sd.critically_damped(1 / 16, time_constant=1)
    )
    assert told.stable
    for found in (unstable, told):
        assert (found.bandwidth, found.peaking) == (None, None)
