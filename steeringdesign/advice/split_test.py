"""`backtest`, which the replay command runs: tune on a record's first half, judge on its second.

This hold-out test asks which family does best. It splits the record once, and replays each family
with the faults left in. `walk_forward` asks instead whether `advise` can be trusted: it repeats
that method at up to four dates, without the rare faults, and judges one policy against its promise.

The check that a policy keeps its cap on the record, and not just in the model, is here too.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import instance, positive
from .._display import Report, TableRows
from ..fitting import NoiseFit, replay
from ..metrics import format_hump
from ..model import Loop
from ..policies import FreeRunning, Policy
from ..records import Record
from ..records.record import epoch_name, part_of, without_slope
from ..simulation import DivergenceError, Run
from ..simulation.run import after
from ..tuning.tune import NEEDS_KALMAN, needs_kalman
from ..units import format_offset
from .clock_model import free_record, model_to_tune, require_fields, wander_notes
from .families import PAPERS_FAMILIES, in_order, listed, tune_all
from .stretch import present
from .thresholds import SETTLING

_FEWEST_READINGS = 40


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Report):
    """What each tuned policy would have done to a record's second half, from `backtest`.

    Attributes
    ----------
    record : Record
        The whole record; of a steered log, the free clock that was rebuilt from it.
    split : int
        The index of the first epoch that is judged. The fit saw only those before it.
    loop : Loop
        The loop tuned for: the first half's fit, with your fields.
    max_hump : float or None
        The cap tuned for; None for accuracy alone.
    frequency_error : float
        The fractional frequency error at the stretch's start, which was removed before steering.
    runs : dict
        A `Run` from `split` on for each family, by name, and "FRC" for the record as it stands.
        A family that could not be tuned, or that diverged, has a remark in place of a run.
    remarks : tuple of str
        Which policies missed the cap, what was removed, left out or out of reach, and which
        gains need the Kalman filter.
    fit : NoiseFit
        The fit, as `advise` makes it, of the first half. Its ``record`` is the stretch used.
    start : int
        The index at which that stretch starts.
    actions : tuple of str
        All that was done to the first half for the fit.

    See Also
    --------
    steeringdesign.advice.backtest : Makes one, and has an example.
    Run : What each of `runs` holds.
    """

    record: Record
    split: int
    loop: Loop
    max_hump: float | None
    frequency_error: float
    runs: dict[str, Run]
    remarks: tuple[str, ...]
    fit: NoiseFit
    start: int
    actions: tuple[str, ...]

    def _title(self) -> str:
        aim = "accuracy alone" if self.max_hump is None else f"a hump of {self.max_hump:g}"
        return (
            f"Tuned for {aim} on a fit to the first half, "
            f"and judged from {epoch_name(self.record, self.split)} on"
        )

    def _rows(self) -> TableRows:
        rows: TableRows = [("policy", "accuracy", "rms offset", "hump", "rms steer", "parameters")]
        for name, run in self.runs.items():
            offsets = format_offset(run.accuracy), format_offset(run.rms_offset)
            steer = f"{run.rms_steer:.3g}"
            rows.append((name, *offsets, format_hump(run.hump), steer, repr(run.policy)))
        return rows

    def _remarks(self) -> Sequence[str]:
        return (*(f"First half: {action}" for action in self.actions), *self.remarks)


def backtest(
    record: Record,
    *,
    max_hump: float | None = 1.5,
    flicker: bool = False,
    families: Iterable[str] = PAPERS_FAMILIES,
    **loop_fields: Any,
) -> Backtest:
    """Fit a record's first half, tune each family for that fit, and judge on the second half.

    The fit is that of `advise`: a cleaned copy of the half's latest steady stretch. Each policy is
    replayed from that stretch's start, faults and all, so that it has settled by the second half.

    Parameters
    ----------
    record : Record
        An unsteered clock against its reference, with at least 40 readings. A steered one is
        unsteered first if its log holds the corrections, and is refused if not.
    max_hump : float or None
        The cap on the ratio of steered to free-running oADEV. None tunes for accuracy alone.
    flicker : bool
        Fit a flicker floor even if the record does not call for one.
    families : list of str
        Any of "LQG", "BB", "SMC", "PI" and "compensator"; by default the first three.
    **loop_fields
        Fields of `Loop` to set on the fitted one, such as ``delay=1``.

    Returns
    -------
    Backtest

    See Also
    --------
    advise : Recommend one policy, and test its promise at several past dates.
    fit_noise : Only the fit.
    tune : Only the tuning.
    replay : Only the replay, of a policy that you give.

    Examples
    --------
    >>> from steeringdesign.advice import backtest
    >>> loop = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=50e-9)
    >>> record = sd.Record(sd.simulate(loop, sd.FreeRunning(), 600).reading, interval=1)
    >>> result = backtest(record, max_hump=None, families=["LQG"])
    >>> list(result.runs)
    ['LQG', 'FRC']
    >>> print(result.runs["LQG"].accuracy < result.runs["FRC"].accuracy / 2)
    True
    """
    instance("record", record, Record)
    max_hump = None if max_hump is None else positive("max_hump", max_hump)
    names = in_order(families)
    require_fields(loop_fields, record.interval, "replay")
    remarks = []
    if record.steered:
        record = free_record(record)
        remarks.append("The clock was steered, so its logged corrections were taken out first.")
    split = split_index(record)

    model = model_to_tune(part_of(record, 0, split), flicker, loop_fields)
    loop = model.loop.replace(**loop_fields)
    tuned_families = tune_all(loop, max_hump, names)

    # The policies are not made for the clock as it was before the stretch, and might not recover.
    start = model.stretch.start
    current = part_of(record, start)
    slope = _starting_slope(current)
    frequency_error = slope / record.interval
    remarks.append(f"Before steering, the frequency error, {frequency_error:.3g}, was removed.")
    remarks += tuned_families.remarks + wander_notes(model.loop, loop_fields)

    runs = {}
    for name, best in tuned_families.results.items():
        try:
            runs[name] = _settled_replay(
                current, loop, best.policy, slope=slope, first=split - start
            )
        except DivergenceError as error:
            remarks.append(f"{name}: {error}.")
    runs["FRC"] = after(replay(record, loop, FreeRunning()), split)
    steered = [name for name in names if name in runs]
    humps = {name: runs[name].hump for name in steered}
    remarks += missed_cap(humps, max_hump, "on the second half")
    filtered = [name for name in steered if needs_kalman(loop, runs[name].policy)]
    if filtered:
        remarks.append(f"{listed(filtered)}: {NEEDS_KALMAN}")
    return Backtest(
        record=record,
        split=split,
        loop=loop,
        max_hump=max_hump,
        frequency_error=frequency_error,
        runs=runs,
        remarks=tuple(remarks),
        fit=model.fit,
        start=start,
        actions=model.actions,
    )


def split_index(record: Record) -> int:
    """Return the index of the middle reading, refusing a record with too few to split."""
    readings = present(record)
    count = len(readings)
    if count < _FEWEST_READINGS:
        raise ValueError(f"the record has {count} readings; replay needs {_FEWEST_READINGS}")
    return int(readings[count // 2])


def _settled_replay(record: Record, loop: Loop, policy: Policy, *, slope: float, first: int) -> Run:
    """Remove a `slope` in s an interval, replay, and keep the run from the index `first` on.

    A relay policy could take longer than the record to cancel a gross frequency error, and any
    policy needs some time to settle. Neither should count against it.
    """
    return after(replay(without_slope(record, slope), loop, policy), first)


def _starting_slope(record: Record) -> float:
    """Return the slope, in s an interval, of the first twentieth of the readings: ten at least."""
    readings = present(record)
    first = readings[: max(10, len(readings) // 20)]
    return float(np.polyfit(first - first[0], record.phase[first], 1)[0])


def replayed_hump(stretch: Record, loop: Loop, policy: Policy) -> float | None:
    """Return a policy's hump on a stretch, once settled: inf if it diverges, None if unknown."""
    readings = present(stretch)
    settled = int(readings[int(SETTLING * len(readings))])
    try:
        run = _settled_replay(stretch, loop, policy, slope=_starting_slope(stretch), first=settled)
    except DivergenceError:
        return np.inf
    return run.hump


def missed_cap(humps: Mapping[str, float | None], max_hump: float | None, where: str) -> list[str]:
    """Name each policy whose delivered hump is over the cap."""
    if max_hump is None:
        return []
    misses = [
        f"{name} gets {hump:.3f}" if np.isfinite(hump) else f"{name} diverges"
        for name, hump in humps.items()
        if hump is not None and hump > max_hump
    ]
    return [f"The cap of {max_hump:g} is missed {where}: {listed(misses)}."] if misses else []
