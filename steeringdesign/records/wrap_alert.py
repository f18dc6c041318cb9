"""Recognising phase that a counter has wrapped, when the user has not said so."""

import numpy as np

from ..units import Array, format_offset
from .account import Account
from .elapsed import sample_of_steps

_BLOCK = 1 << 15  # readings that stay in the cache while they are searched
_ROUND_RANGES = np.array([1, 2, 2.5, 4, 5, 8, 10])


def alert_if_wrapped(phase: Array, account: Account) -> None:
    """Tell the user if evenly spaced phase seems to wrap.

    It is no error, because a clock that is reset whenever it reaches a limit looks the same.
    """
    if size := _likely_range(phase):
        account.alert(
            f"the values seem to wrap, as they jump across their whole range of "
            f"{format_offset(size)}. If that is the counter's doing: give wrap={size:.6g}"
        )


def _likely_range(phase: Array) -> float | None:
    """Return the range at which the phase seems to wrap, if it does."""
    sample = sample_of_steps(phase)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 8:
        return None
    low, high = np.fmin.reduce(phase), np.fmax.reduce(phase)
    span = high - low
    usual = float(np.quantile(sample, 0.5, method="lower"))
    calm = np.abs(sample - usual)
    calm = calm[calm <= span / 2]
    slack = 3 * np.quantile(calm, 0.95) + 1e-12 * span  # about six standard deviations
    if slack >= 0.3 * span:
        return None

    jumps = _large_changes(phase, usual, span / 2)
    if not len(jumps):
        return None
    size = float(np.median(jumps))
    if span > size + slack or np.mean(np.abs(jumps - size) <= slack) < 0.8:
        return None
    choices = _ROUND_RANGES * 10.0 ** np.floor(np.log10(size))
    nearest = float(choices[np.abs(choices - size).argmin()])
    is_round = abs(nearest - size) <= slack
    size = nearest if is_round else size

    # Noise carries the readings about a true step or outlier further apart than its size.
    confined = span < size - 8 * np.spacing(max(abs(low), abs(high)))
    aligned = any(start <= low and high <= start + size for start in (0, -size / 2, -size))
    if confined and ((is_round and aligned) or len(jumps) >= 6):
        return size
    return size if len(jumps) >= 3 and _is_sawtooth(phase, low, high) else None


def _is_sawtooth(phase: Array, low: float, high: float) -> bool:
    """Tell whether the phase runs through the middle of its span, as steps do not."""
    in_middle = np.abs(phase - (low + high) / 2) < (high - low) / 4
    return bool(np.mean(in_middle) > 0.2 * np.mean(~np.isnan(phase)))


def _large_changes(phase: Array, usual: float, least: float) -> Array:
    """Return the sizes of the changes that differ from the usual one by more than `least`."""
    found = [np.empty(0)]
    for start in range(0, len(phase), _BLOCK):
        block = phase[start : start + _BLOCK + 1]
        if np.ptp(block) + abs(usual) <= least:
            continue
        sizes = np.abs(np.diff(block) - usual)
        found.append(sizes[sizes > least])
    return np.concatenate(found)
