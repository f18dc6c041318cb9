"""The steer command, its table of corrections, and a weekly job on a real record."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from support.helpers import DAY, NS, near

import steeringdesign as sd
from steeringdesign.cli import main
from steeringdesign.cli.json_output import family_and_parameters
from steeringdesign.records.io.corrections import read_corrections

LOOP = sd.Loop(sd.Clock(white_fm=1e-11, random_walk_fm=2e-17), DAY, measurement_noise=1 * NS)
NOISE = "--interval 1d --white-fm 1e-11 --random-walk-fm 2e-17 --measurement-noise 1ns"
LINEAR = sd.Linear(phase_gain=1e-6, frequency_gain=0.4)
PI = sd.PIServo(kp=2e-6, ki=1e-12)


@pytest.fixture
def steer(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def steer(flags):
        return main(["steer", *flags.split()]), *capsys.readouterr()

    return steer


def write_history(policy, loop=LOOP):
    """Write a simulated run's files, and return its last command and its total."""
    run = sd.simulate(loop, policy, 30)
    mjd, totals = 60000 + np.arange(30), np.cumsum(run.command)
    np.savetxt("readings.txt", np.c_[mjd, run.reading[:-1]], header="MJD offset(s)")
    np.savetxt("applied.txt", np.c_[mjd, totals][:-1], header="MJD total")
    return run.command[-1], totals[-1]


@pytest.mark.parametrize(
    ("flags", "policy"),
    [
        (f"{NOISE} --phase-gain 1e-6 --frequency-gain 0.4", LINEAR),
        (f"{NOISE} --time-constant 5d", sd.critically_damped(DAY, time_constant=5 * DAY)),
        ("--interval 1d --kp 2e-6 --ki 1e-12", PI),
    ],
)
def test_flags_give_the_design_and_no_input_is_written(steer, tmp_path, flags, policy):
    step, total = write_history(policy)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, err = steer(f"readings.txt --corrections applied.txt --json {flags}")
    result = json.loads(out)
    assert (status, err, result["warnings"]) == (0, "", [])
    assert (result["correction"], result["step"]) == near((total, step), 1e-9)
    assert (result["at"], result["age"]) == (60029, 0)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_the_design_comes_from_tunes_json(steer, tmp_path, capsys):
    assert main(["tune", *f"{NOISE} --family LQG --family compensator --json".split()]) == 0
    (tmp_path / "design.json").write_text(capsys.readouterr().out)
    for family, kind in (("LQG", sd.Linear), ("compensator", sd.Compensator)):
        _, total = write_history(sd.tune(LOOP, kind, max_hump=1.5).policy)
        flags = f"readings.txt --corrections applied.txt --design design.json --family {family}"
        assert f"total                      {total:.6e}" in steer(flags)[1]


def test_a_late_run_prints_the_age_and_a_warning(steer, tmp_path):
    write_history(LINEAR)
    design = {"loop": asdict(LOOP), "policy": family_and_parameters(LINEAR)}
    (tmp_path / "advice.json").write_text(json.dumps(design))
    flags = "readings.txt --corrections applied.txt --design advice.json --at 2023-04-02T12:00"
    status, out, _ = steer(flags)
    assert status == 0 and "MJD 60036.5" in out and "7.5 days" in out
    assert "Warning: The readings are stale" in out


def test_a_locked_units_log_gives_its_next_code(steer):
    loop, scale = sd.Loop(sd.Clock(white_fm=1e-11), 1, measurement_noise=NS), 1e-12
    run = sd.simulate(loop, sd.PIServo(kp=0.02, ki=1e-4), 200)
    codes = 32768 + np.cumsum(run.command) / scale
    rows = np.c_[np.arange(200), run.reading[:-1] / NS, codes]
    np.savetxt("unit.csv", rows, delimiter=",", header="time (s),offset (ns),dac", comments="")
    flags = f"unit.csv --correction-column dac --correction-scale {scale} --json --interval 1"
    result = json.loads(steer(f"{flags} --kp 0.02 --ki 1e-4")[1])
    assert result["setting"] == pytest.approx(codes[-1], abs=1e-3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--interval 1d --kp 1e-6 --ki 1e-12", "--corrections FILE, or --correction-column"),
        ("--corrections applied.txt", "give --design FILE"),
        ("--corrections applied.txt --interval 1d --kp 1e-6", "give one policy"),
        ("--corrections applied.txt --interval 1d --time-constant 5d", "needs the clock's noise"),
        ("--corrections applied.txt --design applied.txt", "not the output of advise --json"),
        ("--corrections applied.txt --design applied.txt --kp 1", "leave out --kp"),
        ("--corrections late.txt --interval 1d --kp 1e-6 --ki 1e-12", "late.txt, line 2: the corr"),
    ],
)
def test_what_is_missing_is_asked_for(steer, tmp_path, flags, message):
    write_history(PI)
    (tmp_path / "late.txt").write_text("# applied\n60010 0\n")
    status, _, err = steer(f"readings.txt {flags}")
    assert status == 1 and message in err


@pytest.mark.parametrize(
    "text",
    [
        "60000 0\n60007.5 -2e-14\n",
        "\ufeffLog\ndate,total,who\r\n2023-02-25,0,job\r\n,,\r\n2023-03-04 12:00,-2e-14,me\r\n",
        '# log\n"2023-02-25T01:00+01:00";0\n1677931200\t-2.0E-14 # manual',
    ],
)
def test_a_table_of_corrections_in_the_usual_forms(tmp_path, text):
    (tmp_path / "applied.txt").write_bytes(text.encode())
    totals = read_corrections(tmp_path / "applied.txt").totals
    assert totals.to_dict() == {60000: 0, 60007.5: -2e-14}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("60000 0\n60007\n", "line 2: the total is missing"),
        ("60000,0\n60007,nan\n", "line 2: 'nan' is no number"),
        ("60000 0\n\n60014 1e-14\n60007 0\n", "line 4: MJD 60007 is before MJD 60014 on line 3"),
        ("60000 0\n7 1e-14\n", "line 2: '7' is no date"),
        ("60000 0\n60007 -1.2e-1", "line 2: -0.12 is too large"),
        ("60000;0\n60007;1,5e-14\n", "line 2: it has more than a date and a total"),
        ("MJD total (ns/day)\n60000 0\n", "line 1: the heading says 'ns'"),
        ("MJD step\n60000 0\n", "line 1: the heading speaks of steps"),
        ("# nothing yet\n", "has no corrections"),
    ],
)
def test_a_row_that_cannot_be_used_is_named(tmp_path, text, message):
    (tmp_path / "applied.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_corrections(tmp_path / "applied.txt")


def test_a_weekly_job_on_a_real_record(records):
    """Take advice from the first half of UTC(AUS), and steer the second as a laboratory would."""
    record = sd.read_record(records / "utcraus.txt", unit="ns")
    middle = record.mjd[len(record.phase) // 2]
    advice = sd.advise(record.between(None, middle - 1), readings_per_steer=7, delay=4)
    later = record.between(middle, None)
    free = later.phase - later.phase[0]
    replayed = sd.replay(later, advice.loop, advice.policy)
    totals = np.cumsum(replayed.command)

    def next_total(readings, table):
        known = sd.Record(readings, DAY, start_mjd=middle)
        return sd.steer(known, advice.loop, advice.policy, corrections=table).correction

    for day in (7, 350, 1344):
        total = next_total(replayed.offset[: day - 3], totals[:day])
        assert total == near(totals[day], 1e-9)

    # In the last months, miss every tenth week, and see the newest week's readings 1 ns off.
    first, rng = 1120, np.random.default_rng(0)
    table = {middle + day: totals[day] for day in range(0, first, 7)}
    readings, total = list(replayed.offset[:first]), totals[first - 1]
    added = DAY * totals[:first].sum()
    for day in range(first, len(free)):
        readings.append(free[day] + added)
        if day % 7 == 0 and day % 70:
            provisional = np.array(readings[:-4])
            provisional[-7:] += rng.normal(0, 1 * NS)
            table[middle + day] = total = next_total(provisional, pd.Series(table))
        added += DAY * total
    rms, undisturbed = (
        np.sqrt(np.nanmean(np.square(x[first:]))) for x in (readings, replayed.offset)
    )
    assert undisturbed != rms == near(undisturbed, 0.2)
    assert rms < 1.5 * advice.rms_offset
