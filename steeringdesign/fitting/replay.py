"""What a policy would have done to a recorded clock.

Steering adds to a clock's phase, and leaves its noise alone. So the steered offset is the free
record plus the phase that the corrections have added, and the record's steps can take the place of
a simulation's random ones.
"""

import numpy as np

from .._checks import instance
from ..model import Loop
from ..policies import Policy
from ..records.gaps import bridged
from ..records.record import Record, require_interval
from ..records.steering import warn_if_steered
from ..simulation.controller import require_readings
from ..simulation.engine import Engine
from ..simulation.noise import Disturbance, divergence_bound
from ..simulation.run import Run


def replay(record: Record, loop: Loop, policy: Policy, *, from_zero: bool = True) -> Run:
    """Add a policy's corrections to the record of an unsteered clock.

    The record supplies the noise, so the loop's noise levels serve only its Kalman filter, and
    its initial state is not used. The run's offset is as measured, with NaN in the gaps. Its
    frequency is the offset's slope, and its hump compares the steered with the unsteered record.

    Parameters
    ----------
    record : Record
        The unsteered clock against its reference. A `steered` one draws a warning.
    loop : Loop
        Gives the estimator, the delay and the limits; ``fit_noise(record).loop`` suits.
    policy : Policy
        The steering law.
    from_zero : bool
        Subtract the first reading, as if the clock had been set to its reference.

    Returns
    -------
    Run

    See Also
    --------
    simulate : The same loop, with noise drawn from the model.
    fit_noise : Find the loop that suits a record.
    tune : Find a policy to replay.
    steeringdesign.advice.backtest : Replay tuned policies on readings that their fit never saw.
    advise : Recommend a policy, and test it by replays at past dates.

    Examples
    --------
    >>> loop = sd.paper.loop().replace(estimator="kalman")
    >>> record = sd.Record(sd.simulate(loop, sd.FreeRunning(), 3650).offset, interval=sd.DAY)
    >>> print(f"{sd.replay(record, loop, sd.paper.policies()['LQG']).accuracy * 1e9:.0f} ns")
    7 ns
    """
    instance("record", record, Record)
    require_readings(loop, policy, "replay")
    require_interval(record, loop.interval)
    gaps = np.isnan(record.phase)
    if np.count_nonzero(~gaps) < 2:
        raise ValueError("record is too short to replay: it needs at least 2 readings")
    warn_if_steered(record, "the policy acts on top of that servo")
    # The policy never sees the bridged values; they only carry the sum across a gap.
    free = bridged(record.phase)
    if from_zero:
        free -= free[0]
    kicks = np.column_stack([np.diff(free), np.zeros(len(free) - 1)])
    errors = np.where(gaps, np.nan, 0.0)
    reference = np.zeros(len(free))
    bound = divergence_bound(np.abs(free).max())

    engine = Engine(loop.replace(initial_offset=free[0], initial_frequency=0.0), policy)
    paths = engine.run(Disturbance(kicks[None], errors[None], free[None], reference[None], bound))
    engine.check(paths, bound)
    return Run(
        loop,
        policy,
        paths.offset[0] + errors,
        np.gradient(paths.offset[0], loop.interval) + errors,
        reference,
        paths.command[0],
        float(paths.saturations[0] / len(kicks)),
        _errors=0.0,
        _free_phase=free + errors,
        _breaks=record._breaks,
    )
