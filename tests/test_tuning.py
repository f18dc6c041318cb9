import numpy as np
import pytest
from helpers import DAY, NS, near
from scipy.optimize import minimize

import steeringdesign as sd

OCXO = sd.Loop(
    sd.Clock(white_fm=7e-11, random_walk_fm=2e-13, flicker_fm=5e-12), 1, measurement_noise=3e-9
)
MASER = sd.Loop(
    sd.Clock(white_fm=1e-13, random_walk_fm=1e-18), 30 * DAY, measurement_noise=3e-10, delay=1
)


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


@pytest.mark.parametrize("cap", [1.15, 1.25])
def test_the_search_crosses_to_sliding_modes_better_basin(loop, cap):
    loop = loop.replace(estimator="kalman")
    rates, gains = np.geomspace(0.1, 1.9, 14) / DAY, np.geomspace(5e-20, 8e-19, 14)
    grid = sd.sweep(loop, sd.SlidingMode, decay_rate=rates, gain=gains)
    assert (
        sd.tune(loop, sd.SlidingMode, max_hump=cap).accuracy < grid.accuracy[grid.hump < cap].min()
    )


def test_the_same_call_gives_the_same_answer(loop):
    first, second = (sd.tune(loop, sd.BangBang, max_hump=1.6) for _ in range(2))
    assert first == second and first.hump <= 1.6 and first.accuracy < 8.76 * NS


@pytest.mark.parametrize(("loop", "cap"), [(OCXO, 1.25), (MASER, 3.0)])
def test_from_a_one_second_ocxo_to_a_monthly_maser(loop, cap):
    best, bound = sd.tune(loop, sd.Linear, max_hump=cap), sd.frontier(loop, humps=[cap]).accuracy[0]
    margins = sd.closed_loop(loop, best.policy)
    assert margins.gain_margin >= 1.5 and margins.phase_margin >= 30 and best.hump <= cap
    assert bound <= best.accuracy < 1.35 * bound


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
    with pytest.raises(ValueError, match=r"lowest hump found is 1\.\d"):
        sd.tune(loop, sd.BangBang, max_hump=1.01)
    with pytest.raises(TypeError, match="policy class"):
        sd.tune(loop, sd.BangBang(gain=1e-19), max_hump=1.1)
    with pytest.raises(TypeError, match="nothing to tune"):
        sd.tune(loop, sd.FreeRunning, max_hump=1.1)
    with pytest.raises(ValueError, match="without noise"):
        sd.frontier(sd.Loop(sd.Clock(), DAY), humps=[1.1])


def test_the_bound_for_the_paper(loop):
    result = sd.frontier(loop, humps=[1.1, 1.25, 1.5, 10, 0.9])
    assert result.accuracy[:4] / NS == near([7.907, 4.362, 3.487, 3.275], 5e-4)
    assert np.isinf(result.accuracy[4]) and "out of reach" in repr(result)


def test_no_hump_is_below_that_of_copying_the_reference():
    accuracy = sd.frontier(sd.paper.loop(alpha=2), humps=[1.9, 2.1]).accuracy
    assert np.isinf(accuracy[0]) and np.isfinite(accuracy[1])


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


def test_the_bound_with_delay_and_noise_agrees_with_a_time_domain_solution():
    white, walk, noise, delay, cap, terms = 1.0, 0.3, 0.8, 1, 1.5, 40
    loop = sd.Loop(
        sd.Clock(white_fm=white, random_walk_fm=walk),
        1,
        measurement_noise=noise,
        delay=delay,
        discretization="euler",
    )

    def responses(free):
        q = np.r_[1, 2, free]
        passed = np.convolve(q, [1, -2, 1])
        return white * np.convolve(q, [1, -1]), walk * q, noise * passed[1:]

    def slack(free):
        multiples = np.arange(1, 40)
        kernels = [np.r_[1, np.zeros(m - 1), -2, np.zeros(m - 1), 1] for m in multiples]
        steered = [sum(np.sum(np.convolve(h, k) ** 2) for h in responses(free)) for k in kernels]
        return cap**2 - np.array(steered) / (
            2 * white**2 * multiples + walk**2 * (2 * multiples**3 + multiples) / 3
        )

    def variance(free):
        return sum(np.sum(h**2) for h in responses(free))

    direct = minimize(
        variance,
        np.zeros(terms),
        constraints={"type": "ineq", "fun": slack},
        options={"maxiter": 300},
    )
    assert direct.success
    assert sd.frontier(loop, humps=[cap]).accuracy[0] == near(np.sqrt(direct.fun), 2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_no_policy_that_works_from_readings_beats_the_bound(loop, seed):
    rng = np.random.default_rng(seed)
    real = loop.replace(
        estimator=str(rng.choice(["kalman", "difference"])), delay=int(rng.integers(0, 2)),
        measurement_noise=rng.choice([0, 2e-9]), initial_frequency=0,
    )  # fmt: skip
    policy = [
        sd.critically_damped(DAY, time_constant=rng.uniform(4, 15) * DAY),
        sd.SlidingMode(decay_rate=rng.uniform(1e-6, 4e-6), gain=rng.uniform(5e-20, 3e-19)),
        sd.BangBang(gain=rng.uniform(3e-20, 2e-19)),
    ][seed % 3]
    run = sd.simulate(real, policy, 500_000, seed=seed)
    assert run.accuracy > 0.99 * sd.frontier(real, humps=[run.hump * 1.002]).accuracy[0]


def test_the_frontier_plot_carries_bound_families_and_points(loop, policies):
    result = sd.frontier(
        loop, humps=[1.5, 1.1], families=[sd.Linear], policies={"mine": policies["LQG"]}
    )
    lines = {line.get_label(): line.get_xydata() for line in result.plot().lines}
    np.testing.assert_allclose(
        lines["bound from readings"], [[1.1, 7.907], [1.5, 3.487]], rtol=1e-3
    )
    np.testing.assert_allclose(lines["linear, tuned"][0], [1.1, 4.659], rtol=1e-3)
    np.testing.assert_allclose(lines["mine"], [[1.097, 5.755]], rtol=1e-3)


GRID = {"decay_rate": [2e-6, 6e-6, 3e-5], "gain": np.geomspace(1.1e-20, 1.1e-18, 7)}


def test_sweep_maps_accuracy_and_marks_divergence_and_the_paper(loop):
    result = sd.sweep(loop, sd.SlidingMode, **GRID)
    assert result.diverged.tolist() == [[False] * 7, [False] * 7, [True] * 7]
    assert (result.accuracy[1, 3] / NS, result.hump[1, 3]) == near((6.0, 1.10), 0.02)
    lines = {line.get_label(): line.get_xydata() for line in result.plot().lines}
    assert lines["the paper's"].tolist() == [[6e-6, 1.1e-19]] and len(lines["diverged"]) == 7
    assert len(sd.sweep(loop, sd.BangBang, gain=[5e-20, 1e-19]).plot().lines[0].get_xdata()) == 2
    with pytest.raises(ValueError, match="nothing to sweep"):
        sd.sweep(loop, sd.BangBang, gain=1e-19)


def test_sweep_on_a_dask_cluster_is_identical(loop):
    distributed = pytest.importorskip("distributed")
    local = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        remote = sd.sweep(loop, sd.SlidingMode, executor=client.get_executor(), **GRID)
    here = sd.sweep(loop, sd.SlidingMode, **GRID)
    np.testing.assert_array_equal([remote.accuracy, remote.hump], [here.accuracy, here.hump])
