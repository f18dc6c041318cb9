"""A controller's file: carrying on to the bit, and refusing what is damaged."""

import json
import math
import os
import sys
from dataclasses import dataclass, field, make_dataclass

import numpy as np
import pytest
from support.clocks import OCXO
from support.helpers import ROOT, near
from support.steering import EVERY_FEATURE, Integrating, OnReadings, feed

import steeringdesign as sd
from steeringdesign.estimators import filtering
from steeringdesign.simulation import step
from steeringdesign.simulation.saving import document
from steeringdesign.simulation.saving.policy import FAMILIES

VERSION_1 = ROOT / "tests/fixtures/controller_v1.json"
VERSION_2 = ROOT / "tests/fixtures/controller_v2.json"
LINEAR = sd.Linear(phase_gain=0.01, frequency_gain=0.3)
OWN = [
    LINEAR,
    sd.SlidingMode(decay_rate=0.02, gain=5e-12, boundary_layer=1e-10),
    sd.BangBang(gain=1e-12),
    sd.FreeRunning(),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "controller.json"


def eventful_readings():
    """A wild first reading, a gap, an outlier and a step."""
    readings = np.random.default_rng(0).normal(0, 4e-9, 40)
    readings[[0, 17]] = 1e-3
    readings[[9, 10]] = np.nan
    readings[25:] += 1e-6
    return readings


@pytest.mark.parametrize(
    ("loop", "policy", "late"),
    [
        *((EVERY_FEATURE, policy, False) for policy in [*OWN, Integrating(), OnReadings()]),
        (EVERY_FEATURE.replace(estimator="difference"), LINEAR, True),
        (OCXO, sd.critically_damped(1, time_constant=100), False),
        (EVERY_FEATURE.replace(acquisition=True), LINEAR, False),
        (OCXO.replace(acquisition=True), sd.PIServo(kp=0.1, ki=0.01), False),
    ],
)
def test_a_job_that_loads_and_saves_at_every_reading_carries_on_to_the_bit(
    path, loop, policy, late
):
    given = policy if isinstance(policy, Integrating | OnReadings) else None
    unbroken = sd.Controller(loop, policy, late_readings=late)
    unbroken.save(path)
    for reading in eventful_readings():
        job = sd.Controller.load(path, policy=given)
        assert (job.state, job.correction) == (unbroken.state, unbroken.correction)
        assert job.update(reading) == unbroken.update(reading)
        job.save(path)
    assert os.listdir(path.parent) == [path.name]


def test_every_policy_of_the_package_is_saved_whole():
    public = [getattr(sd, name) for name in sd.__all__]
    policies = {one for one in public if isinstance(one, type) and issubclass(one, sd.Policy)}
    assert {family.kind for family in FAMILIES.values()} == policies - {sd.Policy, sd.Custom}


def as_version_1(path):
    """Return a saved file less what version 2 added, which must be blank."""
    content = json.loads(path.read_text())
    assert content["version"] == 2
    assert content["loop"].pop("acquisition") is False
    assert content.pop("has_started") == (content["state"] != "starting")
    assert not any(content.pop("alarms").values())
    return {**content, "version": 1}


def test_a_file_of_version_2_still_loads_and_carries_on(path):
    """It was saved while pulling in, with the actuator on its limit."""
    controller = sd.Controller.load(VERSION_2)
    assert (controller.state, controller.alarms) == ("starting", ("saturated",))
    controller.save(path)
    assert json.loads(path.read_text()) == json.loads(VERSION_2.read_text())
    assert controller.update(math.nan) == near(-1e-9, 1e-9)


def test_a_file_of_version_1_that_was_locked_stays_locked(path):
    write_changed(path, ["state"], "locked")
    controller = sd.Controller.load(path)
    controller.update(0.0)
    assert controller.state == "locked"


def test_a_file_of_version_1_still_loads_and_carries_on(path):
    controller = sd.Controller.load(VERSION_1)
    assert (controller.state, controller.correction) == ("starting", near(-1.0393e-10, 1e-6))
    controller.save(path)
    assert as_version_1(path) == json.loads(VERSION_1.read_text())
    commands = feed(controller, [2e-9, -1e-9, 1e-3, 4e-9, 0, 3e-9, -2e-9, 1e-9])
    # To one step of the resolution, since processors round differently.
    expected = [0.0, 0.0, -3.39e-12, 0.0, 0.0, 0.0, 4.9e-13, 0.0]
    assert commands == pytest.approx(expected, rel=0, abs=1.5e-14)


@pytest.mark.parametrize("stage", ["fsync", "replace"])
def test_a_write_that_is_cut_short_leaves_the_old_file(path, monkeypatch, stage):
    controller = sd.Controller(OCXO, LINEAR)
    controller.save(path)
    old = path.read_bytes()
    controller.update(1e-6)

    def interrupt(*arguments):
        assert path.read_bytes() == old  # what a kill at this instant would leave
        raise KeyboardInterrupt

    monkeypatch.setattr(os, stage, interrupt)
    with pytest.raises(KeyboardInterrupt):
        controller.save(path)
    assert path.read_bytes() == old
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")
def test_saving_keeps_a_link_and_the_permissions(path):
    path.touch(mode=0o600)
    link = path.with_name("link.json")
    link.symlink_to(path)
    sd.Controller(OCXO, LINEAR).save(link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600
    assert sd.Controller.load(path).state == "starting"


def test_a_bad_path_is_named(path):
    controller = sd.Controller(OCXO, LINEAR)
    with pytest.raises(FileNotFoundError, match=r"controller\.json"):
        sd.Controller.load(path)
    with pytest.raises(FileNotFoundError, match="make the folder"):
        controller.save(path / "deeper.json")
    with pytest.raises(ValueError, match="not a plain file"):
        controller.save(path.parent)
    with pytest.raises(TypeError, match="path"):
        controller.save(None)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "truncated"),
        (VERSION_1.read_bytes()[:2000], "truncated"),
        (b"\x89PNG\r\n", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[1, 2]", "not a saved Controller"),
        (b'{"version": 1}', "not a saved Controller"),
        (b'{"format": "steeringdesign.Controller", "version": 3}', "version 3.*upgrade"),
    ],
    ids=range(7),
)
def test_a_truncated_foreign_or_newer_file_is_refused_by_name(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=rf"controller\.json: .*{cause}"):
        sd.Controller.load(path)


MISSING = object()


def write_changed(path, keys, value, source=VERSION_1):
    content = parent = json.loads(source.read_text())
    for key in keys[:-1]:
        parent = parent[key]
    if value is MISSING:
        del parent[keys[-1]]
    else:
        parent[keys[-1]] = value
    path.write_text(json.dumps(content))


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ("memory.delay.oldest", 3, "oldest must be a whole number from 0 to 2"),
        ("memory.until_steer", -1, "until_steer"),
        ("memory.estimator.belief.stage", 4, "stage"),
        ("memory.estimator.belief.mean", [0.0], "mean must be a list of length 4"),
        ("memory.gate.scatter", -1.0, "scatter"),
        ("memory.correction", 1e-9, "max_correction"),
        ("memory.wanted", math.nan, "NaN"),
        ("memory.extra", 0, "unknown key 'extra'"),
        ("loop.delay", 10**12, "delay"),
        ("loop.delay", 4, "slots must be a list of length 4"),
        ("loop.estimator", "true_state", "true_state"),
        ("loop.measurement_wander", [], "filter_states"),
        ("loop.max_step", MISSING, "lacks 'max_step'"),
        ("policy.family", "Unheard", "Unheard"),
        ("state", "lost", "state"),
        ("loop.acquisition", True, "unknown key 'acquisition'"),
    ],
)
def test_damage_is_named(path, place, value, cause):
    write_changed(path, place.split("."), value)
    with pytest.raises(ValueError, match=rf"controller\.json: .*{cause}"):
        sd.Controller.load(path)


def places_in(value, keys=()):
    """The keys that lead to each value, with the first entry standing for a list."""
    if isinstance(value, list):
        value = dict(enumerate(value[:1]))
    for key in value if isinstance(value, dict) else ():
        yield (*keys, key)
        yield from places_in(value[key], (*keys, key))


@pytest.mark.parametrize(
    "value", [MISSING, "text", [[]], {"a": 1}, math.inf, 10**400], ids=range(6)
)
@pytest.mark.parametrize("source", [VERSION_1, VERSION_2], ids=["version 1", "version 2"])
def test_no_value_can_be_lost_or_spoilt_unnoticed(path, value, source):
    places = list(places_in(json.loads(source.read_text())))
    assert len(places) > 70
    for keys in places:
        write_changed(path, keys, value, source)
        with pytest.raises(ValueError, match=r"controller\.json"):
            sd.Controller.load(path)


def proportional(gain):
    return sd.Custom(lambda offset, frequency: -gain * offset - 0.3 * frequency, knob="frequency")


def test_a_users_law_must_be_given_and_must_match(path):
    controller = sd.Controller(OCXO, proportional(0.01))
    feed(controller, [1e-9, 5e-9])
    controller.save(path)
    again = sd.Controller.load(path, policy=proportional(0.01))
    assert again.update(2e-9) == controller.update(2e-9) != 0
    with pytest.raises(ValueError, match=r"holds no code.*policy="):
        sd.Controller.load(path)
    for other in (proportional(0.02), LINEAR):
        with pytest.raises(ValueError, match=r"controller\.json: .*not match"):
            sd.Controller.load(path, policy=other)


@dataclass(frozen=True, kw_only=True, repr=False)
class Capped(Integrating):
    cap: float = math.inf


@pytest.mark.parametrize(
    ("saved", "other"),
    [
        (Integrating(), Integrating(ki=0.003)),
        (Capped(), Capped(cap=1.0)),
        (LINEAR, sd.Linear(phase_gain=0.02, frequency_gain=0.3)),
    ],
)
def test_a_policy_with_other_numbers_is_refused(path, saved, other):
    sd.Controller(OCXO, saved).save(path)
    assert sd.Controller.load(path, policy=saved).state == "starting"
    with pytest.raises(ValueError, match="not match"):
        sd.Controller.load(path, policy=other)


def test_a_law_with_hidden_memory_is_not_saved_and_is_not_disturbed(path):
    total = [0.0]

    def summing(offset, frequency):
        total[0] += offset
        return -1e-4 * total[0]

    controller = sd.Controller(OCXO, sd.Custom(summing, knob="frequency"))
    controller.update(1e-6)
    before = total[0]
    with pytest.raises(ValueError, match=r"summing keeps a memory.*state_names"):
        controller.save(path)
    assert total == [before]
    assert not path.exists()


class Servo:
    """Laws with a memory, and laws that only seem to have one."""

    def __init__(self):
        self.total, self.count, self.log, self.notes = 0.0, 0, [], {"gain": 0.01, "calls": 0}

    def sums(self, offset, frequency):
        self.total = self.total + offset
        command = -1e-4 * self.total
        return command - 0.3 * frequency

    def sums_in_a_helper(self, offset, frequency):
        return self.sums(offset, frequency) / 2

    def averages(self, offset, frequency):
        self.log.append(offset)
        return -0.01 * np.mean(self.log[-3:])

    def changes_gear(self, offset, frequency):
        self.count += 1
        if self.count < 100:
            return -0.02 * offset
        return -0.01 * offset

    def logs_and_counts(self, offset, frequency):
        self.count += 1
        self.notes["calls"] += 1
        if self.count % 2:
            self.log.append((self.count, offset))
        return -self.notes["gain"] * offset

    def shows_its_command(self, offset, frequency):
        self.total = -0.01 * offset
        return self.total

    def works_out_its_gain_once(self, offset, frequency):
        if not self.total:
            self.total = 2 * self.notes["gain"]
        return -self.total * offset


@pytest.mark.parametrize("name", ["sums", "sums_in_a_helper", "averages", "changes_gear"])
def test_memory_is_found_without_a_call(path, name):
    controller = sd.Controller(OCXO, sd.Custom(getattr(Servo(), name), knob="frequency"))
    with pytest.raises(ValueError, match=r"keeps a memory of its own in self\."):
        controller.save(path)


def test_memory_in_the_parameters_is_found(path):
    class Summing(sd.Linear):
        @staticmethod
        def control_law(offset, frequency, parameters):
            parameters[0] += offset
            return -1e-4 * parameters[0]

    controller = sd.Controller(OCXO, Summing(phase_gain=0, frequency_gain=0))
    controller.update(1e-6)
    with pytest.raises(ValueError, match="memory of its own in its parameters"):
        controller.save(path)


@pytest.mark.parametrize(
    "name", ["logs_and_counts", "shows_its_command", "works_out_its_gain_once"]
)
def test_what_never_reaches_a_later_command_is_no_memory(path, name):
    policy = sd.Custom(getattr(Servo(), name), knob="frequency")
    controller = sd.Controller(OCXO, policy)
    controller.update(1e-6)
    controller.save(path)
    assert sd.Controller.load(path, policy=policy).update(2e-6) == controller.update(2e-6) != 0


def test_a_live_law_is_called_once_a_reading_and_never_else(path):
    calls = path.with_name("calls.txt")

    def law(offset, frequency):
        if writes:
            write(offset)
        return -0.01 * offset - 0.3 * frequency

    def to_file(offset):
        with calls.open("a") as file:
            file.write(f"{offset}\n")

    def count(frame, event, argument):
        if event == "call" and frame.f_code is law.__code__:
            seen.append(frame.f_locals["offset"])

    # First it compiles. Then it gains a log line, and loads the file that has the samples.
    for writes, write in ((False, abs), (True, to_file)):  # noqa: B007
        policy, seen = sd.Custom(law, knob="frequency"), []
        sys.setprofile(count)
        try:
            controller = sd.Controller(OCXO, policy)
            if writes:
                controller = sd.Controller.load(path, policy=policy)
            feed(controller, [3e-9, -4e-9])
            controller.save(path)
            sd.Controller.load(path, policy=policy).update(5e-9)
        finally:
            sys.setprofile(None)
        assert len(seen) == 3
        assert len(json.loads(path.read_text())["policy"]["samples"]) == (0 if writes else 5)
    assert len(calls.read_text().split()) == 3


def test_a_file_of_version_1_with_a_law_that_does_not_compile_carries_on():
    """It was saved in the middle of a gentle start."""
    log = []

    def logs(offset, frequency):
        log.append(offset)
        return -1e-5 * offset - 0.01 * frequency

    file = VERSION_1.with_name("controller_v1_own_law.json")
    controller = sd.Controller.load(file, policy=sd.Custom(logs, knob="frequency"))
    released = [-5.247852656e-15, -2.829360532e-15, -7.182508566e-15]
    assert feed(controller, [2e-9, -1e-9, 4e-9]) == near(released, 1e-6)
    assert len(log) == 3


# Fields that a later release may add


def grown(kind):
    """The class with one more field, which has a default."""
    novelty = ("novelty", float, field(default=0.0))
    return make_dataclass(kind.__name__, [novelty], bases=(kind,), frozen=True, kw_only=True)


def assert_version_1_is_read_and_written(path):
    controller = sd.Controller.load(VERSION_1)
    controller.save(path)
    assert as_version_1(path) == json.loads(VERSION_1.read_text())
    return controller


def assert_not_saved(controller, path, place):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=rf"{place}\.novelty is .*the format"):
        controller.save(path)
    assert path.read_bytes() == before


def test_a_new_field_of_a_loop_or_a_clock(path, monkeypatch):
    loop, clock = grown(sd.Loop), grown(sd.Clock)
    monkeypatch.setattr(document, "Loop", loop)
    monkeypatch.setattr(document, "Clock", clock)
    monkeypatch.setattr("steeringdesign.model.loop.Clock", clock)
    assert_version_1_is_read_and_written(path)
    plain, novel = clock(white_fm=1e-11), clock(white_fm=1e-11, novelty=1.0)
    for place, changed in {
        "loop": loop(plain, 1.0, novelty=1.0),
        "loop.clock": loop(novel, 1.0),
        "loop.reference": loop(plain, 1.0, reference=novel),
    }.items():
        assert_not_saved(sd.Controller(changed, LINEAR), path, place)


def test_a_new_field_of_a_policy(path, monkeypatch):
    def users(base):
        return type("Mine", (base,), {})(phase_gain=0.01, frequency_gain=0.3)

    older = path.with_name("older.json")
    sd.Controller(OCXO, users(sd.Linear)).save(older)
    linear = grown(sd.Linear)
    monkeypatch.setitem(FAMILIES, "Linear", FAMILIES["Linear"]._replace(kind=linear))
    assert_version_1_is_read_and_written(path)
    assert sd.Controller.load(older, policy=users(linear)).state == "starting"
    novel = linear(phase_gain=0.01, frequency_gain=0.3, novelty=1.0)
    assert_not_saved(sd.Controller(OCXO, novel), path, "policy")
    with pytest.raises(ValueError, match="novelty"):
        sd.Controller.load(VERSION_1, policy=novel)


def test_a_new_state_of_a_policy(path, monkeypatch):
    sd.Controller(OCXO, sd.PIServo(kp=0.1, ki=0.01)).save(path)
    monkeypatch.setattr(sd.PIServo, "state_names", (*sd.PIServo.state_names, "novelty"))
    controller = sd.Controller.load(path)
    controller.save(path)
    controller._step_state.policy[-1] = 1.0
    assert_not_saved(controller, path, "memory.policy")


def test_a_new_field_of_the_steps_memory(path, monkeypatch):
    def wider(layout):
        return np.dtype([*layout.descr, ("novelty", float)])

    belief_type = filtering.belief_type
    monkeypatch.setattr(filtering, "belief_type", lambda size: wider(belief_type(size)))
    monkeypatch.setattr(step, "DELAY_MEMORY", wider(step.DELAY_MEMORY))
    monkeypatch.setattr(step, "DELAY_SLOT", wider(step.DELAY_SLOT))
    for place, part in {
        "memory.delay": lambda states: states.memory["delay"],
        "memory.gate.belief": lambda states: states.memory["gate"]["belief"],
        "memory.slots": lambda states: states.line,
    }.items():
        controller = assert_version_1_is_read_and_written(path)
        part(controller._step_state)["novelty"] = 1.0
        assert_not_saved(controller, path, place)
