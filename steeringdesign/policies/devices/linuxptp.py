"""The PI servo of linuxptp's ptp4l, phc2sys and ts2phc.

Its constants are pi_proportional_const = kp and pi_integral_const = ki × interval, both in 1/s.
Its logs are read by `records.io.formats.linuxptp`.
"""

import warnings
from dataclasses import replace
from itertools import product

from ..._checks import choice, finite, non_negative, positive
from .device import (
    Device,
    Gains,
    Range,
    Settings,
    around_in_digits,
    refuse_smoothing,
    tidy,
    usual_range,
)

_NAMES = ("pi_proportional_const", "pi_integral_const")

# As in its pi.c: the default scales of the two constants, and the wait before the start.
_HARDWARE_SCALES, _SOFTWARE_SCALES = (0.7, 0.3), (0.1, 0.001)
_WAIT_TIMES_CONST = 0.016  # the wait in s, times pi_integral_const
_LONGEST_WAIT = 1000.0  # s

_TIME_STAMPING = ("hardware", "software", "legacy", "onestep", "p2p1step")
_CHECKED = "The law was checked against linuxptp's own code."


def _caps(interval: float) -> Settings:
    """Return the constants to which linuxptp silently cuts any larger ones."""
    return dict(zip(_NAMES, (1 / interval, 2 / interval), strict=True))


def _beyond_caps(settings: Settings, interval: float) -> list[str]:
    return [
        f"{name} at {cap:g}, not {settings[name]:g}"
        for name, cap in _caps(interval).items()
        if settings[name] > cap * (1 + 1e-12)
    ]


def _settings(gains: Gains, interval: float) -> Settings:
    refuse_smoothing("linuxptp", "linuxptp", gains)
    settings = dict(zip(_NAMES, (tidy(gains.kp), tidy(gains.ki * interval)), strict=True))
    if beyond := _beyond_caps(settings, interval):
        raise ValueError(
            f"at an interval of {interval:g} s linuxptp would cap {' and '.join(beyond)}: "
            'use tune(loop, PIServo, device="linuxptp", ...)'
        )
    return settings


def _gains(
    interval: float,
    *,
    pi_proportional_const: float | None = 0.0,
    pi_integral_const: float | None = 0.0,
    pi_proportional_scale: float = 0.0,
    pi_integral_scale: float = 0.0,
    pi_proportional_exponent: float = -0.3,
    pi_integral_exponent: float = 0.4,
    pi_proportional_norm_max: float = 0.7,
    pi_integral_norm_max: float = 0.3,
    time_stamping: str = "hardware",
) -> Gains:
    """Choose as pi.c does: the two constants, or else the two scales, or else its own scales."""
    is_software = choice("time_stamping", time_stamping, _TIME_STAMPING) == "software"
    constants = _pair("const", pi_proportional_const, pi_integral_const)
    if constants:
        return _capped(dict(zip(_NAMES, constants, strict=True)), interval)

    scales = _pair("scale", pi_proportional_scale, pi_integral_scale)
    kp_scale, ki_scale = scales or (_SOFTWARE_SCALES if is_software else _HARDWARE_SCALES)
    proportional = min(
        kp_scale * interval ** finite("pi_proportional_exponent", pi_proportional_exponent),
        positive("pi_proportional_norm_max", pi_proportional_norm_max) / interval,
    )
    integral = min(
        ki_scale * interval ** finite("pi_integral_exponent", pi_integral_exponent),
        positive("pi_integral_norm_max", pi_integral_norm_max) / interval,
    )
    return Gains(proportional, integral / interval)


def _pair(kind: str, proportional: float | None, integral: float | None) -> list[float] | None:
    """Return two settings that count only together, or None unless both are set."""
    given = {f"pi_proportional_{kind}": proportional, f"pi_integral_{kind}": integral}
    values = [non_negative(name, 0 if value is None else value) for name, value in given.items()]
    if any(values) and not all(values):
        warnings.warn(f"linuxptp ignores {' and '.join(given)} unless both are set", stacklevel=4)
    return values if all(values) else None


def _capped(settings: Settings, interval: float) -> Gains:
    if beyond := _beyond_caps(settings, interval):
        capped = " and ".join(beyond)
        warnings.warn(f"linuxptp silently caps {capped}, so the cap is used here", stacklevel=4)
    proportional, integral = (min(settings[name], cap) for name, cap in _caps(interval).items())
    return Gains(proportional, integral / interval)


def _ranges(interval: float) -> list[Range]:
    usual = usual_range(interval)
    least_kp, _ = usual.kp
    return [usual._replace(kp=(least_kp, 1 / interval))]


def _nearby(gains: Gains, interval: float) -> list[Settings]:
    pairs = product(around_in_digits(gains.kp), around_in_digits(gains.ki * interval))
    candidates = (dict(zip(_NAMES, pair, strict=True)) for pair in pairs)
    return [settings for settings in candidates if not _beyond_caps(settings, interval)]


def _wait(gains: Gains, interval: float) -> float:
    """Return the time over which it first measures the frequency, if that is over an interval."""
    wait = min(_WAIT_TIMES_CONST / (gains.ki * interval), _LONGEST_WAIT)
    return wait if wait > interval else 0.0


def _lines(settings: Settings) -> list[str]:
    return ["clock_servo pi", *(f"{name} {value:.10g}" for name, value in settings.items())]


def _flags(settings: Settings) -> list[str]:
    return ["-P {:.10g} -I {:.10g}".format(*(settings[name] for name in _NAMES))]


DEVICE = Device(
    name="linuxptp",
    settings=_settings,
    gains=_gains,
    ranges=_ranges,
    nearby=_nearby,
    lines=_lines,
    wait=_wait,
    caution=f"These constants suit this sync interval only. {_CHECKED}",
)

PHC2SYS = replace(
    DEVICE,
    lines=_flags,
    paste_into="phc2sys's command line",
    caution="phc2sys fixes its constants before it reads a configuration file, so only its flags "
    f"change them. These suit this update rate only. {_CHECKED}",
)


def at_sync_interval(device: Device, sync_interval: float) -> Device:
    """Return linuxptp as it runs at a sync interval in s, whatever the interval of the readings."""
    return replace(
        device,
        settings=lambda gains, _: _settings(gains, sync_interval),
        gains=lambda _, **settings: _gains(sync_interval, **settings),
        nearby=lambda gains, _: _nearby(gains, sync_interval),
        wait=lambda gains, _: _wait(gains, sync_interval),
        interval=sync_interval,
    )
