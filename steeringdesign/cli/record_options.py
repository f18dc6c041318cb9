"""Read the record, and the part of it, that the flags ask for.

The library's messages about a record name its arguments. They are reworded here to name flags.
"""

import argparse
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..advice.clock_model import DATA_SHEET, free_record
from ..records import Record, read_record
from ..records.gaps import usual_stride
from .loop_options import given
from .parser import flag

_READER = (
    "quantity",
    "unit",
    "interval",
    "nominal",
    "column",
    "time_format",
    "day_first",
    "decimal",
    "flip_sign",
    "zero_is_gap",
    "select",
    "wrap",
    "time_zone",
    "correction_column",
    "correction_scale",
)
_CHOICES = ("first_mjd", "last_mjd", "steer_every")
_SWITCHES = ("flip_sign", "average", "clean", "longest_clean", "flicker")  # False unless given
# What the library's advice tells the user to give, and the flags that give it.
_FLAGS = {
    rf"{DATA_SHEET}\b": "give --white-fm, --flicker-fm, --random-walk-fm or --allan",
    r"\bmax_hump=None": "--max-hump none",
    r"take its corrections out with record.unsteered\(corrections\)": "give --correction-column",
    r"set acquisition=True on the loop": "give --acquisition",
    r"\bmax_hump=": "--max-hump ",
    r"\bmax_hump\b": "--max-hump",
}


def uses_record(options: argparse.Namespace) -> bool:
    """Tell whether any flag that needs a record was given."""
    with_values = {*_READER, *_CHOICES} - {"interval", *_SWITCHES}
    return bool(given(options, *with_values)) or any(vars(options)[name] for name in _SWITCHES)


def load(options: argparse.Namespace) -> Record:
    """Read the files, take the free clock of a servo's log, and keep what the flags choose."""
    record = _chosen(free_record(_read(options)), options, options.longest_clean)
    return resampled(record.cleaned() if options.clean else record, options)


def load_as_logged(options: argparse.Namespace) -> Record:
    """Read the files and keep the dates chosen, with any steering and faults left in."""
    return _chosen(_read(options), options, longest_clean=False)


def resampled(record: Record, options: argparse.Namespace) -> Record:
    """Apply any --steer-every."""
    if options.steer_every is None:
        return record
    return record.resample(options.steer_every, average=options.average)


def _chosen(record: Record, options: argparse.Namespace, longest_clean: bool) -> Record:
    has_dates = bool(given(options, "first_mjd", "last_mjd"))
    if has_dates:
        if record.start_mjd is None:
            raise ValueError("--from and --to need a file with dates: leave them out")
        record = record.between(options.first_mjd, options.last_mjd)
    if longest_clean:
        record = record.longest_clean_span()
    is_part = longest_clean or has_dates
    if is_part and not given(options, "interval", "steer_every"):
        record = _at_its_own_spacing(record)
    return record


def _read(options: argparse.Namespace) -> Record:
    """Read the files. Errors and warnings name the flags that would mend them."""
    if options.average and options.steer_every is None:
        raise ValueError("--average needs --steer-every, the interval to average over")
    with naming_flags(_with_reader_flags), warnings.catch_warnings(record=True) as caught:
        record = read_record(options.files, **given(options, *_READER))
    for warning in caught:
        warnings.warn(_with_reader_flags(str(warning.message)), warning.category, stacklevel=1)
    return record


def _at_its_own_spacing(record: Record) -> Record:
    """Thin a part that was logged less often than the rest of its file."""
    stride = usual_stride(record.phase)
    return record if stride == 1 else record.resample(stride * record.interval)


# Flags in messages


def with_flags(message: str) -> str:
    """Put flags in place of the arguments that a message about tuning names."""
    for argument, its_flag in _FLAGS.items():
        message = re.sub(argument, its_flag, message)
    return message


def _with_reader_flags(message: str) -> str:
    """Append the flag of each argument that a message names in its remedy."""
    remedy = re.search(r"[:;,.] (give|check|leave).*", message, re.DOTALL)
    if remedy is None:
        return message
    flags = [flag(name) for name in _READER if re.search(rf"\b{name}\b", remedy[0])]
    return f"{message} [{', '.join(flags)}]" if flags else message


@contextmanager
def naming_flags(reword: Callable[[str], str] = with_flags) -> Iterator[None]:
    """Within this, errors are reworded."""
    try:
        yield
    except ValueError as error:
        raise ValueError(reword(str(error))) from None
