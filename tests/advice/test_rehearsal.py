"""The rehearsal's figures, against theory and against a fresh future in a loop of its own."""

import numpy as np
import pytest
from support.bank import Case
from support.helpers import DAY, NS, near
from support.own_loop import judge

import steeringdesign as sd
from steeringdesign.advice.clock_model import current_model
from steeringdesign.advice.design import AdviceOptions
from steeringdesign.advice.rehearsal import contest, holdover_on_record, hump_on_record, rehearse
from steeringdesign.advice.walk_forward import propose
from steeringdesign.policies.devices import DEVICES
from steeringdesign.tuning.tune import NO_CAP

CRYSTAL = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=50 * NS)
SERVO = sd.PIServo(kp=0.2, ki=0.02)
STEADY = {"acquisition": False}  # it plays no part here, and is slow to compile
FOR_LINUXPTP = AdviceOptions(NO_CAP, sd.PIServo, DEVICES["linuxptp"], None, {})


def logged(loop, count, seed=0):
    """Return a free clock's record, which starts far off in time and in frequency."""
    phase = sd.simulate(loop, sd.FreeRunning(), count - 1, seed=seed).reading
    return sd.Record(phase + 1e-3 + 1e-6 * loop.interval * np.arange(count), loop.interval)


@pytest.fixture(scope="module")
def crystal():
    return current_model(logged(CRYSTAL, 4000))


def test_on_a_clean_record_it_delivers_what_theory_predicts(crystal):
    expected = np.hypot(sd.predict(CRYSTAL, SERVO).accuracy, CRYSTAL.measurement_noise)
    assert rehearse(crystal, CRYSTAL, SERVO).rms_offset == near(expected, 0.04)


def test_the_rms_includes_the_standing_offset_of_a_drift():
    drift = 4e-9
    ageing = CRYSTAL.replace(clock=sd.Clock(random_walk_fm=1e-9, drift=drift))
    rehearsal = rehearse(current_model(logged(ageing, 1500)), ageing, SERVO)
    assert np.sqrt(rehearsal.rms_offset**2 - rehearsal.accuracy**2) == near(drift / SERVO.ki, 0.03)


def test_it_runs_through_the_actuators_limits(crystal):
    coarse = CRYSTAL.replace(resolution=2e-7)
    fresh = sd.simulate(coarse, SERVO, 100_000).reading.std()
    assert fresh > 1.5 * rehearse(crystal, CRYSTAL, SERVO).accuracy
    assert rehearse(crystal, coarse, SERVO).accuracy == near(fresh, 0.15)


def test_the_correction_that_it_needs_includes_the_clocks_frequency_error(crystal):
    assert rehearse(crystal, CRYSTAL, SERVO).largest_correction == near(1e-6, 0.2)


def test_one_outage_is_holdover_and_no_part_of_the_promise(crystal):
    phase = crystal.stretch.record.phase.copy()
    phase[2000:2200] = np.nan
    with_outage = current_model(sd.Record(phase, 1))
    expected = rehearse(crystal, CRYSTAL, SERVO).rms_offset
    assert rehearse(with_outage, CRYSTAL, SERVO).rms_offset == near(expected, 0.02)
    hump = hump_on_record(crystal, CRYSTAL, SERVO)
    assert hump_on_record(with_outage, CRYSTAL, SERVO) == near(hump, 0.05)


def test_outages_on_the_record_give_the_holdover_of_theory(crystal):
    predicted = sd.predict(CRYSTAL, SERVO).holdover(60)
    assert holdover_on_record(crystal, CRYSTAL, SERVO, 60) == near(predicted, 0.2)
    assert holdover_on_record(crystal, CRYSTAL, SERVO, 3600) is None


def test_the_hump_on_the_record_needs_no_model_of_the_errors():
    """A daily sine in the readings passes through a quick loop almost whole."""
    clock, interval, count = sd.Clock(white_fm=1e-11), 600, 3000
    free = sd.simulate(sd.Loop(clock, interval), sd.FreeRunning(), count - 1).offset
    errors = 10 * NS * np.sin(2 * np.pi * interval * np.arange(count) / DAY)
    model = current_model(sd.Record(free + errors, interval), clock)
    loop, servo = sd.Loop(clock, interval), sd.PIServo(kp=2e-4, ki=1e-8)

    true_phase = sd.replay(sd.Record(free + errors, interval), loop, servo).offset - errors
    taus = interval * np.arange(1, 200)
    steered = sd.oadev(phase=true_phase[500:], interval=interval, taus=taus).deviation
    assert hump_on_record(model, loop, servo) == near(
        max(steered / clock.allan_deviation(taus)), 0.1
    )
    assert sd.predict(loop, servo).hump < 1.2


@pytest.mark.parametrize("seed", range(12))
def test_chance_in_a_clean_record_does_not_pass_for_a_hump(seed):
    loop = sd.Loop(sd.Clock(white_fm=1e-11, random_walk_fm=1e-14), 60, measurement_noise=0.1 * NS)
    model, servo = current_model(logged(loop, 1000, seed), loop.clock), sd.PIServo(kp=4e-3, ki=4e-6)
    assert hump_on_record(model, loop, servo) == near(sd.predict(loop, servo).hump, 0.08)


def test_a_design_is_tightened_until_the_true_hump_holds():
    case = Case("daily_error_10_days", 11)
    proposal = propose(case.record, AdviceOptions(case.cap, None, None, case.clock, STEADY))
    score = judge(proposal.made.loop, proposal.made.policy, case.future)
    assert proposal.made.enlarged > 1
    assert score.hump < 1.2 * case.cap
    assert score.rms_as_read == near(proposal.rms_offset, 0.4)


def test_flicker_beneath_the_readings_errors_does_not_break_the_cap():
    case = Case("clean_maser", 0)
    proposal = propose(case.record, AdviceOptions(case.cap, None, None, None, STEADY))
    assert not proposal.model.loop.clock.flicker_fm  # it was fitted as white noise
    assert judge(proposal.made.loop, proposal.made.policy, case.future).hump < 1.2 * case.cap


def test_a_data_sheet_that_is_too_gloomy_does_not_break_the_cap():
    truth = sd.Loop(sd.Clock(white_fm=1e-11), 10, measurement_noise=0.3 * NS)
    options = AdviceOptions(1.2, sd.PIServo, None, truth.clock.scaled(4), STEADY)
    proposal = propose(logged(truth, 4000), options)
    assert sd.predict(truth, proposal.made.policy).hump < 1.25
    assert "Scaled its noise to 2" in proposal.model.actions[-1]


@pytest.mark.parametrize("kind", ["delay_spikes", "path_steps"])
def test_recurring_faults_are_in_the_promise(kind):
    case = Case(kind, 0)
    proposal = propose(case.record.unsteered(), FOR_LINUXPTP)
    score = judge(proposal.made.loop, proposal.made.policy, case.future)
    assert score.rms_as_read == near(proposal.rms_offset, 0.25)


def test_spikes_are_tuned_for_unless_the_loop_has_a_gate():
    record = Case("delay_spikes", 0).record.unsteered()
    plain, gated = (current_model(record, gated=gated).loop for gated in (False, True))
    assert plain.measurement_noise > 10 * gated.measurement_noise


def test_one_wild_reading_does_not_count_against_the_present_settings(crystal):
    """The servo that wrote the log is the one that is rehearsed, so neither should win."""
    phase = crystal.stretch.record.phase.copy()
    phase[2000] += 1e-3
    free = sd.Record(phase, 1)
    log = sd.Record(sd.replay(free, CRYSTAL, SERVO).offset, 1)
    model = current_model(free)
    measured = contest(log, free, model, rehearse(model, CRYSTAL, SERVO))
    assert measured.present == near(measured.advised, 1e-3)
