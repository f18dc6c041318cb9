"""The cycle in which a sampled relay ends, and the part of a trajectory that leads to it."""

import numpy as np

from ...simulation import Run
from ...units import Array
from .surfaces import reaching_step
from .trajectories import run_unless_it_diverges, trajectory
from .views import corners, extent, states

_SETTLING, _KEPT = 5_000, 45_000  # steps; bang-bang's cycle can creep for thousands of them


def final_cycle(run: Run) -> Array:
    """Return the states among which a noise-free run ends up circling.

    There are none if the run comes to rest, drifts off or diverges.
    """
    none = np.empty((0, 2))
    start = run.loop.initial_offset, run.loop.initial_frequency
    way_home = trajectory(run.loop, run.policy, start, None)
    steps = 3 * len(way_home.command) + _SETTLING + _KEPT
    long_run = run_unless_it_diverges(run.loop, run.policy, steps)
    if long_run is None:
        return none
    cycle = states(long_run)[-_KEPT:]
    early, late = np.split(cycle, 2)
    turns = np.count_nonzero(np.diff(late[:, 1] > 0))
    at_rest = np.ptp(late[:, 1]) <= 1e-6 * np.abs(way_home.frequency).max()
    growing = (extent([late]) > 2 * extent([early])).any()
    return none if turns < 2 or at_rest or growing else cycle


def approach_steps(run: Run, cycle: Array, own: bool) -> int:
    """Count the steps that lead up to a cycle, which is the run's `own` or one like it.

    A run that spirals in is cut short: at its offset's third change of sign if `own`, or the first.
    """
    steps = len(run.command)
    if not len(cycle):
        return steps
    size = extent([cycle])
    low, high = corners(cycle) if own else (-size, size)
    points, margin = states(run), 0.1 * size
    inside = np.flatnonzero(((points >= low - margin) & (points <= high + margin)).all(axis=1))
    swings = 3 if own else 1
    if len(inside):
        steps = int(inside[0])
    crossings = np.flatnonzero(run.offset[:-1] * run.offset[1:] < 0) + 1
    if len(crossings) >= swings:
        steps = min(steps, int(crossings[swings - 1]))
    # A start within a large cycle still gets its way to the surface, and a step beyond.
    return min(max(steps, (reaching_step(run) or 0) + 1), len(run.command))
