"""The promise, and the trials in `Advice.backtest`, which test it at past dates.

At each of up to four past dates, the method sees only the readings before that date. Its one policy
is replayed on those that followed, without their rare faults, and is judged against its promise.

This asks whether the advice can be trusted. `split_test` asks which family does best: it splits the
record once, in half, replays several families with the faults left in, and promises nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..records import Record
from ..records.record import part_of
from .clock_model import Model, crossover, current_model, is_gated
from .design import AdviceOptions, Design, by_model, design
from .rehearsal import Rehearsal, Stage, rehearse, steer_from
from .stretch import present, without_rare_faults
from .thresholds import (
    CLOSE,
    ENOUGH,
    FEWEST_JUDGED,
    FEWEST_RECURRING,
    FEWEST_TO_FIT,
    TRIAL_CROSSOVERS,
    TRIALS,
)


@dataclass(frozen=True)
class Proposal:
    """A record's `model`, the design `made` for it, and its `rehearsal`.

    The promise is `accuracy` and `rms_offset`: the readings' standard deviation and rms, s.
    """

    model: Model
    made: Design
    rehearsal: Rehearsal
    accuracy: float
    rms_offset: float


def propose(record: Record, options: AdviceOptions) -> Proposal:
    """Model a free clock, design for it, and promise what a rehearsal on its record delivers."""
    model = current_model(record, options.clock, gated=is_gated(options.loop_fields))
    made = design(model, options)
    rehearsal = rehearse(model, made.loop, made.policy)
    accuracy, rms_offset = rehearsal.accuracy, rehearsal.rms_offset
    if not rehearsal.is_long_enough:
        # It can show that the model is too hopeful, but not that the slow swings are absent.
        expected = by_model(made.loop, made.policy)
        accuracy = max(accuracy, expected.as_read)
        rms_offset = max(rms_offset, math.hypot(accuracy, expected.standing))
    return Proposal(model, made, rehearsal, accuracy, rms_offset)


@dataclass(frozen=True)
class Trial:
    """Advice from the readings before a past date, judged on those that followed.

    Attributes
    ----------
    split, stop : int
        The advice saw the readings before the index `split`, and is judged from there to `stop`.
    promised, delivered : float or None
        Standard deviations of the readings, s.
    hump : float or None
        The largest ratio of the steered to the unsteered readings' oADEV.
    failure : str or None
        Why the figures are None: the method gave no advice, or its policy diverged.
    rms_ratio : float or None
        The rms delivered over the rms promised. Unlike `ratio`, it shows a bias.
    """

    split: int
    stop: int
    promised: float | None = None
    delivered: float | None = None
    hump: float | None = None
    failure: str | None = None
    rms_ratio: float | None = None

    @property
    def ratio(self) -> float:
        """Delivered over promised; inf for a failure."""
        if self.delivered is None or self.promised is None:
            return math.inf
        return self.delivered / self.promised

    @property
    def kept(self) -> bool:
        """Whether the promise was kept."""
        return self.ratio >= 1 / CLOSE and worse_ratio(self) <= CLOSE


def worse_ratio(trial: Trial) -> float:
    """Return the larger of a trial's two ratios of delivered to promised."""
    return max(trial.ratio, trial.rms_ratio or 0.0)


def walk_forward(
    record: Record, model: Model, options: AdviceOptions, tick: Callable[[], object]
) -> tuple[Trial, ...]:
    """Run each planned trial on a free clock's record."""
    trials = []
    for split, stop in _plan(record, model):
        try:
            trials.append(trial(record, split, stop, options))
        except ValueError as error:
            trials.append(Trial(split, stop, failure=str(error)))
        tick()
    return tuple(trials)


def _plan(record: Record, model: Model) -> list[tuple[int, int]]:
    """Choose the last few stretches to judge, oldest first, as (split, stop)."""
    readings = present(record)
    wanted = max(ENOUGH, round(TRIAL_CROSSOVERS * crossover(model.fit)))
    fewest_before = FEWEST_TO_FIT
    if faults := sorted(fault.first for fault in model.stretch.recurring):
        # Each trial should meet as many as it can, and come after they were seen to recur.
        wanted = max(wanted, len(present(model.stretch.record)))
        seen_at = faults[:FEWEST_RECURRING][-1]
        fewest_before = max(fewest_before, int(readings.searchsorted(seen_at)) + FEWEST_JUDGED)
    count = max(min(wanted, len(readings) // (TRIALS + 2)), FEWEST_JUDGED)
    firsts = [len(readings) - count * back for back in range(TRIALS, 0, -1)]
    return [
        (int(readings[first]), int(readings[first + count - 1]) + 1)
        for first in firsts
        if first >= fewest_before
    ]


def trial(record: Record, split: int, stop: int, options: AdviceOptions) -> Trial:
    """Advise from the past alone, and judge on the readings that followed."""
    promise = propose(part_of(record, 0, split), options)
    start = promise.model.stretch.start
    # Rare outliers and phase steps are removed, as an operator would. Frequency jumps stay.
    later = part_of(without_rare_faults(part_of(record, 0, stop)).record, start)
    stage = Stage(promise.made.loop, promise.made.policy)
    run = steer_from(split - start, later, promise.model, stage, known=split - start)
    return Trial(
        split,
        stop,
        promised=promise.accuracy,
        delivered=run.accuracy,
        hump=run.hump,
        rms_ratio=run.rms_offset / promise.rms_offset,
    )
