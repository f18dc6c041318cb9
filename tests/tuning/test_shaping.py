"""`tune(loop, Compensator)`, against the bound and against long simulations."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from support.clocks import CRYSTAL, LATE_MASER, OCXO, steerable_loop
from support.helpers import DAY, near

import steeringdesign as sd
from steeringdesign.tuning.shaping.realise import _pade

PAPER = sd.Loop(sd.paper.loop().clock, DAY, reference=sd.paper.loop().reference)
MASER = sd.Clock(white_fm=1e-13, flicker_fm=5e-16, drift=1e-16 / DAY)
CIRCULAR_T = sd.Loop(MASER, 5 * DAY, readings_per_steer=6, delay=2, measurement_noise=0.3e-9)


def bound(loop, cap):
    return sd.frontier(loop, humps=[cap]).accuracy[0]


def lowest_cap_in(refusal):
    return float(str(refusal.value).split("found is ")[1].split(",")[0])


def assert_keeps_margins(loop, policy):
    found = sd.closed_loop(loop, policy)
    assert found.gain_margin >= 1.5
    assert found.phase_margin >= 30


@pytest.mark.parametrize("seed", range(7))
def test_it_comes_within_two_percent_of_the_bound(seed):
    loop, cap = steerable_loop(seed), [1.05, 1.1, 1.25][seed % 3]
    best = sd.tune(loop, sd.Compensator, max_hump=cap)
    assert 0.999 <= best.accuracy / bound(loop, cap) <= 1.02
    assert best.hump <= cap
    assert_keeps_margins(loop, best.policy)
    assert abs(sd.predict(loop, best.policy).standing_offset) < 1e-3 * best.accuracy


# The bounds, in ns, are from an independent search on a frequency grid.
@pytest.mark.parametrize(
    ("loop", "cap", "least"), [(PAPER, 1.05, 15.73), (OCXO, 1.25, 0.549), (CRYSTAL, 1.1, 5.419)]
)
def test_two_poles_come_within_three_percent_in_a_long_simulation(loop, cap, least):
    best = sd.tune(loop, sd.Compensator, max_hump=cap, order=2)
    assert best.policy.system.nstates <= 3
    assert 0.995 <= best.accuracy * 1e9 / least <= 1.03
    run = sd.simulate(loop, best.policy, 3_000_000)
    assert (run.accuracy, run.hump) == near((best.accuracy, best.hump), 0.02)


def test_it_uses_no_filter_where_a_pi_is_best():
    loop = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=50e-9)
    best = sd.tune(loop, sd.Compensator, max_hump=None)
    assert best.policy.system.nstates == 1
    assert best.accuracy == near(23.5e-9, 0.005)


def test_drift_leaves_no_offset_in_a_simulation():
    loop = CRYSTAL.replace(clock=sd.Clock(white_fm=1e-9, random_walk_fm=1e-9, drift=1e-7))
    best = sd.tune(loop, sd.Compensator, max_hump=1.5)
    servo = sd.tune(loop, sd.PIServo, max_hump=1.5, device="loop")
    settled = sd.simulate(loop, best.policy, 400_000).offset[100_000:]
    assert abs(settled.mean()) < 0.02 * best.accuracy
    assert settled.std() == near(best.accuracy, 0.02)
    assert servo.rms_offset > 3 * servo.accuracy
    assert "standing offset" in str(servo)


def test_it_says_when_margins_hold_it_back_and_its_exact_predictor_is_right():
    best = sd.tune(LATE_MASER, sd.Compensator, max_hump=None, order=1)
    assert best.accuracy > 1.02 * bound(LATE_MASER, 1e3)
    assert "margins are what holds it back" in str(best)
    assert best.policy.system.nstates > LATE_MASER.delay
    assert_keeps_margins(LATE_MASER, best.policy)
    assert sd.simulate(LATE_MASER, best.policy, 300_000).accuracy == near(best.accuracy, 0.03)


def test_a_loop_with_poles_within_a_millionth_of_one_is_realised_accurately():
    clock = sd.Clock(white_fm=1e-12, random_walk_fm=1e-18)
    loop = sd.Loop(clock, 1 / 16, measurement_noise=1e-7)
    best = sd.tune(loop, sd.Compensator, max_hump=1.1)
    assert sd.closed_loop(loop, best.policy).time_constants[0] > 1e6 * loop.interval
    assert 0.999 <= best.accuracy / bound(loop, 1.1) <= 1.02

    # Its response to a frequency step, run step by step, against the closed loop's matrices.
    quiet = sd.Loop(sd.Clock(), loop.interval, initial_frequency=1e-12)
    offsets = sd.simulate(quiet, best.policy, 2**21).offset
    system = sd.closed_loop(quiet, best.policy).system
    assert offsets[-1] == near(np.linalg.matrix_power(system.A, 2**21)[0, 1] * 1e-12, 1e-5)


def test_it_meets_the_cap_on_a_schedule():
    loop = PAPER.replace(measurement_noise=1e-9, readings_per_steer=3, delay=1)
    best = sd.tune(loop, sd.Compensator, max_hump=1.5, order=1)
    run = sd.simulate(loop, best.policy, 600_000)
    assert (run.accuracy, run.hump) == near((best.accuracy, best.hump), 0.02)
    assert best.hump <= 1.5
    assert "only a lower one" in str(best)


def test_it_steers_monthly_on_circular_t_about_as_well_as_linear():
    best = sd.tune(CIRCULAR_T, sd.Compensator, max_hump=1.6, order=1)
    assert best.hump <= 1.6
    assert best.accuracy < 1.05 * 2.238e-9  # what tune(Linear) reaches under this cap
    assert_keeps_margins(CIRCULAR_T, best.policy)
    settled = sd.simulate(CIRCULAR_T, best.policy, 100_000).offset[10_000:]
    assert settled.std() == near(best.accuracy, 0.03)
    assert abs(settled.mean()) < 0.02 * best.accuracy


@pytest.mark.slow
def test_on_circular_t_the_lowest_cap_is_that_of_the_drift_between_steers():
    # Whatever the policy, the drift bends the phase into a parabola from one steer to the next.
    step = np.arange(6000)
    bend = MASER.drift * CIRCULAR_T.interval**2 * (step % 6 - 3) ** 2 / 2
    times = np.arange(1, 7) * CIRCULAR_T.interval
    seconds = [np.roll(bend, 2 * m) - 2 * np.roll(bend, m) + bend for m in range(1, 7)]
    deviations = np.sqrt(np.mean(np.square(seconds), axis=1) / 2) / times
    free = MASER.allan_deviation(times)
    undrifting = sd.Clock(white_fm=MASER.white_fm, flicker_fm=MASER.flicker_fm)
    floor = np.max(np.hypot(deviations, undrifting.allan_deviation(times)) / free)

    with pytest.raises(ValueError, match="out of reach") as refusal:
        sd.tune(CIRCULAR_T, sd.Compensator, max_hump=1.3, order=0)
    assert lowest_cap_in(refusal) == near(floor, 0.01)


@pytest.mark.parametrize("seed", range(2))
def test_it_holds_a_loop_that_is_quick_beside_its_schedule(seed):
    rng = np.random.default_rng(seed)
    interval = [1 / 128, 30 * DAY][seed]
    clock = sd.Clock(
        white_fm=1e-13 * interval**0.5,
        random_walk_fm=rng.uniform(1e-14, 1e-13) / interval**0.5,
        drift=seed * 1e-15 / interval,
    )
    schedule = {"readings_per_steer": int(rng.integers(5, 13)), "delay": int(rng.integers(4))}
    loop = sd.Loop(clock, interval, measurement_noise=1e-14 * interval, **schedule)
    best = sd.tune(loop, sd.Compensator, max_hump=None, order=1)
    assert_keeps_margins(loop, best.policy)
    period = interval * loop.readings_per_steer
    textbook = sd.critically_damped(period, time_constant=2 * period)
    assert best.accuracy < sd.predict(loop, textbook).accuracy


@pytest.mark.parametrize(("delay", "order"), [(2, 2), (6, 2), (6, 3), (6, 6), (12, 5)])
def test_the_pade_approximant_matches_the_delay_to_twice_its_order(delay, order):
    # By definition p(s) / p(−s) = ((1 + s/2) / (1 − s/2))^delay, up to the power 2 × order of s.
    s = Polynomial([0, 1])
    p = Polynomial(_pade(delay, order))
    left, right = p * (1 - s / 2) ** delay, p(-s) * (1 + s / 2) ** delay
    assert p.degree() == order
    terms = slice(2 * order + 1)
    assert left.coef[terms] == pytest.approx(right.coef[terms], abs=1e-9)


def test_it_comes_within_two_percent_of_the_bound_at_a_delay_of_six():
    loop = PAPER.replace(delay=6, measurement_noise=2e-9)
    best = sd.tune(loop, sd.Compensator, max_hump=1.25)
    assert 0.999 <= best.accuracy / bound(loop, 1.25) <= 1.02


@pytest.mark.slow
def test_under_a_tight_limit_it_beats_the_design_that_ignores_the_limit():
    free = sd.tune(PAPER, sd.Compensator, max_hump=1.8, order=1)
    loop = PAPER.replace(max_step=0.2 * sd.predict(PAPER, free.policy).rms_steer)
    best = sd.tune(loop, sd.Compensator, max_hump=1.8, order=1)
    run = sd.simulate(loop, best.policy, 200_000)
    assert run.accuracy == near(best.accuracy, 0.05)
    assert run.hump <= 1.8
    assert run.accuracy < 0.9 * sd.simulate(loop, free.policy, 200_000).accuracy
    assert "held back by max_step" in str(best)


def test_a_cap_out_of_reach_gives_one_that_can_be_met():
    loop = PAPER.replace(reference=PAPER.clock.scaled(2))
    with pytest.raises(ValueError, match="out of reach") as refusal:
        sd.tune(loop, sd.Compensator, max_hump=1.2, order=0)
    lowest = lowest_cap_in(refusal)
    assert 2 <= lowest < 2.3  # no loop is quieter than the reference that it copies
    assert sd.tune(loop, sd.Compensator, max_hump=lowest, order=0).hump <= lowest


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        (sd.Linear, {"order": 2}, "order limits a Compensator"),
        (sd.Compensator, {"order": -1}, "whole number"),
        (sd.Compensator, {"device": "lars"}, "a device runs a PIServo"),
        (sd.PIServo, {"device": "ntp"}, "'linuxptp'"),
    ],
)
def test_options_of_another_family_are_refused(family, options, message):
    with pytest.raises(ValueError, match=message):
        sd.tune(PAPER, family, max_hump=1.5, **options)
