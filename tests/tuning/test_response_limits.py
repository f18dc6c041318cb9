"""Limits on a PI servo's bandwidth and peaking."""

import json
import math
import re

import numpy as np
import pytest
from support.helpers import NS

import steeringdesign as sd
from steeringdesign.advice import walk_forward
from steeringdesign.cli import main

PTP = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1 / 16, measurement_noise=70 * NS)
RUBIDIUM = sd.Loop(sd.Clock(white_fm=1e-11, random_walk_fm=1e-14), 1, measurement_noise=3 * NS)
TELECOM = {"bandwidth": (0.05, 0.1), "max_peaking": 0.1}


def assert_within(loop, servo, bandwidth=(0, math.inf), max_peaking=math.inf):
    found = sd.closed_loop(loop, servo)
    assert bandwidth[0] <= found.bandwidth <= bandwidth[1]
    assert found.peaking <= max_peaking


def chain(servo, frees):
    """The rms offset from the first reference of each clock, which follows the one before."""
    reference, errors = 0.0, []
    for free in frees:
        readings = sd.Record(free.reading - reference, interval=PTP.interval)
        corrections = sd.replay(readings, PTP, servo, from_zero=False).offset - readings.phase
        reference = free.offset + corrections
        errors.append(np.sqrt(np.mean(reference**2)))
    return errors


def test_only_the_limited_settings_suit_a_chain_of_ten_boundary_clocks():
    alone = sd.tune(PTP, sd.PIServo, max_hump=None, device="linuxptp").policy
    tuned = sd.tune(PTP, sd.PIServo, max_hump=None, device="linuxptp", **TELECOM)
    pasted = tuned.policy.settings("linuxptp", PTP.interval)
    limited = sd.PIServo.from_settings("linuxptp", PTP.interval, **pasted)
    assert_within(PTP, limited, **TELECOM)
    assert tuned.accuracy < sd.predict(PTP, sd.PIServo(kp=0.45, ki=0.002)).accuracy
    assert "bandwidth 0.1 Hz, peaking 0.1 dB" in str(tuned)

    frees = [sd.simulate(PTP, sd.FreeRunning(), 30_000, seed=hop) for hop in range(10)]
    growing, steady = chain(alone, frees), chain(limited, frees)
    # Ten independent errors that nothing amplifies add up to √10 times one.
    assert growing[-1] > 2 * math.sqrt(10) * growing[0]
    assert steady[-1] < 1.2 * math.sqrt(10) * steady[0]
    assert steady[-1] < growing[-1]


def test_the_limits_that_an_error_suggests_can_be_met():
    asked = {"max_hump": None, "device": "prs10", **TELECOM}
    with pytest.raises(ValueError, match="no setting of prs10 meets") as error:
        sd.tune(RUBIDIUM, sd.PIServo, **asked)
    low, peaking = re.search(
        r"about bandwidth=\((\S+), 0.1\) and max_peaking=(\S+)$", str(error.value)
    ).groups()
    # Its quickest and most damped setting has kp = 8 / 506 s, and ζ = 4.
    assert 0.9 < float(low) / (8 / 506 / math.tau) < 1.03
    assert 0.11 < float(peaking) < 0.13
    relaxed = {"bandwidth": (float(low), 0.1), "max_peaking": float(peaking)}
    assert_within(RUBIDIUM, sd.tune(RUBIDIUM, sd.PIServo, **asked | relaxed).policy, **relaxed)


def test_a_cap_that_conflicts_with_the_bandwidth_gets_both_remedies_as_flags(capsys):
    levels = "--interval 1 --white-fm 1e-11 --random-walk-fm 1e-14 --measurement-noise 3ns"
    line = f"tune {levels} --device prs10 --max-hump 1.1 --bandwidth 0.001,0.002"
    assert main(line.split()) != 0
    remedies = re.search(
        r"relax to about (--max-hump \S+), or else to (--bandwidth \S+)", capsys.readouterr().err
    )
    for remedy in remedies.groups():
        assert main([*line.split(), *remedy.split(), "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        low, high = result["limits"]["bandwidth"]
        assert low <= result["policies"]["PI"]["bandwidth"] <= high


def test_a_limit_makes_the_advice_a_pi_and_holds_in_past_trials(monkeypatch):
    replayed, stage = [], walk_forward.Stage
    monkeypatch.setattr(walk_forward, "Stage", lambda *both: replayed.append(both) or stage(*both))
    loop = PTP.replace(interval=1)
    record = sd.Record(sd.simulate(loop, sd.FreeRunning(), 150).reading, interval=1)
    advice = sd.advise(record, max_hump=None, max_peaking=0.5)
    assert isinstance(advice.policy, sd.PIServo)
    assert_within(advice.loop, advice.policy, max_peaking=0.5)
    assert "peaking 0.5 dB" in str(advice)
    assert_within(*replayed[0], max_peaking=0.5)


@pytest.mark.parametrize(
    ("family", "limits", "message"),
    [
        (sd.Linear, TELECOM, "limit a PIServo"),
        (sd.PIServo, {"bandwidth": 0.1}, r"\(low, high\) in Hz"),
        (sd.PIServo, {"bandwidth": (0.1, 0.05)}, "low end first"),
        (sd.PIServo, {"bandwidth": (0.1, math.nan)}, "is empty"),
        (sd.PIServo, {"bandwidth": (-1, 1)}, "low end of bandwidth"),
        (sd.PIServo, {"max_peaking": 0}, "max_peaking"),
    ],
)
def test_bad_limits_are_refused(family, limits, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sd.tune(PTP, family, max_hump=None, **limits)
    with pytest.raises((TypeError, ValueError), match=message):
        sd.advise(sd.Record(np.zeros(50), interval=1), family=family, **limits)
