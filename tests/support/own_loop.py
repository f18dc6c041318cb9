"""Score a policy on fresh data, in a steering loop that shares no code with the library's."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

import steeringdesign as sd

RESPONSE_TIMES = 1000  # in a run, if it can be; the hump then scatters by a few per cent
SETTLING_TIMES = 5  # response times left out at the start, but at most a fifth of the run
FEWEST_STEPS = 200_000  # so that spikes, path steps and daily cycles average out
MOST_STEPS = 2_000_000
OVERLAPS = 16  # second differences to an averaging time; more add almost nothing


@dataclass(frozen=True)
class Future:
    """What a loop will meet. The clock starts on time and, unless `stuck`, on frequency."""

    phase: np.ndarray  # the free clock's true phase, s
    errors: np.ndarray  # of the readings, s
    drift: float = 0.0  # the clock's true drift at the start, 1/s
    stuck: bool = False  # whether commands do nothing


@dataclass(frozen=True)
class Score:
    """What a policy delivered. All figures are inf if the loop ran away."""

    rms_as_read: float  # s, with its bias
    rms_true: float  # s, with its bias
    hump: float  # the largest ratio of the steered clock's true oADEV to the free clock's
    response_times: float  # the run's length in time constants of the slowest pole


def judge(loop, policy, draw_future):
    """Steer `draw_future(steps)` with a `PIServo` or a `Compensator`, from a locked start.

    Of the loop it takes the interval, the delay, the limits on a step and the drift that is fed
    forward. The noise comes from the future alone, which may be shorter than was asked for.
    """
    if loop.readings_per_steer != 1 or loop.outlier_limit or loop.max_correction:
        raise NotImplementedError("the judge has no schedule, gate or range")
    law = law_of(policy, loop.interval)
    response = response_steps(law, loop.interval, loop.delay)
    future = draw_future(int(np.clip(RESPONSE_TIMES * response, FEWEST_STEPS, MOST_STEPS)))
    steps = len(future.phase)

    settled = slice(int(min(SETTLING_TIMES * response, steps / 5)), None)
    offset = steer(loop, law, future)[settled]
    if not np.all(np.abs(offset) < 1e100):
        return Score(math.inf, math.inf, math.inf, steps / response)
    return Score(
        rms_as_read=rms(offset + future.errors[settled]),
        rms_true=rms(offset),
        hump=hump(offset, future.phase[settled]),
        response_times=steps / response,
    )


# The policy as a linear system.


def law_of(policy, interval):
    """Return [[A, B], [C, D]], which takes (state, reading) to (next state, frequency step)."""
    if isinstance(policy, sd.Compensator):
        return np.array(policy.matrix)
    if not isinstance(policy, sd.PIServo):
        raise NotImplementedError(f"the judge cannot run {policy!r}")
    share = 1 - math.exp(-interval / policy.smoothing) if policy.smoothing else 1.0
    smoothed = np.array([1 - share, share])
    change = np.array([-share, share])
    return np.array([smoothed, -(policy.kp * change + policy.ki * interval * smoothed)])


def response_steps(law, interval, delay):
    """Return the time constant of the closed loop's slowest pole, in intervals."""
    order = len(law) - 1
    # Each row picks one state: the law's, the phase gained in an interval, and the offsets.
    pick = np.eye(order + 2 + delay)
    state, gain, offsets = pick[:order], pick[order], pick[order + 1 :]  # the newest offset first
    result = law @ np.vstack([state, offsets[-1]])
    next_gain = gain + interval * result[-1]
    closed = np.vstack([result[:-1], next_gain, offsets[0] + next_gain, offsets[:-1]])
    decay = 1 - np.abs(np.linalg.eigvals(closed)).max()
    return 1 / decay if decay > 0 else math.inf


def standing_state(law, step):
    """Return the state and the steady reading at which the law commands `step` for ever."""
    order = len(law) - 1
    if step == 0:
        return np.zeros(order), 0.0
    balance = law - np.diag([1.0] * order + [0.0])
    solution = np.linalg.solve(balance, [0.0] * order + [step])
    return solution[:-1], solution[-1]


# The loop.


def steer(loop, law, future):
    """Return the steered clock's true offset at every step, s."""
    if future.stuck:
        return future.phase
    interval = loop.interval
    feedforward = -loop.clock.drift * interval if loop.acquisition else 0.0
    state, standing = standing_state(law, -future.drift * interval - feedforward)
    resolution = loop.resolution or 0.0
    largest = loop.max_step or math.inf
    if resolution and loop.max_step:
        largest = resolution * math.floor(largest / resolution + 1e-9)
    # After the first step the correction is minus the first interval's mean frequency.
    correction = future.drift * interval / 2
    gains = np.diff(future.phase, append=future.phase[-1])
    limits = resolution, largest
    start = state, standing, correction
    return _run(law, gains, future.errors, interval, loop.delay, feedforward, limits, start)


@njit(cache=True)
def _run(law, gains, errors, interval, delay, feedforward, limits, start):
    resolution, largest = limits
    state, offset, correction = start
    # No real clock's frequency sits on a level of its DAC.
    carried = resolution / 3
    correction -= carried

    size = len(law)
    given, result = np.zeros(size), np.zeros(size)
    given[:-1] = state
    offsets = np.empty(len(gains))
    for k in range(len(gains)):
        offsets[k] = offset
        taken = max(k - delay, 0)
        given[-1] = offsets[taken] + errors[taken]
        for row in range(size):
            total = 0.0
            for column in range(size):
                total += law[row, column] * given[column]
            result[row] = total
        for row in range(size - 1):
            given[row] = result[row]

        step = result[-1] + feedforward
        if resolution:  # what is rounded off is carried over
            wanted = step + carried
            step = resolution * np.rint(wanted / resolution)
            carried = wanted - step
        correction += min(max(step, -largest), largest)  # what is cut off is dropped
        offset += gains[k] + correction * interval
    return offsets


# The measures.


def rms(values):
    return float(np.sqrt(np.mean(values**2)))


def allan_deviation(phase, factor, interval=1.0):
    """Return the overlapping Allan deviation at `factor` intervals."""
    stride = max(factor // OVERLAPS, 1)
    late = phase[2 * factor :: stride]
    middle = phase[factor:-factor:stride]
    early = phase[: -2 * factor : stride]
    return rms(late - 2 * middle + early) / (math.sqrt(2) * factor * interval)


def hump(steered, free):
    """Return the largest ratio of two oADEVs, at octaves up to a tenth of the run."""
    octaves = [2**power for power in range(int(math.log2(len(free) / 10)) + 1)]
    return max(allan_deviation(steered, m) / allan_deviation(free, m) for m in octaves)
