"""Lars Walenius's Arduino GPSDO. Its `damping` is 4ζ²."""

import math
import warnings
from functools import partial
from itertools import product

from ..._checks import positive, whole
from .device import Device, Gains, Range, Settings, around, tidy

# What its serial commands accept. Other values need a change to the sketch.
_TIME_CONST = (4, 32_000)
_DAMPING = (0.5, 10.0)
_FILTER_DIVS = (2, 3, 4)
_LONGEST_FILTER = 1024  # readings
_INTERVAL = 1.0  # s


def _filter_length(time_const: int, filter_div: int) -> int:
    """Return n, where each reading moves the filter 1/n of the way."""
    return min(max(time_const // filter_div, 1), _LONGEST_FILTER)


def _smoothing(length: float) -> float:
    """Return the time constant in s of a filter that moves 1/length of the way at each reading."""
    return -_INTERVAL / math.log1p(-1 / length) if length > 1 else 0.0


def _length_of(smoothing: float) -> float:
    return -1 / math.expm1(-_INTERVAL / smoothing) if smoothing else 1.0


def _unrounded_smoothing(filter_div: int, kp: float) -> float:
    """Return the smoothing without the firmware's rounding, whose steps would stop a search."""
    return _smoothing(min(1 / (kp * filter_div), _LONGEST_FILTER))


def _settings(gains: Gains, interval: float) -> Settings:
    time_const = max(round(1 / gains.kp), 1)
    length = round(_length_of(gains.smoothing))
    just_below = max(time_const // length, 1)
    filter_div = min(
        (*_FILTER_DIVS, just_below, just_below + 1),  # a tie goes to one that it accepts
        key=lambda one: abs(_filter_length(time_const, one) - length),
    )
    return {"timeConst": time_const, "damping": tidy(4 * gains.damping**2), "filterDiv": filter_div}


def _gains(interval: float, *, timeConst: int, damping: float = 3.0, filterDiv: int = 2) -> Gains:  # noqa: N803
    time_const = whole("timeConst", timeConst, 1)
    kp = 1 / time_const
    ki = kp**2 / positive("damping", damping)
    smoothing = _smoothing(_filter_length(time_const, whole("filterDiv", filterDiv, 1)))
    for name, value, accepted in (
        ("timeConst", timeConst, _TIME_CONST),
        ("damping", damping, _DAMPING),
        ("filterDiv", filterDiv, _FILTER_DIVS),
    ):
        if not min(accepted) <= value <= max(accepted):
            warnings.warn(
                f"the GPSDO's commands take {name} from {min(accepted):g} to {max(accepted):g}, so "
                f"{value:g} can be set only by a change to its sketch",
                stacklevel=3,
            )
    return Gains(kp, ki, smoothing)


def _ranges(interval: float) -> list[Range]:
    kp = (1 / max(_TIME_CONST), 1 / min(_TIME_CONST))
    damping = (math.sqrt(min(_DAMPING)) / 2, math.sqrt(max(_DAMPING)) / 2)
    return [Range(kp, damping, partial(_unrounded_smoothing, divisor)) for divisor in _FILTER_DIVS]


def _nearby(gains: Gains, interval: float) -> list[Settings]:
    divisor = min(
        _FILTER_DIVS, key=lambda one: abs(_unrounded_smoothing(one, gains.kp) - gains.smoothing)
    )
    # At a multiple of the divisor the filter is as the search took it to be.
    below = divisor * math.floor(1 / gains.kp / divisor)
    times = sorted({*around(1 / gains.kp, 1), below, below + divisor})
    dampings = around(4 * gains.damping**2, 0.01)
    return [
        {"timeConst": int(time), "damping": damping, "filterDiv": divisor}
        for time, damping in product(times, dampings)
        if min(_TIME_CONST) <= time <= max(_TIME_CONST)
        and min(_DAMPING) <= damping <= max(_DAMPING)
    ]


def _lines(settings: Settings) -> list[str]:
    hundredths = round(100 * settings["damping"])
    keep = "s1"  # or they are lost at power-off
    return [f"t{settings['timeConst']}", f"a{hundredths}", f"p{settings['filterDiv']}", keep]


DEVICE = Device(
    name="lars",
    settings=_settings,
    gains=_gains,
    ranges=_ranges,
    nearby=_nearby,
    lines=_lines,
    interval=_INTERVAL,
    caution="The law was read from the GPSDO's source, and not checked on a unit. It holds once "
    "the unit is locked, and only if its gain is set to match its oscillator.",
)
