"""`advise`, on synthetic clocks whose truth is known, and on real records."""

import numpy as np
import pytest
from support.clocks import OCXO
from support.helpers import DAY, near

import steeringdesign as sd
from steeringdesign.advice.clock_model import current_model
from steeringdesign.advice.design import AdviceOptions, design
from steeringdesign.advice.walk_forward import Trial, propose, trial

LAB = sd.Loop(sd.Clock(white_fm=6e-12, random_walk_fm=1e-17), DAY, measurement_noise=1e-9)
HIDDEN = sd.Loop(sd.Clock(white_fm=1e-12, random_walk_fm=4e-13), 1, measurement_noise=10e-9)


def readings(loop, count, seed=0):
    return sd.simulate(loop, sd.FreeRunning(), count - 1, seed=seed).reading.copy()


def noisier(loop, factor):
    return loop.replace(
        clock=loop.clock.scaled(factor), measurement_noise=factor * loop.measurement_noise
    )


def joined(first, second):
    """Carry one stretch on with another, with no step in phase or frequency."""
    slope = np.polyfit(np.arange(20), first[-20:], 1)[0]
    return np.r_[first, first[-1] + second + slope * np.arange(1, len(second) + 1)]


def brief(cap, clock=None):
    """Leave out acquisition, whose step is compiled anew for each count of wander lags."""
    return AdviceOptions(cap, None, None, clock, {"acquisition": False})


@pytest.fixture(scope="module")
def changed():
    """A clock that became ten times quieter at day 1000, with an outlier since."""
    phase = joined(readings(noisier(LAB, 10), 1000), readings(LAB, 2500, seed=1))
    phase[2600] += 1e-6
    record = sd.Record(phase, DAY, start_mjd=58000)
    return record, sd.advise(record.between(None, 61199), max_hump=1.25)


def test_it_rests_on_the_clock_as_it_is_now_and_lists_what_it_did(changed):
    record, advice = changed
    assert advice.start >= 950
    assert advice.loop.clock.white_fm == near(LAB.clock.white_fm, 0.15)
    assert "outlier × 1" in advice.actions[0]
    assert "Left out all before MJD" in advice.actions[1]
    assert np.isfinite(record.phase[2600])  # only a copy was cleaned


def test_it_keeps_its_promise_on_the_readings_that_follow(changed):
    record, advice = changed
    later = sd.Record(record.cleaned().phase[1500:], DAY)
    delivered = sd.replay(later, advice.loop, advice.policy).offset[-300:].std()
    low, high = advice.accuracy_range
    assert advice.trusted
    assert str(advice).startswith("Trusted: 4 of 4")
    assert low < delivered < high < 2 * low
    assert sd.predict(LAB, advice.policy).hump <= 1.25
    assert advice.true_accuracy < 1.15 * advice.bound


def test_accuracy_is_as_the_counter_reads_it(changed):
    _, advice = changed
    run = sd.simulate(advice.loop, advice.policy, 400_000)
    assert run.accuracy == near(advice.true_accuracy, 0.015)
    assert run.reading.std() == near(advice.accuracy, 0.15)  # a year's rehearsal is that uncertain


def test_a_trial_uses_nothing_from_after_its_date():
    phase = readings(LAB, 700)
    spoilt = joined(phase[:500], readings(noisier(LAB, 8), 200, seed=2))
    sound, other = (trial(sd.Record(one, DAY), 500, 700, brief(1.5)) for one in (phase, spoilt))
    assert sound.promised == other.promised
    assert sound.kept
    assert other.ratio > 4


@pytest.mark.parametrize(
    ("delivered", "kept"), [(0.6, False), (0.7, True), (1.4, True), (1.6, False), (None, False)]
)
def test_a_promise_is_kept_within_a_factor_either_way(delivered, kept):
    assert Trial(100, 200, promised=1.0, delivered=delivered).kept == kept


def test_a_bias_breaks_a_promise_that_the_standard_deviation_keeps():
    assert not Trial(100, 200, promised=1.0, delivered=1.0, rms_ratio=1.6).kept


def test_a_clock_that_keeps_changing_is_not_trusted():
    phase = readings(LAB, 400)
    for seed, factor in enumerate([6, 1, 6, 1]):
        phase = joined(phase, readings(noisier(LAB, factor), 200, seed=seed + 1))
    advice = sd.advise(sd.Record(phase, DAY), max_hump=None)
    assert not advice.trusted
    assert str(advice).startswith("NOT TRUSTED. The backtest failed")
    assert 3 < advice.accuracy_range[1] / advice.accuracy_range[0] < 6


def test_the_first_line_says_that_a_record_is_too_short():
    advice = sd.advise(sd.Record(readings(LAB, 60), DAY), max_hump=None)
    assert not advice.trusted
    assert "too short" in str(advice).splitlines()[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_cap_holds_where_the_readings_hide_the_white_noise(seed):
    model = current_model(sd.Record(readings(HIDDEN, 20_000, seed), 1))
    made = design(model, brief(1.25))
    assert sd.predict(HIDDEN, made.policy).hump <= 1.25


def test_it_asks_for_the_data_sheet_where_the_readings_hide_the_whole_clock():
    record = sd.Record(readings(OCXO.replace(measurement_noise=1e-6), 190), 1)
    alone, helped = (sd.advise(record, clock=one, device="loop") for one in (None, OCXO.clock))
    assert any("data sheet" in text for text in alone.warnings)
    assert not any("data sheet" in text for text in helped.warnings)


@pytest.mark.parametrize(
    ("changes", "needed"),
    [
        ({}, "no flicker, wander or drift"),
        ({"clock": sd.Clock(white_fm=1e-11, flicker_fm=3e-12)}, "flicker"),
        ({"clock": sd.Clock(white_fm=1e-11, drift=1e-14)}, "drift"),
        ({"measurement_wander": [(3e-10, 10)]}, "wander"),
    ],
)
def test_it_chooses_the_terms_that_the_record_needs(changes, needed):
    loop = sd.Loop(sd.Clock(white_fm=1e-11), 1, measurement_noise=1e-11).replace(**changes)
    model = current_model(sd.Record(readings(loop, 20_000), 1))
    assert model.actions[-1].startswith((f"Fitted {needed},", f"Fitted {needed} too,"))


def test_loop_fields_reach_the_design():
    record = sd.Record(readings(LAB, 140), DAY)
    advice = sd.advise(record, max_hump=2, delay=2, readings_per_steer=3)
    assert (advice.loop.delay, advice.loop.readings_per_steer) == (2, 3)
    assert sd.predict(advice.loop, advice.policy).hump <= 2
    assert "need the Kalman filter" in str(advice)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_hump": -1}, "max_hump"),
        ({"family": "PI"}, "policy class"),
        ({"family": sd.Linear, "device": "lars"}, "a device runs a PIServo"),
        ({"clock": 1e-11}, "clock"),
        ({"clock": sd.Clock()}, "clock has no noise.*white_fm"),
        ({"clock": sd.Clock(drift=1e-20), "max_hump": None}, "clock has no noise.*white_fm"),
        ({"interval": 2}, "resample"),
        ({"estimator": "true_state"}, "true_state"),
        ({"dealy": 1}, "dealy"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sd.advise(sd.Record(readings(LAB, 200), DAY), **options)


def test_with_no_cap_a_refusal_names_no_cap():
    record, in_wrong_units = sd.Record(readings(LAB, 140), 1), sd.Clock(white_fm=1e-27)
    with pytest.raises(ValueError, match="check the noise levels.*units") as refusal:
        sd.advise(record, max_hump=None, clock=in_wrong_units, device="prs10")
    assert "1e+12" not in str(refusal.value)
    assert "max_hump" not in str(refusal.value)


def test_it_says_that_wander_given_replaces_wander_fitted(monkeypatch):
    monkeypatch.setitem(
        sd.advise.__globals__, "walk_forward", lambda *_: ()
    )  # the past trials are slow
    loop = sd.Loop(sd.Clock(white_fm=1e-11), 1, measurement_wander=[(3e-10, 10)])
    record = sd.Record(readings(loop.replace(measurement_noise=1e-11), 1500), 1)
    advice = sd.advise(record, max_hump=None, device="prs10", measurement_wander=[(1e-10, 50)])
    assert advice.fit.measurement_wander
    assert advice.loop.measurement_wander == ((1e-10, 50),)
    assert "replaces the one that was fitted" in str(advice)
    assert "count twice" not in str(advice)


def test_a_steered_record_without_corrections_is_refused():
    with pytest.raises(ValueError, match="unsteered"):
        sd.advise(sd.Record(readings(LAB, 200), DAY, steered=True))


@pytest.mark.parametrize("holds_the_clock", [True, False])
def test_a_gpsdo_keeps_its_promise_on_the_real_receiver(records, holds_the_clock):
    errors = sd.read_record(records / "gps_1pps_phase_data.txt.gz", unit="s", interval=1).phase
    errors, half = errors - errors.mean(), len(errors) // 2
    free = readings(OCXO.replace(measurement_noise=0), len(errors))
    logged = errors + free * holds_the_clock
    promised = propose(sd.Record(logged[:half], 1), brief(1.25, OCXO.clock))
    made = promised.made

    run = sd.replay(sd.Record(free + errors, 1), made.loop, made.policy, from_zero=False)
    true = (run.offset - errors)[half:]
    assert 1 / 1.5 < run.offset[half:].std() / promised.accuracy < 1.5
    assert 1 / 1.5 < true.std() / sd.predict(made.loop, made.policy).accuracy < 1.5
    steered, unsteered = (
        sd.Record(phase, 1).oadev(taus=2 ** np.arange(14)).deviation
        for phase in (true, free[half:])
    )
    assert max(steered / unsteered) < 1.45
