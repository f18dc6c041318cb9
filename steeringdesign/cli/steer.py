"""Run the steer command: print the correction to set now. It writes to no file."""

import argparse
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..model import Clock, Loop
from ..model.loop import steering_period
from ..policies import (
    BangBang,
    Compensator,
    Linear,
    PIServo,
    Policy,
    SlidingMode,
    critically_damped,
)
from ..records import Record
from ..records.io.corrections import read_corrections
from ..records.record import epoch_name
from ..records.steering import logged_corrections
from ..simulation.steering_job import Steering, steer
from ..tuning.tune import needs_kalman
from ..units import DAY
from . import loop_options, record_options
from .json_output import show_json
from .loop_options import given
from .output import show
from .parser import flag
from .record_options import naming_flags

_FAMILIES = {kind.__name__: kind for kind in (Linear, PIServo, SlidingMode, BangBang)}
_PI, _LINEAR = ("kp", "ki", "smoothing"), ("phase_gain", "frequency_gain")
_FLAGS = {
    "correction_scale": "--correction-scale",
    "a later at": "a later --at",
    "date as at": "date as --at",
    "leave out at": "leave out --at",
    "use record.resample(loop.interval), or change the loop": "make --steer-every the former",
    "max_step=": "--max-step ",
    "max_correction=": "--max-correction ",
}


def run(options: argparse.Namespace) -> None:
    """Print the total, the step, the estimates and any warnings."""
    if (options.corrections is None) == (options.correction_column is None):
        raise ValueError(
            "give the totals really applied: either --corrections FILE, or --correction-column"
        )
    scale = options.correction_scale
    if scale is not None and not (math.isfinite(scale) and scale):
        raise ValueError(f"--correction-scale must be a number other than 0, not {scale}")
    loop, policy = _from_json(options) if options.design else _from_flags(options)
    record = _record(options, loop)
    with naming_flags(_with_flags):
        corrections = _corrections(options, record)
        result = steer(record, loop, policy, corrections=corrections, at=options.at)
    warnings = [_with_flags(warning) for warning in result.warnings]
    in_units = None if scale is None else result.correction / scale
    if options.json:
        show_json({**asdict(result), "warnings": warnings, "setting": in_units})
        return
    lines = [repr(Steering(**{**asdict(result), "warnings": tuple(warnings)}))]
    if in_units is not None:
        lines.append(f"In the units of --correction-scale, the total is {in_units:.10g}.")
    show("\n".join(lines))


def _with_flags(message: str) -> str:
    for words, with_flag in _FLAGS.items():
        message = message.replace(words, with_flag)
    return message


# The history


def _record(options: argparse.Namespace, loop: Loop) -> Record:
    """Read the readings on the loop's grid. The scale belongs to wherever the corrections are."""
    reading = argparse.Namespace(**vars(options))
    if options.correction_column is None:
        reading.correction_scale = None
    if options.interval is None and options.steer_every is None:
        reading.interval = loop.interval
    return record_options.resampled(record_options.load_as_logged(reading), options)


def _corrections(options: argparse.Namespace, record: Record) -> Any:
    if options.corrections is None:
        logged = logged_corrections(record)
        assert logged is not None
        return logged.to_numpy()
    if record.start_mjd is None:
        raise ValueError(
            "--corrections has dates, so the readings need them too: add a time column"
        )
    totals, first_line = read_corrections(options.corrections, options.correction_scale)
    if totals.index[0] >= record.start_mjd + record.interval / DAY:
        raise ValueError(
            f"{options.corrections}, line {first_line}: the corrections start at MJD "
            f"{totals.index[0]:.10g}, after the readings do. Add the total that was in force at "
            f"{epoch_name(record, 0)} (0 if none was), or give --from"
        )
    if len(totals) > 1 and totals.index[-1] < record.start_mjd:
        raise ValueError(
            f"{options.corrections} ends at MJD {totals.index[-1]:.10g}, before the readings "
            "start: check its dates, or repeat its last total with the first reading's date"
        )
    return totals


# The design


def _from_flags(options: argparse.Namespace) -> tuple[Loop, Policy]:
    if options.family:
        raise ValueError("--family chooses from tune's JSON: give --design too, or leave it out")
    if options.interval is None:
        raise ValueError(
            "give --design FILE, with the JSON of advise or tune; or else --interval and the gains"
        )
    if loop_options.has_clock(options):
        loop = loop_options.build_loop(options)
    else:
        errors = given(options, "measurement_noise")
        loop = loop_options.steered(Loop(Clock(), options.interval, **errors), options)
    policy = _policy_of_flags(options, loop)
    if needs_kalman(loop, policy) and not loop_options.has_clock(options):
        raise ValueError(
            "the Kalman filter needs the clock's noise: give --white-fm and the like, or "
            "--estimator difference"
        )
    return loop, policy


def _policy_of_flags(options: argparse.Namespace, loop: Loop) -> Policy:
    gains = given(options, *_PI, *_LINEAR, "time_constant")
    if {"kp", "ki"} <= gains.keys() <= set(_PI):
        return PIServo(**gains)
    if gains.keys() == set(_LINEAR):
        return Linear(**gains)
    if gains.keys() == {"time_constant"}:
        return critically_damped(steering_period(loop), **gains)
    raise ValueError(
        "give one policy: --kp and --ki, or --phase-gain and --frequency-gain, or --time-constant"
    )


def _from_json(options: argparse.Namespace) -> tuple[Loop, Policy]:
    """Take the design from what advise or tune printed. The steering flags change its loop."""
    others = [flag(name) for name in given(options, *_PI, *_LINEAR, "time_constant")]
    if others := others + loop_options.clock_flags(options):
        raise ValueError(f"--design gives the policy and the noise, so leave out {others[0]}")
    try:
        document = json.loads(Path(options.design).read_bytes())
        loop, entry = _loop(document["loop"]), _chosen(document, options.family)
        policy = _policy(entry["family"], entry["parameters"])
    except (KeyError, TypeError, AttributeError, UnicodeError, json.JSONDecodeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{options.design} is not the output of advise --json or tune --json ({cause}): run "
            "one of them again"
        ) from None
    if options.interval is not None and not math.isclose(options.interval, loop.interval):
        raise ValueError(
            f"the design is for an interval of {loop.interval:g} s: leave out --interval"
        )
    return loop_options.steered(loop, options), policy


def _chosen(document: dict[str, Any], family: str | None) -> Any:
    if "policies" not in document:
        if family:
            raise ValueError("advice has only one policy: leave out --family")
        return document["policy"]
    policies = document["policies"]
    if family and family not in policies:
        raise ValueError(f"the design has no {family}: give --family {' or '.join(policies)}")
    return policies[family or document["best"]]


def _loop(fields: dict[str, Any]) -> Loop:
    clocks = {name: fields[name] and Clock(**fields[name]) for name in ("clock", "reference")}
    return Loop(**{**fields, **clocks})


def _policy(family: str, parameters: dict[str, Any]) -> Policy:
    if family != "Compensator":
        return _FAMILIES[family](**parameters)
    a, b, c, d = (parameters[name] for name in "ABCD")
    matrix = [[*left, *right] for left, right in zip([*a, *c], [*b, *d], strict=True)]
    return Compensator._of(matrix, parameters["dt"])
