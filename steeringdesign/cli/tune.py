"""Run the tune command: tune each family, and print the best as text or as JSON."""

import argparse
import math
from dataclasses import asdict, dataclass
from typing import Any

from .._checks import whole
from .._display import text_table
from ..advice.advise import daemon_cautions
from ..advice.clock_model import Model, model_to_tune, wander_notes
from ..advice.families import FAMILIES, PAPERS_FAMILIES, TunedFamilies, listed, tune_all
from ..advice.split_test import missed_cap, replayed_hump
from ..analysis.linear.closed_loop import transfer_of
from ..model import Loop
from ..policies import Compensator
from ..policies.devices import Device, Settings, device_for
from ..policies.pi_servo import settings_of
from ..records import Record
from ..records.daemon import Daemon
from ..tuning import frontier
from ..tuning.assessment import format_accuracy
from ..tuning.frontier import bound_notes
from ..tuning.response_limits import ResponseLimits, as_run_by
from ..tuning.tune import cap_of
from ..units import format_offset
from . import loop_options, pi_options, record_options
from .json_output import (
    WHERE_MATRICES,
    device_entry,
    family_and_parameters,
    fit_entry,
    record_entry,
    show_json,
    transfer_entry,
)
from .loop_options import describe
from .output import show
from .pi_options import with_flags
from .record_options import naming_flags


def run(options: argparse.Namespace) -> None:
    """Print each family's best, and the winner as Python."""
    limits = pi_options.limits(options, options.family or [])
    names = _family_names(options, limits)
    _check_source(options)
    if options.files:
        record = record_options.load(options)
        device = _device(options, record.interval, record._daemon)
        model = _model(record, options)
        loop = loop_options.steered(model.loop, options)
    else:
        loop = loop_options.build_loop(options)
        device = _device(options, loop.interval, None)
    bound = frontier(loop, humps=[cap_of(options.max_hump)]).accuracy[0]
    with naming_flags(with_flags):
        families = tune_all(loop, options.max_hump, names, options.order, device, limits)
    if not families.within:
        raise ValueError(_none_within(families))

    remarks = families.remarks + bound_notes(loop, beside_policies=families.uses_estimator)
    source = {}
    humps: dict[str, float | None] = {}
    if options.files:
        source["record"] = record_entry(options.files, record)
        source["fit"] = fit_entry(model.fit, model.stretch.start, model.actions)
        remarks += daemon_cautions(record)
        remarks += wander_notes(model.loop, loop_options.steering_fields(options))
        humps, replay_remarks = _replayed(model, loop, families)
        remarks += replay_remarks
    report = _TuneReport(loop, families, bound, remarks, device, humps)
    if options.json:
        show_json({**source, **report.as_json(), "limits": asdict(limits)})
    else:
        show(*report.paragraphs())


def _family_names(options: argparse.Namespace, limits: ResponseLimits) -> list[str]:
    """Name the families to tune, refusing a flag that none of them would use."""
    names: list[str] = options.family or (["PI"] if options.device or limits else list(FAMILIES))
    if options.device and "PI" not in names:
        raise ValueError("a device runs a PI: add --family PI, or leave out --device")
    if options.order is not None:
        whole("--order", options.order)
        if "compensator" not in names:
            raise ValueError(
                "--order limits the compensator: add --family compensator, or leave out --order"
            )
    return names


def _check_source(options: argparse.Namespace) -> None:
    """Require a record or noise levels, and not both."""
    if not options.files:
        if not loop_options.has_clock(options) or record_options.uses_record(options):
            raise ValueError(
                "give a FILE with any flags for reading it, or else --interval and noise levels "
                "such as --white-fm"
            )
    elif flags := loop_options.clock_flags(options):
        raise ValueError(f"the noise comes from FILE, so leave out {', '.join(flags)}")


def _device(options: argparse.Namespace, interval: float, daemon: Daemon | None) -> Device | None:
    with naming_flags(with_flags):
        return device_for(options.device, interval, daemon, options.sync_interval)


def _model(record: Record, options: argparse.Namespace) -> Model:
    if not options.json:
        show(record)
    with naming_flags():
        model = model_to_tune(record, options.flicker, loop_options.steering_fields(options))
    if not options.json:
        show("\n".join([repr(model.fit), *model.actions]))
    return model


def _replayed(
    model: Model, loop: Loop, families: TunedFamilies
) -> tuple[dict[str, float | None], list[str]]:
    """Return each policy's hump on the stretch that was fitted, and remarks on any miss."""
    if loop.estimator == "true_state":
        return {}, ["A record does not hold the true state, so no hump was checked on it."]
    humps = {
        name: replayed_hump(model.stretch.record, loop, tuned.policy)
        for name, tuned in families.results.items()
    }
    return humps, missed_cap(humps, families.max_hump, "in a replay of the stretch fitted")


def _none_within(families: TunedFamilies) -> str:
    lowest = [f"{name} can meet {cap:.3f}." for name, cap in families.lowest_caps.items()]
    cause = "no family could be tuned."
    if lowest:
        cause = f"no family meets --max-hump {families.max_hump:g}, so raise it."
    return " ".join([cause, *lowest, *families.failures])


@dataclass(frozen=True)
class _TuneReport:
    """The tuned families of a loop.

    The `bound` is in s, and inf if the cap is out of reach. `replayed_humps` are on a record.
    """

    loop: Loop
    families: TunedFamilies
    bound: float
    remarks: list[str]
    device: Device | None
    replayed_humps: dict[str, float | None]

    def paragraphs(self) -> list[str]:
        """Return the text. Without a device, its last line builds the winner."""
        lines = [self._title(), self._table(), *self.remarks, *self._notes()]
        loop = describe(self.loop, estimator=self.families.uses_estimator)
        return [loop, "\n".join(lines), *self._verdicts(), *self._pasting()]

    def as_json(self) -> dict[str, Any]:
        """Return the same results for a program."""
        return {
            "interval": self.loop.interval,
            "loop": asdict(self.loop),
            "max_hump": self.families.max_hump,
            "bound": self.bound,
            "policies": {name: self._entry(name) for name in self.families.results},
            "winner": self.families.winner(),
            "best": self.families.best(),
            "device": device_entry(self.device, self._settings()),
            "remarks": self.remarks,
        }

    def _title(self) -> str:
        cap = self.families.max_hump
        aim = "for accuracy alone" if cap is None else f"under a hump of {cap:g}"
        limit = format_offset(self.bound) if math.isfinite(self.bound) else "out of reach"
        return f"Best {aim}; the bound from offset readings is {limit}"

    def _table(self) -> str:
        rows = [("family", "accuracy", "rms offset", "hump", "from bound", "parameters")]
        for name, best in self.families.results.items():
            comparable = name in self.families.within and math.isfinite(self.bound)
            distance = f"{best.accuracy / self.bound - 1:+.1%}" if comparable else "-"
            figures = format_accuracy(best), format_offset(best.rms_offset), f"{best.hump:.3f}"
            rows.append((name, *figures, distance, repr(best.policy)))
        return text_table(rows)

    def _notes(self) -> list[str]:
        """Give each note once, after the names of the families that it is about."""
        said_elsewhere = [*self.remarks, self.device.caution if self.device else None]
        about: dict[str, list[str]] = {}
        for name, best in self.families.results.items():
            where = [WHERE_MATRICES] if isinstance(best.policy, Compensator) else []
            for note in (*best.notes, *where):
                if note not in said_elsewhere:
                    about.setdefault(note, []).append(name)
        return [f"{listed(names)}: {with_flags(note)}" for note, names in about.items()]

    def _verdicts(self) -> list[str]:
        best, winner = self.families.best(), self.families.winner()
        if winner is None:
            return [self._in_python("The best", best)]
        winning = self._in_python("The winner", winner)
        if best == winner:
            return [winning]
        rivals = [name for name in self.families.results if name in PAPERS_FAMILIES]
        return [
            self._in_python("The best of all", best),
            f"Counting only {listed(rivals)}:\n{winning}",
        ]

    def _in_python(self, title: str, name: str) -> str:
        policy = self.families.results[name].policy
        if isinstance(policy, Compensator):
            return f"{title} is the compensator: --json gives its numbers."
        return f"{title}, {name}, in Python:\nimport steeringdesign as sd; policy = sd.{policy!r}"

    def _settings(self) -> Settings | None:
        tuned = self.families.results.get("PI")
        if self.device is None or tuned is None:
            return None
        return settings_of(self.device, tuned.policy, self.loop.interval)

    def _pasting(self) -> list[str]:
        settings = self._settings()
        if self.device is None or settings is None:
            return []
        target = self.device.paste_into or self.device.name
        title = f"The PI's figures are for these settings. Paste them into {target}:"
        if "PI" not in self.families.within:
            title = f"The PI misses --max-hump. {title}"
        return [self.device.caution, "\n".join([title, *self.device.lines(settings)])]

    def _entry(self, name: str) -> dict[str, Any]:
        tuned = self.families.results[name]
        as_run = as_run_by(self.device if name == "PI" else None, self.loop)
        figures = ("accuracy", "uncertainty", "rms_offset", "hump", "lock_time")
        return {
            **family_and_parameters(tuned.policy),
            **{figure: getattr(tuned, figure) for figure in figures},
            **transfer_entry(transfer_of(as_run, tuned.policy)),
            "meets_cap": name in self.families.within,
            "replayed_hump": self.replayed_humps.get(name),
            "notes": tuned.notes,
        }
