"""What a record keeps of the program that wrote its log. All the logs are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import steeringdesign as sd
from steeringdesign.advice.clock_model import free_record
from steeringdesign.records.daemon import Daemon
from steeringdesign.records.record import part_of
from steeringdesign.records.steering import logged_corrections

OFFSETS = np.random.default_rng(0).normal(0, 80, 2000).round().astype(int)


def ptp4l(path, count=60, states=2, ppb=None, delays=700, first=0):
    ppb = 1000 + OFFSETS[:count] // 10 if ppb is None else ppb
    rows = enumerate(np.broadcast(OFFSETS[:count], states, ppb, delays), first)
    path.write_text(
        "".join(
            f"ptp4l[{k}.250]: master offset {offset} s{state} freq {freq:+} path delay {delay}\n"
            for k, (offset, state, freq, delay) in rows
        )
    )
    return path


def test_every_derived_record_keeps_its_daemon(tmp_path):
    record = sd.read_record([ptp4l(tmp_path / "a.log"), ptp4l(tmp_path / "b.log", first=60)])
    derived = part_of(record, 5).cleaned(jumps=True).resample(2).unsteered().as_steered()
    assert derived._daemon == Daemon("ptp4l")
    assert sd.Record([0.0, 1.0], 1)._daemon is None
    assert_allclose(logged_corrections(record)[60:], -(1000 + OFFSETS[:60] // 10) * 1e-9)


@pytest.mark.parametrize("start", ["phc2sys[{}.000]:", "[{}.000]"])
def test_phc2sys_is_told_with_or_without_its_name(tmp_path, start):
    line = start + " CLOCK_REALTIME phc offset 5 s2 freq +10 delay 500\n"
    (tmp_path / "a.log").write_text("".join(line.format(k) for k in range(9)))
    assert sd.read_record(tmp_path / "a.log")._daemon == Daemon("phc2sys")


def test_a_servo_that_never_ran_is_noted(tmp_path):
    record = sd.read_record(ptp4l(tmp_path / "a.log", states=0))
    assert record._daemon.free_running
    assert any("does not show the sync interval" in note for note in record.notes)


def test_write_phase_mode_cannot_be_unsteered(tmp_path):
    stable = np.arange(60) >= 10
    record = sd.read_record(ptp4l(tmp_path / "a.log", states=2 + stable, ppb=1000 * ~stable))
    for unsteer in (sd.Record.unsteered, free_record):
        with pytest.raises(ValueError, match="Log again with write_phase_mode 0"):
            unsteer(record)
    assert logged_corrections(record) is None


def test_a_correction_may_be_zero_for_a_while(tmp_path):
    ppb = np.r_[np.ones(20, int), np.zeros(20, int), -np.ones(20, int)]
    assert not sd.read_record(ptp4l(tmp_path / "a.log", states=3, ppb=ppb)).unsteered().steered


@pytest.mark.parametrize(("syncs_a_request", "matters"), [(1, False), (16, True)])
def test_a_slow_path_delay_filter_gets_a_caution(tmp_path, syncs_a_request, matters):
    measured = pd.Series(np.random.default_rng(1).normal(700, 60, 2010))
    delays = np.repeat(measured.rolling(10).median()[10:].round(), syncs_a_request)[:2000]
    record = sd.read_record(ptp4l(tmp_path / "a.log", 2000, delays=delays.astype(int)))
    assert len(record._daemon.cautions) == matters
    for caution in record._daemon.cautions:
        assert caution in record.notes
        assert float(caution.split(" by ")[1].split()[0]) == pytest.approx(delays.std(), rel=0.3)


def test_chronys_tracking_offset_is_called_an_estimate(tmp_path):
    line = "2026-01-01 00:00:{:02} 192.0.2.1 2 -3.541 0.075 -8.621e-06 N 2 2.940e-03\n"
    (tmp_path / "tracking.log").write_text("".join(map(line.format, range(9))))
    notes = sd.read_record(tmp_path / "tracking.log").notes
    assert any("chrony's own filtered estimate" in note for note in notes)
