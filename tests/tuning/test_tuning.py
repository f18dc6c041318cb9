import re

import numpy as np
import pytest
from support.clocks import CAESIUM, CRYSTAL, DRIFTING_REFERENCE, MASER, OCXO, RUBIDIUM, random_loop
from support.helpers import DAY, NS, near

import steeringdesign as sd
from steeringdesign.tuning import simulated_search
from steeringdesign.tuning.assessment import assess
from steeringdesign.tuning.candidate import Candidate, best_of


def test_the_best_linear_gains_for_the_paper(loop):
    best = sd.tune(loop, sd.Linear, max_hump=1.1)
    found = (best.policy.phase_gain * DAY, best.policy.frequency_gain, best.accuracy / NS)
    assert found == near((0.2021, 0.7994, 4.659), 5e-4) and best.hump <= 1.1
    assert sd.tune(loop.replace(estimator="difference"), sd.Linear, max_hump=1.1).accuracy == near(
        8.2 * NS, 0.01
    )


def test_the_best_sliding_mode_for_the_paper(loop):
    best = sd.tune(loop, sd.SlidingMode, max_hump=1.1)
    assert best.accuracy <= 5.8 * NS and best.hump <= 1.1
    run = sd.simulate(loop, best.policy, 2_000_000, seed=77)
    assert (run.accuracy, run.hump) == near((best.accuracy, best.hump), 0.005)


@pytest.mark.filterwarnings("ignore:steps=20000 is too short")
@pytest.mark.slow
def test_the_search_crosses_to_sliding_modes_better_basin(loop):
    loop = loop.replace(estimator="kalman")
    rates, gains = np.geomspace(0.1, 1.9, 14) / DAY, np.geomspace(5e-20, 8e-19, 14)
    grid = sd.sweep(loop, sd.SlidingMode, decay_rate=rates, gain=gains)
    for cap in (1.15, 1.25):
        best = sd.tune(loop, sd.SlidingMode, max_hump=cap)
        assert best.accuracy < grid.accuracy[grid.hump < cap].min(), cap


def test_the_same_call_gives_the_same_answer(loop):
    first, second = (sd.tune(loop, sd.BangBang, max_hump=1.6) for _ in range(2))
    assert first == second and first.hump <= 1.6 and first.accuracy < 8.76 * NS


def test_a_slow_filters_simulated_accuracy_is_honest_about_its_error():
    slow = sd.Loop(sd.Clock(white_fm=1e-11, random_walk_fm=1e-16), 1, measurement_noise=5e-9)
    policy = sd.place(1, poles=[0.5, 0.5])
    unreached = slow.replace(max_step=1.0)  # a limit, so the figures come from simulation
    point = sd.frontier(unreached, humps=[2], policies={"a": policy}).points["a"]
    exact = sd.predict(slow, policy).accuracy
    assert abs(point.accuracy - exact) < 3 * point.uncertainty < 0.03 * exact


def test_limits_are_tuned_for_by_simulation(loop):
    free = loop.replace(estimator="kalman")
    limited = free.replace(max_step=1e-14)
    aware, unaware = (sd.tune(one, sd.Linear, max_hump=1.25) for one in (limited, free))
    assert "Simulated" in aware.notes[0] and aware.hump <= 1.25
    assert (
        sd.simulate(limited, aware.policy, 10**6).accuracy
        < sd.simulate(limited, unaware.policy, 10**6).accuracy
    )


def test_what_cannot_be_tuned_says_why(loop):
    with pytest.raises(TypeError, match="policy class"):
        sd.tune(loop, sd.BangBang(gain=1e-19), max_hump=1.1)
    with pytest.raises(TypeError, match="nothing to tune"):
        sd.tune(loop, sd.FreeRunning, max_hump=1.1)
    with pytest.raises(ValueError, match="without noise"):
        sd.frontier(sd.Loop(sd.Clock(), DAY), humps=[1.1])


@pytest.mark.parametrize("cap", [1.06, 1.08, 1.2])
def test_no_point_of_a_grid_beats_the_linear_search(loop, cap):
    loop = loop.replace(estimator="kalman")
    grid = [
        sd.predict(loop, sd.Linear(phase_gain=first / DAY, frequency_gain=second))
        for first in np.geomspace(1e-4, 0.1, 13)
        for second in (0.02, 0.06, 0.2, 0.6, 1.0, 1.4)
    ]
    best = min(point.accuracy for point in grid if point.hump <= cap)
    assert sd.tune(loop, sd.Linear, max_hump=cap).accuracy <= best


@pytest.mark.parametrize(
    ("loop", "cap", "above_bound"),
    [(OCXO, 1.1, 1.40), (OCXO, 1.25, 1.22), (CRYSTAL, 1.1, 5.56), (CRYSTAL, 1.25, 1.50)],
)
def test_how_far_two_gains_are_from_the_bound_on_real_oscillators(loop, cap, above_bound):
    best, bound = sd.tune(loop, sd.Linear, max_hump=cap), sd.frontier(loop, humps=[cap]).accuracy[0]
    assert best.hump <= cap and best.accuracy / bound == near(above_bound, 0.01)


def test_a_monthly_maser_keeps_its_margins():
    best = sd.tune(MASER, sd.Linear, max_hump=3)
    margins = sd.closed_loop(MASER, best.policy)
    assert margins.gain_margin >= 1.5 and margins.phase_margin >= 30 and best.hump <= 3
    assert 1 <= best.accuracy / sd.frontier(MASER, humps=[3]).accuracy[0] < 1.35


def best_with_frequency_gain(loop, cap, frequency_gain):
    """The most accurate design under the cap with this g₂: by bisection, as g₁ raises the hump."""

    def at(log_gain):
        policy = sd.Linear(phase_gain=10**log_gain / loop.interval, frequency_gain=frequency_gain)
        return sd.predict(loop, policy)

    low, high = -5, -0.5
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if at(middle).hump <= cap else (low, middle)
    return at(low)


@pytest.mark.parametrize("loop", [OCXO, RUBIDIUM], ids=["OCXO", "rubidium"])
def test_tuning_does_not_ring_for_nothing(loop):
    tuned = sd.predict(loop, sd.tune(loop, sd.Linear, max_hump=1.25).policy)
    ringing, plain = (best_with_frequency_gain(loop, 1.25, gain) for gain in (1.5, 1.0))
    assert tuned.policy.frequency_gain <= 1
    assert tuned.accuracy <= 1.0051 * min(ringing.accuracy, plain.accuracy)
    assert tuned.rms_steer <= plain.rms_steer < 0.7 * ringing.rms_steer


def test_tuning_rings_only_as_much_as_gains_accuracy():
    loop = CAESIUM.replace(interval=60)  # here g₂ = 1 costs 0.9 %
    tuned = sd.predict(loop, sd.tune(loop, sd.Linear, max_hump=1.25).policy)
    ringing, plain = (best_with_frequency_gain(loop, 1.25, gain) for gain in (1.5, 1.0))
    assert tuned.accuracy <= 1.0051 * ringing.accuracy < plain.accuracy
    assert tuned.rms_steer < 0.8 * ringing.rms_steer


def test_accuracy_is_given_up_only_for_much_less_steering():
    def candidate(accuracy, steer):
        return Candidate(sd.FreeRunning(), accuracy, hump=1.1, steer=steer)

    sharpest, gentle = candidate(1, 10), candidate(1.004, 6)
    assert best_of([sharpest, gentle, candidate(1.006, 1)], 1.2) is gentle
    assert best_of([sharpest, candidate(1.004, 9.5)], 1.2) is sharpest
    assert best_of([sharpest], 1.05) is None


@pytest.mark.parametrize(
    ("loop", "limits"),
    [
        (RUBIDIUM, {"max_step": 1e-6}),
        (RUBIDIUM, {"max_step": 1e-12, "resolution": 1e-17}),
        (OCXO.replace(estimator="difference"), {"max_step": 1e-9}),
    ],
)
def test_a_limit_that_is_never_reached_costs_nothing(loop, limits, monkeypatch):
    monkeypatch.setattr(simulated_search, "draw", None)  # simulating is what would take the time
    free, limited = (
        sd.tune(one, sd.Linear, max_hump=1.25) for one in (loop, loop.replace(**limits))
    )
    assert (limited.policy, limited.accuracy) == (free.policy, free.accuracy)
    assert "make no difference" in limited.notes[0]


@pytest.mark.slow
def test_limits_that_are_said_to_make_no_difference_make_none(loop):
    free = loop.replace(estimator="kalman", initial_frequency=0)
    policy = sd.tune(free, sd.Linear, max_hump=1.25).policy
    steer = sd.predict(free, policy).rms_steer
    limited = free.replace(max_step=4.1 * steer, resolution=0.1 * steer)
    assert "make no difference" in sd.tune(limited, sd.Linear, max_hump=1.25).notes[0]
    runs = [sd.simulate(one, policy, 500_000) for one in (free, limited)]
    assert (runs[1].accuracy, runs[1].hump) == near((runs[0].accuracy, runs[0].hump), 2e-3)
    coarse = free.replace(resolution=0.9 * steer)
    assert "Simulated" in sd.tune(coarse, sd.Linear, max_hump=1.25).notes[0]


def lowest_hump_in_refusal(loop, family, cap):
    with pytest.raises(ValueError, match="out of reach") as refusal:
        sd.tune(loop, family, max_hump=cap)
    return float(re.search(r"lowest hump found is ([\d.]+),", str(refusal.value))[1])


@pytest.mark.parametrize(
    ("loop", "family"),
    [
        pytest.param(DRIFTING_REFERENCE, sd.Linear, marks=pytest.mark.slow),
        (random_loop(1), sd.Linear),
        pytest.param(sd.paper.loop(), sd.BangBang, marks=pytest.mark.slow),
    ],
)
def test_a_refusals_lowest_hump_is_the_lowest(loop, family):
    lowest = lowest_hump_in_refusal(loop, family, 1.01)
    assert sd.tune(loop, family, max_hump=lowest).hump <= lowest
    assert lowest_hump_in_refusal(loop, family, lowest - 0.002) == lowest


def test_a_cap_that_can_be_met_is_not_refused():
    assert sd.tune(DRIFTING_REFERENCE, sd.Linear, max_hump=1.24).hump <= 1.24


@pytest.mark.parametrize("families", [sd.Linear, "Linear"])
def test_families_must_be_a_list(loop, families):
    with pytest.raises(TypeError, match="families must be a list"):
        sd.frontier(loop, humps=[1.2], families=families)


def test_without_a_cap_a_refusal_names_the_clock_and_no_cap():
    loop = sd.Loop(sd.Clock(white_fm=1e-25), 1, reference=sd.Clock(white_fm=1e-11))
    with pytest.raises(ValueError, match="check the noise levels") as refusal:
        sd.tune(loop, sd.Linear, max_hump=None)
    assert "max_hump" not in str(refusal.value)


@pytest.mark.parametrize(("family", "device"), [(sd.Compensator, None), (sd.PIServo, "linuxptp")])
def test_a_max_step_that_cannot_follow_the_drift_is_refused(family, device):
    clock = sd.Clock(random_walk_fm=1e-9, drift=1e-6)
    loop = sd.Loop(clock, 1, measurement_noise=50e-9, max_step=1e-10)
    with pytest.raises(ValueError, match="too small to keep up with the drift: raise it .* 1e-06"):
        sd.tune(loop, family, max_hump=None, device=device)


def test_figures_that_rounding_may_spoil_are_not_called_exact():
    loop = sd.Loop(sd.Clock(), 1, measurement_noise=1e-8)
    quick, slow = (
        assess(loop, sd.PIServo.from_settings("loop", 1, natural_time=time, damping=1)).notes
        for time in (1e3, 3e7)
    )
    assert quick == ("Exact, from linear theory.",)
    assert "Exact" not in slow[0] and "rounding" in slow[1]
