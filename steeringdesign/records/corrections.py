"""The frequency corrections that a user supplies for a record."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import finite
from ..metrics.allan import as_series
from ..units import DAY, Array
from .tags import SAME_EPOCH, UNIX_EPOCH, kind_of_tags

_LARGEST = 0.1  # no clock is pulled further; such numbers are in ppb, ppm or Hz


def timed_corrections(
    corrections: ArrayLike, epochs: int, interval: float, start_mjd: float | None
) -> tuple[Array, Array]:
    """Return when each correction starts, in intervals from the first epoch, and its value."""
    if np.isscalar(corrections):
        corrections = np.full(epochs, finite("corrections", corrections))
    values = as_series("corrections", corrections)
    if (largest := np.nanmax(np.abs(values))) >= _LARGEST:
        raise ValueError(
            f"corrections must be fractional frequencies, but reach {largest:g}: "
            "multiply ppb by 1e-9, and divide Hz by the nominal frequency"
        )
    is_series = isinstance(corrections, pd.Series)
    seconds = _since_start(corrections.index, start_mjd) if is_series else None  # type: ignore[union-attr]
    if seconds is None:
        if len(values) not in (epochs, epochs - 1):
            raise ValueError(
                f"corrections has {len(values)} values and the record {epochs} epochs: give one "
                "for each epoch, gaps included, or a Series indexed by time or MJD"
            )
        return np.arange(len(values), dtype=float), values

    if not np.isfinite(seconds).all():
        raise ValueError("corrections has a missing time in its index: drop that row")
    order = np.argsort(seconds, kind="stable")
    starts = seconds[order] / interval
    nearest = np.rint(starts)
    starts = np.where(np.abs(starts - nearest) < SAME_EPOCH, nearest, starts)
    if starts[0] >= 1:
        raise ValueError(
            f"corrections begins {starts[0] * interval:g} s after the record: add the one in "
            "force at its first epoch (0 if none was), or shorten the record with between"
        )
    if starts[-1] < 0 and len(starts) > 1:
        raise ValueError(
            f"corrections ends {-starts[-1] * interval:g} s before the record begins: check its "
            "index, or give one number if the correction never changed"
        )
    return starts, values[order]


def _since_start(index: pd.Index, start_mjd: float | None) -> Array | None:
    """Return an index's times in s from the first epoch, or None if it only counts rows."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.TimedeltaIndex):
        return index.total_seconds().to_numpy()
    if isinstance(index, pd.DatetimeIndex):
        dates = index if index.tz else index.tz_localize("UTC")
        tags, kind = (dates - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy(), "unix"
    elif pd.api.types.is_numeric_dtype(index):
        tags = index.to_numpy(float)
        kind = kind_of_tags(tags[:400]) or ""
    else:
        kind = ""
    if not kind:
        return None
    if start_mjd is None:
        raise ValueError(
            "corrections is indexed by date, but the record has no dates: "
            "give Record a start_mjd, or pass one value for each epoch"
        )
    return (tags - start_mjd) * DAY if kind == "mjd" else tags - (start_mjd - UNIX_EPOCH) * DAY
