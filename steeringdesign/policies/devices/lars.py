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
_LEAST_SMOOTHING, _MOST_SMOOTHING = 1.0, 1024.0  # s


def _smoothing(filter_div: int, kp: float) -> float:
    return min(max(1 / (kp * filter_div), _LEAST_SMOOTHING), _MOST_SMOOTHING)


def _settings(gains: Gains, interval: float) -> Settings:
    time_const = max(round(1 / gains.kp), 1)
    filter_div = max(round(time_const / max(gains.smoothing, _LEAST_SMOOTHING)), 1)
    if gains.smoothing >= _MOST_SMOOTHING and time_const / min(_FILTER_DIVS) >= _MOST_SMOOTHING:
        filter_div = min(_FILTER_DIVS)  # the longest smoothing, by a value that it accepts
    return {"timeConst": time_const, "damping": tidy(4 * gains.damping**2), "filterDiv": filter_div}


def _gains(interval: float, *, timeConst: int, damping: float = 3.0, filterDiv: int = 2) -> Gains:  # noqa: N803
    kp = 1 / whole("timeConst", timeConst, 1)
    ki = kp**2 / positive("damping", damping)
    smoothing = _smoothing(whole("filterDiv", filterDiv, 1), kp)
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
    return [Range(kp, damping, partial(_smoothing, divisor)) for divisor in _FILTER_DIVS]


def _nearby(gains: Gains, interval: float) -> list[Settings]:
    times, dampings = around(1 / gains.kp, 1), around(4 * gains.damping**2, 0.01)
    divisor = min(_FILTER_DIVS, key=lambda one: abs(_smoothing(one, gains.kp) - gains.smoothing))
    return [
        {"timeConst": int(time), "damping": damping, "filterDiv": divisor}
        for time, damping in product(times, dampings)
        if min(_TIME_CONST) <= time <= max(_TIME_CONST)
        and min(_DAMPING) <= damping <= max(_DAMPING)
    ]


def _lines(settings: Settings) -> list[str]:
    hundredths = round(100 * settings["damping"])
    return [f"t{settings['timeConst']}", f"a{hundredths}", f"p{settings['filterDiv']}"]


DEVICE = Device(
    name="lars",
    settings=_settings,
    gains=_gains,
    ranges=_ranges,
    nearby=_nearby,
    lines=_lines,
    interval=1.0,
    caution="The law was read from the GPSDO's source, and not checked on a unit. It holds once "
    "the unit is locked, and only if its gain is set to match its oscillator.",
)
