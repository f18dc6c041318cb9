"""What `advise` trusts: a few logs of the bank from end to end, and each reason not to trust."""

import re

import numpy as np
import pytest
from support.bank import Case
from support.helpers import NS, near
from support.own_loop import judge

import steeringdesign as sd


@pytest.fixture
def advise(monkeypatch):
    """Advise without the past trials, which are slow, and return all the warnings as one text."""
    monkeypatch.setitem(sd.advise.__globals__, "walk_forward", lambda *_: ())

    def advise(record, **options):
        advice = sd.advise(record, **options)
        return advice, " ".join(advice.warnings)

    return advise


def test_spikes_are_trusted_and_the_gain_on_the_present_settings_is_real():
    case = Case("delay_spikes", 0)
    advice = case.advise()
    score = case.score(advice)
    assert advice.trusted
    assert score.rms_as_read == near(advice.rms_offset, 0.2)

    present = judge(advice.loop, sd.PIServo(kp=0.7, ki=0.3), case.future)
    claimed = advice.present_accuracy / advice.true_accuracy
    assert claimed == near(present.rms_true / score.rms_true, 0.25)


def test_a_temperature_cycle_is_named_and_trusted():
    case = Case("temperature_cycle", 0)
    advice = case.advise()
    assert advice.trusted
    assert "a cycle" in advice.warnings[0] and "far from" not in str(advice)
    assert case.score(advice).rms_as_read == near(advice.rms_offset, 0.1)
    assert "rms_offset" not in advice.unchecked


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("dead_actuator", "The servo is saturated"),
        ("steered_maser", "The record stays put"),
        ("warm_up", "The clock is still warming up"),
    ],
)
def test_it_knows_when_there_is_nothing_to_advise(advise, kind, reason):
    advice, _ = advise(Case(kind, 0).record, max_hump=None, device="loop")
    assert str(advice).startswith(f"NOT TRUSTED. {reason}")
    assert advice.present_accuracy is None and "present settings" not in str(advice)


def test_a_steered_clock_is_not_taken_for_one_that_is_quieter_than_its_data_sheet(advise):
    case = Case("steered_maser", 3)
    _, warnings = advise(case.record, clock=case.clock, max_hump=None, device="loop")
    assert warnings.startswith("The record stays put")


@pytest.mark.parametrize(
    ("kind", "why"), [("daily_error_2_days", "noise for up to"), ("path_steps", "keeps jumping")]
)
def test_a_cap_needs_the_clock_where_the_record_cannot_tell_whose_noise_is_whose(advise, kind, why):
    advice, warnings = advise(Case(kind, 0).record, family=sd.PIServo)
    assert why in warnings and "cannot be checked: give clock" in warnings
    assert "hump" in advice.unchecked
    assert advice.loop.acquisition == (kind != "path_steps")


def test_what_rare_faults_would_cost_is_said(advise):
    truth = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=50 * NS)
    phase = sd.simulate(truth, sd.FreeRunning(), 1000).reading.copy()
    phase[[400, 800]] += 1e-5
    advice, warnings = advise(sd.Record(phase, 1), max_hump=None, device="linuxptp")
    assert advice.rms_offset < 70 * NS
    # The two readings alone give 10 µs × √(2 / 1000), or 447 ns.
    assert re.search(r"With the rare faults left in, the rehearsal reads (4[5-9]|5).* ns", warnings)


def test_limits_that_spoil_the_loop_are_named(advise):
    truth = sd.Loop(sd.Clock(random_walk_fm=1e-10), 1, measurement_noise=0.1 * NS)
    phase = sd.simulate(truth, sd.FreeRunning(), 500).reading + 1e-6 * np.arange(501)
    options = {"device": "loop", "resolution": 1e-8, "max_correction": 5e-7, "max_hump": 3}
    advice, warnings = advise(sd.Record(phase, 1), **options)
    assert "needs a correction of 1" in warnings
    assert "The cap of 3 is missed" in warnings
    assert advice.worst_hump >= advice.hump > 3.6


def test_a_standing_offset_and_every_note_of_tune_reach_the_advice(advise):
    clock = sd.Clock(white_fm=5e-12, random_walk_fm=1e-13, drift=5e-14)
    truth = sd.Loop(clock, 2, measurement_noise=5 * NS)
    record = sd.Record(sd.simulate(truth, sd.FreeRunning(), 5000).reading, 2)
    advice, _ = advise(record, clock=clock, max_hump=None, device="lars")

    tuned = sd.tune(advice.loop, sd.PIServo, max_hump=None, device="lars")
    assert any("reads every 1 s" in note for note in tuned.notes)
    assert all(note in str(advice) for note in tuned.notes)
    expected = sd.predict(truth, advice.policy)
    assert advice.rms_offset == near(np.hypot(expected.rms_offset, 5 * NS), 0.1)
    assert advice.rms_offset > 1.1 * advice.accuracy


def test_a_data_sheet_without_a_drift_takes_the_records(advise):
    clock = sd.Clock(white_fm=1e-11, drift=1e-14)
    phase = sd.simulate(sd.Loop(clock, 10), sd.FreeRunning(), 500).reading
    options = {"clock": sd.Clock(white_fm=1e-11), "max_hump": None, "device": "loop"}
    advice, _ = advise(sd.Record(phase, 10), **options)
    assert advice.loop.clock.drift == near(1e-14, 0.05)
    assert "Took the record's drift" in str(advice)


def test_a_holdover_that_the_record_denies_is_the_records(advise):
    """A cycle comes back, and the random walk that is fitted to it does not."""
    rng, period, times = np.random.default_rng(0), 40, np.arange(20_000.0)
    phase = 1e-6 * np.sin(2 * np.pi * times / period) + rng.normal(0, 5 * NS, len(times))
    advice, _ = advise(sd.Record(phase + 1e-6 * times, 1), max_hump=None, device="loop")
    # The frequency that is held is about the sine's own.
    held = 1e-6 * 2 * np.pi / period / np.sqrt(2)
    assert advice.holdover[3600] == near(3600 * held, 0.2)
    assert sd.predict(advice.loop, advice.policy).holdover(3600) > 3 * advice.holdover[3600]
