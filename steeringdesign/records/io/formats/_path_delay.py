"""The noise of ptp4l's path-delay filter, which its log shows.

ptp4l subtracts a moving median of the measured path delays from every offset. So the median's
error is in each offset, and stays until later delay requests replace it. A servo averages the
offsets' own noise away, but follows that slow error as if the clock had moved.
"""

import numpy as np

from ....units import NS, Array, format_offset
from ...grid.epochs import NORMAL_50

_MEMORY = 5  # changes of the delay; about half of the 10 requests in ptp4l's default median
_APART = 4 * _MEMORY  # changes, after which the filter holds only new requests
_FEWEST = 2 * _APART  # changes, to measure by
_MATTERS = 1.5  # times the offsets' averaged noise; it is near 1 with a request for each sync


def path_delay_cautions(offsets: Array, delays: Array) -> tuple[str, ...]:
    """Return a caution if the delays' noise outweighs that of the offsets. Both are in ns."""
    changes = np.count_nonzero(np.diff(delays))
    if changes < _FEWEST:
        return ()
    lines_a_change = len(delays) / changes
    lag = round(_APART * lines_a_change)
    # Differences leave out the delay's drift and steps, which are real.
    delay_noise = _robust_rms(delays[lag:] - delays[:-lag]) / np.sqrt(2)
    offset_noise = _robust_rms(np.diff(offsets, 2)) / np.sqrt(6)
    averaged = offset_noise / np.sqrt(_MEMORY * lines_a_change)
    if delay_noise <= _MATTERS * averaged:
        return ()
    return (
        f"The path delay's estimate changes slowly by {format_offset(delay_noise * NS)} rms, "
        "which is taken for the clock's noise, so the true offset may be larger by about that. "
        "The delay filter's median also leaves a bias that no log shows.",
    )


def _robust_rms(values: Array) -> float:
    return float(np.median(np.abs(values - np.median(values)))) / NORMAL_50
