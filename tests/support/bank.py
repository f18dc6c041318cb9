"""A seeded bank of synthetic logs with known truths, each with a fresh future to be judged on.

The noise is made here, and not by the library. Levels and lengths vary with the seed.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.fft import irfft, next_fast_len, rfftfreq
from scipy.signal import lfilter

import steeringdesign as sd

from .own_loop import Future, judge
from .servo_logs import ptp_line, written

HOUR, DAY = 3600.0, 86400.0
CAP = 1.5
SPREAD = 1.6  # a level lies within this factor of its typical value, either way
LINUXPTP = {"device": "linuxptp", "max_hump": None}


# Clocks. A phase is in s, and starts at 0 and on frequency.


def clock_phase(rng, clock, interval, count):
    """Draw a free clock's phase, from its mean frequency over each interval."""
    frequency = rng.normal(0, clock.white_fm / math.sqrt(interval), count)
    frequency += clock.drift * interval * (np.arange(count) + 0.5)
    if clock.random_walk_fm:
        size = clock.random_walk_fm * math.sqrt(interval)
        steps = rng.normal(0, size, count)
        # The mean of a Wiener process between two known ends scatters by 1/√12 of a step.
        frequency += np.cumsum(steps) - steps / 2 + rng.normal(0, size / math.sqrt(12), count)
    if clock.flicker_fm:
        frequency += clock.flicker_fm * unit_flicker(rng, count)
    return integrated(frequency, interval)


def unit_flicker(rng, count):
    """Draw mean frequencies with an Allan deviation of 1, by shaping a white spectrum."""
    size = next_fast_len(count + count // 4, real=True)  # the end must not wrap to the start
    f = rfftfreq(size)[1:]
    # The spectrum h/f with h = 1/(2 ln 2), averaged over an interval, with its nearest aliases.
    aliases = sum(1 / (each * each * each) for each in (f, 1 - f, 1 + f, 2 - f))
    density = (np.sin(np.pi * f) / np.pi) ** 2 * aliases / (2 * math.log(2))
    white = rng.normal(size=len(f)) + 1j * rng.normal(size=len(f))
    frequency = irfft(np.append(0, white * np.sqrt(density * size / 4)), size)[:count]
    return frequency - frequency[0]


def integrated(frequency, interval):
    return np.append(0.0, np.cumsum(frequency[:-1])) * interval


# Errors of the readings. Each is a function of a generator and the times, and gives s.


def white(size):
    return lambda rng, times: rng.normal(0, size, len(times))


def late(share, mean):
    """A share of the readings is late, by an exponential delay."""
    return lambda rng, times: (rng.random(len(times)) < share) * rng.exponential(mean, len(times))


def queued(mean):
    """Every reading has an exponential delay, whose mean the path delay accounts for."""
    return lambda rng, times: rng.exponential(mean, len(times)) - mean


def two_paths(size, dwell):
    """The path switches at random, after `dwell` s on average."""

    def draw(rng, times):
        switches = rng.random(len(times)) < (times[1] - times[0]) / dwell
        return size * (np.cumsum(switches) % 2)

    return draw


def lag(size, correlation_time):
    def draw(rng, times):
        kept = math.exp(-(times[1] - times[0]) / correlation_time)
        kicks = rng.normal(0, size * math.sqrt(1 - kept**2), len(times))
        kicks[0] = rng.normal(0, size)
        return lfilter([1], [1, -kept], kicks)

    return draw


def daily(amplitude, angle):
    return lambda rng, times: amplitude * np.sin(2 * np.pi * times / DAY + angle)


# Ways to log. Each is a function of a generator, the free clock's readings and the interval.


def plain_log(rng, readings, interval):
    return sd.Record(readings, interval)


def ptp4l_log(rng, readings, interval, limit=math.inf, dead=False):
    """Steer at 1 s with linuxptp's default gains. `limit` is the actuator's range, in ppb."""
    free = readings * 1e9
    integral = 0.0 if dead else min((free[100] - free[0]) / 100, limit)
    lines, added = [], -free[0]
    for k, phase in enumerate(free):
        offset = round(phase + added)
        wanted = 0.7 * offset + integral + 0.3 * offset
        if abs(wanted) < limit:
            integral += 0.3 * offset
        ppb = round(min(max(wanted, -limit), limit))
        lines.append(ptp_line(1000.0 + k, offset, ppb=ppb))
        added -= 0 if dead else ppb
    with TemporaryDirectory() as folder:
        return sd.read_record(written(Path(folder), lines))


def log_under_a_pi(rng, readings, interval):
    """Log a clock that a critically damped PI already steers, without its corrections."""
    natural = about(rng, 8)  # intervals
    logged, added, total = [], 0.0, 0.0
    for reading in readings:
        logged.append(reading + added)
        total += logged[-1]
        added -= 2 * logged[-1] / natural + total / natural**2
    return sd.Record(logged, interval)


def log_with_rare_faults(rng, readings, interval):
    """Add two or three big outliers and one phase step, anywhere."""
    jitter = np.diff(readings).std()
    step, *outliers = rng.choice(np.arange(50, len(readings) - 50), rng.integers(3, 5), False)
    faulty = readings.copy()
    faulty[step:] += either_sign(rng) * about(rng, 300 * jitter)
    for at in outliers:
        faulty[at] += either_sign(rng) * about(rng, 500 * jitter)
    return sd.Record(faulty, interval)


# The kinds. Each draws its truth from a generator.


@dataclass(frozen=True)
class Truth:
    """All that makes a log and its future."""

    clock: sd.Clock  # without the curve
    interval: float  # s
    count: int  # readings in the log
    errors: list  # of the readings; they add up
    options: dict = field(default_factory=lambda: {"max_hump": CAP})  # for `advise`
    sound: bool = True
    hidden: bool = False
    log: Callable = plain_log
    frequency: float = 0.0  # the clock's constant error in the log
    curve: Callable = np.zeros_like  # a further frequency, as a function of the time in s
    stuck_at: float | None = None  # the frequency error that the actuator cannot take off
    longest_future: float = math.inf  # readings


def about(rng, typical):
    return typical * SPREAD ** rng.uniform(-1, 1)


def either_sign(rng):
    return float(rng.choice([-1, 1]))


def some(rng, typical):
    return round(about(rng, typical))


def clock_about(rng, **levels):
    return sd.Clock(**{name: about(rng, level) for name, level in levels.items()})


def clean_ptp4l(rng):
    clock = clock_about(rng, white_fm=1.2e-9, random_walk_fm=8e-10)
    errors = [white(about(rng, 40e-9))]
    frequency = about(rng, 8e-6)
    return Truth(clock, 1.0, some(rng, 3600), errors, LINUXPTP, log=ptp4l_log, frequency=frequency)


def delay_spikes(rng):
    truth = clean_ptp4l(rng)
    return replace(truth, errors=[*truth.errors, late(about(rng, 0.025), about(rng, 8e-6))])


def path_steps(rng):
    errors = [white(about(rng, 25e-9)), two_paths(about(rng, 0.8e-6), about(rng, 130))]
    return replace(clean_ptp4l(rng), errors=errors)


def software_stamps(rng):
    return replace(clean_ptp4l(rng), errors=[queued(about(rng, 4e-6))])


def temperature_cycle(rng):
    size, period, angle = about(rng, 60e-9), about(rng, 500), rng.uniform(0, 2 * np.pi)
    return replace(clean_ptp4l(rng), curve=lambda t: size * np.sin(2 * np.pi * t / period + angle))


def dead_actuator(rng):
    """The servo runs to its rail, since its corrections do nothing."""
    frequency, limit = about(rng, 2e-5), some(rng, 20e6)
    return replace(
        clean_ptp4l(rng),
        log=lambda *given: ptp4l_log(*given, limit=limit, dead=True),
        frequency=frequency,
        stuck_at=frequency,
        sound=False,
    )


def railed(rng):
    """The clock is further off than the actuator's range."""
    limit, excess = some(rng, 100e3), about(rng, 1e-5)
    return replace(
        clean_ptp4l(rng),
        log=lambda *given: ptp4l_log(*given, limit=limit),
        frequency=limit * 1e-9 + excess,
        stuck_at=excess,
        sound=False,
    )


def daily_error(rng, days, interval):
    clock = clock_about(rng, white_fm=1.2e-11, random_walk_fm=2.5e-16)
    errors = [white(about(rng, 2.5e-9)), daily(about(rng, 8e-9), rng.uniform(0, 2 * np.pi))]
    count = round(days * rng.uniform(0.95, 1.2) * DAY / interval)
    return Truth(clock, interval, count, errors, hidden=True)


def daily_error_2_days(rng):
    return daily_error(rng, 2, float(rng.choice([30, 45, 75])))


def daily_error_10_days(rng):
    return daily_error(rng, 10, float(rng.choice([150, 240, 360])))


def gnss_wander(rng):
    clock = clock_about(rng, white_fm=8e-12, flicker_fm=1e-14, random_walk_fm=1e-17)
    lags = [lag(about(rng, 3e-9), about(rng, time)) for time in (1.5e3, 1.5e4, 1e5)]
    errors = [white(about(rng, 2e-9)), *lags]
    return Truth(clock, float(rng.choice([300, 600, 960])), some(rng, 6000), errors, hidden=True)


def flicker_ocxo(rng):
    clock = clock_about(rng, white_fm=4e-12, flicker_fm=4e-12, random_walk_fm=6e-14)
    clock = replace(clock, drift=about(rng, 1e-10 / DAY))
    return Truth(clock, 30.0, some(rng, 3600), [white(about(rng, 4e-9))], hidden=True)


def noisy_ocxo(rng):
    """An OCXO whose white counter outweighs it for a few thousand readings."""
    clock = clock_about(rng, white_fm=6e-12, random_walk_fm=1.3e-13)
    return Truth(clock, 1.0, some(rng, 12_000), [white(about(rng, 4e-9))], hidden=True)


def coarse_dac(rng):
    options = {"max_hump": CAP, "resolution": about(rng, 8e-10)}
    return replace(noisy_ocxo(rng), options=options, sound=False)


def ageing(rng):
    truth = noisy_ocxo(rng)
    clock = replace(truth.clock, drift=either_sign(rng) * about(rng, 4e-9 / DAY))
    return replace(truth, clock=clock, options={"max_hump": CAP, "device": "lars"})


def warm_up(rng):
    clock = clock_about(rng, white_fm=6e-12, random_walk_fm=2.5e-14)
    size, time, count = either_sign(rng) * about(rng, 4e-9), about(rng, HOUR), some(rng, 3600)
    truth = Truth(clock, 10.0, count, [white(about(rng, 4e-9))], sound=False, hidden=True)
    return replace(truth, curve=lambda t: size * np.log1p(t / time), longest_future=count)


def clean_maser(rng):
    clock = clock_about(rng, white_fm=1.2e-13, flicker_fm=7e-16, drift=1.3e-16 / DAY)
    return Truth(clock, DAY, some(rng, 900), [white(about(rng, 0.2e-9))])


def steered_maser(rng):
    return replace(clean_maser(rng), log=log_under_a_pi, sound=False)


def clean_caesium(rng):
    clock = clock_about(rng, white_fm=9e-12, random_walk_fm=1.5e-17)
    return Truth(clock, DAY, some(rng, 1200), [white(about(rng, 1e-9))])


def clean_ocxo(rng):
    """An OCXO that shows through its counter within a few readings."""
    clock = clock_about(rng, white_fm=6e-12, random_walk_fm=1.3e-13)
    return Truth(clock, 10.0, some(rng, 5000), [white(about(rng, 15e-12))])


def noisy_rubidium(rng):
    """A rubidium whose white counter outweighs it for some hundreds of readings."""
    clock = clock_about(rng, white_fm=1.6e-11, random_walk_fm=2e-16)
    return Truth(clock, 60.0, some(rng, 8000), [white(about(rng, 2e-9))], hidden=True)


def rare_faults(rng):
    clock = clock_about(rng, white_fm=1.6e-11, random_walk_fm=3e-15)
    errors = [white(about(rng, 80e-12))]
    return Truth(clock, 60.0, some(rng, 5000), errors, log=log_with_rare_faults)


KINDS = {
    kind.__name__: kind
    for kind in (
        *(clean_ptp4l, clean_maser, clean_caesium, clean_ocxo, noisy_ocxo, noisy_rubidium),
        *(delay_spikes, path_steps, software_stamps, temperature_cycle, rare_faults),
        *(daily_error_2_days, daily_error_10_days, gnss_wander, flicker_ocxo, ageing),
        *(railed, dead_actuator, coarse_dac, warm_up, steered_maser),
    )
}


class Case:
    """One log of a kind, and the truth behind it.

    `options` are the keyword arguments for `advise`, and never hold the clock. A log is `sound`
    if good advice can be had from it. Its clock is `hidden` if there is a cap, and the readings'
    errors outweigh the clock for long.
    """

    def __init__(self, kind, seed):
        self.kind, self.seed = kind, seed
        self.truth = truth = KINDS[kind](self._generator("truth"))
        self.clock, self.sound, self.hidden = truth.clock, truth.sound, truth.hidden
        self.options = dict(truth.options)
        self.cap = self.options["max_hump"]

        rng = self._generator("log")
        phase, errors = self._draw(rng, 0, truth.count, truth.frequency)
        self.record = truth.log(rng, phase + errors, truth.interval)

    def advise(self, give_clock=False):
        return sd.advise(self.record, clock=self.clock if give_clock else None, **self.options)

    def score(self, advice):
        return judge(advice.loop, advice.policy, self.future)

    def future(self, steps):
        """Draw fresh noise, on the log's curve and its daily cycle as they go on."""
        truth = self.truth
        now, following = truth.curve(truth.interval * (truth.count + np.arange(2.0)))
        drift = truth.clock.drift + (following - now) / truth.interval
        frequency = (truth.stuck_at or 0.0) - now
        steps = min(steps, truth.longest_future)
        phase, errors = self._draw(self._generator("future"), truth.count, steps, frequency)
        return Future(phase, errors, drift, stuck=truth.stuck_at is not None)

    def _draw(self, rng, first, count, frequency):
        """Return the free clock's phase and the readings' errors, from reading `first` on."""
        truth = self.truth
        times = truth.interval * np.arange(first, first + count)
        phase = clock_phase(rng, truth.clock, truth.interval, count)
        phase += integrated(frequency + truth.curve(times + truth.interval / 2), truth.interval)
        return phase, sum(error(rng, times) for error in truth.errors)

    def _generator(self, purpose):
        return np.random.default_rng([self.seed, zlib.crc32(f"{self.kind} {purpose}".encode())])
