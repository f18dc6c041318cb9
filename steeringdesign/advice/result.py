"""The result of `advise`: its figures, what each rests on, and its printed form."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._display import Report, TableRows
from ..analysis import closed_loop, predict
from ..analysis.linear.closed_loop import limit_notes, transfer_of
from ..analysis.linear.frequency_response import Transfer
from ..analysis.locking import typical_start
from ..fitting import NoiseFit
from ..linear_theory.model import form_of
from ..metrics import format_hump
from ..model import Loop
from ..policies import Policy
from ..policies.devices import Device, device_for
from ..policies.pi_servo import settings_of
from ..records import Record
from ..records.record import epoch_name
from ..tuning.bound import Bound
from ..tuning.response_limits import ResponseLimits, as_run_by
from ..tuning.tune import cap_of
from ..units import DAY, format_duration, format_number, format_offset
from .as_python import python_for
from .design import Expected
from .rehearsal import Contest, holdover_on_record
from .report.summary import AdviceSummary
from .stretch import present
from .thresholds import CLOSE
from .walk_forward import Proposal, Trial, worse_ratio

_OUTAGES = (60.0, 3600.0, DAY, 7 * DAY, 30 * DAY, 365 * DAY)  # s


class Evidence(NamedTuple):
    """What the figures were made from."""

    proposal: Proposal
    expected: Expected
    contest: Contest | None
    hides_clock: bool
    limits: ResponseLimits
    sync_interval: float | None


class Basis(NamedTuple):
    """Whether a figure was checked on the record, and a phrase on where it comes from."""

    is_checked: bool
    source: str

    def __str__(self) -> str:
        return self.source if self.is_checked else f"not checked: {self.source}"


_BY_MODEL = Basis(False, "by the model")


class Holdover(NamedTuple):
    """The rms offset in s after an outage, and what that rests on."""

    rms_offset: float
    basis: Basis


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Advice(Report):
    """A policy for a recorded clock, what to expect of it, and how far to trust that.

    Attributes
    ----------
    record : Record
        The record as it was given.
    fit : NoiseFit
        The fit. Its ``record`` is the cleaned stretch that the advice rests on.
    start : int
        The index in `record` at which that stretch starts.
    loop : Loop
        The fitted loop with your fields, to run the policy in.
    policy : Policy
        The policy recommended.
    max_hump : float or None
        The cap asked for.
    device : str or None
        The device tuned for.
    rms_offset : float
        The rms that the counter will read, s, with its own errors and any bias. It is the promise,
        and comes from a rehearsal on the record.
    accuracy : float
        The standard deviation of the same readings, s.
    accuracy_range : tuple of float
        The (low, high) within which the next few hundred readings' should fall, s.
    true_accuracy : float
        The standard deviation to expect of the true offset, s, which no counter shows.
    present_accuracy : float or None
        For a servo's log, the true offset's rms under its present settings, if the log can tell.
    hump : float
        The largest ratio of steered to free-running oADEV: the model's, or the one measured on the
        record if `clock` was given and that is higher.
    worst_hump : float or None
        The highest for any noise at the 2σ limits of the fit, if that was found.
    lock_time : float
        The time to lock, s, from the start that the `notes` state; inf if it never does.
    trusted : bool
        False if the record misleads or is too short, the cap is missed or cannot be checked, or
        the backtest fails.
    warnings : tuple of str
        The reasons for that, and then lesser cautions.
    notes : tuple of str
        What `tune` says of the policy, by the model.
    actions : tuple of str
        All that was done to the record.
    backtest : tuple
        The past trials, oldest first. Each has the indices ``split`` and ``stop``, the
        ``promised`` and ``delivered`` accuracy in s, their ``ratio``, the ``rms_ratio``, the
        ``hump`` of the readings, and a ``failure`` or None.

    See Also
    --------
    advise : Makes one.
    Controller : Run its `policy` in its `loop`, a reading at a time.

    Examples
    --------
    Advice from too few readings says so:

    >>> loop = sd.Loop(sd.Clock(random_walk_fm=1e-9), 1, measurement_noise=50e-9)
    >>> record = sd.Record(sd.simulate(loop, sd.FreeRunning(), 120).reading, interval=1)
    >>> advice = sd.advise(record, max_hump=None, family=sd.Linear)
    >>> advice.trusted
    False
    >>> advice.warnings[0]
    'The record is too short to backtest, which needs about 200 readings.'
    """

    record: Record
    fit: NoiseFit
    start: int
    loop: Loop
    policy: Policy
    max_hump: float | None
    device: str | None
    rms_offset: float
    accuracy: float
    accuracy_range: tuple[float, float]
    true_accuracy: float
    present_accuracy: float | None
    hump: float
    worst_hump: float | None
    lock_time: float
    trusted: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    actions: tuple[str, ...]
    backtest: tuple[Trial, ...]
    _evidence: Evidence

    @cached_property
    def bound(self) -> float:
        """The least `true_accuracy` of any policy under the cap, s, by the model."""
        return Bound(self.loop).accuracy(cap_of(self.max_hump))

    @cached_property
    def margins(self) -> tuple[float, float] | None:
        """The gain margin, and the phase margin in degrees; None for a nonlinear policy."""
        if form_of(self.loop, self.policy) is None:
            return None
        found = closed_loop(self.loop, self.policy)
        return found.gain_margin or math.inf, found.phase_margin or math.inf

    @property
    def holdover(self) -> dict[float, float]:
        """The rms offset in s after outages of two lengths in s; empty for a nonlinear policy."""
        return {duration: one.rms_offset for duration, one in self._holdover.items()}

    @property
    def unchecked(self) -> tuple[str, ...]:
        """The names of the figures that the record could not check, and so rest on the model."""
        return tuple(name for name, basis in self._bases.items() if not basis.is_checked)

    @property
    def settings(self) -> dict[str, float] | None:
        """The `device`'s settings, if one was named. They are for any sync interval given."""
        device = self._device
        return None if device is None else settings_of(device, self.policy, self.loop.interval)

    @property
    def _device(self) -> Device | None:
        daemon, sync_interval = self.record._daemon, self._evidence.sync_interval
        return device_for(self.device, self.loop.interval, daemon, sync_interval)

    @cached_property
    def _transfer(self) -> Transfer | None:
        return transfer_of(as_run_by(self._device, self.loop), self.policy)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page with the record, fit, frontier, backtest and policy.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        from .report.page import writable, write_page  # Matplotlib is slow to import

        target = writable(path)
        write_page(self._summary(), target)

    def _summary(self) -> AdviceSummary:
        return AdviceSummary(
            title=self._title(),
            rows=self._rows(),
            remarks=self._remarks(),
            python=python_for(self.loop, self.policy),
            record=self.record,
            fit=self.fit,
            start=self.start,
            loop=self.loop,
            policy=self.policy,
            max_hump=self.max_hump,
            device=self._device,
            transfer=self._transfer,
            settings=self.settings,
            accuracy=self.accuracy,
            accuracy_range=self.accuracy_range,
            true_accuracy=self.true_accuracy,
            bound=self.bound,
            hump=self.hump,
            worst_hump=self.worst_hump,
            trusted=self.trusted,
            warnings=self.warnings,
            actions=self.actions,
            backtest=self.backtest,
        )

    # What each figure rests on

    @cached_property
    def _bases(self) -> dict[str, Basis]:
        bases = dict.fromkeys(("rms_offset", "accuracy"), self._basis_of_promise())
        bases["true_accuracy"] = Basis(False, "by the model, since no counter shows it")
        if self.present_accuracy is not None:
            bases["present_accuracy"] = Basis(False, "the model's, plus a measured difference")
        bases["hump"] = self._basis_of_hump()
        bases["lock_time"] = Basis(False, "by the model, without noise")
        bases["bound"] = _BY_MODEL
        if self.margins is not None:
            bases["margins"] = _BY_MODEL
        if self._holdover:
            is_checked = all(one.basis.is_checked for one in self._holdover.values())
            source = "tried on the record" if is_checked else "by the model, at least in part"
            bases["holdover"] = Basis(is_checked, source)
        return bases

    def _basis_of_promise(self) -> Basis:
        rehearsal = self._evidence.proposal.rehearsal
        if rehearsal.is_long_enough:
            count = np.count_nonzero(~np.isnan(rehearsal.readings))
            return Basis(True, f"rehearsed on the last {count} readings")
        return Basis(False, "the larger of the model's and a rehearsal's that is too short")

    def _basis_of_hump(self) -> Basis:
        proposal = self._evidence.proposal
        measured, as_read = proposal.made.measured_hump, proposal.rehearsal.hump
        if measured is not None:
            return Basis(True, f"the record shows {measured:.3g}, with the clock given")
        if self._evidence.hides_clock or as_read is None:
            return Basis(False, "by the model, since the record hides the clock")
        if self.hump > CLOSE * as_read:
            return Basis(False, "by the model, since the readings' errors hide it")
        return Basis(True, f"the rehearsal's readings show {as_read:.3g}")

    @cached_property
    def _holdover(self) -> dict[float, Holdover]:
        if form_of(self.loop, self.policy) is None:
            return {}
        shortest = 5 * self.loop.interval * self.loop.readings_per_steer
        long_enough = [one for one in _OUTAGES if one >= shortest]
        prediction = predict(self.loop, self.policy)
        return {
            duration: self._checked_holdover(duration, prediction.holdover(duration))
            for duration in long_enough[:2] or [shortest]
        }

    def _checked_holdover(self, duration: float, predicted: float) -> Holdover:
        """Keep the model's figure, which has no sampling error, unless the record denies it."""
        model = self._evidence.proposal.model
        as_read = holdover_on_record(model, self.loop, self.policy, duration)
        if as_read is None:
            return Holdover(predicted, Basis(False, "by the model, since the record is too short"))
        errors = math.hypot(self.loop.measurement_noise, *_wander_levels(self.loop))
        shown = f"outages on the record read {format_offset(as_read)}"
        if predicted / CLOSE <= as_read <= CLOSE * math.hypot(predicted, errors):
            return Holdover(predicted, Basis(True, shown))
        return Holdover(as_read, Basis(True, f"as read; the model says {format_offset(predicted)}"))

    # In words

    def _title(self) -> str:
        if not self.trusted:
            return f"NOT TRUSTED. {self.warnings[0]}"
        held = [trial for trial in self.backtest if worse_ratio(trial) <= CLOSE]
        better = "" if all(trial.kept for trial in held) else ", or did better"
        count = f"{len(held)} of {len(self.backtest)}"
        return f"Trusted: {count} past trials kept their promise{better}."

    def _rows(self) -> TableRows:
        bases = self._bases
        low, high = map(format_offset, self.accuracy_range)
        likely = f"{format_offset(self.accuracy)}, likely {low} to {high}"
        figures = [
            ("rms as read", self._rms_with_bias(), bases["rms_offset"]),
            ("accuracy as read (σ)", likely, bases["accuracy"]),
            ("true offset (σ)", self._true_offset(), bases["true_accuracy"]),
            ("hump", f"{format_hump(self.hump)}{self._against_cap()}", bases["hump"]),
            ("lock time", self._lock_from_start(), bases["lock_time"]),
        ]
        if self.margins is not None:
            gain, phase = (format_number(margin, 3) for margin in self.margins)
            figures.append(("margins", f"{gain} in gain, {phase}° in phase", bases["margins"]))
        if self.device is not None or self._evidence.limits:
            figures.append(("reading to clock", str(self._transfer), _BY_MODEL))
        for duration, (offset, basis) in self._holdover.items():
            figures.append((f"holdover, {format_duration(duration)}", format_offset(offset), basis))
        last = self.start + len(self.fit.record.phase) - 1
        span = f"{epoch_name(self.record, self.start)} to {epoch_name(self.record, last)}"
        return [
            ("policy", repr(self.policy)),
            *((name, f"{value} [{basis}]") for name, value, basis in figures),
            ("rests on", f"{span}, {len(present(self.fit.record))} readings"),
        ]

    def _rms_with_bias(self) -> str:
        bias = math.sqrt(max(self.rms_offset**2 - self.accuracy**2, 0))
        return f"{format_offset(self.rms_offset)}, with a bias of {format_offset(bias)}"

    def _true_offset(self) -> str:
        text = format_offset(self.true_accuracy)
        standing = self._evidence.expected.standing
        if abs(standing) > self.true_accuracy / 10:
            return f"{text}, about a standing offset of {format_offset(standing)}"
        if not math.isfinite(self.bound):
            return text
        excess = max(self.true_accuracy / self.bound - 1, 0)
        how_far = f"{100 * excess:.0f} %" if excess < 10 else "far"
        return f"{text}, {how_far} above the bound of {format_offset(self.bound)}"

    def _against_cap(self) -> str:
        if self.max_hump is None:
            return ", with no cap"
        worst = f", at worst {format_hump(self.worst_hump)}" if self.worst_hump else ""
        return f"{worst}, for a cap of {self.max_hump:g}"

    def _lock_from_start(self) -> str:
        start = typical_start(self.loop)
        time = format_duration(self.lock_time, 2) if math.isfinite(self.lock_time) else "never"
        return f"{time}, from {format_offset(start.offset)} and {start.frequency:.2g}"

    def _remarks(self) -> Sequence[str]:
        warnings = self.warnings if self.trusted else self.warnings[1:]  # the title has the first
        remarks = [*self._gain_on_present(), *warnings, *self.actions]
        remarks += [f"Tuning: {note}" for note in self.notes]
        if limit_notes(self.loop):
            remarks.append("The margins and the bound leave out the loop's limits.")
        return remarks

    def _gain_on_present(self) -> list[str]:
        measured = self._evidence.contest
        if measured is None:
            return []
        text = (
            f"On the same readings, the present settings read {format_offset(measured.present)} "
            f"rms, and these {format_offset(measured.advised)}."
        )
        if self.present_accuracy is None:
            return [text]
        now = "The present settings give a true offset of about "
        now += format_offset(self.present_accuracy)
        advised = math.hypot(self.true_accuracy, self._evidence.expected.standing)
        factor = self.present_accuracy / advised
        if factor < 1.05:
            return [text, f"{now}: these are no better."]
        change = "about halve it" if 1.75 < factor < 2.3 else f"cut it by a factor of {factor:.1f}"
        return [text, f"{now}. These should {change}, to {format_offset(advised)}."]


def _wander_levels(loop: Loop) -> list[float]:
    return [rms for rms, _ in loop.measurement_wander]
