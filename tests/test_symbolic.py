import control
import numpy as np
import pytest
import sympy as sp
from helpers import DAY, near
from hypothesis import given
from hypothesis import strategies as st

import steeringdesign as sd
from steeringdesign import symbolic as s


def test_sampled_model():
    tau, white, walk = s.tau, s.sigma_1**2, s.sigma_2**2
    assert s.transition() == sp.Matrix([[1, tau], [0, 1]])
    assert s.input_vector("frequency") == sp.Matrix([tau, 1])
    assert s.input_vector("drift") == sp.Matrix([tau**2 / 2, tau])
    assert s.noise_covariance("euler") == sp.diag(white * tau, walk * tau)
    cross = walk * tau**2 / 2
    exact = sp.Matrix([[white * tau + walk * tau**3 / 3, cross], [cross, walk * tau]])
    assert s.noise_covariance() == exact


def test_polynomial_and_gains_from_poles():
    expected = s.z**2 + (s.tau * s.g_1 + s.g_2 - 2) * s.z + 1 - s.g_2
    assert sp.expand(s.characteristic_polynomial() - expected) == 0
    placed = expected.subs(dict(zip((s.g_1, s.g_2), s.gains_from_poles(), strict=True)))
    assert sp.expand(placed - (s.z - s.z_1) * (s.z - s.z_2)) == 0
    p = sp.exp(-s.tau / s.T)
    damped = sp.Matrix([[(1 - p) ** 2 / s.tau, 1 - p**2]])
    assert sp.expand(s.critically_damped_gains() - damped).is_zero_matrix


def test_stability_region_is_where_the_eigenvalues_are_inside():
    inside = sp.lambdify((s.g_1, s.g_2), s.stability_region().subs(s.tau, 3))
    for g1, g2 in np.random.default_rng(0).uniform(-0.5, 2.2, (300, 2)):
        poles = np.linalg.eigvals([[1 - 3 * g1, 3 - 3 * g2], [-g1, 1 - g2]])
        assert inside(g1, g2) == (np.abs(poles).max() < 1)


def test_closed_form_lqg_solves_the_dare(policies):
    assert s.riccati_residual() == sp.zeros(2, 2)
    weights = {s.tau: DAY, s.q_1: DAY**-2, s.q_2: 1, s.r: 100}
    g1, g2 = s.lqg_gains().subs(weights)
    assert [float(g1) * DAY, float(g2)] == near([0.0794552522616, 0.368686288805], 1e-11)
    riccati = s.riccati_solution().subs({**weights, s.g_1: g1, s.g_2: g2})
    np.testing.assert_allclose(policies["LQG"].riccati, np.array(riccati, float), rtol=1e-9)


@given(st.floats(-3, np.log10(30 * DAY)), st.floats(-6, 18), st.none() | st.floats(-6, 8))
def test_lqg_agrees_with_the_closed_form(log_tau, log_ratio, log_frequency_weight):
    tau, q1 = 10.0**log_tau, 3.7
    q2 = 0.0 if log_frequency_weight is None else 10.0**log_frequency_weight * q1 * tau**2
    r = 10.0**log_ratio * q1 * tau**2
    values = zip((s.tau, s.q_1, s.q_2, s.r), (tau, q1, q2, r), strict=True)
    exact = s.lqg_gains().subs({symbol: sp.Float(value, 60) for symbol, value in values})
    policy = sd.lqg(tau, phase_weight=q1, frequency_weight=q2, steer_weight=r)
    assert [policy.phase_gain, policy.frequency_gain] == near([float(g) for g in exact], 1e-7)


@pytest.mark.parametrize("form", ["exact", "euler"])
def test_stationary_variance_agrees_with_dlyap(form):
    values = {s.tau: 3, s.g_1: 0.1, s.g_2: 0.6, s.sigma_1: 2, s.sigma_2: 0.5}
    a, q = (
        np.array(m.subs(values), float) for m in (s.closed_loop_matrix(), s.noise_covariance(form))
    )
    assert float(s.stationary_variance(form).subs(values)) == near(control.dlyap(a, q)[0, 0], 1e-10)


def test_sampled_sliding_mode():
    step = s.lam * s.tau
    expected = s.S - step**2 * s.X_2 / 2 - s.K * s.tau * (1 + step / 2) * sp.sign(s.S)
    assert sp.expand(s.surface_recurrence() - expected) == 0
    values = {s.lam: 6e-6, s.K: 1.1e-19, s.tau: DAY}
    assert float(s.sliding_pole().subs(values)) == near(0.58831, 1e-5)
    assert [float(x) for x in s.period_two_orbit().subs(values)] == near(
        [1.0691e-9, 6.4147e-15], 1e-4
    )
    assert r"\lambda" in sp.latex(s.sliding_pole())
