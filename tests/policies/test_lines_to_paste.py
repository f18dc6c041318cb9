"""The lines to paste, read back as each device would read them."""

import json
import math

import numpy as np
import pytest
from support.helpers import near

import steeringdesign as sd
from steeringdesign.analysis.locking import typical_start
from steeringdesign.cli import main
from steeringdesign.policies.devices import DEVICES


def linuxptp_runs(lines, interval):
    config = dict(line.split() for line in lines)
    assert config["clock_servo"] == "pi"
    return float(config["pi_proportional_const"]), float(config["pi_integral_const"]) / interval, 0


def prs10_runs(lines, interval):
    commands = {name: int(value) for name, value in map(str.split, lines[:3])}
    assert lines[3:] == [f"{name}!" for name in commands]  # each is stored, once it is set
    assert commands["LM"] == 0  # the pre-filter, which the model leaves out
    natural_time = math.sqrt(1000 * 2 ** (commands["PT"] + 8))
    damping = 2 ** (commands["PF"] - 2)
    return 2 * damping / natural_time, natural_time**-2, 0


def lars_runs(lines, interval):
    commands = {line[0]: int(line[1:]) for line in lines}
    time_const, damping, filter_div = commands["t"], commands["a"] / 100, commands["p"]
    assert lines[-1] == "s1"  # stores them
    share = 1 / (time_const // filter_div)
    return 1 / time_const, 1 / (damping * time_const**2), -1 / math.log(1 - share)


def loop_runs(lines, interval):
    settings = {name: float(value) for name, value in map(str.split, lines)}
    natural_time = settings["natural_time"]
    return 2 * settings["damping"] / natural_time, natural_time**-2, settings.get("smoothing", 0)


RUNS = {"linuxptp": linuxptp_runs, "prs10": prs10_runs, "lars": lars_runs, "loop": loop_runs}


def random_settings(device, rng):
    return {
        "linuxptp": {
            "pi_proportional_const": rng.uniform(0.01, 0.5),
            "pi_integral_const": rng.uniform(1e-5, 0.1),
        },
        "prs10": {"PT": int(rng.integers(15)), "PF": int(rng.integers(5))},
        "lars": {
            "timeConst": int(rng.integers(10, 2000)),
            "damping": int(rng.integers(50, 1000)) / 100,
            "filterDiv": int(rng.integers(2, 5)),
        },
        "loop": {
            "natural_time": rng.uniform(10, 1e4),
            "damping": rng.uniform(0.3, 5),
            "smoothing": rng.uniform(0, 100),
        },
    }[device]


@pytest.mark.parametrize("device", DEVICES)
def test_the_lines_run_the_servo_that_they_were_written_for(device):
    rng = np.random.default_rng(0)
    for _ in range(20):
        interval = DEVICES[device].interval or 2.0 ** rng.integers(-7, 2)
        servo = sd.PIServo.from_settings(device, interval, **random_settings(device, rng))
        lines = DEVICES[device].lines(servo.settings(device, interval))
        assert RUNS[device](lines, interval) == near((servo.kp, servo.ki, servo.smoothing), 1e-8)


@pytest.mark.parametrize(
    ("interval", "kp", "ki"), [(1 / 16, 1.6082, 0.098963), (1, 0.7, 0.3), (4, 0.175, 0.075)]
)
def test_linuxptps_defaults_follow_the_sync_interval(interval, kp, ki):
    servo = sd.PIServo.from_settings("linuxptp", interval)
    assert (servo.kp, servo.ki * interval) == near((kp, ki), 1e-4)


@pytest.mark.parametrize(
    ("settings", "kp", "integral"),
    [
        ({"pi_proportional_const": 0.0, "pi_integral_const": 0.0}, 1.6082, 0.098963),
        ({"time_stamping": "software"}, 0.22974, 3.2988e-4),
        ({"pi_proportional_scale": 0.1, "pi_integral_scale": 0.001}, 0.22974, 3.2988e-4),
        ({"pi_proportional_exponent": 0, "pi_integral_norm_max": 0.001}, 0.7, 0.016),
        (
            {"pi_proportional_const": 0.5, "pi_integral_const": 0.1, "time_stamping": "software"},
            0.5,
            0.1,
        ),
    ],
)
def test_linuxptp_chooses_among_its_settings_as_its_source_does(settings, kp, integral):
    servo = sd.PIServo.from_settings("linuxptp", 1 / 16, **settings)
    assert (servo.kp, servo.ki / 16) == near((kp, integral), 1e-4)


@pytest.mark.parametrize(
    "name", ["pi_proportional_const", "pi_integral_const", "pi_integral_scale"]
)
def test_linuxptp_ignores_one_of_a_pair_that_is_set_alone(name):
    with pytest.warns(UserWarning, match="unless both are set"):
        assert sd.PIServo.from_settings("linuxptp", 1, **{name: 0.05}) == sd.PIServo(kp=0.7, ki=0.3)


@pytest.mark.parametrize(
    ("time_const", "divisor", "share"), [(7, 4, 1), (11, 3, 1 / 3), (9000, 2, 1 / 1024)]
)
def test_the_gpsdos_filter_takes_a_whole_number_of_readings(time_const, divisor, share):
    settings = {"timeConst": time_const, "damping": 3.0, "filterDiv": divisor}
    servo = sd.PIServo.from_settings("lars", 1, **settings)
    assert servo.linear_form(1)[1][0] == near(share, 1e-12)
    assert servo.settings("lars", 1) == settings


@pytest.mark.parametrize(("integral", "wait"), [(2e-5, "13 min"), (1e-6, "17 min")])
def test_design_states_linuxptps_wait(capsys, integral, wait):
    line = "design --interval 1 --device linuxptp --setting pi_proportional_const=0.01"
    assert (
        main([*line.split(), "--setting", f"pi_integral_const={integral}", "--white-fm", "1e-9"])
        == 0
    )
    assert f"includes a wait of {wait}" in capsys.readouterr().out


def test_linuxptps_wait_counts_in_the_lock_time():
    loop = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=1e-5)
    best = sd.tune(loop, sd.PIServo, max_hump=None, device="linuxptp")
    steering = sd.predict(loop, best.policy).lock_time(**typical_start(loop)._asdict())
    assert best.lock_time == near(steering + 0.016 / best.policy.ki, 1e-9)
    assert "includes a wait" in str(best)


def test_the_lines_of_advice_are_for_the_records_interval(tmp_path, capsys):
    loop = sd.Loop(sd.Clock(random_walk_fm=1e-8), 1 / 8, measurement_noise=5e-9)
    np.savetxt(tmp_path / "log.txt", sd.simulate(loop, sd.FreeRunning(), 140).reading)
    flags = "--unit s --interval 0.125 --device linuxptp --max-hump none --json"
    assert main(["advise", str(tmp_path / "log.txt"), *flags.split()]) == 0
    result = json.loads(capsys.readouterr().out)
    advised = tuple(result["policy"]["parameters"].values())
    assert linuxptp_runs(result["device"]["lines"], loop.interval) == near(advised, 1e-8)
