"""The estimate–decide–apply step, and the loop that repeats it.

These functions run both compiled and as plain Python. They stay in one file because Numba's
cache does not notice a change to a callee in another.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..units import Array

KALMAN, DIFFERENCE, TRUE_STATE = 0, 1, 2

# A controller's memory is a vector that starts as zeros, and then a ring of `delay` slots.
# X, Y and D estimate offset, frequency and the drift beyond the model's; P is their covariance.
# PENDING is what the commands since the newest usable reading have done to the state.
(SEEN, AGE, X, Y, D, PXX, PXY, PXD, PYY, PYD, PDD, PENDING_X, PENDING_Y, SLOT, RING) = range(15)
HELD, READING, FREQUENCY, COMMAND, SLOT_SIZE = range(5)


class Setup(NamedTuple):
    """The constants of one loop under one policy, in SI units."""

    estimator: int
    delay: int
    a12: float  # A is [[1, a12], [0, 1]]
    c1: float  # C of the policy's knob
    c2: float
    e1: float  # C of the drift knob, which is also how a clock's drift acts
    e2: float
    q11: float  # the filter's process noise
    q12: float
    q22: float
    reading_variance: float
    drift: float
    drift_command: float  # the command that cancels a unit drift
    drift_frequency: float  # the frequency at which that command holds the offset still
    largest: float  # the largest command, or inf
    quantum: float  # the smallest command, or 0


_inlined = register_jitable(forceinline=True)


@_inlined
def _measure(s: Setup, m: Array, reading: float) -> None:
    """Update the Kalman filter with a reading."""
    total = m[PXX] + s.reading_variance
    pxx, pxy, pxd = m[PXX], m[PXY], m[PXD]
    # The first two readings fix offset and frequency: the exact limit of an infinite prior.
    if m[SEEN] == 0:
        kx, ky, kd = 1.0, 0.0, 0.0
        m[PDD] = s.drift**2
    elif m[SEEN] == 1:
        kx, ky, kd = 1.0, 1.0 / (m[AGE] * s.a12), 0.0
    else:
        share = 1.0 / total
        kx, ky, kd = pxx * share, pxy * share, pxd * share
    surprise = reading - m[X]
    m[X] += kx * surprise
    m[Y] += ky * surprise
    m[D] += kd * surprise
    # Joseph's form, which holds for any gain.
    m[PXX] = (1.0 - kx) ** 2 * pxx + kx * kx * s.reading_variance
    m[PXY] = (1.0 - kx) * (pxy - ky * pxx) + kx * ky * s.reading_variance
    m[PXD] = (1.0 - kx) * (pxd - kd * pxx) + kx * kd * s.reading_variance
    m[PYY] += ky * (ky * total - 2.0 * pxy)
    m[PYD] += ky * (kd * total - pxd) - kd * pxy
    m[PDD] += kd * (kd * total - 2.0 * pxd)
    m[SEEN] = min(m[SEEN] + 1.0, 2.0)
    m[AGE] = 0.0


@_inlined
def _advance(s: Setup, m: Array, command: float) -> None:
    """Carry the Kalman filter over one interval in which `command` was applied."""
    drift = s.drift + m[D]
    m[X] += s.a12 * m[Y] + s.e1 * drift + s.c1 * command
    m[Y] += s.e2 * drift + s.c2 * command
    xx = m[PXX] + s.a12 * m[PXY] + s.e1 * m[PXD]
    xy = m[PXY] + s.a12 * m[PYY] + s.e1 * m[PYD]
    xd = m[PXD] + s.a12 * m[PYD] + s.e1 * m[PDD]
    yd = m[PYD] + s.e2 * m[PDD]
    m[PXX] = xx + s.a12 * xy + s.e1 * xd + s.q11
    m[PXY] = xy + s.e2 * xd + s.q12
    m[PYY] += s.e2 * (m[PYD] + yd) + s.q22
    m[PXD], m[PYD] = xd, yd


@_inlined
def _track_pending(s: Setup, m: Array, newest: float, oldest: float) -> None:
    """Slide the window of commands that no usable reading has shown yet."""
    if m[SLOT] == 0:  # sum afresh once a lap, so that rounding cannot build up
        x = y = 0.0
        for slot in range(s.delay):
            command = m[RING + slot * SLOT_SIZE + COMMAND]
            x, y = x + s.a12 * y + s.c1 * command, y + s.c2 * command
        m[PENDING_X], m[PENDING_Y] = x, y
    else:
        gone = (s.c1 + s.delay * s.a12 * s.c2) * oldest
        m[PENDING_X] += s.a12 * m[PENDING_Y] + s.c1 * newest - gone
        m[PENDING_Y] += s.c2 * (newest - oldest)


@_inlined
def decide(
    law: Callable[..., float], p: Array, s: Setup, m: Array, reading: float, frequency: float
) -> tuple[float, bool]:
    """Take this instant's reading, or NaN; return the command and whether it saturated."""
    slot = 0
    if s.delay:
        slot = RING + int(m[SLOT]) * SLOT_SIZE
        held, fresh = m[slot + READING] if m[slot + HELD] else np.nan, reading == reading
        m[slot + HELD], m[slot + READING] = (1.0, reading) if fresh else (0.0, 0.0)
        reading = held
        frequency, m[slot + FREQUENCY] = m[slot + FREQUENCY], frequency

    known, feedforward = reading == reading, 0.0
    if s.estimator == KALMAN:
        if known:
            _measure(s, m, reading)
        known, drift, ahead = m[SEEN] > 0, s.drift + m[D], s.delay * s.a12
        reading = m[X] + ahead * (m[Y] + 0.5 * ahead * drift) + m[PENDING_X]
        frequency = m[Y] + (ahead - s.drift_frequency) * drift + m[PENDING_Y]
        feedforward = s.drift_command * drift
    elif s.estimator == DIFFERENCE and known:
        frequency = (reading - m[X]) / (m[AGE] * s.a12) if m[SEEN] else 0.0
        m[X], m[SEEN], m[AGE] = reading, 1.0, 0.0

    command = law(reading, frequency, p) + feedforward if known else 0.0
    if s.quantum:
        command = np.rint(command / s.quantum) * s.quantum
    saturated = abs(command) > s.largest
    if saturated:
        command = np.copysign(s.largest, command)

    oldest = command
    if s.delay:
        oldest, m[slot + COMMAND] = m[slot + COMMAND], command
        m[SLOT] = m[SLOT] + 1.0 if m[SLOT] + 1.0 < s.delay else 0.0
    if s.estimator == KALMAN and known:
        _advance(s, m, oldest)
        if s.delay:
            _track_pending(s, m, command, oldest)
    m[AGE] += 1.0
    return command, saturated


@_inlined
def apply(s: Setup, x: float, y: float, command: float, w1: float, w2: float) -> Any:
    """Carry offset and frequency over one interval, with the clocks' own change (w1, w2)."""
    return x + w1 + s.a12 * y + s.c1 * command, y + w2 + s.c2 * command


def repeat(
    law: Callable[..., float],
    p: Array,
    s: Setup,
    m: Array,
    kicks: Array,
    errors: Array,
    bound: float,
    offset: Array,
    frequency: Array,
    command: Array,
    outcome: Any,
) -> None:
    """Run each row from the state in its first column, with its own row of memory `m`.

    `errors` is added to the readings, and has no columns if they are perfect. Each row of
    `outcome` starts as zeros, and gets the count of saturated steps and the step at which the
    offset passed `bound`.
    """
    arrays = (m, kicks, errors, offset, frequency, command, outcome)
    if s.estimator == TRUE_STATE and not s.delay and not s.quantum and s.largest == np.inf:
        # The same values, but as constants: the compiler then drops the branches they rule out.
        ideal = Setup(TRUE_STATE, 0, *s[2:-2], np.inf, 0.0)
        _repeat(law, p, ideal, bound, arrays)
    else:
        _repeat(law, p, s, bound, arrays)


@_inlined
def _repeat(law: Callable[..., float], p: Array, s: Setup, bound: float, arrays: Any) -> None:
    m, kicks, errors, offset, frequency, command, outcome = arrays
    noisy, running = errors.shape[1] > 0, kicks.shape[0]
    for k in range(kicks.shape[1]):
        # A step waits on the one before it, so the processor gains by overlapping the runs.
        for run in range(kicks.shape[0]):
            if outcome[run, 1]:
                continue
            x, y = offset[run, k], frequency[run, k]
            u, saturated = decide(law, p, s, m[run], x + errors[run, k] if noisy else x, y)
            x, y = apply(s, x, y, u, kicks[run, k, 0], kicks[run, k, 1])
            offset[run, k + 1], frequency[run, k + 1], command[run, k] = x, y, u
            if saturated:
                outcome[run, 0] += 1
            if not abs(x) <= bound:
                outcome[run, 1] = k + 1
                running -= 1
                if not running:
                    return
