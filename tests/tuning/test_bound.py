import numpy as np
import pytest
from scipy.optimize import minimize
from support.clocks import CRYSTAL, DRIFTING_REFERENCE, NOISY_REFERENCE, OCXO, random_loop
from support.helpers import DAY, NS, near
from threadpoolctl import threadpool_info, threadpool_limits

import steeringdesign as sd
from steeringdesign._parallel import one_blas_thread
from steeringdesign.tuning.tune import search_family


def test_the_bound_for_the_paper(loop):
    result = sd.frontier(loop, humps=[1.1, 1.25, 1.5, 10, 0.9])
    assert result.accuracy[:4] / NS == near([7.907, 4.362, 3.487, 3.275], 5e-4)
    assert np.isinf(result.accuracy[4]) and "out of reach" in repr(result)


def test_no_hump_is_below_that_of_copying_the_reference():
    accuracy = sd.frontier(sd.paper.loop(alpha=2), humps=[1.9, 2.1]).accuracy
    assert np.isinf(accuracy[0]) and np.isfinite(accuracy[1])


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


@pytest.mark.parametrize(
    ("loop", "expected"), [(OCXO, [0.864, 0.549]), (CRYSTAL, [5.419, 3.080])], ids=["OCXO", "PTP"]
)
def test_the_bound_for_real_oscillators(loop, expected):
    assert sd.frontier(loop, humps=[1.1, 1.25]).accuracy / NS == near(expected, 1e-3)


@pytest.mark.parametrize(("drift", "reference_drift"), [(0, 0), (0.3, 0), (0.3, 0.2)])
def test_the_bound_with_delay_and_noise_agrees_with_a_time_domain_solution(drift, reference_drift):
    white, walk, noise, cap, terms = 1.0, 0.3, 0.8, 1.3, 40
    loop = sd.Loop(
        sd.Clock(white_fm=white, random_walk_fm=walk, drift=drift),
        1,
        reference=sd.Clock(drift=reference_drift),
        measurement_noise=noise,
        delay=1,
        discretization="euler",
    )
    multiples = np.arange(1, 40)
    unsteered = 2 * white**2 * multiples + walk**2 * (2 * multiples**3 + multiples) / 3
    unsteered += (drift * multiples**2) ** 2

    def responses(free):
        q = np.r_[1, 2, free]
        passed = np.convolve(q, [1, -2, 1])
        return white * np.convolve(q, [1, -1]), walk * q, noise * passed[1:]

    def second_difference_variances(response):
        padded = np.r_[response, np.zeros(2 * multiples[-1])]
        now, m = np.arange(len(padded)), multiples[:, None]
        # An index below zero wraps round into the padding.
        return np.sum((padded - 2 * padded[now - m] + padded[now - 2 * m]) ** 2, axis=1)

    def slack(free):
        steered = sum(second_difference_variances(h) for h in responses(free))
        return cap**2 - (steered + (reference_drift * multiples**2) ** 2) / unsteered

    def log_variance(free):
        return np.log(sum(np.sum(h**2) for h in responses(free)))

    # From a gentle loop's Q, so that the solver starts near the answer and every term is near 1.
    start = np.arange(3, terms + 3) * 0.7 ** np.arange(1, terms + 1)
    constraint = {"type": "ineq", "fun": slack}
    options = {"maxiter": 300, "ftol": 1e-8}
    direct = minimize(log_variance, start, constraints=constraint, options=options)
    assert -1e-5 < slack(direct.x).min() < 1e-5  # admissible, and the cap is what limits it
    assert sd.frontier(loop, humps=[cap]).accuracy[0] == near(np.exp(direct.fun / 2), 2e-3)


@pytest.mark.parametrize(
    ("loop", "cap"),
    [
        (NOISY_REFERENCE, 1.5),
        (DRIFTING_REFERENCE, 1.2),
        (sd.paper.loop().replace(estimator="kalman"), 1.001),
        *((random_loop(seed), [1.02, 1.1, 1.25, 1.5, 3][seed % 5]) for seed in range(12)),
    ],
)
def test_the_bound_is_never_out_of_reach_or_higher_where_tune_meets_the_cap(loop, cap):
    outcome = search_family(loop, sd.Linear, cap)
    cap = outcome.lowest_cap or cap  # the hardest case of all: the least cap that can be met
    assert outcome.tuned.hump <= cap
    assert 0 < sd.frontier(loop, humps=[cap]).accuracy[0] <= 1.001 * outcome.tuned.accuracy


@pytest.mark.slow
def test_a_hump_beyond_the_runs_averaging_times_still_counts():
    """This reference overtakes the clock only after 5000 intervals, which short runs miss."""
    reference = sd.Clock(random_walk_fm=4.3e-15)
    loop = sd.Loop(sd.Clock(white_fm=1e-11), 1, reference=reference, estimator="difference")
    assert np.isinf(sd.frontier(loop, humps=[2]).accuracy[0])
    with pytest.raises(ValueError, match="out of reach"):
        sd.tune(loop, sd.BangBang, max_hump=2)


def test_the_slowest_loops_hump_is_found(loop):
    slow = sd.critically_damped(DAY, time_constant=1e8 * DAY)
    quick = sd.critically_damped(DAY, time_constant=1e4 * DAY)
    # Where the random walk rules, the hump does not depend on the time scale.
    assert sd.predict(loop, slow).hump == near(sd.predict(loop, quick).hump, 1e-3)


def test_the_limit_on_threads_lasts_until_its_last_user_and_no_longer():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)  # out of order, as two threads might
            assert threads() <= {1}
        assert threads() == before


@pytest.mark.parametrize("families", [[], [sd.Linear]])
def test_a_frontier_of_one_hump_shows_its_points(loop, families):
    ax = sd.frontier(loop, humps=[1.25], families=families).plot()
    assert np.ptp(ax.get_xlim()) > 0.1
    for line in ax.lines:
        in_axes = (ax.transData + ax.transAxes.inverted()).transform(line.get_xydata())
        assert np.all((in_axes > 0.05) & (in_axes < 0.95))
