"""The time index of a pandas Series."""

import numpy as np
import pandas as pd

from ..units import Array
from .account import Account
from .epochs import in_order
from .fields import since_1970
from .grid import Grid, put_on_grid
from .notes import Places
from .tags import kind_of_tags

_SAMPLE = 400  # numbers that show whether an index holds dates


def tags_of_index(index: pd.Index) -> tuple[Array, str | None]:
    """Return an index as numbers, and their kind: "unix", "mjd", "s", or None if not times."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return since_1970(index if index.tz else index.tz_localize("UTC")), "unix"
    if isinstance(index, pd.TimedeltaIndex):
        return index.total_seconds().to_numpy(), "s"
    if pd.api.types.is_numeric_dtype(index):
        tags = index.to_numpy(float)
        return tags, kind_of_tags(tags[:_SAMPLE])
    return np.empty(0), None


def grid_of_series(
    index: pd.Index, values: Array, interval: float | None, notes: list[str]
) -> Grid | None:
    """Put values on the grid that their index gives, or return None if it only counts them."""
    if isinstance(index, pd.RangeIndex) and not kind_of_tags(index[:_SAMPLE].to_numpy(float)):
        return None
    tags, kind = tags_of_index(index)
    if kind is None and _rises_evenly(tags):
        return None
    if kind is None or np.isnan(tags).any():
        raise ValueError(
            "phase has an index that is not all times, MJDs or evenly spaced numbers: "
            "make it a DatetimeIndex, or pass the values alone with an interval"
        )
    account = Account(notes, Places("position"), rows=len(values))
    rows = in_order(tags, kind, values, np.arange(len(values)), account)
    grid = put_on_grid(rows, interval, account)
    account.warn("the Series", stacklevel=4)  # the caller of Record
    return grid


def _rises_evenly(numbers: Array) -> bool:
    return len(numbers) > 0 and np.allclose(np.diff(numbers, 2), 0) and numbers[-1] >= numbers[0]
