"""A steered clock's logged corrections, and what is said where a free clock is needed."""

import warnings

import pandas as pd

from .daemon import WRITE_PHASE_MODE
from .record import Record


def warn_if_steered(record: Record, consequence: str) -> None:
    """Warn the caller of a function that needs a free clock."""
    if record.steered:
        message = f"the record is of a steered clock, so {consequence}: {unsteering(record)}"
        warnings.warn(message, stacklevel=3)


def has_corrections(record: Record) -> bool:
    """Tell whether `record.unsteered()` can rebuild the free clock by itself."""
    return record._free is not None


def logged_corrections(record: Record) -> pd.Series | None:
    """Return the total fractional frequency that holds from each epoch, or None if not logged.

    There is a value for each epoch, the last included, indexed from 0. It is NaN where unknown,
    and the mean over an interval within which the correction changed, as after `resample`.
    """
    return None if record._free is None else pd.Series(record._free.corrections, copy=True)


def unsteering(record: Record) -> str:
    """Say how to get the free clock of a steered record."""
    if has_corrections(record):
        return "use record.unsteered(), which takes out the logged corrections"
    if record._daemon and record._daemon.writes_phase:
        return WRITE_PHASE_MODE
    return "record the clock while it runs free, or use record.unsteered(corrections) in Python"
