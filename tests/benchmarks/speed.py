"""Time the main calls against peers in the same run: python tests/benchmarks/speed.py"""

import os
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

os.environ["TQDM_DISABLE"] = "1"

import allantools
import control
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import steeringdesign as sd

MILLION = 10**6
LOOP, POLICIES, RNG = sd.paper.loop(), sd.paper.policies(), np.random.default_rng(0)


def best(*calls, repeat=9):
    """Each call's shortest time, warm; they take turns, so that they meet the same machine."""
    times = np.empty((repeat + 1, len(calls)))
    for i, j in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[j]()
        times[i, j] = time.perf_counter() - start
    return times[1:].min(axis=0)


def report(work, ours, peer_name=None, peer=None):
    against = f"{ours / peer:9.3g} × {peer_name} ({peer:.3g} s)" if peer else ""
    print(f"{work:46}{ours:8.3g} s{against}", flush=True)


def python(*words, check=True, **variables):
    options = {"env": os.environ | variables, "check": check, "capture_output": True}
    return lambda: subprocess.run([sys.executable, *words], **options)


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def simulation():
    def run(loop=LOOP, steps=MILLION):
        return lambda: sd.simulate(loop, POLICIES["SMC"], steps)

    clock = sd.Clock(**{**vars(LOOP.clock), "flicker_fm": 1e-14, "drift": 1e-21})
    everything = sd.Loop(
        clock, sd.DAY, reference=clock.scaled(0.1), measurement_noise=1e-9, delay=3,
        max_step=1e-13, resolution=1e-16,
    )  # fmt: skip
    ours, draws, full = best(run(), lambda: RNG.standard_normal((2, MILLION, 2)), run(everything))
    report("simulate, SMC, 10⁶ steps", ours, "NumPy's draws", draws)

    # A bare law, so that the peer carries none of this package's overhead.
    def update(t, x, w, _):
        u = -6e-6 * x[1] - 1.1e-19 * np.sign(x[1] + 6e-6 * x[0])
        return [x[0] + sd.DAY * (x[1] + sd.DAY * u / 2) + w[0], x[1] + sd.DAY * u + w[1]]

    system = control.nlsys(update, None, dt=sd.DAY, states=2, inputs=2)
    times, kicks = sd.DAY * np.arange(10_000), RNG.normal(size=(2, 10_000)) * [[3e-9], [6e-15]]
    (peer,) = best(lambda: control.input_output_response(system, times, kicks), repeat=3)
    print(f"{'':46}{peer * 100 / ours:19.0f} times as fast a step as python-control")
    report("  with everything on", full, "the paper's loop", ours)
    report("  10⁷ steps", *best(run(steps=10 * MILLION), repeat=3), "10⁶ steps", ours)
    print(f"{'':46}{peak_memory(run(steps=10 * MILLION)) / peak_memory(run()):19.3g} × the memory")
    ours, draws = best(
        lambda: sd.compare(LOOP, POLICIES, horizons=[7, 30, 365, 3650]),
        lambda: RNG.standard_normal((100, 2, 3650, 2)),
        repeat=25,
    )
    report("compare, 4 policies × 100 seeds × 3650", ours, "NumPy's draws", draws)


def live():
    loop = LOOP.replace(estimator="kalman", measurement_noise=1e-9, initial_frequency=0.0)
    policy = sd.critically_damped(sd.DAY, time_constant=5 * sd.DAY)
    servo = sd.tune(loop, sd.Compensator, max_hump=1.25).policy
    for name, one in (("Linear", policy), ("Compensator", servo)):
        ours, peer = best(
            lambda p=one: sd.simulate(loop.replace(acquisition=True), p, MILLION),
            lambda p=one: sd.simulate(loop, p, MILLION),
        )
        report(f"simulate with acquisition, {name}", ours, "the same without", peer)

    run = sd.simulate(loop, policy, 7300)
    readings = run.reading[:2000].tolist()
    controller = sd.Controller(loop, policy)
    system = sd.closed_loop(loop, policy).system
    state, inputs = np.zeros(system.nstates), np.zeros(system.ninputs)
    ours, peer = best(
        lambda: [controller.update(reading) for reading in readings],
        lambda: [system.dynamics(0, state, inputs) for _ in readings],
    )
    count = len(readings)
    report("Controller.update", ours / count, "python-control's linear step", peer / count)

    record, totals = sd.Record(run.reading, sd.DAY), np.cumsum(run.command)
    ours, peer = best(
        lambda: sd.steer(record, loop.replace(acquisition=True), policy, corrections=totals),
        python("-c", "from steeringdesign import *"),
        repeat=2,
    )
    report("steer, 20 years of daily readings", ours, "loading the package", peer)


def allan():
    phase, taus = RNG.normal(size=MILLION).cumsum(), np.geomspace(5, 3e5, 50).round()
    ours, peer = best(
        lambda: sd.oadev(phase=phase, interval=1, taus=taus),
        lambda: allantools.oadev(phase, taus=taus),
        repeat=5,
    )
    report("oadev, 10⁶ points, 50 averaging times", ours, "allantools", peer)


def records(folder):
    loop = sd.Loop(sd.Clock(white_fm=1e-11, random_walk_fm=1e-14), 1, measurement_noise=1e-10)

    def reading(rows, tags="MJD"):
        table = pd.DataFrame({"offset (s)": sd.simulate(loop, sd.FreeRunning(), rows - 1).reading})
        if tags == "MJD":
            table.insert(0, "MJD", (60000 + np.arange(rows) / sd.DAY).round(8))
        elif tags:
            table.insert(0, "time", np.arange(1.7e9, 1.7e9 + rows).astype("M8[s]").astype(str))
        path = folder / "log.csv"
        table.to_csv(path, index=False)
        return best(
            lambda: sd.read_record(path, interval=1),
            lambda: pd.read_csv(path),
            repeat=9 if rows == MILLION else 2,
        )

    ours, peer = reading(MILLION)
    report("read_record, 10⁶ rows with MJDs", ours, "pandas.read_csv", peer)
    report("  10⁷ rows", reading(10 * MILLION)[0], "10⁶ rows", ours)
    for name, tags in (("  10⁶ rows with ISO times", "ISO"), ("  10⁶ rows of one column", None)):
        ours, peer = reading(MILLION, tags)
        report(name, ours, "pandas.read_csv", peer)


def fitting():
    loop = sd.Loop(sd.Clock(white_fm=1e-11, random_walk_fm=1e-14), 1, measurement_noise=1e-10)
    phase = sd.simulate(loop, sd.FreeRunning(), MILLION - 1).reading
    gapped = np.where(RNG.random(MILLION) < 0.01, np.nan, phase)

    # A new record each time, since a record remembers its events.
    def fit(values):
        return lambda: sd.fit_noise(sd.Record(values, 1))

    def advise(count):
        return lambda: sd.advise(sd.Record(phase[:count], 1))

    report("fit_noise, 1000 readings", *best(fit(phase[:1000]), repeat=3))
    whole, with_gaps, peer = best(fit(phase), fit(gapped), lambda: np.fft.rfft(phase), repeat=2)
    report("  10⁶ readings", whole, "numpy.fft.rfft", peer)
    report("  with 1 % gaps", with_gaps, "numpy.fft.rfft", peer)
    short, long = best(advise(10_000), advise(100_000), repeat=1)
    report("advise, 10⁴ readings", short)
    report("  10⁵ readings", long, "10⁴ readings", short)
    print(f"{'':46}{peak_memory(advise(100_000)) / peak_memory(advise(10_000)):19.3g} × the memory")


def rinex_clocks(folder):
    sys.path.append(str(Path(__file__).parents[1]))
    from support.lab_files import rinex

    names = [f"{system}{number:02d}" for system in "GRE" for number in range(1, 30)]
    path = folder / "day.clk"
    path.write_text(rinex({name: RNG.normal(1e-4, 1e-10, 2880) for name in names}))
    ours, peer = best(
        lambda: sd.read_record(path, select="G07"),
        lambda: pd.read_csv(path, sep=r"\s+", skiprows=3, header=None),
        repeat=3,
    )
    work = f"read_record, RINEX clocks, {path.stat().st_size / 1e6:.0f} MB"
    report(work, ours, "pandas.read_csv", peer)


def design():
    def picture():
        sd.phase_plane(LOOP, POLICIES["SMC"]).plot().figure.canvas.draw()
        plt.close("all")

    plt.switch_backend("agg")
    report("phase plane and close-up, drawn", *best(picture, repeat=3))
    for family in (sd.Linear, sd.SlidingMode):
        (taken,) = best(lambda f=family: sd.tune(LOOP, f, max_hump=1.1), repeat=1)
        report(f"tune, {family.__name__}", taken)
    report(
        "tune, Compensator", *best(lambda: sd.tune(LOOP, sd.Compensator, max_hump=1.1), repeat=1)
    )
    humps = np.linspace(1.05, 2, 20)
    report("frontier, 20 humps", *best(lambda: sd.frontier(LOOP, humps=humps), repeat=1))


def processes(folder):
    everything = python("-c", "from steeringdesign import *")
    ours, peer = best(everything, python("-c", "import control"), repeat=2)
    report("from steeringdesign import *", ours, "import control", peer)
    for words in ("--help", "--version", "tune --mistyped"):
        command = python("-m", "steeringdesign", *words.split(), check=False)
        ours, peer = best(command, python("-c", "import numpy"), repeat=5)
        report(f"steeringdesign {words}", ours, "import numpy", peer)
    log = Path(__file__).parents[2] / "notebooks/synthetic_clock.csv"
    for name, *words in (("reproduce", "--out", folder), ("advise", log)):
        command = python("-m", "steeringdesign", name, *words, NUMBA_CACHE_DIR=str(folder / name))
        start = time.perf_counter()
        command()
        cold = time.perf_counter() - start
        report(f"steeringdesign {name}, on an empty cache", cold, "warm", *best(command, repeat=1))


if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "simulation": simulation,
            "live": live,
            "allan": allan,
            "records": lambda: records(Path(scratch)),
            "rinex": lambda: rinex_clocks(Path(scratch)),
            "fitting": fitting,
            "design": design,
            "processes": lambda: processes(Path(scratch)),
        }
        for part in sys.argv[1:] or parts:
            parts[part]()
