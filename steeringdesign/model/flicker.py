"""Flicker frequency noise, approximated by one white noise through a bank of lags.

With lag states s' = POLES * s + e and a unit normal e, the mean frequency over an interval is
floor * (DIRECT * e + WEIGHTS @ s). Its Allan deviation is flat to 1 % from one interval to
about a million.
"""

import numpy as np

# Poles a factor of 8 apart with a zero halfway between give a 1/f spectrum. The fastest rate,
# the first zero and the gain were fitted so that the floor stays flat down to one interval.
_RATES = 0.87984 / 8.0 ** np.arange(8)
_ZEROS = np.concatenate([[-0.04224], np.exp(-_RATES[1:] * np.sqrt(8))])

DIRECT = 1.30644
POLES = np.exp(-_RATES)
WEIGHTS = DIRECT * np.array(
    [np.prod(pole - _ZEROS) / np.prod(pole - np.delete(POLES, i)) for i, pole in enumerate(POLES)]
)


def stationary_covariance() -> np.ndarray:
    """Return the long-run covariance of the lag states."""
    return -1 / np.expm1(-np.add.outer(_RATES, _RATES))


def lag_model(size: float) -> tuple[np.ndarray, np.ndarray]:
    """Describe flicker that moves the phase by `size` s an interval, as extra states.

    The state is phase, interval × frequency, and the lags. Return how the lags change the
    second each step, and how the unit normal changes all of them.
    """
    kick = np.array([size * DIRECT, size * WEIGHTS.sum(), *np.ones(len(POLES))])
    return size * WEIGHTS * (POLES - 1), kick
