"""Whether a steered clock's log bears out the scale that was given for its corrections.

With the scale multiplied by a factor g, the free clock's change over interval k is

    x[k + 1] - x[k] - g u[k] T,

for the offset x, the correction u and the interval T. Each g is scored by Whittle's likelihood of
that clock. The model is the plainest there is: a free clock's phase spectrum never rises with
frequency. The most likely such spectrum is the periodogram's isotonic regression.

A wrong g leaves the servo's imprint. If g is too small, the spectrum has a dip inside the loop's
bandwidth. If the sign is wrong, so that the correction moves with the offset and not against it,
or if g is so large that the loop would be unstable, the clock is harder to predict. Between those
the log cannot tell, since a noisier clock under a quicker loop would give the same readings.

A slow loop leaves little imprint on a short log, but its law still shows: the sign of its first
response to an offset and, if it is a PI, the damping that the scale implies.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter
from scipy.optimize import isotonic_regression

from ..units import Array
from .gaps import bridged, present_indices

_FACTORS = [sign * 10.0**power for power in range(-9, 10) for sign in (1, -1)]
_FEWEST = 30  # readings, to judge by
_MOST = 2**16  # epochs; the latest are used, to keep the check quick
_SPOILT = 2  # of the lowest frequencies, from 0, which the taper mixes with the mean
_LINE_WIDTH = 15  # frequencies, whose median is the floor under a spectral line
_DEEP = 0.5  # of the usual level; a shallower dip may be the readings' own
_LINE_HEIGHT = 10.0  # times that median; noise passes it at one frequency in a thousand

_WRONG_SIGN = "has the wrong sign, as the corrections move with the offset and not against it"

# The servo's law
_MEMORY = 8  # changes of the offset, from which the next is predicted
_LONGEST_DELAY = 3  # intervals
_CLEAR = 5.0  # standard deviations of a count of agreeing signs
_MOST_UNEXPLAINED = 0.5  # of the variance of the correction's steps, if the servo is a PI
_LEAST_DAMPING = 0.1  # nobody leaves a loop to ring more than this

# Differences of log-likelihood, chosen by simulation so that a right scale all but never fails
_EVIDENCE = 20.0  # by which the given scale must lose
_DIP = 10.0  # by which an octave must lie below the spectrum's usual level
_AS_GOOD = 5.0  # within which two scales are not told apart
_GROSS = 0.3  # for each reading: the clock's steps are 1.35 times as large as they need be


def contradiction(phase: Array, corrections: Array, interval: float) -> str | None:
    """Say what the log shows to be wrong with the corrections' scale, or return None.

    `corrections` holds the fractional frequency from each epoch to the next, NaN if unknown.
    """
    phase, corrections = phase[-_MOST:], corrections[-_MOST:]
    present = present_indices(phase + corrections)
    if len(present) < _FEWEST or not np.ptp(corrections[present]):
        return None
    if np.mean(np.diff(phase[present]) == 0) > 0.5:  # rounded too coarsely to show the servo's work
        return None
    corrections = bridged(corrections - corrections[present].mean())
    added = np.r_[0.0, np.cumsum(corrections[:-1])] * interval
    of_offset, of_servo = _transform(phase, present), _transform(added, present)
    scores = {g: _log_likelihood(of_offset - g * of_servo) for g in _FACTORS}
    size = _wrong_size(scores, of_offset, of_servo, len(present))

    # What the servo's law suggests is said only if the likelihood does not object.
    offsets, steers = bridged(phase), corrections * interval
    if _first_response(offsets, steers) > 0 and scores[-1] > scores[1] - _AS_GOOD:
        return _WRONG_SIGN
    if size:
        return size
    if scores[-1] > scores[1] + _EVIDENCE:
        return _WRONG_SIGN
    if _damping(offsets, steers) < _LEAST_DAMPING and scores[100] > scores[1] - _AS_GOOD:
        return "is too small, as a loop with such gains would ring"
    return None


# The servo's law


def _first_response(offsets: Array, steers: Array) -> int:
    """Return the sign of the servo's first clear response to a surprise in the offset, or 0."""
    changes = np.diff(offsets)
    rows = sliding_window_view(changes - changes.mean(), _MEMORY + 1)
    past, newest = rows[:, :-1], rows[:, -1]
    surprises = newest - past @ np.linalg.lstsq(past, newest, rcond=None)[0]
    # Signs, so that a pull-in or an outlier counts no more than any other reading
    surprises = np.sign(surprises - np.median(surprises))
    steps = np.sign(np.diff(steers)[_MEMORY:])
    for delay in range(_LONGEST_DELAY + 1):
        agreements = surprises[: len(steps) - delay] * steps[delay:]
        if abs(agreements.sum()) > _CLEAR * np.sqrt(np.count_nonzero(agreements)):
            return int(np.sign(agreements.sum()))
    return 0


def _damping(offsets: Array, steers: Array) -> float:
    """Return the damping ratio of the PI that gives these corrections × interval, or NaN."""
    unit = offsets.std()  # keeps the least squares well scaled
    offsets, steers = (offsets - offsets.mean()) / unit, steers / unit
    ramp = np.linspace(-1, 1, len(offsets))  # what the integral makes of a set point
    terms = np.column_stack([offsets, np.cumsum(offsets), ramp, np.ones_like(ramp)])
    gains = np.linalg.lstsq(terms, -steers, rcond=None)[0]
    proportional, integral = gains[:2]
    unexplained = np.diff(steers + terms @ gains).var()
    fits = unexplained < _MOST_UNEXPLAINED * np.diff(steers).var()
    if not (fits and proportional > 0 and integral > 0):
        return np.nan
    return float(proportional / (2 * np.sqrt(integral)))


# The free clock's likelihood


def _wrong_size(
    scores: dict[float, float], of_offset: np.ndarray, of_servo: np.ndarray, count: int
) -> str | None:
    """Say which way the scale is off, if another does far better on `count` readings."""
    best = max(scores.values())
    if best - scores[1] < _EVIDENCE:
        return None
    # Of the factors that do as well as the best, take the one that asks for the least change.
    as_good = [abs(g) for g in _FACTORS if scores[g] > best - _AS_GOOD]
    factor = min(as_good, key=lambda g: abs(np.log(g)))
    # A larger factor also hides whatever the model lacks, so the imprint itself must show.
    if factor > 1 and _dip(of_offset - of_servo) > _DIP:
        return "is too small, as the rebuilt clock keeps the servo's imprint"
    # A servo that knows more than it logs, such as the temperature, makes the steered clock
    # easier to predict than the free one. So a slight preference for no correction is no proof.
    is_gross = best - scores[1] > _GROSS * count
    if factor < 1 and (is_gross or best - _log_likelihood(of_offset) > _EVIDENCE):
        return "is too large, as the offset does not follow the corrections"
    return None


def _transform(phase: Array, present: np.ndarray) -> np.ndarray:
    """Return a phase's Fourier transform, less its mean rate. Straight lines bridge its gaps."""
    epochs = np.arange(present[0], present[-1] + 1)
    changes = np.diff(np.interp(epochs, present, phase[present]))  # these leak less than the phase
    count = len(changes)
    transform = np.fft.rfft((changes - changes.mean()) * np.hanning(count))[_SPOILT:]
    return transform / (2 * np.sin(np.pi * np.fft.rfftfreq(count)[_SPOILT:]))


def _dip(transform: np.ndarray) -> float:
    """Return the log-likelihood ratio by which some low octave lies below the median level."""
    power = np.abs(transform) ** 2 + np.finfo(float).tiny
    level = np.median(power) / np.log(2)  # the mean of an exponential variable with that median
    edges = 2 ** np.arange(int(np.log2(len(power))))
    octaves = np.split(power, edges)[:-1]
    ratios = np.array([octave.mean() / level for octave in octaves])
    counts = np.array([len(octave) for octave in octaves])
    return float(np.max(counts * (ratios - 1 - np.log(ratios)), where=ratios < _DEEP, initial=0))


def _log_likelihood(transform: np.ndarray) -> float:
    """Return Whittle's log-likelihood under the best falling spectrum, less a penalty."""
    power = np.abs(transform) ** 2 + np.finfo(float).tiny
    # A cycle, such as a receiver's sawtooth, is no part of the model and must not decide.
    power = np.minimum(power, _LINE_HEIGHT * median_filter(power, _LINE_WIDTH, mode="nearest"))
    fit = isotonic_regression(power, increasing=False)
    # The frequencies left out would count at least as much as the lowest that is kept.
    # The likelihood's other term, the sum of power / spectrum, is the same for every such fit.
    log_likelihood = -np.log(fit.x).sum() - _SPOILT * np.log(fit.x[0])
    levels = len(fit.weights)
    return float(log_likelihood - levels)  # Akaike's penalty: a steep spectrum is fitted with more
