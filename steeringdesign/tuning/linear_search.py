"""The search for a few linear gains, judged by linear theory.

It minimises the logarithm of the accuracy by sequential quadratic programming (SLSQP), from several
starts. Each averaging time is a constraint of its own, because the hump, being their maximum, has
corners that would stop a gradient method.

A `Space` gives a family's policy at each point, in coordinates that are logarithms. `GainSearch`
searches one space. `ServoSearch` runs one for each range of a `PIServo`, and rounds the results to
the settings that a device takes.

References
----------
D. Kraft, *A software package for sequential quadratic programming* (1988) (second-hand).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import minimize

from ..model import Loop
from ..model.loop import difference_clock, steering_period
from ..policies import Compensator, Linear, PIServo, Policy
from ..policies.devices.device import Device, Gains, Range, usual_range
from ..units import Array
from .candidate import (
    AS_ACCURATE,
    FAR,
    Candidate,
    LinearEvaluation,
    Point,
    Tick,
    best_of,
    evaluate_linear,
    lowest_hump,
    most_accurate,
    slsqp,
)
from .shaping.realise import compensator_of

# From lightly to heavily damped: log g₂ = power × log τg₁ + lift.
_DAMPINGS = ((0.5, 0.35), (0.5, 1.6), (0.2, 0.0), (0.0, 0.35))
_HIGHEST_START = 0.35  # of log g₂
_SMOOTHING = (1e-3, 3.0)  # times 1/kp
_LEAD_OR_LAG = (1e-3, 10.0)  # times 1/kp; from next to nothing, to well beyond the loop's own time
_DRIFT_TIME = 10  # times the integral time; far enough from it to cost little phase margin

_INSIDE = 1e-6  # the optimiser may overstep a constraint by less than this

# Changes how a search judges each policy, as by adding constraints.
Amend = Callable[[LinearEvaluation], LinearEvaluation]


# The gains that may be tried


@dataclass(frozen=True)
class Space:
    """A family's `policy` at each point within `bounds`.

    The search seeks its starts on the `lines`, which run from slow loops to quick ones. It
    `softens` if it should then seek the least steering among equally accurate points.
    """

    policy: Callable[[Point], Policy]
    bounds: Array
    lines: list[list[Point]]
    softens: bool = False


def linear_space(loop: Loop) -> Space:
    """Use the coordinates (log τg₁, log g₂), where τ is the time between steers."""

    def policy(point: Point) -> Linear:
        tau_g1, g2 = np.exp(point)
        return Linear(phase_gain=tau_g1 / steering_period(loop), frequency_gain=g2)

    def line(power: float, lift: float) -> list[Point]:
        logs_of_tau_g1 = np.log(np.geomspace(1e-12, 1, 17))
        return [(log, min(log * power + lift, _HIGHEST_START)) for log in logs_of_tau_g1]

    lines = [line(power, lift) for power, lift in _DAMPINGS]
    return Space(policy, np.log([(1e-13, 4.0), (1e-7, 1.5)]), lines, softens=True)


def _servo_space(allowed: Range) -> Space:
    """Use the coordinates (log kp, log ζ), and log (kp × smoothing) if that is free."""

    def policy(point: Point) -> PIServo:
        kp, damping, *rest = np.exp(point)
        smoothing = rest[0] / kp if allowed.smoothing is None else allowed.smoothing(kp)
        return PIServo(**Gains.natural(2 * damping / kp, damping, smoothing)._asdict())

    bounds = np.log([allowed.kp, allowed.damping])
    (slowest, quickest), damping_bounds = bounds
    rates = np.linspace(slowest, quickest, math.ceil(quickest - slowest))
    dampings = np.unique(np.clip(np.log([0.7, 2.5, 15.0]), *damping_bounds))
    rest: Point = ()
    if allowed.smoothing is None:
        bounds = np.vstack([bounds, np.log(_SMOOTHING)])
        rest = (math.log(0.3),)
    lines = [[(rate, damping, *rest) for rate in rates] for damping in dampings]
    return Space(policy, bounds, lines)


def lead_lag_space(loop: Loop, order: int) -> Space:
    """Describe a `Compensator` that is a PI, with a lead–lag filter if its `order` is 1.

    With times in intervals, and s as in `shaping.shape`, the total correction is

        −kp (1 + 1 / (integral time × s)) (1 + lead × s) / (1 + lag × s)

    times the reading. A drift adds a second, slower integrator. The coordinates are
    (log kp, log ζ), and then log (kp × lead) and log (kp × lag).
    """
    drifts = difference_clock(loop).drift != 0

    def policy(point: Point) -> Compensator:
        kp, damping, *times = np.exp(point)
        integral_time = 4 * damping**2 / kp
        # The command is the step in the total, which multiplies it by 1 − z⁻¹ = s / (1 + s/2).
        numerator, denominator = kp * np.array([1 / integral_time, 1]), np.array([1, 0.5])
        if times:
            lead, lag = np.array(times) / kp
            numerator = np.convolve(numerator, [1, lead])
            denominator = np.convolve(denominator, [1, lag])
        if drifts:
            numerator = np.convolve(numerator, [1 / (_DRIFT_TIME * integral_time), 1])
            denominator = np.convolve(denominator, [0, 1])
        return compensator_of(numerator, denominator, loop.interval)

    quickest = 2 / (loop.delay + loop.readings_per_steer / 2)  # a PI is unstable by then
    slowest = 1e-6 * quickest
    bounds = np.log([(slowest, quickest), (0.3, 30.0), *[_LEAD_OR_LAG] * 2 * order])
    rates = np.log(np.geomspace(slowest, quickest, 15))
    cancelling = (math.log(0.3),) * 2 * order  # each start is a plain PI
    lines = [[(rate, damping, *cancelling) for rate in rates] for damping in np.log([1.0, 4.0])]
    return Space(policy, bounds, lines)


# The search of one space


class GainSearch:
    """The search for one loop's gains within a space, leaving out the actuator's limits.

    Any constraints that `amend` adds are kept as the margins are.
    """

    def __init__(self, loop: Loop, space: Space, tick: Tick, amend: Amend | None = None) -> None:
        self._loop = loop
        self._space = space
        self._tick = tick
        self._amend = amend
        self._evaluations: dict[Point, LinearEvaluation] = {}

    def best(self, cap: float) -> Candidate | None:
        """Find the best gains under a cap, or None if the lowest hump is above it."""
        for start in sorted({self._best_on(line, cap) for line in self._space.lines}):
            self._improve_accuracy(start, cap)
        if most_accurate(self._candidates(), cap) is None:
            lowest = self.lowest()
            if lowest is None or lowest.hump > cap:
                return None
            self._improve_accuracy(self._point_of(lowest), cap)
        if not self._space.softens:
            return most_accurate(self._candidates(), cap)
        self._soften(cap)
        return best_of(self._candidates(), cap)

    def from_best_start(self, cap: float) -> Candidate | None:
        """Descend from the most promising start alone, and so fail soon if it must."""
        starts = [self._best_on(line, cap) for line in self._space.lines]
        self._improve_accuracy(
            min(starts, key=lambda one: self._try(one).candidate.merit(cap)), cap
        )
        return most_accurate(self._candidates(), cap)

    def lowest(self) -> Candidate | None:
        """Find the gains with the lowest hump, however inaccurate."""
        return None if self._lowest_point is None else self._try(self._lowest_point).candidate

    @cached_property
    def _lowest_point(self) -> Point | None:
        # Afresh, so that it is the same whatever cap was asked for, and any higher cap is met.
        return GainSearch(self._loop, self._space, self._tick, self._amend)._seek_lowest_hump()

    def _seek_lowest_hump(self) -> Point | None:
        def height(point: Sequence[float]) -> float:
            return self._try(point).candidate.penalised_hump()

        for start in sorted({min(line, key=height) for line in self._space.lines}):
            self._lower_hump(start)
        # The hump jumps where a slower loop gains an averaging time, which misleads gradients.
        leader = min(self._evaluations, key=height)
        simplex = np.vstack([leader, leader - 0.3 * np.eye(len(leader))])
        options = {"initial_simplex": simplex, "maxfev": 150, "xatol": 1e-3, "fatol": 1e-5}
        minimize(height, leader, method="Nelder-Mead", bounds=self._space.bounds, options=options)
        lowest = lowest_hump(self._candidates())
        return None if lowest is None else self._point_of(lowest)

    def _best_on(self, line: Sequence[Point], cap: float) -> Point:
        """Go from quick loops to slow ones, until they meet the cap and only lose accuracy."""
        merits: dict[Point, float] = {}
        for point in reversed(line):
            candidate = self._try(point).candidate
            merits[point] = candidate.merit(cap)
            if candidate.meets(cap) and merits[point] > min(merits.values()):
                break
        return min(merits, key=merits.__getitem__)

    def _improve_accuracy(self, start: Point, cap: float) -> None:
        _descend(
            cost=lambda point: self._try(point).log_accuracy,
            room=lambda point: self._try(point).room(math.log(cap)),
            start=start,
            bounds=self._space.bounds,
        )

    def _soften(self, cap: float) -> None:
        """Seek the least steering among the gains that are as accurate as the best."""
        best = most_accurate(self._candidates(), cap)
        assert best is not None
        worst_allowed = math.log(AS_ACCURATE * best.accuracy)

        def room(point: Array) -> Array:
            evaluation = self._try(point)
            return np.append(
                evaluation.room(math.log(cap)), worst_allowed - evaluation.log_accuracy
            )

        start = self._point_of(best)
        _descend(lambda point: self._try(point).log_steer, room, start, self._space.bounds)

    def _lower_hump(self, start: Point) -> None:
        """Lower a cap that is carried along as a last coordinate."""
        _descend(
            cost=lambda point: point[-1],
            room=lambda point: self._try(point[:-1]).room(point[-1]),
            start=(*start, self._try(start).log_ratios.max()),
            bounds=np.vstack([self._space.bounds, [-FAR, FAR]]),
        )

    def _candidates(self) -> list[Candidate]:
        return [evaluation.candidate for evaluation in self._evaluations.values()]

    def _point_of(self, candidate: Candidate) -> Point:
        return next(
            point
            for point, evaluation in self._evaluations.items()
            if evaluation.candidate is candidate
        )

    def _try(self, point: Sequence[float] | Array) -> LinearEvaluation:
        key = tuple(point)
        if key not in self._evaluations:
            self._tick()
            self._evaluations[key] = _evaluate(self._loop, self._space.policy(key), self._amend)
        return self._evaluations[key]


# The searches for what to relax share their starts, and all of a coarse device's settings.
_evaluate_servo = lru_cache(maxsize=256)(evaluate_linear)


def _evaluate(loop: Loop, policy: Policy, amend: Amend | None) -> LinearEvaluation:
    evaluation = (_evaluate_servo if isinstance(policy, PIServo) else evaluate_linear)(loop, policy)
    return evaluation if amend is None else amend(evaluation)


def _descend(
    cost: Callable[[Array], float], room: Callable[[Array], Array], start: Point, bounds: Array
) -> None:
    """Lower a cost while the room stays positive. The caller remembers the points tried."""
    constraint = {"type": "ineq", "fun": lambda point: room(point) - _INSIDE}
    options = {"maxiter": 30, "ftol": 1e-7, "eps": 1e-5}
    slsqp(cost, start, bounds=bounds, constraints=constraint, options=options)


# The search for a PI servo


class ServoSearch:
    """The search for one loop's servo, leaving out the actuator's limits."""

    def __init__(
        self, loop: Loop, device: Device | None, tick: Tick, amend: Amend | None = None
    ) -> None:
        self._loop, self._device, self._amend = loop, device, amend
        plain = usual_range(loop.interval)
        ranges = device.ranges(loop.interval) if device else [plain, plain._replace(smoothing=None)]
        self._searches = [
            GainSearch(loop, _servo_space(allowed), tick, amend) for allowed in ranges
        ]
        self._tried: dict[PIServo, Candidate] = {}

    def best(self, cap: float) -> Candidate | None:
        """Find the best servo under a cap, or None if the lowest hump is above it."""
        return self._chosen([search.best(cap) for search in self._searches], cap)

    def from_best_start(self, cap: float) -> Candidate | None:
        """Find the best servo by one descent in each range, or None if none meets the cap."""
        results = [search.from_best_start(cap) for search in self._searches]
        return None if results and not any(results) else self._chosen(results, cap)

    def _chosen(self, results: list[Candidate | None], cap: float) -> Candidate | None:
        found = self._as_set(results)
        best = most_accurate(found, cap)
        if best is None:  # rounding may have spoilt them all
            lowest = self.lowest()
            return lowest if lowest is not None and lowest.meets(cap) else None
        plain = most_accurate((one for one in found if not _gains_of(one).smoothing), cap)
        # Smoothing is one more thing to set, so it has to earn its place.
        return plain if plain and plain.accuracy <= AS_ACCURATE * best.accuracy else best

    def lowest(self) -> Candidate | None:
        """Find the servo with the lowest hump, however inaccurate."""
        return lowest_hump(self._as_set([search.lowest() for search in self._searches]))

    def _as_set(self, results: list[Candidate | None]) -> list[Candidate]:
        """Replace the searches' results by the device's settings near them."""
        found = [one for one in results if one is not None]
        device, interval = self._device, self._loop.interval
        if device is None:
            return found
        # A device without ranges lists all its settings, whatever it is given.
        centres = [_gains_of(one) for one in found] if self._searches else [Gains(1.0, 1.0)]
        servos = [
            PIServo(**device.gains(interval, **settings)._asdict())
            for centre in centres
            for settings in device.nearby(centre, interval)
        ]
        for servo in servos:
            if servo not in self._tried:
                self._tried[servo] = _evaluate(self._loop, servo, self._amend).candidate
        return [self._tried[servo] for servo in servos]


def _gains_of(candidate: Candidate) -> Gains:
    assert isinstance(candidate.policy, PIServo)
    return Gains(candidate.policy.kp, candidate.policy.ki, candidate.policy.smoothing)
