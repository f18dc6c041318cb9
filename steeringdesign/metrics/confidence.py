"""Error bars for an Allan deviation, from the noise that the record is thought to have."""

import numpy as np
from scipy.special import chdtri, ndtr, xlogy

from ..model import Clock
from ..units import Array
from .allan import AllanDeviation


def error_bars(
    measured: AllanDeviation, interval: float, clock: Clock, measurement_noise: float
) -> tuple[Array, Array]:
    """Return the ends of the 68 % interval at each averaging time.

    The estimate is taken as chi-squared, with the degrees of freedom that match its variance
    under the model. Gaps are allowed for only by the count of terms.
    """
    pairs = zip(np.rint(measured.taus / interval).astype(int), measured.count, strict=True)
    freedom = np.array([_freedom(m, n, interval, clock, measurement_noise) for m, n in pairs])
    # chdtri gives the chi-squared that is exceeded with a probability; ndtr(1) is 84 %.
    low = measured.deviation * np.sqrt(freedom / chdtri(freedom, ndtr(-1)))
    high = measured.deviation * np.sqrt(freedom / chdtri(freedom, ndtr(1)))
    return low, high


def _freedom(multiple: int, count: int, interval: float, clock: Clock, noise: float) -> float:
    """Return the degrees of freedom of a mean of `count` squared second differences."""
    lags = np.arange(min(count, 4 * multiple + 1))
    covariance = np.zeros(len(lags))
    for shift, weight in zip(range(-2, 3), (1, -4, 6, -4, 1), strict=True):
        t = np.abs(lags + shift * multiple) * interval
        # The phase's generalised autocovariance, for each noise in turn.
        covariance += weight * (
            noise**2 * (t == 0)
            - clock.white_fm**2 * t / 2
            + clock.flicker_fm**2 * xlogy(t**2, t / (multiple * interval)) / (4 * np.log(2))
            + clock.random_walk_fm**2 * t**3 / 12
        )
    correlation = covariance[1:] / covariance[0]
    return float(count / (1 + 2 * np.sum((1 - lags[1:] / count) * correlation**2)))
