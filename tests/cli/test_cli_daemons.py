"""The settings for the linuxptp program that wrote a log."""

import json
import pickle

import pytest
from support.helpers import near
from support.servo_logs import ptp_line, written

import steeringdesign as sd
from steeringdesign.cli import main
from steeringdesign.records.daemon import Daemon

LOOP = sd.Loop(sd.Clock(white_fm=5e-8, random_walk_fm=5e-9), 2, measurement_noise=50e-9)
READINGS = sd.simulate(LOOP, sd.FreeRunning(), 140).reading
FOR_LINUXPTP = ["--device", "linuxptp", "--max-hump", "none"]


def unlocked_log(folder, program):
    lines = [
        ptp_line(100 + 2 * count, round(1e9 * reading), state=0, program=program)
        for count, reading in enumerate(READINGS)
    ]
    return str(written(folder, lines))


def test_phc2sys_gets_flags_and_the_reason(tmp_path, capsys):
    assert main(["tune", unlocked_log(tmp_path, "phc2sys"), *FOR_LINUXPTP]) == 0
    out = capsys.readouterr().out
    assert out.split()[-4::2] == ["-P", "-I"]
    assert "only its flags" in out
    assert "clock_servo" not in out


@pytest.mark.parametrize("command", ["advise", "tune"])
def test_a_free_running_log_needs_the_sync_interval(tmp_path, capsys, command):
    assert main([command, unlocked_log(tmp_path, "ptp4l"), *FOR_LINUXPTP]) != 0
    out, error = capsys.readouterr()
    assert "give --sync-interval" in error
    assert "pi_integral_const" not in out


def test_the_constants_and_the_limits_are_for_the_sync_interval(tmp_path, capsys):
    flags = [*FOR_LINUXPTP, "--sync-interval", "0.0625", "--bandwidth", "0.06,0.1", "--json"]
    assert main(["advise", unlocked_log(tmp_path, "ptp4l"), *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    pasted = {name: float(value) for name, value in map(str.split, result["device"]["lines"][1:])}
    servo = sd.PIServo.from_settings("linuxptp", 1 / 16, **pasted)
    assert servo.ki == near(result["policy"]["parameters"]["ki"], 1e-9)
    bandwidth = sd.closed_loop(LOOP.replace(interval=1 / 16), servo).bandwidth
    assert 0.06 <= bandwidth <= 0.1
    assert result["bandwidth"] == near(bandwidth, 1e-6)
    assert any("interval of 2 s are approximate" in note for note in result["notes"])


def test_a_daemons_cautions_join_the_warnings():
    record = sd.Record(READINGS, interval=2)
    object.__setattr__(record, "_daemon", Daemon("phc2sys", cautions=("Mind.",)))
    advice = pickle.loads(pickle.dumps(sd.advise(record, max_hump=None, device="linuxptp")))
    assert "Mind." in advice.warnings
    assert advice._device.lines(advice.settings)[0].startswith("-P ")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--sync-interval 1", "add --device linuxptp"),
        ("--sync-interval 1 --device lars", "add --device linuxptp"),
        ("--sync-interval 16 --device linuxptp", "not their rate"),
        ("--max-peaking 0.1 --family LQG", "limit a PI"),
        ("--bandwidth 0.1,0.05", "--bandwidth 0.1,0.05 is empty"),
    ],
)
@pytest.mark.parametrize("command", ["advise", "tune"])
def test_flags_that_do_not_fit_are_refused(tmp_path, capsys, command, flags, cause):
    assert main([command, unlocked_log(tmp_path, "ptp4l"), *flags.split()]) != 0
    assert cause in capsys.readouterr().err
