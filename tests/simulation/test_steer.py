"""`steer`: a Controller's own history, every mishap, and each warning."""

import numpy as np
import pandas as pd
import pytest
from support.helpers import DAY, NS, near

import steeringdesign as sd

START = 60000
CAESIUM = sd.Clock(white_fm=1e-11, random_walk_fm=2e-17)
DAILY = sd.Loop(CAESIUM, DAY, measurement_noise=1 * NS)
WEEKLY = DAILY.replace(readings_per_steer=7, delay=4)
LINEAR = sd.critically_damped(DAY, time_constant=5 * DAY)
PI = sd.PIServo(kp=0.2 / DAY, ki=0.01 / DAY**2)
# A PI with a second integrator, in powers of z: it winds up on any history but its own.
INTEGRATING = sd.Compensator._of(
    [[0, 0, 1], [0, 1, 1], [0.3 / DAY, -0.001 / DAY, -0.33 / DAY]], DAY
)
WEEKLY_POLICIES = {
    "linear": sd.critically_damped(7 * DAY, time_constant=14 * DAY),
    "PI": sd.PIServo(kp=0.04 / DAY, ki=0.0005 / DAY**2),
}


def free_readings(days, seed=0, frequency=0.0):
    readings = sd.simulate(DAILY, sd.FreeRunning(), days, seed=seed).reading[:-1]
    return readings + frequency * DAY * np.arange(days)


def controlled(free, loop, policy):
    """Return the readings and the totals of a Controller that steers a free clock."""
    controller, added, readings, totals = sd.Controller(loop, policy), 0.0, [], [0.0]
    for phase in free:
        readings.append(phase + added)
        controller.update(readings[-1])
        totals.append(controller.correction)
        added += DAY * (totals[-1] if policy.knob == "frequency" else np.mean(totals[-2:]))
    return np.array(readings), np.array(totals[1:])


def dated(readings):
    return sd.Record(readings, DAY, start_mjd=START)


def by_date(totals):
    return pd.Series(totals, index=START + np.arange(len(totals)))


def job(free, loop, policy, *, first, total=0.0, mishap=lambda day, total: total):
    """Steer on schedule from the day `first`. A mishap may set another total, or None."""
    table, added, readings = {START - 1: total}, 0.0, []
    for day, phase in enumerate(free):
        readings.append(phase + added)
        if day >= first and day % loop.readings_per_steer == 0:
            record = dated(readings[: len(readings) - loop.delay])
            wanted = sd.steer(record, loop, policy, corrections=pd.Series(table)).correction
            if (applied := mishap(day, wanted)) is not None:
                table[START + day] = total = applied
        added += DAY * total
    return np.array(readings)


LIMITS = {"max_step": 2e-14, "resolution": 1e-15, "max_correction": 3e-13, "outlier_limit": 5}


@pytest.mark.parametrize(
    ("loop", "policy"),
    [
        (DAILY, LINEAR),
        (DAILY.replace(estimator="difference", delay=1), LINEAR),
        (DAILY.replace(acquisition=True, **LIMITS), LINEAR),
        (DAILY, sd.SlidingMode(gain=2e-19, decay_rate=4e-6)),
        (DAILY.replace(delay=2, **LIMITS), PI),
        (DAILY.replace(acquisition=True), INTEGRATING),
        *((WEEKLY.replace(acquisition=True), policy) for policy in WEEKLY_POLICIES.values()),
    ],
)
def test_on_a_controllers_history_it_gives_its_command(loop, policy):
    free = 40 * NS + free_readings(99, frequency=1e-13)
    free[[20, 21, 60]] = np.nan
    readings, totals = controlled(free, loop, policy)
    for day in (7, 14, 63, 98):
        record = dated(readings[: day + 1])
        result = sd.steer(record, loop, policy, corrections=totals[:day], at=START + day)
        assert result.correction == pytest.approx(totals[day], rel=1e-9, abs=1e-25)
        assert result.step == pytest.approx(totals[day] - totals[day - 1], abs=1e-22)


@pytest.mark.parametrize("policy", [LINEAR, PI])
def test_the_setting_that_the_device_had_before_makes_no_difference(policy):
    readings, totals = controlled(free_readings(30), DAILY, policy)
    result = sd.steer(dated(readings), DAILY, policy, corrections=7e-12 + totals[:-1])
    assert result.correction - 7e-12 == near(totals[-1], 1e-6)


@pytest.mark.parametrize("policy", [LINEAR, PI])
@pytest.mark.parametrize("days", [1, 40])
def test_a_second_run_sets_the_same_total_and_takes_no_step(policy, days):
    readings, totals = controlled(5 * NS + free_readings(days), DAILY, policy)
    table, nine_o_clock = by_date(totals[:-1] if days > 1 else [0.0]), START + days - 1 + 0.375
    first = sd.steer(dated(readings), DAILY, policy, corrections=table, at=nine_o_clock)
    table[nine_o_clock] = first.correction
    again = sd.steer(dated(readings), DAILY, policy, corrections=table, at=nine_o_clock + 0.01)
    assert first.correction == near(totals[-1], 1e-9)
    assert (again.correction, again.step) == (
        near(first.correction, 1e-9),
        pytest.approx(0, abs=1e-24),
    )


def test_the_estimates_are_those_of_the_true_clock():
    loop = WEEKLY.replace(clock=sd.Clock(white_fm=1e-15), measurement_noise=1e-13)
    table = pd.Series({START: 0.0, START + 10.5: 2e-14, START + 21.25: -3e-14})

    def offset(day):
        return DAY * (1e-14 * day + 2e-14 * max(day - 10.5, 0) - 5e-14 * max(day - 21.25, 0))

    record = dated([offset(day) for day in range(20)])
    result = sd.steer(record, loop, WEEKLY_POLICIES["linear"], corrections=table, at=START + 23.5)
    assert (result.offset, result.frequency) == near((offset(23.5), -2e-14), 0.002)
    assert (result.at, result.age) == (START + 23.5, 4.5 * DAY)


@pytest.mark.parametrize("name", WEEKLY_POLICIES)
def test_missed_weeks_and_a_manual_steer_are_soon_forgotten(name):
    def mishap(day, total):
        return {28: None, 35: None, 56: total + 2e-13}.get(day, total)

    free, policy = free_readings(240), WEEKLY_POLICIES[name]
    undisturbed, _ = controlled(free, WEEKLY, policy)
    error = job(free, WEEKLY, policy, first=7, mishap=mishap) - undisturbed
    a_weeks_worth = 2e-13 * 7 * DAY
    assert 0.8 * a_weeks_worth < np.abs(error).max() < 1.6 * a_weeks_worth
    assert np.abs(error[-20:]).max() < 0.2 * NS


@pytest.mark.parametrize("policy", [LINEAR, PI, INTEGRATING])
def test_a_recalibration_of_all_the_readings_asks_for_little(policy):
    """A controller that was fed the logged readings again would sum the nanosecond for ever."""
    readings, totals = controlled(free_readings(400), DAILY, policy)
    revised = sd.steer(dated(readings + 1 * NS), DAILY, policy, corrections=totals[:-1])
    assert -0.5 * NS / DAY < revised.correction - totals[-1] < 0


@pytest.mark.parametrize("policy", [LINEAR, PI, INTEGRATING])
def test_it_takes_over_a_steered_clock_without_a_kick(policy):
    earlier = sd.PIServo(kp=0.5 / DAY, ki=0.1 / DAY**2)
    readings, totals = controlled(free_readings(300, frequency=5e-12), DAILY, earlier)
    result = sd.steer(dated(readings), DAILY, policy, corrections=totals[:-1])
    assert abs(result.step) < 3 * np.diff(totals[100:]).std()
    assert result.warnings == ()


@pytest.mark.parametrize("name", WEEKLY_POLICIES)
def test_it_pulls_in_a_clock_that_has_run_free(name):
    loop = WEEKLY.replace(acquisition=True, max_step=2e-13)
    free, policy = free_readings(260, frequency=1e-13), WEEKLY_POLICIES[name]
    steered_all_along, _ = controlled(free, loop, policy)
    ahead = job(free, loop, policy, first=100) - steered_all_along
    assert ahead[100] > 500 * NS
    assert np.abs(ahead[-20:]).max() < 10 * NS
    assert ahead[100:].min() > -60 * NS


@pytest.fixture(scope="module")
def history():
    return controlled(free_readings(200, seed=1), DAILY, LINEAR)


def warnings_for(readings, totals, loop=DAILY, **options):
    return " ".join(sd.steer(dated(readings), loop, LINEAR, corrections=totals, **options).warnings)


@pytest.mark.parametrize("seed", range(6))
def test_a_sound_history_has_no_warning(seed):
    readings, totals = controlled(free_readings(40 * seed + 3, seed, 2e-12), DAILY, LINEAR)
    assert warnings_for(readings, totals[:-1]) == ""


def test_stale_readings_are_named(history):
    readings, totals = history
    assert warnings_for(readings, totals, at=START + 201) == ""
    assert "stale: the newest, at MJD 60199, is 5 days" in warnings_for(*history, at=START + 204)


def test_a_wild_newest_reading_is_named_and_an_old_one_is_not(history):
    readings, totals = history
    for day, expected in ((199, "far from the expected one"), (190, None)):
        spoilt = readings + 200 * NS * (np.arange(200) == day)
        warnings = warnings_for(spoilt, totals)
        assert expected in warnings if expected else warnings == ""
    spoilt[-1] += 200 * NS
    assert "set aside" in warnings_for(spoilt, totals, DAILY.replace(outlier_limit=5))


@pytest.mark.parametrize("factor", [-1, 10, 1000])
def test_corrections_of_the_wrong_sign_or_unit_cannot_explain_the_readings(history, factor):
    readings, totals = history
    assert "cannot explain the readings" in warnings_for(readings, factor * totals)


def test_a_steer_that_was_not_listed_is_dated(history):
    readings, totals = history
    unlisted = 3e-13 * DAY * np.maximum(np.arange(200) - 180, 0)
    assert "cannot explain the readings from about MJD 6018" in warnings_for(
        readings + unlisted, totals
    )


@pytest.mark.parametrize("limit", ["max_step", "max_correction"])
def test_a_command_at_a_limit_is_named(limit):
    loop = DAILY.replace(**{limit: 1e-14})
    result = sd.steer(dated(1e-6 + free_readings(5)), loop, LINEAR, corrections=0)
    assert result.correction == near(-1e-14, 1e-9)
    assert f"at its limit, {limit}=1e-14" in result.warnings[0]


def test_a_steer_in_the_past_is_said_to_be_so(history):
    readings, totals = history
    assert "lies in the past" in warnings_for(readings[:150], by_date(totals))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"corrections": [0, np.nan, 0]}, "no value at position 1"),
        ({"corrections": pd.Series({START: 0, START + 2: 0, START + 1: 0})}, "order at position 2"),
        ({"corrections": pd.Series({START + 2: 0.0})}, "add the one in force"),
        ({"corrections": [0.0]}, "one for each epoch"),
        ({"corrections": []}, "or 0 if none was"),
        ({"corrections": 5.0}, "fractional frequencies"),
        ({"corrections": 0, "at": 1.7e9}, "give the MJD"),
        ({"corrections": 0, "at": START - 1}, "give the MJD"),
    ],
)
def test_a_history_that_cannot_be_used_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sd.steer(dated([0.0, 1e-9, 2e-9]), DAILY, LINEAR, **options)


def test_unstable_gains_are_refused():
    with pytest.raises(sd.DivergenceError, match="unstable"):
        sd.steer(dated([0.0, 1e-9]), DAILY, sd.PIServo(kp=3 / DAY, ki=0), corrections=0)


@pytest.mark.parametrize("policy", [PI, INTEGRATING])
def test_a_shadow_that_cannot_pull_in_is_not_followed(policy):
    earlier = sd.PIServo(kp=0.5 / DAY, ki=0.1 / DAY**2)
    readings, totals = controlled(free_readings(70, frequency=2e-12), DAILY, earlier)
    loop = DAILY.replace(max_step=1e-13 / 5)
    result = sd.steer(dated(readings), loop, policy, corrections=totals[:-1])
    assert abs(result.correction - totals[-20:].mean()) < 5e-14
    assert result.warnings == ()  # to follow it would take the largest step


def test_a_job_that_runs_late_in_the_day_stays_stable():
    policy, table = sd.critically_damped(DAY, time_constant=DAY), {START: 0.0}
    total, added, readings = 0.0, 0.0, []
    for day, phase in enumerate(free_readings(60)):
        readings.append(phase + added)
        at = START + day + 0.9
        result = sd.steer(dated(readings), DAILY, policy, corrections=pd.Series(table), at=at)
        added += DAY * (0.9 * total + 0.1 * result.correction)
        table[at] = total = result.correction
    assert np.abs(readings).max() < 25 * NS


def test_a_coarse_actuator_takes_away_what_one_wrong_step_left():
    def mishap(day, total):
        return total + 1e-14 * (day == 14)

    loop, free, policy = WEEKLY.replace(resolution=1e-14), free_readings(50), WEEKLY_POLICIES["PI"]
    error = job(free, loop, policy, first=7, mishap=mishap) - controlled(free, loop, policy)[0]
    assert error.max() == near(7 * DAY * 1e-14, 1e-6)
    assert abs(error[-1]) < 1e-15


def test_a_loop_without_noise_levels_still_finds_gross_faults():
    readings, totals = controlled(free_readings(200), DAILY, PI)

    def warnings(readings):
        return sd.steer(dated(readings), sd.Loop(sd.Clock(), DAY), PI, corrections=totals).warnings

    assert warnings(readings) == ()
    assert "far from the expected" in warnings(readings + 1e-6 * (np.arange(200) == 199))[0]


def test_the_last_epochs_total_may_be_blank_and_none_may_be_out_of_range():
    record = dated([0.0, 1e-9, 2e-9])
    blank, left_out = ([0, 1e-14, np.nan], [0, 1e-14])
    results = [sd.steer(record, DAILY, PI, corrections=one).correction for one in (blank, left_out)]
    assert results[0] == results[1]
    with pytest.raises(ValueError, match="from the middle of the actuator's range"):
        sd.steer(record, DAILY.replace(max_correction=1e-12), PI, corrections=3e-12)
