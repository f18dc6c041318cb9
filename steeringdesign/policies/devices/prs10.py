"""The 1 PPS phase-lock loop of the SRS PRS10 rubidium standard, without its pre-filter."""

import math
from itertools import product

from ..._checks import whole
from .device import Device, Gains, Settings, refuse_smoothing

_MOST = {"PT": 14, "PF": 4}


def _settings(gains: Gains, interval: float) -> Settings:
    refuse_smoothing("the model of the PRS10", "prs10", gains)
    settings: Settings = {
        "PT": round(math.log2(gains.natural_time**2 / 1000)) - 8,
        "PF": round(math.log2(gains.damping)) + 2,
    }
    if not all(0 <= settings[name] <= most for name, most in _MOST.items()):
        raise ValueError(
            "the PRS10 takes natural times from 506 to 64,763 s and damping from 0.25 to 4, not "
            f"{gains.natural_time:.4g} s and {gains.damping:.3g}: "
            'use tune(loop, PIServo, device="prs10", ...)'
        )
    return settings


def _gains(interval: float, *, PT: int, PF: int = 2) -> Gains:  # noqa: N803
    for name, value in {"PT": PT, "PF": PF}.items():
        if whole(name, value) > _MOST[name]:
            raise ValueError(f"{name} must be from 0 to {_MOST[name]}, not {value}")
    return Gains.natural(math.sqrt(1000 * 2 ** (PT + 8)), damping=2.0 ** (PF - 2))


def _every_setting(gains: Gains, interval: float) -> list[Settings]:
    steps = product(range(_MOST["PT"] + 1), range(_MOST["PF"] + 1))
    return [{"PT": time, "PF": factor} for time, factor in steps]


def _lines(settings: Settings) -> list[str]:
    keep = ["PT!", "PF!", "LM!"]  # or they are lost at power-off
    return [f"PT {settings['PT']}", f"PF {settings['PF']}", "LM 0", *keep]


DEVICE = Device(
    name="prs10",
    settings=_settings,
    gains=_gains,
    ranges=lambda interval: [],  # it has few enough settings to try them all
    nearby=_every_setting,
    lines=_lines,
    interval=1.0,
    caution="The PRS10's law is second-hand, and was not checked on a unit: confirm in its manual "
    "that PF gives a damping of 2^(PF − 2), and that LM 0 turns off the pre-filter, which these "
    "figures leave out.",
)
