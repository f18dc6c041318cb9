"""The flags of `advise` and `tune` that concern only a PI: its limits, and its sync interval."""

import argparse
import re

from ..tuning.response_limits import ResponseLimits, checked_limits
from . import record_options

_FLAGS = {
    r"\bbandwidth=\((\S+), (\S+?)\)": r"--bandwidth \1,\2",
    r"\b(of) bandwidth\b": r"\1 --bandwidth",
    r"\bmax_peaking=": "--max-peaking ",
    r"\bmax_peaking\b": "--max-peaking",
    r"\bsync_interval=": "--sync-interval ",
    r"\bsync_interval\b": "--sync-interval",
    r'\bdevice="linuxptp"': "--device linuxptp",
}


def limits(options: argparse.Namespace, families: list[str]) -> ResponseLimits:
    """Check the limits, and that the families named, if any, are the PI alone."""
    with record_options.naming_flags(with_flags):
        found = checked_limits(options.bandwidth, options.max_peaking)
    if found and set(families) - {"PI"}:
        raise ValueError("--bandwidth and --max-peaking limit a PI: leave out --family, or them")
    return found


def with_flags(message: str) -> str:
    """Put flags in place of the arguments that a message names."""
    for argument, its_flag in _FLAGS.items():
        message = re.sub(argument, its_flag, message)
    return record_options.with_flags(message)
