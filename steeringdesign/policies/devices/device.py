"""What the package knows of a device."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...units import significant

Settings = dict[str, float]


class Gains(NamedTuple):
    """A PI's kp in 1/s, ki in 1/s², and smoothing in s."""

    kp: float
    ki: float
    smoothing: float = 0.0

    @classmethod
    def natural(cls, natural_time: float, damping: float, smoothing: float = 0.0) -> "Gains":
        """Return the gains for a natural time τₙ in s and a damping ratio ζ."""
        return cls(2 * damping / natural_time, natural_time**-2, smoothing)

    @property
    def natural_time(self) -> float:
        """τₙ, s."""
        return 1 / math.sqrt(self.ki)

    @property
    def damping(self) -> float:
        """ζ."""
        return self.kp * self.natural_time / 2


class Range(NamedTuple):
    """Gains that a search may try: the least and most kp in 1/s, and the least and most ζ.

    `smoothing` gives the smoothing in s that goes with a kp. None lets the search choose it.
    """

    kp: tuple[float, float]
    damping: tuple[float, float]
    smoothing: Callable[[float], float] | None


def no_smoothing(kp: float) -> float:
    """Return 0."""
    return 0.0


def no_wait(gains: Gains, interval: float) -> float:
    """Return 0."""
    return 0.0


def usual_range(interval: float) -> Range:
    """Return all sensible gains. More damping would gain nothing, and never learn the frequency."""
    return Range((1e-8 / interval, 1.5 / interval), (0.1, 50.0), no_smoothing)


@dataclass(frozen=True)
class Device:
    """A device's conversions. Each function's last plain argument is the interval, s.

    `settings` gives the nearest settings to some gains, and raises if they are far beyond the
    device. `gains` takes the settings as keywords. A search covers the `ranges`, and then tries
    the settings `nearby`. `lines` are what to paste. `caution` says how well the law is known.
    `wait` is the time in s for which it only watches, before it first steers with some gains.
    """

    name: str
    settings: Callable[[Gains, float], Settings]
    gains: Callable[..., Gains]
    ranges: Callable[[float], list[Range]]
    nearby: Callable[[Gains, float], list[Settings]]
    lines: Callable[[Settings], list[str]]
    caution: str
    interval: float | None = None  # between its readings, if that is fixed
    wait: Callable[[Gains, float], float] = no_wait
    paste_into: str | None = None  # where the lines go, if its name does not say


def around(value: float, step: float) -> list[float]:
    """List the two multiples of a step on each side of a value."""
    below = math.floor(value / step)
    return [tidy(count * step) for count in range(below - 1, below + 3)]


def around_in_digits(value: float) -> list[float]:
    """List the two numbers of four significant digits on each side of a value."""
    return around(value, 10.0 ** (math.floor(math.log10(value)) - 3))


def tidy(value: float) -> float:
    """Drop the last few digits, which are rounding."""
    return significant(value, 14)


def refuse_smoothing(title: str, name: str, gains: Gains) -> None:
    """Refuse smoothing for a device that has none. To drop it would change the loop."""
    if gains.smoothing:
        raise ValueError(
            f"{title} takes no smoothing, and this servo has {gains.smoothing:.4g} s: "
            f'use tune(loop, PIServo, device="{name}", ...)'
        )
