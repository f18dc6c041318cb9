"""Which faults are rare and removed, and which keep recurring and stay."""

import numpy as np
import pytest
from support.helpers import DAY

import steeringdesign as sd
from steeringdesign.advice.stretch import latest_stretch

COUNT = 3000
THROUGHOUT = np.arange(150, COUNT, 200)


def stretch_with(outliers=(), steps=(), interval=1):
    """Each fault is an index and a size, in units of the readings' noise."""
    phase = np.random.default_rng(0).normal(0, 1, COUNT)
    for index, size in outliers:
        phase[index] += size
    for index, size in steps:
        phase[index:] += size
    return latest_stretch(sd.Record(1e-9 * phase, interval))


def spikes(indices, size=100):
    return [(index, size) for index in indices]


@pytest.mark.parametrize(
    ("indices", "recurring"),
    [
        (THROUGHOUT, 15),
        (THROUGHOUT[::4], 0),  # too few
        (np.arange(100, 700, 40), 0),  # they have stopped
    ],
)
def test_faults_recur_if_there_are_enough_and_they_still_come(indices, recurring):
    stretch = stretch_with(spikes(indices))
    assert len(stretch.recurring) == recurring
    assert np.isnan(stretch.record.phase).sum() == len(indices) - recurring


def test_a_far_larger_fault_is_listed_apart_from_those_that_recur():
    stretch = stretch_with([*spikes(THROUGHOUT), (1000, 1e6)], steps=[(2000, 500)])
    rare, recurring = stretch.actions
    assert "outlier × 1, phase step × 1" in rare and "largest is 1 ms at index 1000" in rare
    assert recurring.endswith("keep recurring: outlier × 15.")
    assert np.nanmax(stretch.record.phase) == pytest.approx(100e-9, rel=0.05)
    assert not stretch.keeps_jumping


def test_a_path_that_keeps_switching_keeps_jumping():
    steps = [(index, 100 * (-1) ** number) for number, index in enumerate(THROUGHOUT)]
    stretch = stretch_with(steps=steps)
    assert stretch.keeps_jumping
    assert stretch.record.phase.std() == pytest.approx(50e-9, rel=0.05)


def test_faults_that_are_spread_over_many_years_are_rare():
    assert not stretch_with(spikes(THROUGHOUT), interval=DAY).recurring
