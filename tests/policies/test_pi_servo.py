"""The PI servo, its devices' settings, and its tuning."""

import math

import numpy as np
import pandas as pd
import pytest
from support.clocks import CRYSTAL, OCXO, RUBIDIUM
from support.helpers import near, quiet

import steeringdesign as sd

PTP = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=50e-9)


def corrections(loop, policy, readings):
    controller, totals = sd.Controller(loop, policy), []
    for reading in readings:
        controller.update(reading)
        totals.append(controller.correction)
    return np.array(totals)


def test_its_total_correction_is_linuxptps(records):
    table = pd.read_csv(records / "linuxptp_pi_outputs.csv")
    runs = table[table.input == "quiet_start"].groupby(["interval_s", "kp", "ki"])
    assert len(runs) > 1
    for (interval, kp, ki), rows in runs:
        servo = sd.PIServo.from_settings(
            "linuxptp", interval, pi_proportional_const=kp, pi_integral_const=ki
        )
        totals = corrections(PTP.replace(interval=interval), servo, rows.offset_ns * 1e-9)
        assert -totals * 1e9 == pytest.approx(rows.adj_ppb.to_numpy(), abs=1e-6)


def test_smoothing_is_a_first_order_lag():
    servo, times = sd.PIServo(kp=0.02, ki=1e-4, smoothing=7), 2.0 * np.arange(1, 30)
    smoothed = 1e-8 * (1 - np.exp(-times / 7))
    expected = -(0.02 * smoothed + 1e-4 * 2 * np.cumsum(smoothed))
    assert corrections(PTP.replace(interval=2), servo, [1e-8] * 29) == near(expected, 1e-12)


def test_it_is_linear_on_differences_whatever_the_estimator():
    linear = sd.Linear(phase_gain=0.5 * CRYSTAL.interval, frequency_gain=CRYSTAL.interval)
    expected = sd.predict(CRYSTAL.replace(estimator="difference"), linear)
    for estimator in ("kalman", "true_state"):
        found = sd.predict(CRYSTAL.replace(estimator=estimator), sd.PIServo(kp=1, ki=0.5))
        assert (found.accuracy, found.hump) == near((expected.accuracy, expected.hump), 1e-9)


@pytest.mark.parametrize("changes", [{}, {"delay": 2, "readings_per_steer": 3}])
def test_prediction_agrees_with_simulation(changes):
    loop, servo = CRYSTAL.replace(**changes), sd.PIServo(kp=1, ki=0.4, smoothing=0.15)
    expected, run = sd.predict(loop, servo), sd.simulate(loop, servo, 600_000)
    assert (run.accuracy, run.hump) == near((expected.accuracy, expected.hump), 0.02)


def test_drift_leaves_the_textbook_offset():
    found = sd.predict(RUBIDIUM, sd.PIServo(kp=2e-3, ki=1e-6, smoothing=50))
    assert found.standing_offset == near(RUBIDIUM.clock.drift / 1e-6, 1e-6)


@pytest.mark.parametrize("smoothing", [0, 2])
@pytest.mark.parametrize("limit", [{"max_step": 1e-9}, {"max_correction": 2e-9}])
def test_it_does_not_wind_up_against_a_limit(limit, smoothing):
    loop = quiet(1, offset=1e-5).replace(**limit)
    run = sd.simulate(loop, sd.PIServo(kp=0.1, ki=0.0025, smoothing=smoothing), 12_000)
    assert run.saturation > 0
    assert abs(run.offset[-1]) < 1e-12
    assert run.offset.min() > -0.5e-5


def test_steps_smaller_than_the_resolution_add_up():
    totals = corrections(PTP.replace(resolution=1e-10), sd.PIServo(kp=0, ki=1e-3), [1e-8] * 100)
    assert totals[-1] == near(-1e-9, 1e-9)


@pytest.mark.parametrize(
    ("device", "interval", "settings", "gains"),
    [
        (
            "linuxptp",
            0.125,
            {"pi_proportional_const": 1.3, "pi_integral_const": 0.1},
            (1.3, 0.8, 0),
        ),
        ("prs10", 1, {"PT": 8, "PF": 2}, (2 / 8095, 8095**-2, 0)),
        ("lars", 1, {"timeConst": 500, "damping": 3.0, "filterDiv": 2}, (2e-3, 4e-6 / 3, 249.5)),
        (
            "lars",
            1,
            {"timeConst": 8000, "damping": 4.0, "filterDiv": 2},
            (1 / 8e3, 16e3**-2, 1023.5),
        ),
        ("loop", 1, {"natural_time": 100, "damping": 0.7}, (0.014, 1e-4, 0)),
    ],
)
def test_settings_go_in_and_come_out(device, interval, settings, gains):
    servo = sd.PIServo.from_settings(device, interval, **settings)
    assert (servo.kp, servo.ki, servo.smoothing) == near(gains, 2e-4)
    assert servo.settings(device, interval) == near(settings, 1e-12)


def test_linuxptps_defaults_and_silent_caps():
    assert sd.PIServo.from_settings("linuxptp", 1) == sd.PIServo(kp=0.7, ki=0.3)
    with pytest.warns(UserWarning, match="caps pi_proportional_const at 0.5"):
        capped = sd.PIServo.from_settings(
            "linuxptp", 2, pi_proportional_const=0.7, pi_integral_const=0.3
        )
    assert capped == sd.PIServo(kp=0.5, ki=0.15)


@pytest.mark.parametrize("settings", [{"timeConst": 3}, {"damping": 50}, {"filterDiv": 9}])
def test_settings_that_the_gpsdos_commands_refuse_are_pointed_out(settings):
    with pytest.warns(UserWarning, match="only by a change to its sketch"):
        sd.PIServo.from_settings("lars", 1, **{"timeConst": 100, **settings})


@pytest.mark.parametrize("device", ["prs10", "lars"])
def test_a_device_that_reads_every_second_says_so_on_another_interval(device):
    loop = RUBIDIUM.replace(interval=10)
    assert "reads every 1 s" in str(sd.tune(loop, sd.PIServo, max_hump=3, device=device))


def test_rounding_to_a_coarse_step_is_not_silent():
    with pytest.warns(UserWarning, match="nearest settings"):
        assert sd.PIServo(kp=2 / 7500, ki=7500**-2).settings("prs10", 1) == {"PT": 8, "PF": 2}


@pytest.mark.parametrize(
    ("device", "fields", "message"),
    [
        ("linuxptp", {"smoothing": 3}, "no smoothing"),
        ("linuxptp", {"kp": 1.2}, "would cap"),
        ("prs10", {}, "natural times from 506"),
        ("loop", {"ki": 0}, "both gains"),
        ("ntpd", {}, "one of 'linuxptp'"),
    ],
)
def test_a_servo_that_a_device_cannot_run_is_refused(device, fields, message):
    with pytest.raises(ValueError, match=message):
        sd.PIServo(**{"kp": 0.1, "ki": 0.01, **fields}).settings(device, 1)


def test_a_misnamed_setting_is_refused_with_the_right_names():
    with pytest.raises(TypeError, match="timeConst, damping, filterDiv"):
        sd.PIServo.from_settings("lars", 1, time_const=100)


def test_without_a_cap_it_finds_the_kalman_filters_gains():
    best = sd.tune(PTP, sd.PIServo, max_hump=None)
    assert (best.policy.kp, best.policy.ki, best.accuracy) == near((0.18, 0.018, 23.5e-9), 0.01)
    assert best.policy.smoothing == 0
    assert best.accuracy == near(sd.frontier(PTP, humps=[1e3]).accuracy[0], 1e-3)


def test_smoothing_is_used_where_it_pays():
    plain = sd.tune(OCXO, sd.PIServo, max_hump=1.1, device="loop")
    assert plain.accuracy == near(3.50 * 0.864e-9, 0.01)  # from an independent search
    assert sd.tune(OCXO, sd.PIServo, max_hump=1.1).accuracy < 0.5 * plain.accuracy


@pytest.mark.parametrize(
    ("device", "loop"), [("linuxptp", CRYSTAL), ("prs10", RUBIDIUM), ("lars", OCXO)]
)
def test_a_devices_figures_are_those_of_its_rounded_settings(device, loop):
    best = sd.tune(loop, sd.PIServo, max_hump=1.5, device=device)
    settings = best.policy.settings(device, loop.interval)
    assert all(math.isclose(value, float(f"{value:.4g}")) for value in settings.values())
    found = sd.predict(loop, sd.PIServo.from_settings(device, loop.interval, **settings))
    assert (found.accuracy, found.hump) == near((best.accuracy, best.hump), 1e-9)
    assert best.hump <= 1.5


def test_linuxptp_is_not_given_a_gain_that_it_would_cap():
    loop = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1)
    best = sd.tune(loop, sd.PIServo, max_hump=None, device="linuxptp")
    assert best.policy.kp <= 1
    assert sd.closed_loop(loop, best.policy).gain_margin >= 1.5


def test_gains_for_the_kalman_filter_say_so():
    assert "need the Kalman filter" in str(sd.tune(CRYSTAL, sd.Linear, max_hump=1.5))
    plain = CRYSTAL.replace(estimator="difference")
    assert "Kalman" not in str(sd.tune(plain, sd.Linear, max_hump=1.5))
