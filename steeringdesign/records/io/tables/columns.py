"""Which of a table's columns make up its time tags, and which holds the readings.

`find_time` and `find_value` judge by the headings if there are any, and otherwise by the numbers.
Where that leaves a doubt, the error asks the user.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....units import DAY, Array, seconds_in
from ...grid.time_tags import LIKELY_MJDS, in_unix_seconds, kind_of_tags, runs_one_way, unix_unit
from .dates import clock_seconds, read_dates, seconds_of_hhmmss
from .headings import (
    CHANNEL_WORDS,
    FREQUENCY_WORDS,
    PHASE_WORDS,
    SECONDS_OF_DAY,
    ZONE_WORDS,
    Sample,
    has_scale,
    heading_fraction,
    heading_unit,
    names_time,
    quantity_by_unit,
)

# The time tags
_LAST_SERIAL = 50_000  # 1995 as an MJD, and 2036 as a spreadsheet's count of days
_MINUTES_A_DAY = 1440

# The readings
_SIDE_WORDS = re.compile(
    r"uncert|sigma|std|rms|temp|humid|co2|press|count(?!er)|flag|^(u[ab]?|err)\b|mjd|unix"
    r"|quanti[sz]|\bq_?err|sawtooth|jitter|^(index|sample|seq\w*|no\.?|n|counter)$",
    re.I,
)
_CLEAR_WORDS = re.compile(r"offset|phase|\bti[ec]\b|time[ _](error|diff)|freq|fractional", re.I)
_HIGHEST_CHANNEL = 64
_LOWEST_ZONE = -12  # h


@dataclass(frozen=True)
class Time:
    """The `columns` of a tag, and its `kind`: "mjd", "unix", "date", "count", "none" or a unit.

    If the tag is only a day, the column `of_day` adds the time of day. Its `of_day_unit` is a
    unit of time, "hhmmss" or "hh:mm:ss". Unix time that is not in s has a `unix_unit`.
    """

    columns: tuple[int, ...]
    kind: str
    of_day: int | None = None
    of_day_unit: str = "s"
    unix_unit: str | None = None

    @property
    def used(self) -> tuple[int, ...]:
        """Every column that has a part in the tag."""
        return self.columns if self.of_day is None else (*self.columns, self.of_day)


def find_time(sample: Sample, chosen: int | None, time_format: str | None) -> Time:
    """Find the time tags, which are not in the `chosen` column of values."""
    if time_format == "none":
        return Time((), "none")
    if in_two_parts := _day_and_time(sample, chosen, time_format):
        return in_two_parts
    numbers = sample.numbers
    dated = re.search("dc*", sample.shape)  # a date, with any time of day and zone
    free = [i for i in numbers if i != chosen] if len(numbers) > 1 else []
    named = [i for i in free if names_time(sample.heading(i)) and runs_one_way(numbers[i])]
    absolute = [i for i in named or free if kind_of_tags(numbers[i])]  # MJDs or Unix times
    if dated and time_format in (None, "date"):
        # An MJD or Unix time in front is preferred, unless it is too coarse to tell rows apart.
        earlier = numbers[absolute[0]] if absolute and absolute[0] < dated.start() else None
        if earlier is None or (np.all(earlier % 1 == 0) and not np.diff(earlier).all()):
            return Time(_with_zone(sample, tuple(range(*dated.span()))), "date")
    if time_format:
        if not free or time_format == "date":
            raise ValueError(f"time_format={time_format!r} was given, but no column has such tags")
        if time_format == "unix" and not absolute:
            for i in named or free:
                if unit := unix_unit(numbers[i], certain=True):
                    return Time((i,), "unix", unix_unit=unit)
        return Time(((absolute or named or free)[0],), time_format)
    for i in named:
        if kind := _kind_by_heading(sample.heading(i), numbers[i]):
            unit = unix_unit(numbers[i])
            if unit and seconds_in(unit) == seconds_in(kind):
                return Time((i,), "unix", unix_unit=unit)
            return Time((i,), kind)
    if absolute:
        return Time((absolute[0],), str(kind_of_tags(numbers[absolute[0]])))
    if "c" in sample.shape:
        raise ValueError('its time tags have no date: give time_format="none" and the interval')
    if named:
        first = named[0]
    elif free and free[0] == min(numbers) and runs_one_way(numbers[free[0]]):
        first = free[0]
    else:
        return Time((), "none")
    if unit := unix_unit(numbers[first]):
        return Time((first,), "unix", unix_unit=unit)
    steps = np.abs(np.diff(numbers[first]))
    if np.all(numbers[first] % 1 == 0) and steps.any() and np.median(steps[steps > 0]) == 1:
        return Time((first,), "count")
    raise ValueError(
        f"column {first} looks like time, but {numbers[first][0]:g} is no MJD or Unix time: "
        'give its unit as time_format, such as "s", or "none" to ignore it'
    )


def _kind_by_heading(heading: str, tags: Array) -> str | None:
    """Return the kind of tags that a heading states, or None if their size is to tell."""
    unit = heading_unit(heading)
    kind = kind_of_tags(tags)
    if "mjd" in heading.lower():
        return "mjd"
    if kind == "mjd" and not unit and np.median(tags) < _LAST_SERIAL:
        raise ValueError(
            f"{tags[0]:.10g} under {heading!r} could be an MJD or a spreadsheet's "
            'date: give time_format="mjd" or "spreadsheet"'
        )
    if unit is None or unit == "hz" or has_scale(heading):
        return None
    is_unix = kind == "unix" and seconds_in(unit) == 1
    is_mjd = kind == "mjd" and seconds_in(unit) == DAY
    return None if is_unix or is_mjd else unit


def _with_zone(sample: Sample, columns: tuple[int, ...]) -> tuple[int, ...]:
    """Add a column that is headed as the dates' zone."""
    timed = any(":" in text for i in columns for text in sample.texts[i])
    zones = [i for i in sample.texts if i not in columns and ZONE_WORDS.search(sample.heading(i))]
    return (*columns, zones[0]) if timed and zones else columns


def _day_and_time(sample: Sample, chosen: int | None, time_format: str | None) -> Time | None:
    """Find a whole MJD or a bare date that has its time of day in another column."""
    for day, kind in enumerate(sample.shape):
        if kind == "d":
            if ":" in "".join(sample.texts[day]) or sample.shape[day + 1 : day + 2] == "c":
                return None
            codes, _ = pd.factorize(np.array(sample.texts[day]))
            days, tags = codes.astype(float), "date"
        elif day in sample.numbers and day != chosen and _is_whole_mjd(sample, day):
            days, tags = sample.numbers[day], "mjd"
        else:
            continue
        if time_format not in (None, tags):
            return None
        if sample.shape[day + 1 : day + 2] == "c" and clock_seconds(sample.texts[day + 1][0]) >= 0:
            return Time((day,), tags, day + 1, "hh:mm:ss")
        for column in sample.numbers:
            if column not in (day, chosen) and _is_time_of_day(sample, day, days, column, chosen):
                return Time((day,), tags, column, _unit_of_day(sample, column))
        return None
    return None


def _is_whole_mjd(sample: Sample, column: int) -> bool:
    days, heading = sample.numbers[column], sample.heading(column)
    first, last = LIKELY_MJDS
    likely = first < np.median(days) < last and np.all(days % 1 == 0)
    steady = runs_one_way(days) or not np.diff(days).any()
    return bool(likely and steady and (not heading or names_time(heading)))


def _is_time_of_day(sample: Sample, day: int, days: Array, column: int, chosen: int | None) -> bool:
    """Tell whether a column is the time of day of `days`, which are in the column `day`."""
    heading, values = sample.heading(column), sample.numbers[column]
    others = [i for i in sample.numbers if i not in (day, column)]
    if SECONDS_OF_DAY.search(heading):
        return True
    unit = _unit_of_day(sample, column)
    seconds = seconds_of_hhmmss(values) if unit == "hhmmss" else values * (seconds_in(unit) or 1)
    if not np.mean((seconds >= 0) & (seconds < DAY + 1)) > 0.95:
        return False
    timely = names_time(heading) or bool(re.fullmatch(r"(h|hours?|min|minutes?|s)", heading, re.I))
    if not (timely if heading else column == day + 1):
        return False
    same_day = np.diff(days) == 0
    steps = np.diff(seconds)
    if not same_day.any() or same_day.mean() < 0.3:
        return timely and any(PHASE_WORDS.search(sample.heading(i)) for i in others)
    within = steps[same_day & (steps != 0)]
    if not len(within) or abs(np.sign(within).mean()) < 0.9 or abs(np.median(within)) < 1e-3:
        return False
    if same_day.all():
        return True
    if seconds.max() <= _MINUTES_A_DAY:  # such as channel numbers
        return False
    over_midnight = DAY - np.abs(steps[~same_day])
    fills_the_day = np.median(over_midnight) <= 3 * np.abs(within).max()
    if fills_the_day or heading or chosen is not None or not others:
        return True
    raise sample.ask_for_column([column, *others])


def _unit_of_day(sample: Sample, column: int) -> str:
    """Tell seconds from hhmmss, by which of them gives the more even steps."""
    heading, values = sample.heading(column), sample.numbers[column]
    if re.search("hhmmss|sttime", heading, re.I):
        return "hhmmss"
    unit = heading_unit(heading)
    if unit and unit != "hz" and (seconds_in(unit) or DAY) < DAY:
        return unit
    as_clock = seconds_of_hhmmss(values)
    if np.isnan(as_clock).any():
        return "s"
    more_even = _distinct_steps(as_clock) < _distinct_steps(values)
    return "hhmmss" if values.max() > DAY + 1 or more_even else "s"


def _distinct_steps(seconds_of_day: Array) -> int:
    steps = np.diff(seconds_of_day) % DAY
    return len(np.unique(steps.round(3)))


# The column of readings


@dataclass(frozen=True)
class Choice:
    """The `column` of readings, the `constants` passed over for it, and a `note` of a guess."""

    column: int
    constants: tuple[int, ...] = ()
    note: str = ""


def chosen_column(column: int | str | None, sample: Sample, option: str = "column") -> int | None:
    """Return the column that the user means, by its number or its heading."""
    if column is None:
        return None
    matches = _headed(column, sample) if isinstance(column, str) else [column]
    if len(matches) != 1 or matches[0] not in sample.numbers:
        raise ValueError(
            f"{option}={column!r} does not pick one column of numbers: give one of "
            + sample.listing(sample.numbers)
        )
    return matches[0]


def _headed(name: str, sample: Sample) -> list[int]:
    """Return the columns with this heading or, failing that, with this heading and a unit."""
    name = name.strip().lower()
    headings = [heading.lower() for heading in sample.headings]
    if name not in headings:
        headings = [re.sub(r"\s*[(\[].*", "", heading) for heading in headings]
    return [i for i, heading in enumerate(headings) if heading == name]


def find_value(sample: Sample, time: Time, quantity: str | None) -> Choice:
    """Choose the column of readings, of any `quantity` asked for, or ask which is meant."""
    columns = [i for i in sample.numbers if i not in time.used]
    if not columns:
        raise ValueError("it has no measurements, only time tags")
    if len(columns) == 1:
        if not time.columns:
            _require_more_than_tags(sample, columns[0])
        return Choice(columns[0])
    if sample.headings:
        return _by_heading(sample, columns, quantity)
    if not time.columns:
        raise sample.ask_for_column(columns)
    return _by_position(sample, time, [i for i in columns if i > max(time.used)] or columns)


def _require_more_than_tags(sample: Sample, column: int) -> None:
    """Refuse a table that has other headings, but numbers only under that of the time tags."""
    # Over rows with no delimiter, the whole line of headings passes for one.
    heading, *rest = re.split(r"[\t,;|]", sample.heading(column))
    # What follows a comma may be a mere unit, as in "time interval, ns".
    others = [name for name in rest if not seconds_in(name.strip(" ()[]"))]
    has_others = len(sample.headings) > 1 or any(others)
    if has_others and names_time(heading) and kind_of_tags(sample.numbers[column]):
        raise ValueError(f"it has no measurements, only the time tags under {heading!r}")


def _by_heading(sample: Sample, columns: list[int], quantity: str | None) -> Choice:
    """Take the column that is named as a phase or a frequency, and that has a unit."""

    def matching(pattern: re.Pattern[str], among: list[int]) -> list[int]:
        return [i for i in among if pattern.search(sample.heading(i))]

    beside = (_SIDE_WORDS, CHANNEL_WORDS, ZONE_WORDS, SECONDS_OF_DAY)
    plain = [i for i in columns if not any(words.search(sample.heading(i)) for words in beside)]
    if quantity:
        plain = _of_quantity(sample, plain, quantity)
    in_parts = [i for i in plain if heading_fraction(sample.heading(i))]  # ppm or ppb
    with_unit = [i for i in plain if heading_unit(sample.heading(i))] or in_parts
    worded = sorted({*matching(PHASE_WORDS, plain), *matching(FREQUENCY_WORDS, plain)})
    best = [i for i in worded or plain if i in with_unit] or worded or plain or columns
    rivals = [i for i in with_unit if i not in best and not names_time(sample.heading(i))]
    # A mere "error" or "difference" may be of anything, so it does not outrank an earlier column.
    if len(best) > 1 or (rivals and rivals[0] < best[0] and not matching(_CLEAR_WORDS, best)):
        raise sample.ask_for_column(sorted(best + rivals))
    if rivals and best[0] in in_parts:  # an "offset (ppb)" does not outrank a "pulse (ns)"
        raise sample.ask_for_column(sorted(best + rivals))
    return Choice(best[0], note=_others(sample, rivals))


def _of_quantity(sample: Sample, columns: list[int], quantity: str) -> list[int]:
    """Pass over the columns that are headed as the other quantity, if one is headed as this."""
    stated = {i: _stated_quantity(sample.heading(i), quantity) for i in columns}
    if quantity in stated.values():
        return [i for i in columns if stated[i] in (quantity, None)]
    # Either a heading's unit is wrong, or the readings are in a column that names none.
    has_other_unit = any(stated[i] and quantity_by_unit(sample.heading(i)) for i in columns)
    if has_other_unit and len(columns) > 1:
        raise sample.ask_for_column(columns)
    return columns


def _stated_quantity(heading: str, asked: str) -> str | None:
    """Return the quantity that a heading names, by its unit or else by its words."""
    quantity = quantity_by_unit(heading)
    if quantity == "phase" and names_time(heading) and "interval" not in heading.lower():
        return None  # such as "elapsed (s)"
    if quantity:
        return quantity
    if FREQUENCY_WORDS.search(heading):
        return "frequency"
    # An "offset" or an "error" may be of frequency too.
    return "phase" if asked == "phase" and PHASE_WORDS.search(heading) else None


def _by_position(sample: Sample, time: Time, columns: list[int]) -> Choice:
    """Take the first number after the tag, unless it is plainly no reading."""
    if len(columns) == 1:
        return Choice(columns[0])
    if columns[0] < max(time.used):
        raise sample.ask_for_column(columns)
    steps = np.diff(_seconds(sample, time))
    roles = {i: _role(sample.numbers[i], steps) for i in columns}
    likely = [i for i in columns if roles[i] in ("reading", "doubtful")]
    if roles[columns[0]] == "reading":
        return Choice(columns[0], note=_others(sample, likely[1:]))
    if len(likely) != 1 or roles[likely[0]] == "doubtful":
        raise sample.ask_for_column(likely if len(likely) > 1 else columns)
    passed = [i for i in columns if i < likely[0]]
    reasons = ", ".join(f"column {i} as {roles[i]}" for i in passed)
    constants = tuple(i for i in passed if roles[i] == "a constant")
    return Choice(likely[0], constants, f"Passed over {reasons} (see column).")


def _seconds(sample: Sample, time: Time) -> Array:
    """Return the sample's tags, in s where their unit is known."""
    if time.kind == "date":
        parts = zip(*(sample.texts[i] for i in time.columns), strict=True)
        dates = [" ".join(fields) for fields in parts]
        seconds = read_dates(dates, day_first=True, every_zone=False).seconds
    elif time.unix_unit:
        seconds = in_unix_seconds(sample.numbers[time.columns[0]], time.unix_unit)
    else:
        seconds = sample.numbers[time.columns[0]] * (DAY if time.kind == "mjd" else 1)
    if time.of_day is None:
        return seconds
    if time.of_day in sample.numbers:
        return seconds + sample.numbers[time.of_day]
    return seconds + [clock_seconds(text) for text in sample.texts[time.of_day]]


def _role(values: Array, tag_steps: Array) -> str:
    """Say what a column without a heading seems to be."""
    if len(values) < 4 or not np.isfinite(values).all():
        return "reading"
    steps = np.diff(values)
    whole = np.all(values % 1 == 0)
    if not steps.any():
        return "a constant"
    moving = tag_steps != 0
    for unit in (1e-9, 1e-6, 1e-3, 1, 60, 3600, DAY):
        in_step = np.isclose(steps[moving] * unit, tag_steps[moving], rtol=0.01)
        if moving.any() and in_step.mean() > 0.8:
            return "another time tag" if kind_of_tags(values) or not whole else "a counter"
    if whole and np.mean(steps[steps != 0] == 1) > 0.9 and len(set(values)) > _HIGHEST_CHANNEL:
        return "a counter"
    if whole and np.all(np.abs(steps) == 1) and abs(steps.sum()) == len(steps):
        return "a counter"
    few = whole and values.min() >= _LOWEST_ZONE and values.max() <= _HIGHEST_CHANNEL
    if few and values.min() >= 0 and _takes_turns(values, moving):
        return "a channel number"
    steady = few and (values.min() >= 0 or np.mean(steps == 0) > 0.9)  # a count, flag or zone
    even = whole and np.mean(steps == np.median(steps)) > 0.9
    near_hour = np.abs(values - 3600 * np.round(np.median(values) / 3600)).max() < 60
    daily_time = near_hour and 3000 < values[0] < DAY and np.median(np.abs(tag_steps)) >= DAY
    return "doubtful" if steady or even or daily_time else "reading"


def _takes_turns(values: Array, moving: np.ndarray) -> bool:
    """Tell whether numbers come round in a fixed order, or differ wherever a tag repeats."""
    period = len(set(values))
    if 2 * period <= len(values) and np.mean(values[period:] == values[:-period]) > 0.9:
        return bool(np.mean(np.diff(values) != 0) > 0.9)
    return bool(np.mean(~moving) > 0.2 and np.diff(values)[~moving].all())


def _others(sample: Sample, columns: list[int]) -> str:
    if not columns:
        return ""
    return f"Other columns could hold the readings (see column): {sample.listing(columns)}."
