"""The same readings give the same answer, whether they came at 128 Hz or 30 days apart."""

import json

import numpy as np
import pytest
from support.helpers import DAY, NS, near

import steeringdesign as sd
from steeringdesign.cli import main

FASTEST, SLOWEST = 1 / 128, 30 * DAY
# Too few for the rules that drop the past of a record that spans months or years.
READINGS = 400
# A level in SI units is the phase that it adds in an interval, over the interval to this power.
POWER_OF_TIME = {"white_fm": 0.5, "flicker_fm": 1, "random_walk_fm": 1.5, "drift": 2}


def random_loop(seed, interval):
    """A seeded loop whose noises add the same phase in an interval, however long that is."""
    rng = np.random.default_rng(seed)
    usual = {"white_fm": NS, "random_walk_fm": 0.2 * NS, "drift": 0.02 * NS * (seed % 2)}
    levels = {
        name: phase * 3 ** rng.uniform(-1, 1) / interval ** POWER_OF_TIME[name]
        for name, phase in usual.items()
    }
    noise = NS * 3 ** rng.uniform(-1, 1)
    return sd.Loop(sd.Clock(**levels), interval, measurement_noise=noise, delay=seed % 2)


def readings(seed, wander=()):
    loop = random_loop(seed, 1).replace(measurement_wander=wander)
    return sd.simulate(loop, sd.FreeRunning(), READINGS - 1, seed=seed).reading


def intervals(seed):
    """Both ends of the range, and an odd interval between them."""
    between = np.exp(np.random.default_rng(seed).uniform(np.log(FASTEST), np.log(SLOWEST)))
    return FASTEST, float(between), SLOWEST


def assert_all_alike(answers, rel):
    for answer in answers[1:]:
        assert answer == near(answers[0], rel)


def in_intervals(fit):
    interval = fit.record.interval
    figures = {
        name: getattr(fit.clock, name) * interval**power
        for name, power in POWER_OF_TIME.items()
        if name not in fit.unresolved
    }
    figures["measurement_noise"] = fit.measurement_noise
    for rms, time in fit.measurement_wander:
        figures[f"wander over {time / interval:.3g}"] = rms
    return figures


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{}, {"flicker": True}, {"wander": True}], ids=str)
def test_a_fit_does_not_depend_on_the_size_of_a_second(seed, options):
    phase = readings(seed, wander=[(10 * NS, 4)] if "wander" in options else ())
    fits = [sd.fit_noise(sd.Record(phase, one), **options) for one in intervals(seed)]
    assert_all_alike([in_intervals(fit) for fit in fits], rel=0.01)  # the levels are rounded
    assert len({fit.unresolved for fit in fits}) == 1
    assert bool(fits[0].measurement_wander) == ("wander" in options)


@pytest.mark.parametrize(
    ("seed", "family", "rel"),
    [
        (0, sd.Linear, 0.002),
        (1, sd.PIServo, 0.002),
        (2, sd.Compensator, 0.002),
        (3, sd.Compensator, 0.002),
        # Judged by simulation, on parameters rounded in SI units.
        pytest.param(4, sd.SlidingMode, 0.03, marks=pytest.mark.slow),
    ],
)
def test_tuning_does_not_depend_on_the_size_of_a_second(seed, family, rel):
    results = [sd.tune(random_loop(seed, one), family, max_hump=1.6) for one in intervals(seed)]
    assert_all_alike([(tuned.accuracy, tuned.hump) for tuned in results], rel)


@pytest.mark.parametrize(("seed", "options"), [(0, {"max_hump": 1.5}), (1, {"max_hump": None})])
def test_advice_does_not_depend_on_the_size_of_a_second(seed, options):
    def figures(advice):
        delivered = [trial.delivered for trial in advice.backtest]
        return [advice.accuracy, advice.true_accuracy, advice.hump, *advice.margins, *delivered]

    phase = readings(seed)
    given = [sd.advise(sd.Record(phase, one), **options) for one in intervals(seed)]
    assert_all_alike([figures(advice) for advice in given], rel=0.01)
    assert len({(advice.trusted, advice.start, advice.actions) for advice in given}) == 1


def test_a_wander_larger_than_its_time_is_blamed_on_the_unit():
    in_wrong_unit = readings(0, wander=[(10 * NS, 4)]) / NS
    with pytest.raises(ValueError, match="check the record's unit and interval"):
        sd.fit_noise(sd.Record(in_wrong_unit, 1), wander=True)


@pytest.mark.parametrize("interval", [FASTEST, SLOWEST])
def test_every_command_runs_at_both_ends_of_the_range(interval, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("log.txt", readings(0))
    log = f"log.txt --unit s --interval {interval}"
    gain = NS / interval**2
    relays = f"--bb-gain {gain} --smc-gain {gain} --decay-rate {0.3 / interval}"
    for words, printed in [
        (f"advise {log} --max-hump none", "Trusted"),
        (f"replay {log} --family LQG", "LQG"),
        (f"tune {log} --family LQG", "sd.Linear"),
        (f"design --interval {interval} --time-constant {10 * interval}", "gain margin"),
        (f"phase-plane --interval {interval} {relays} --dpi 50 --out plane.png", "plane.png"),
    ]:
        status = main(words.split())
        out, err = capsys.readouterr()
        assert (status, err) == (0, "")
        assert printed in out


@pytest.mark.parametrize("command", ["advise", "tune"])
def test_a_real_log_at_16_hz_gives_the_gains_that_were_tried_on_ptp4l(records, command, capsys):
    log = str(records / "ptp4l_hw16.log.gz")
    assert main([command, log, "--device", "linuxptp", "--max-hump", "none", "--json"]) == 0
    settings = json.loads(capsys.readouterr().out)["device"]["settings"]
    assert settings == near({"pi_proportional_const": 0.2692, "pi_integral_const": 0.002284}, 0.02)


def test_a_real_log_at_16_hz_is_replayed(records, capsys):
    log = str(records / "ptp4l_hw16.log.gz")
    assert main(["replay", log, "--family", "PI", "--max-hump", "none", "--json"]) == 0
    accuracy = json.loads(capsys.readouterr().out)["policies"]["PI"]["accuracy"]
    assert 100 * NS < accuracy < 112 * NS  # the readings' own errors, and little more
