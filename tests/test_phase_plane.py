import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import DAY, NS, quiet

import steeringdesign as sd


def drawn(ax, what):
    """The (offset, frequency) of each line of one kind, in SI units."""
    return [line.get_xydata().T * [[NS], [NS / DAY]] for line in ax.lines if line.get_gid() == what]


@pytest.mark.parametrize("name", ["BB", "SMC", "LQG"])
def test_the_surface_has_s_zero_and_trajectories_are_simulations(loop, policies, name):
    policy = policies[name]
    ax = sd.phase_plane(loop, policy).plot()
    ((x, y),) = drawn(ax, "surface")
    level = getattr(policy, "surface", policy)
    assert len(x) > 100 and np.abs(level(x, y)).max() < 1e-9 * np.abs(level(x, 0)).max()
    paths = drawn(ax, "trajectory")
    assert len(paths) == 6 and paths[0][1, 0] == pytest.approx(loop.initial_frequency, abs=1e-25)
    for x, y in paths:
        run = sd.simulate(quiet(DAY, x[0], y[0]), policy, len(x) - 1)
        np.testing.assert_allclose(x, run.offset, rtol=0, atol=1e-18)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("offset (ns)", "frequency error (ns/day)")


@pytest.mark.parametrize(
    "policy",
    [
        sd.BangBang(gain=1e-13),
        sd.SlidingMode(decay_rate=0.01, gain=1e-13, boundary_layer=1e-12),
        sd.critically_damped(1, time_constant=1000),
        sd.Custom(lambda x, y: -1e-4 * x - 0.02 * np.tanh(y / 1e-10) * 1e-10, knob="frequency"),
    ],
)
def test_the_view_suits_a_one_second_loop(policy):
    ocxo = sd.Loop(sd.Clock(white_fm=1e-11, random_walk_fm=1e-13), 1, measurement_noise=1e-10)
    ax = sd.phase_plane(ocxo, policy).plot()
    paths, half = drawn(ax, "trajectory"), ax.get_xlim()[1] * NS
    assert 0.5 * half < max(np.abs(x).max() for x, _ in paths) < half
    assert all(abs(x[-1]) < 0.1 * half for x, _ in paths)


def test_zoom_and_cloud(loop, policies):
    plane = sd.phase_plane(loop, policies["SMC"], starts=[(0, 1e-13), (5e-8, 0)], steps=80)
    assert [len(run.command) for run in plane.trajectories] == [80, 80]
    assert plane.plot(zoom=True).get_xlim()[1] < 3 < 50 < plane.plot().get_xlim()[1]
    ((x, _),) = drawn(plane.plot(cloud=True), "cloud")
    assert 5 * NS < x.std() < 7 * NS
    with pytest.raises(ValueError, match="pairs"):
        sd.phase_plane(loop, policies["SMC"], starts=(0, 1e-13))


def test_two_policies_side_by_side_or_overlaid(loop, policies):
    planes = sd.compare_phase_planes(loop, {name: policies[name] for name in ("BB", "SMC")})
    grid = planes.plot()
    assert (
        grid[0, 0].get_shared_x_axes().joined(*grid[0])
        and grid[0, 0].get_ylim() == grid[0, 1].get_ylim()
    )
    run = sd.simulate(quiet(frequency=loop.initial_frequency), policies["BB"], 30)
    np.testing.assert_allclose(
        grid[1, 0].lines[-1].get_ydata()[:31] * NS,
        policies["BB"].surface(run.offset, run.frequency),
    )
    mine = plt.subplots(1, 3)[1]
    assert (
        list(planes.plot(mine, overlay=True)) == list(mine) and len(drawn(mine[0], "surface")) == 2
    )


def test_policies_that_never_settle_still_draw(loop, policies):
    for one_loop, name in ((loop, "FRC"), (loop.replace(delay=3), "LQG"), (quiet(), "SMC")):
        ax = sd.phase_plane(one_loop, policies[name]).plot()
        assert drawn(ax, "trajectory") and np.isfinite(ax.get_xlim()).all()
