"""Carrying a reading from its tag to its epoch, at the clock's rate.

Not every uneven tag is true. A computer stamps the readings of an even pulse train late by a
varying time, and to adjust those would add noise. So the readings themselves decide.
"""

import numpy as np
import pandas as pd

from ..units import Array

_WINDOW = 21  # steps whose median gives the rate
_TRIAL = 4000  # readings that decide
_EVIDENCE = 5.0  # the log of the likelihood ratio at which tags are believed
_NORMAL_50 = 0.6745  # standard deviations that hold half of Gaussian noise
_FREEDOM = 4  # of Student's t, whose long tails keep outliers from deciding


def follows_tags(epochs: Array, misfit: Array, phase: Array) -> bool:
    """Tell whether the phase is clearly smoother against its tags than against its epochs.

    A tag is its epoch plus its misfit, all in intervals.
    """
    trial = _most_uneven(misfit)
    present = ~np.isnan(phase[trial])
    epochs, misfit, phase = epochs[trial][present], misfit[trial][present], phase[trial][present]
    if len(phase) < 4:
        return False
    _, rates = _local_rates(epochs + misfit, phase)
    steps, changes = np.diff(epochs), np.diff(phase)
    growth = np.sqrt(steps)  # of white frequency noise, across a gap
    against_epochs = (changes - rates * steps) / growth
    against_tags = (changes - rates * (steps + np.diff(misfit))) / growth
    scale = min(np.median(np.abs(against_tags)), np.median(np.abs(against_epochs))) / _NORMAL_50
    scale = max(scale, 1e-14 * np.abs(phase).max(), 1e-30)  # a noiseless phase has no scale
    evidence = _log_likelihood(against_tags / scale) - _log_likelihood(against_epochs / scale)
    return evidence > _EVIDENCE


def at_epochs(epochs: Array, misfit: Array, phase: Array) -> Array:
    """Return the phase at the epochs, given that at the tags."""
    present = ~np.isnan(phase)
    middles, rates = _local_rates((epochs + misfit)[present], phase[present])
    return phase - misfit * np.interp(epochs + misfit / 2, middles, rates)


def _most_uneven(misfit: Array) -> slice:
    """Choose the stretch of a long record in which the misfit changes most."""
    if len(misfit) <= 2 * _TRIAL:
        return slice(None)
    start = max(
        range(0, len(misfit) - 1, _TRIAL),
        key=lambda start: np.abs(np.diff(misfit[start : start + _TRIAL + 1])).sum(),
    )
    return slice(max(start - _WINDOW, 0), start + _TRIAL + _WINDOW)


def _local_rates(times: Array, phase: Array) -> tuple[Array, Array]:
    """Return the middle of each step, and the rate there, which steps and outliers do not sway."""
    middles = (times[1:] + times[:-1]) / 2
    rates = np.diff(phase) / np.diff(times)
    # Without its drift, the rate is unbiased at the ends too, where the window is one-sided.
    half = len(rates) // 2
    drift = np.median((rates[-half:] - rates[:half]) / (middles[-half:] - middles[:half]))
    level = pd.Series(rates - drift * middles).rolling(_WINDOW, min_periods=1, center=True).median()
    return middles, level.to_numpy() + drift * middles


def _log_likelihood(scaled: Array) -> float:
    return float(-(_FREEDOM + 1) / 2 * np.log1p(scaled**2 / _FREEDOM).sum())
