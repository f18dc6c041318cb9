"""Build and describe the loop that the flags ask for."""

import argparse
from dataclasses import replace
from typing import Any

from .. import paper
from ..model import Clock, Loop
from ..model.clock import is_noisy
from ..model.loop import steering_period
from ..units import format_duration, format_offset
from .parser import NOISES, flag

_CLOCK = (*NOISES, "allan")
_STEERING = (
    "estimator",
    "delay",
    "readings_per_steer",
    "measurement_wander",
    "max_step",
    "resolution",
    "max_correction",
    "outlier_limit",
    "acquisition",
)


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return those of some options that the user gave."""
    return {name: vars(options)[name] for name in names if vars(options)[name] is not None}


def data_sheet(options: argparse.Namespace) -> Clock | None:
    """Return the clock that the noise flags describe, if any was given."""
    if not has_clock(options):
        return None
    clock = _clock(options)
    if not is_noisy(clock):
        raise ValueError(
            "a data sheet needs some noise: give --white-fm, --flicker-fm, --random-walk-fm or "
            "--allan"
        )
    return clock


def _clock(options: argparse.Namespace) -> Clock:
    levels = given(options, *NOISES)
    if options.allan is None:
        return Clock(**levels)
    drift = levels.pop("drift", 0.0)
    if levels:
        others = ", ".join(map(flag, levels))
        raise ValueError(f"--allan gives all of the clock's noise: leave out {others}, or --allan")
    taus, deviations = zip(*options.allan, strict=True)
    return Clock.from_allan(taus, deviations, drift=drift)


def clock_flags(options: argparse.Namespace) -> list[str]:
    """List the flags about the clock that the user gave."""
    return [flag(name) for name in given(options, *_CLOCK, "alpha", "measurement_noise")]


def has_clock(options: argparse.Namespace) -> bool:
    """Tell whether the user gave a clock of their own."""
    return bool(given(options, *_CLOCK))


def steering_fields(options: argparse.Namespace) -> dict[str, Any]:
    """Return the fields of a loop that the steering flags set."""
    return given(options, *_STEERING)


def steered(loop: Loop, options: argparse.Namespace) -> Loop:
    """Apply the steering flags to a loop."""
    return loop.replace(**steering_fields(options))


def build_loop(options: argparse.Namespace) -> Loop:
    """Build the user's loop or, if they gave no clock, vary the paper's."""
    loop = paper.loop(**given(options, "alpha"))
    if has_clock(options):
        if options.interval is None:
            raise ValueError("your own clock needs --interval, such as 1d, 15min or 3600")
        clock = _clock(options)
        reference = None
        if options.alpha is not None:
            reference = replace(clock, drift=0.0).scaled(options.alpha)
        loop = Loop(clock, options.interval, reference=reference)
    return steered(loop.replace(**given(options, "interval", "measurement_noise")), options)


def describe(loop: Loop, *, noise: bool = True, estimator: bool = True) -> str:
    """Say in one line what loop the results are for, without any part that plays no role."""
    clock = ", ".join(f"{name} {level:.3g}" for name, level in vars(loop.clock).items() if level)
    schedule = f"steered every {format_duration(steering_period(loop))}"
    if loop.readings_per_steer > 1:
        schedule = f"read every {format_duration(loop.interval)} and {schedule}"
    parts = []
    if noise:
        parts.append("the paper's clock" if loop.clock == paper.loop().clock else clock)
    parts.append(schedule)
    if estimator:
        parts.append(f"estimator {loop.estimator}")
    parts.append(f"delay {loop.delay}")
    if noise:
        parts.append(f"measurement noise {format_offset(loop.measurement_noise)}")
    for rms, correlation_time in loop.measurement_wander:
        parts.append(f"wander {format_offset(rms)} over {format_duration(correlation_time)}")
    if loop.max_step:
        parts.append(f"steps within ±{loop.max_step:.3g}")
    if loop.resolution:
        parts.append(f"resolution {loop.resolution:.3g}")
    if loop.max_correction:
        parts.append(f"correction within ±{loop.max_correction:.3g}")
    if loop.outlier_limit:
        parts.append(f"outlier limit {loop.outlier_limit:g}σ")
    if loop.acquisition:
        parts.append("acquisition")
    return f"Loop: {'; '.join(parts)}."
