"""A lost servo, earlier steering, a warm-up and a cycle are found, and not imagined."""

import numpy as np
import pytest
from support.bank import Case, ptp4l_log
from support.helpers import DAY, near

import steeringdesign as sd
from steeringdesign.advice.clock_model import current_model
from steeringdesign.advice.symptoms import find_cycle, find_warm_up, lost_servo, stays_put

SOUND = ["clean_ptp4l", "clean_maser", "flicker_ocxo", "gnss_wander", "ageing"]
OCXO = sd.Loop(sd.Clock(white_fm=5e-12, random_walk_fm=5e-14), 10, measurement_noise=1e-9)


def ocxo_with(frequency, count=3000):
    phase = sd.simulate(OCXO, sd.FreeRunning(), count - 1).reading
    return sd.Record(phase + 10 * np.cumsum(frequency(10.0 * np.arange(count))), 10)


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_log_has_no_symptom(kind):
    log = Case(kind, 20).record
    free = log.unsteered()
    assert not stays_put(free)
    assert find_warm_up(free) is None
    assert find_cycle(free) is None
    assert not log.steered or lost_servo(log, free) is None


@pytest.mark.parametrize("kind", ["railed", "dead_actuator"])
def test_a_servo_at_its_limit_is_saturated(kind):
    log = Case(kind, 20).record
    assert "saturated" in lost_servo(log, log.unsteered())


def test_a_servo_that_saturates_only_now_and_then_is_saturated():
    times = np.arange(3000.0)
    swing = 1e-6 * 400 / (2 * np.pi) * np.sin(2 * np.pi * times / 400)
    free = swing + np.random.default_rng(0).normal(0, 2e-8, len(times))
    log = ptp4l_log(None, free - 1e-6 * times, 1, limit=1900)
    assert "saturated" in lost_servo(log, log.unsteered())


def test_a_dead_actuator_is_found_before_the_servo_reaches_its_limit():
    offsets = 1e-6 * np.arange(500) + np.random.default_rng(0).normal(0, 2e-8, 500)
    log = sd.Record(offsets, 1, steered=True)
    free = log.unsteered(-0.1 * offsets - 0.01 * np.cumsum(offsets))
    assert "has lost the clock" in lost_servo(log, free)


@pytest.mark.parametrize("limits", [{"resolution": 2e-9}, {}])
def test_a_coarse_actuator_or_a_standing_offset_is_no_lost_servo(limits):
    drift = 0 if limits else 1e-12
    loop = OCXO.replace(clock=sd.Clock(white_fm=5e-12, drift=drift), initial_frequency=2e-11)
    run = sd.simulate(loop.replace(**limits), sd.PIServo(kp=4e-3, ki=4e-6), 3000)
    log = sd.Record(run.reading, 10, steered=True)
    assert lost_servo(log, log.unsteered(np.cumsum(run.command))) is None


@pytest.mark.parametrize("seed", range(20, 25))
def test_a_steered_maser_stays_put(seed):
    assert stays_put(Case("steered_maser", seed).record)


def test_a_warm_up_that_goes_on_is_sized():
    found = find_warm_up(ocxo_with(lambda time: 3e-9 * np.log1p(time / 3600)))
    assert not found.is_over
    # The drift is 3e-9 / (t + 1 h), and the quarters are centred on 3750 s and 26,250 s.
    assert (found.early, found.late) == near((3e-9 / 7350, 3e-9 / 29_850), 0.1)


def test_a_warm_up_that_is_over_is_left_out():
    model = current_model(ocxo_with(lambda time: 3e-9 * np.exp(-time / 1500)))
    assert model.warm_up is None
    assert model.stretch.start >= 1500
    assert model.loop.clock.random_walk_fm == near(OCXO.clock.random_walk_fm, 0.4)


@pytest.mark.parametrize("period", [330, 4100])
def test_a_cycle_is_named_with_its_period_and_size(period):
    cycle = find_cycle(ocxo_with(lambda time: 1e-10 * np.sin(2 * np.pi * time / period)))
    assert cycle.period == near(period, 0.01)
    assert cycle.frequency_amplitude == near(1e-10, 0.05)


def test_a_daily_error_is_found():
    assert find_cycle(Case("daily_error_10_days", 20).record).period == near(DAY, 0.02)


def test_the_real_ptp4ls_cycle_is_the_simulators(records):
    cycle = find_cycle(sd.read_record(records / "ptp4l_sine1.log.gz").unsteered())
    assert (cycle.period, cycle.frequency_amplitude) == near((1200, 1e-7), 0.01)
