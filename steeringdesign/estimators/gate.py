"""An innovation gate: it sets outliers aside, before any estimator sees them.

The gate has a Kalman filter of its own, which says what reading to expect and how nearly. A
reading passes if |ν| ≤ `outlier_limit` × √S, where ν is its innovation and S the variance of that.

Three outliers in a row are taken for a real jump. The filter then starts afresh from the third,
and the gate opens as soon as a later reading agrees with the two before it.

The gate widens if the readings are noisier than the model says. It learns that from the scatter
of those that pass or, if none do, from failing again and again. So it can never lock the loop out.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit import inlined
from ..model import Loop
from ..model.state_space import FREQUENCY, OFFSET
from . import filtering
from .filtering import Dynamics, filter_model, steady_filter
from .interface import Change, Memory

_OUTLIERS_IN_A_JUMP = 3
_TRIALS_THAT_AN_OUTLIER_SPOILS = 2  # it may end one trial, and so begin the next
_WIDENING = 100.0  # of the variance, so tenfold in standard deviations
_SCATTER_WEIGHT = 1 / 20  # of each reading that passes
_SCATTER_BY_CHANCE = 3.0  # readings that fit the model all but never exceed this


class Gate(NamedTuple):
    """The filter's model, and the limit in standard deviations."""

    dynamics: Dynamics
    limit: float


def prepare(loop: Loop) -> tuple[Gate | None, np.ndarray]:
    """Return the gate, or None if the loop has no `outlier_limit`, and its blank memory."""
    if loop.outlier_limit is None:
        return None, np.zeros((), [("outliers", np.int64)])
    model = filter_model(loop)
    # Expect a clock that is about on time and on frequency, so that its readings pass at once.
    belief = filtering.blank_belief(model)
    variance = steady_filter(loop).variance
    belief["covariance"][OFFSET, OFFSET] = variance
    belief["covariance"][FREQUENCY, FREQUENCY] = variance / loop.interval**2

    fields = [
        ("outliers", np.int64),  # in a row
        ("trials", np.int64),  # how often the filter has started afresh since a reading passed
        ("scatter", float),  # the readings' recent variance, over the expected one
        ("surprise", float),  # of the last reading that passed, in standard deviations
        ("belief", belief.dtype),
    ]
    memory = np.zeros((), fields)
    memory["outliers"] = _OUTLIERS_IN_A_JUMP - 1  # and one that does not is a jump at once
    memory["scatter"] = 1.0
    memory["belief"] = belief
    return Gate(filtering.dynamics_of(model), loop.outlier_limit), memory


@inlined
def screen(gate: Gate | None, memory: Memory, reading: float) -> float:
    """Return the reading, or NaN if it is set aside."""
    if gate is None:
        return reading
    if math.isnan(reading):
        return reading
    belief = memory["belief"]
    if belief["stage"] == filtering.KNOWS_NOTHING:  # the first reading: use the expectation
        belief["stage"] = filtering.TRACKING
    if belief["stage"] != filtering.TRACKING:  # it cannot judge yet
        filtering.update(gate.dynamics, belief, reading)
        return math.nan

    innovation = reading - filtering.expected_reading(gate.dynamics, belief["mean"])
    variance = belief["variance"]
    if not belief["steady"]:
        variance = filtering.innovation_variance(gate.dynamics, belief)
    surprise = innovation / math.sqrt(abs(variance))
    widening = memory["scatter"] if memory["scatter"] > _SCATTER_BY_CHANCE else 1.0
    if abs(surprise) <= gate.limit * math.sqrt(widening):
        filtering.update(gate.dynamics, belief, reading)
        memory["outliers"] = 0
        memory["trials"] = 0
        # From differences, or a filter that lags behind the clock would pass for noise.
        change = surprise - memory["surprise"]
        memory["scatter"] += _SCATTER_WEIGHT * (change * change / 2 - memory["scatter"])
        memory["surprise"] = surprise
        return reading

    memory["outliers"] += 1
    if memory["trials"] > _TRIALS_THAT_AN_OUTLIER_SPOILS:
        memory["scatter"] = widening * _WIDENING
    if memory["outliers"] >= _OUTLIERS_IN_A_JUMP:
        memory["trials"] += 1
        filtering.forget_both(belief)
        filtering.update(gate.dynamics, belief, reading)
    return math.nan


@inlined
def advance(gate: Gate | None, memory: Memory, steered: Change) -> None:
    """Move on by one interval, in which a command made this change."""
    if gate is None:
        return
    belief = memory["belief"]
    filtering.predict(gate.dynamics, belief)
    filtering.add_steer(belief, steered)
