"""Run the design command: print a linear design, or judge the user's servo."""

import argparse
import warnings
from collections.abc import Callable

from .._display import text_table
from ..analysis import closed_loop, predict
from ..analysis.locking import describe_lock, typical_start
from ..model import Loop, matrices
from ..model.loop import steering_period
from ..policies import Linear, PIServo, Policy, critically_damped, lqg
from ..policies.devices import DEVICES, Gains, Settings
from ..symbolic import critically_damped_formula, lqg_formula
from ..symbolic.formula import Formula
from ..tuning.assessment import wait_of
from ..tuning.tune import NEEDS_KALMAN, needs_kalman
from ..units import format_duration
from . import loop_options
from .loop_options import given
from .output import show
from .parser import flag

_WEIGHTS = ("phase_weight", "frequency_weight", "steer_weight")
_GAINS = ("kp", "ki", "smoothing")


def run(options: argparse.Namespace) -> None:
    """Print the design, or the verdict on the user's servo."""
    servo_flags = _given_servo_flags(options)
    if not servo_flags:
        _design(options)
        return
    design_flags = [flag(name) for name in given(options, *_WEIGHTS, "time_constant", "knob")]
    if options.latex:
        design_flags.append("--latex")
    if design_flags:
        raise ValueError(
            f"{servo_flags[0]} is for a servo that you have, and {design_flags[0]} for a new "
            "design: leave one out"
        )
    _judge(options)


def _show_prediction(loop: Loop, policy: Policy, wait: float = 0.0) -> None:
    prediction, start = predict(loop, policy), typical_start(loop)
    time = prediction.lock_time(offset=start.offset, frequency=start.frequency)
    show(f"{prediction}\n{describe_lock(start, wait + time, wait)}")


# A new design


def _design(options: argparse.Namespace) -> None:
    loop = loop_options.build_loop(options)
    period = steering_period(loop)
    weights = given(options, *_WEIGHTS)
    knob = options.knob or "frequency"
    design: Callable[..., Linear]
    formula: Callable[..., Formula]
    if options.time_constant is None:
        step = matrices.input_vector(period, knob)[1]  # so that either knob has the same price
        usual = {"phase_weight": period**-2, "frequency_weight": 1.0, "steer_weight": 100 * step**2}
        choices = {**usual, **weights}
        design, formula = lqg, lqg_formula
    elif weights:
        raise ValueError("give either --time-constant or the weights, not both")
    else:
        choices = {"time_constant": options.time_constant}
        design, formula = critically_damped, critically_damped_formula
    if options.latex:
        print(formula(period, **choices, knob=knob).latex())
        return
    policy = design(period, **choices, knob=knob)
    show(loop_options.describe(loop), _gains(loop, policy), closed_loop(loop, policy))
    _show_prediction(loop, policy)


def _gains(loop: Loop, policy: Linear) -> str:
    g1, g2, tau = policy.phase_gain, policy.frequency_gain, steering_period(loop)
    if policy.knob == "drift":
        phase = f"{g1:.6g} /s² (τ²g₁ = {tau**2 * g1:.6g})"
        frequency = f"{g2:.6g} /s (τg₂ = {tau * g2:.6g})"
    else:
        phase, frequency = f"{g1:.6g} /s (τg₁ = {tau * g1:.6g})", f"{g2:.6g}"
    rows = [("phase gain g₁", phase), ("frequency gain g₂", frequency)]
    notes = [NEEDS_KALMAN] if needs_kalman(loop, policy) else []
    return "\n".join(["Gains", text_table(rows), *notes])


# A PI servo that the user already has


def _given_servo_flags(options: argparse.Namespace) -> list[str]:
    """List the flags about a servo that the user gave."""
    return [flag(name) for name in given(options, *_GAINS, "device", "setting")]


def _judge(options: argparse.Namespace) -> None:
    """Print the servo's poles and margins and, for a given clock, its accuracy and hump."""
    loop = _loop(options)
    if options.device:
        servo, notes = _from_device(options, loop.interval)
    else:
        servo, notes = _from_gains(options), []
    dynamics = closed_loop(loop, servo)
    has_clock = loop_options.has_clock(options)
    show(
        loop_options.describe(loop, noise=has_clock, estimator=False),
        "\n".join(["Gains", _table(servo), *notes]),
        dynamics,
    )
    if not dynamics.stable:
        remedy = "lower the gains, or find others with tune" if servo.ki else "give --ki above 0"
        raise ValueError(f"these settings are unstable, so the loop never settles: {remedy}")
    wait = wait_of(DEVICES.get(options.device), servo, loop.interval)
    if has_clock:
        _show_prediction(loop, servo, wait)
    else:
        if wait:
            show(f"It waits {format_duration(wait, digits=2)} before it first steers.")
        show("For the accuracy and the hump, give noise levels such as --white-fm.")


def _loop(options: argparse.Namespace) -> Loop:
    if options.interval is None:
        raise ValueError("a servo needs --interval, the time between its readings, such as 1s")
    if options.estimator is not None:
        raise ValueError("a PI servo works on the readings themselves: leave out --estimator")
    if not loop_options.has_clock(options) and (flags := loop_options.clock_flags(options)):
        raise ValueError(f"give the clock's noise too, such as --white-fm, or leave out {flags[0]}")
    # Without noise levels this has the paper's clock, on which a PI's poles do not depend.
    return loop_options.build_loop(options)


def _from_gains(options: argparse.Namespace) -> PIServo:
    if options.setting:
        raise ValueError(f"--setting needs --device, one of {', '.join(DEVICES)}")
    if options.kp is None or options.ki is None:
        raise ValueError("a PI servo needs both --kp and --ki")
    return PIServo(**given(options, *_GAINS))


def _from_device(options: argparse.Namespace, interval: float) -> tuple[PIServo, list[str]]:
    """Return the servo that a device really runs, and what its user must know."""
    if gains := given(options, *_GAINS):
        raise ValueError(
            f"--device takes its own settings, as --setting NAME=VALUE: leave out "
            f"{', '.join(map(flag, gains))}, or else --device"
        )
    settings = _settings(options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            servo = PIServo.from_settings(options.device, interval, **settings)
        except TypeError as error:  # a setting is unknown or missing
            raise ValueError(f"{error}. Give each as --setting NAME=VALUE") from None
    notes = [] if settings else [f"These are the defaults of {options.device}."]
    for warning in caught or []:
        notes.append(f"Mind that {warning.message}.")
    return servo, [*notes, DEVICES[options.device].caution]


def _settings(options: argparse.Namespace) -> Settings:
    settings: Settings = {}
    for name, value in options.setting or []:
        if name in ("interval", "device"):
            raise ValueError(f"{name} is not a setting: give it as {flag(name)}")
        if name in settings:
            raise ValueError(f"--setting {name} is given twice: keep one")
        settings[name] = value
    return settings


def _table(servo: PIServo) -> str:
    rows = [("kp", f"{servo.kp:.6g} /s"), ("ki", f"{servo.ki:.6g} /s²")]
    if servo.smoothing:
        rows.append(("smoothing", format_duration(servo.smoothing)))
    if servo.ki:
        gains = Gains(servo.kp, servo.ki)
        rows.append(("natural time τₙ", format_duration(gains.natural_time)))
        rows.append(("nominal damping ζ", f"{gains.damping:.3g}"))
    return text_table(rows)
