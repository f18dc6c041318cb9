"""The advise command, and the Python that it prints."""

import json
import re

import control
import numpy as np
import pytest
from support.helpers import NS, near

import steeringdesign as sd
from steeringdesign.advice.as_python import python_for
from steeringdesign.cli import main


@pytest.fixture
def advise(capsys):
    def advise(*words):
        return main(["advise", *map(str, words)]), *capsys.readouterr()

    return advise


def run(python):
    scope = {}
    exec(python, scope)
    return scope["loop"], scope["policy"]


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def check_ptp4l_gains(kp, ki):
    """The real ptp4l halved its error with 0.181 and 0.0181. The optimum is flat around them."""
    assert (kp, ki) == near((0.18, 0.018), 0.15)
    truth = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=50 * NS)
    advised, tried = sd.PIServo(kp=kp, ki=ki), sd.PIServo(kp=0.181, ki=0.0181)
    assert sd.predict(truth, advised).accuracy == near(sd.predict(truth, tried).accuracy, 0.02)


@pytest.mark.parametrize(
    "policy",
    [
        sd.PIServo(kp=1 / 3, ki=1 / 70, smoothing=np.float64(2 / 3)),
        sd.Linear(phase_gain=1 / 7, frequency_gain=1 / 3),
        sd.BangBang(gain=1e-13 / 3),
        sd.SlidingMode(gain=1e-13 / 3, decay_rate=1 / 30),
        sd.Compensator(control.tf([-1 / 3, 2 / 7, 1e-20], [1, -1 / 9, 1 / 11], dt=1 / 3)),
    ],
    ids=lambda policy: type(policy).__name__,
)
def test_the_python_rebuilds_an_equal_loop_and_policy(policy):
    loop = sd.Loop(
        sd.Clock(white_fm=1e-11 / 3, flicker_fm=1e-12 / 7, drift=-1e-17 / 3),
        1 / 3,
        reference=sd.Clock(random_walk_fm=1e-15 / 3),
        measurement_wander=[(np.float64(NS / 3), 1000 / 7)],
        delay=2,
        estimator="difference",
    )
    assert run(python_for(loop, policy)) == (loop, policy)


def test_one_command_halves_the_error_of_the_real_ptp4l(advise, records):
    status, out, err = advise(records / "ptp4l_default_gains.log.gz", "--max-hump", "none")
    assert (status, err) == (0, "") and out.startswith("Trusted") and "halve" in out
    _, policy = run(out.split("In Python:\n")[1])
    check_ptp4l_gains(policy.kp, policy.ki)


def test_the_same_comes_as_lines_for_linuxptp(advise, records):
    log = records / "ptp4l_default_gains.log.gz"
    status, out, err = advise(log, "--max-hump", "none", "--device", "linuxptp")
    assert (status, err) == (0, "") and out.startswith("Trusted") and "halve" in out
    settings = dict(re.findall(r"^(pi_\w+_const) +(\S+)$", out, re.M))
    check_ptp4l_gains(
        float(settings["pi_proportional_const"]), float(settings["pi_integral_const"])
    )


def test_json_of_a_short_faulty_record_with_a_data_sheet(advise, tmp_path):
    clock = sd.Clock(random_walk_fm=1e-9)
    readings = sd.simulate(
        sd.Loop(clock, 1, measurement_noise=5 * NS), sd.FreeRunning(), 120
    ).reading
    offsets = readings / NS
    offsets[70] += 1e4
    np.savetxt(tmp_path / "log.txt", offsets, header="offset (ns)")
    flags = "--interval 1 --random-walk-fm 1e-9 --max-hump none --family pi --delay 1 --json"
    status, out, err = advise(tmp_path / "log.txt", *flags.split())
    result = strict(out)
    assert (status, err) == (0, "") and result["trusted"] is False
    assert result["verdict"].startswith("NOT TRUSTED") and "too short" in result["verdict"]
    assert "outlier × 1" in result["fit"]["actions"][0]
    loop, policy = run(result["python"])
    assert loop.clock.random_walk_fm == 1e-9 and loop.delay == 1
    assert policy == sd.PIServo(**result["policy"]["parameters"])


def test_the_verdict_asks_for_the_data_sheet_by_its_flags(advise, tmp_path):
    np.savetxt(tmp_path / "white.txt", np.random.default_rng(0).normal(0, 1, 120))
    flags = "--unit ns --interval 1 --family PI --max-hump none"
    out = advise(tmp_path / "white.txt", *flags.split())[1]
    assert out.startswith("NOT TRUSTED") and "give --white-fm" in out and "give clock" not in out


def test_each_figure_of_the_json_is_that_of_its_loop_and_policy(advise, tmp_path):
    truth = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=5 * NS)
    np.savetxt(tmp_path / "log.txt", sd.simulate(truth, sd.FreeRunning(), 140).reading)
    flags = "--unit s --interval 1 --max-hump none --json"
    result = strict(advise(tmp_path / "log.txt", *flags.split())[1])
    loop, policy = run(result["python"])
    dynamics, expected = sd.closed_loop(loop, policy), sd.predict(loop, policy)
    figures = {
        "gain_margin": dynamics.gain_margin,
        "phase_margin_degrees": dynamics.phase_margin,
        "true_accuracy": expected.accuracy,
        "hump": expected.hump,
        "lock_time": expected.lock_time(**result["lock_start"]),
    }
    assert {name: result[name] for name in figures} == near(figures, 1e-6)
    holdover = {one["duration"]: one["rms_offset"] for one in result["holdover"]}
    assert holdover == near({time: expected.holdover(time) for time in (60, 3600)}, 1e-6)
    assert [one["checked"] for one in result["holdover"]] == [False, False]
    assert {"true_accuracy", "holdover", "lock_time"} <= set(result["unchecked"])
    for name, basis in result["rests_on"].items():
        assert basis.startswith("not checked") == (name in result["unchecked"])


def test_a_data_sheet_is_taken_as_printed(advise, tmp_path):
    clock = sd.Clock(white_fm=3e-11)
    loop = sd.Loop(clock, 1, measurement_noise=0.1 * NS)
    np.savetxt(tmp_path / "log.txt", sd.simulate(loop, sd.FreeRunning(), 140).reading)
    flags = "--unit s --interval 1 --family PI --max-hump none --json --allan 1s:3e-11,100s:3e-12"
    result = strict(advise(tmp_path / "log.txt", *flags.split())[1])
    assert result["loop"]["clock"] == near(vars(clock), 1e-6)


@pytest.mark.parametrize("command", ["design", "tune --family LQG --max-hump none"])
def test_the_points_and_the_levels_of_one_clock_give_the_same(command, capsys):
    outputs = []
    # √(1e-22/t + 3e-26 t/3), at 1 s, 100 s and 10,000 s
    points = "--allan 1s:1.00005e-11,100s:1.414214e-12 --allan 10000s:1.00005e-11"
    for clock in (points, "--white-fm 1e-11 --random-walk-fm 1.732051e-13"):
        assert main([*command.split(), *clock.split(), "--interval", "10s"]) == 0
        outputs.append(re.findall(r"[\d.]+ ns", capsys.readouterr().out))
    assert outputs[0] == outputs[1] != []


@pytest.mark.parametrize("points", ["1s", "1s:0", "3e-11:1s", "1s:3e-11,", "1s:nan"])
def test_a_misprinted_data_sheet_is_refused(points, capsys):
    with pytest.raises(SystemExit):
        main(["design", "--interval", "1", "--allan", points])
    assert "as 1s:3e-11,100s:3e-12" in capsys.readouterr().err


def test_points_and_levels_are_not_mixed(advise):
    status, _, err = advise("absent.txt", "--allan", "1s:1e-11", "--white-fm", "1e-11")
    assert status == 1 and "leave out --white-fm, or --allan" in err


def test_untrusted_settings_say_so_right_above_the_lines_to_paste(advise, tmp_path):
    noise = np.random.default_rng(0).exponential(3000, 150)
    np.savetxt(tmp_path / "stamps.txt", noise + 1e4 * np.arange(150))
    flags = "--unit ns --interval 1 --device linuxptp"
    out = advise(tmp_path / "stamps.txt", *flags.split())[1]
    lines = out.splitlines()
    assert "NOT TRUSTED" in lines[lines.index("clock_servo pi") - 1]
    assert "--max-hump none" in out and "max_hump" not in out
