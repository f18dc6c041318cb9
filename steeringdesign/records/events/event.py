"""One event, and the table of a record's events."""

from typing import NamedTuple

import pandas as pd

from ...units import DAY


class Event(NamedTuple):
    """Something that happened from the index `first` to `last`; see `Record.events`."""

    kind: str
    first: int
    last: int
    size: float


def tabulate(events: list[Event], interval: float, start_mjd: float | None) -> pd.DataFrame:
    """Put events in order in a table, with dates if there are any."""
    table = pd.DataFrame(events, columns=list(Event._fields))
    table = table.astype({"first": int, "last": int, "size": float})
    if start_mjd is not None:
        table["mjd"] = start_mjd + table["first"] * interval / DAY
    return table.sort_values("first", kind="stable", ignore_index=True)
