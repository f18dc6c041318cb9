"""Noise-free trajectories for the phase plane, from starts and for lengths that suit the loop."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._checks import finite, several, whole
from ...model import Loop, matrices
from ...model.loop import steering_period, without_noise
from ...policies import Policy, SlidingMode
from ...simulation import DivergenceError, Run
from ...simulation.engine import LawDivisionError
from ...simulation.run import simulate_one_of_many
from ...units import NS

_LENGTHS = (60, 120, 240, 500, 1000, 2000, 5000, 10_000, 30_000, 100_000, 300_000)  # steers
_MOST_STEPS = 3_000_000
_MOST_STARTS = 100
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # its multiples spread evenly, however many there are
Start = tuple[float, float]


def choose_starts(loop: Loop, policies: Sequence[Policy], starts: Any) -> list[Start]:
    """Return the caller's starts, or default ones: all of them, or as many as `starts` says."""
    if starts is None:
        return _default_starts(loop, policies)
    if not isinstance(starts, numbers.Real):
        return _checked_starts(starts)
    count = whole("starts", starts, 1)
    if count > _MOST_STARTS:
        raise ValueError(f"starts={count} would bury the picture: give {_MOST_STARTS} or fewer")
    chosen = _default_starts(loop, policies)
    x, y = np.abs(chosen).max(axis=0)
    angles = _GOLDEN_ANGLE * np.arange(1, count - len(chosen) + 1)
    return chosen[:count] + [(x * np.sin(angle), y * np.cos(angle)) for angle in angles]


def _checked_starts(starts: Any) -> list[Start]:
    """Check a list of (offset, frequency) pairs."""
    listed = several("starts", starts)
    if any(np.shape(start) != (2,) for start in listed):
        raise ValueError(f"starts must be a list of (offset, frequency) pairs, not {starts}")
    return [(finite("starts", x), finite("starts", y)) for x, y in listed]


def trajectory(loop: Loop, policy: Policy, start: Start, steps: int | None) -> Run:
    """Run without noise for `steps`, or else until the state has settled or clearly never will."""
    quiet = without_noise(loop).replace(initial_offset=start[0], initial_frequency=start[1])
    if steps is not None:
        return simulate_one_of_many(quiet, policy, steps)
    run = simulate_one_of_many(quiet, policy, 4)
    for length in (15, *_LENGTHS):
        longer = run_unless_it_diverges(quiet, policy, _steps_in(loop, length))
        if longer is None:
            break
        run = longer
        if length >= _LENGTHS[0] and _finished(run):
            break
    return run


def run_unless_it_diverges(loop: Loop, policy: Policy, steps: int) -> Run | None:
    """Return a run, or None if it diverges. A division by zero in the law is still raised."""
    try:
        return simulate_one_of_many(loop, policy, steps)
    except LawDivisionError:
        raise
    except DivergenceError:
        return None


def _steps_in(loop: Loop, steers: int) -> int:
    """Count the intervals that so many steers take."""
    return min(steers * loop.readings_per_steer, _MOST_STEPS)


def _finished(run: Run) -> bool:
    x, y = np.abs(run.offset), np.abs(run.frequency)
    late = slice(-len(x) // 3, None)
    home = x[late].max() <= 0.05 * x.max() and y[late].max() <= 0.2 * y.max()
    turns = np.count_nonzero(np.diff(run.frequency > 0))
    runs_away = y.max() > 1e3 * y[: _steps_in(run.loop, 20)].max()
    return bool(home or turns > 30 or not run.command.any() or runs_away)


def _default_starts(loop: Loop, policies: Sequence[Policy]) -> list[Start]:
    """Choose starts around the origin, the loop's own first, far enough out to show the law."""
    own = []
    if loop.initial_offset or loop.initial_frequency:
        first = (loop.initial_offset, loop.initial_frequency)
        own.append(first)
    else:
        first = (0.0, max(_natural_frequency(loop, policy) for policy in policies))

    # The first swing from that start sets the size of the ring of the others.
    runs = [trajectory(loop, policy, first, None) for policy in policies]
    x = max(np.abs(run.offset[: _first_return(run)]).max() for run in runs)
    y = abs(first[1])
    if not y:
        y = 1.4 * max(np.abs(run.frequency[: _first_return(run)]).max() for run in runs)
    if not y:  # no policy moves the clock
        y = x / (10 * steering_period(loop))
    ring = [(0.0, y), (0.0, -y), (0.6 * x, 0.0), (-0.6 * x, 0.0), (-0.85 * x, y), (0.85 * x, -y)]
    return own + [start for start in ring if start not in own]


def _first_return(run: Run) -> int:
    """Count the samples up to the offset's first change of sign, which bounds a growing swing."""
    crossed = np.flatnonzero(run.offset[1:-1] * run.offset[2:] < 0)
    return int(crossed[0]) + 2 if len(crossed) else len(run.offset)


def _natural_frequency(loop: Loop, policy: Policy) -> float:
    """Return a frequency error well clear of the loop's noise and of the relay's chatter."""
    period = steering_period(loop)
    steps = _steps_in(loop, 2000)
    run = run_unless_it_diverges(loop, policy, steps)
    noise = 0.0 if run is None else float(np.std(run.frequency[steps // 4 :]))
    relay = abs(policy(1e-18, 0.0)) * matrices.input_vector(period, policy.knob)[1]
    clearance = 12.0 if hasattr(policy, "surface") else 0.0
    if isinstance(policy, SlidingMode):  # a slow slide sticks in a wide band
        clearance = max(clearance, 6 / np.sqrt(policy.decay_rate * period))
    return max(4 * noise, clearance * relay) or NS / period
