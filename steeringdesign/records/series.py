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


def grid_of_series(
    index: pd.Index, values: Array, interval: float | None, notes: list[str]
) -> Grid | None:
    """Put values on the grid that their index gives, or return None if it only counts them."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        tags, kind = since_1970(index if index.tz else index.tz_localize("UTC")), "unix"
    elif isinstance(index, pd.TimedeltaIndex):
        tags, kind = index.total_seconds().to_numpy(), "s"
    elif isinstance(index, pd.RangeIndex) and not kind_of_tags(index[:400].to_numpy(float)):
        return None
    elif pd.api.types.is_numeric_dtype(index):
        tags = index.to_numpy(float)
        kind = kind_of_tags(tags[:400]) or ""
        if not kind and np.allclose(np.diff(tags, 2), 0) and tags[-1] >= tags[0]:
            return None
    else:
        tags, kind = np.empty(0), ""
    if not kind or np.isnan(tags).any():
        raise ValueError(
            "phase has an index that is not all times, MJDs or evenly spaced numbers: "
            "make it a DatetimeIndex, or pass the values alone with an interval"
        )
    account = Account(notes, Places("position"), rows=len(values))
    rows = in_order(tags, kind, values, np.arange(len(values)), account)
    grid = put_on_grid(rows, interval, account)
    account.warn("the Series", stacklevel=4)  # the caller of Record
    return grid
