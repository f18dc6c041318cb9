"""The model that the Kalman filter takes from a loop, and its steady gain."""

import math
from functools import lru_cache

import numpy as np

from ..model import Loop, matrices
from ..model.loop import difference_clock
from ..units import Array

_LONGEST_MEMORY = 1e6  # intervals


@lru_cache(maxsize=256)
def process_noise(loop: Loop) -> Array:
    """Return the covariance that the filter adds each interval, in SI units.

    It is the two clocks' own, except that flicker is approximated by extra white and
    random-walk noise, matched at the averaging time where the filter needs it.
    """
    clock, tau, reading = difference_clock(loop), loop.interval, loop.measurement_noise**2
    white, walk, floor = clock.white_fm**2, clock.random_walk_fm**2, clock.flicker_fm**2
    if floor:
        # Where the floor takes over from white frequency and measurement noise.
        knee = (white + math.sqrt(white**2 + 12 * reading * floor)) / (2 * floor)
        # Fitted to the least prediction error; a test bounds the loss against the optimum.
        white += floor * tau + 0.25 * math.sqrt(3 * reading * floor)
        walk += 2 * floor / (knee + 2 * tau * (1 + loop.delay) ** 1.5)
    # With no random walk the frequency gain would fade to zero, and the filter stop listening.
    others = white / tau**2 + reading / tau**3 / _LONGEST_MEMORY**2 + clock.drift**2 * tau
    walk = max(walk, others / _LONGEST_MEMORY**2) or 1e-40  # any level suits a noiseless loop
    return matrices.noise_covariance(tau, math.sqrt(white), math.sqrt(walk), loop.discretization)


def steady_gain(loop: Loop) -> Array:
    """Return the gain, (1, 1/s), on which the filter settles: the filter's, not the predictor's.

    The readings' second difference has the spectrum R w² − (Q₁₁ − τQ₁₂) w + τ²Q₂₂ in
    w = z − 2 + 1/z, and the filter's poles are its stable roots. Unlike a Riccati solver,
    this takes R = 0 and any ratio of the noises.
    """
    q, tau, reading = process_noise(loop), loop.interval, loop.measurement_noise**2
    slope, level = q[0, 0] - tau * q[0, 1], tau**2 * q[1, 1]
    half = (slope + math.copysign(1, slope) * np.emath.sqrt(slope**2 - 4 * reading * level)) / 2
    if half == 0:
        return np.array([1.0, 1 / tau])
    inverse_roots = np.array([reading / half, half / level], dtype=complex)
    first, second = 2 / (1 + np.sqrt(1 + 4 * inverse_roots))  # 1 − z, which keeps its digits
    return np.array([first + second - first * second, first * second / tau]).real
