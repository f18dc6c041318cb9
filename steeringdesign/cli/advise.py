"""Run the advise command: print the advice, and write its page.

`record_options` reads the log, and `advice.advise` does the work. A device's lines to paste are
worded by its module in `policies.devices`.
"""

import argparse
from dataclasses import asdict, replace
from typing import Any

from ..advice import Advice, advise
from ..advice.as_python import python_for
from ..advice.clock_model import require_fields
from ..advice.families import FAMILIES
from ..advice.stretch import without_rare_faults
from ..analysis.locking import typical_start
from ..units import DAY
from . import loop_options, pi_options, record_options
from .json_output import (
    device_entry,
    family_and_parameters,
    fit_entry,
    record_entry,
    show_json,
    transfer_entry,
)
from .output import prepare, show
from .pi_options import with_flags
from .record_options import naming_flags


def run(options: argparse.Namespace) -> None:
    """Print the verdict, then the advice, then what to paste."""
    _check(options)
    with naming_flags(with_flags):
        advice = _advice(options)
    if not options.json:
        loop = loop_options.describe(advice.loop, estimator=not advice.policy._takes_readings)
        show(advice, advice.record, loop, _to_paste(advice))
    if options.out:
        advice.report(options.out)
    if options.json:
        show_json(_as_json(options, advice))
    elif options.out:
        show(f"Wrote {options.out}.")


def _check(options: argparse.Namespace) -> None:
    """Refuse bad flags before the slow work."""
    require_fields(loop_options.steering_fields(options), DAY, "advise")
    if options.device and options.family not in (None, "PI"):
        raise ValueError("a device runs a PI: leave out --family, or --device")
    pi_options.limits(options, [options.family] if options.family else [])
    if options.out:
        if options.out.suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"--out is one page, such as report.html, not {options.out}")
        prepare(options.out.parent, [options.out.name], keep=options.files)


def _advice(options: argparse.Namespace) -> Advice:
    clock = loop_options.data_sheet(options)
    record = record_options.load_as_logged(options)
    cleaning: tuple[str, ...] = ()
    if options.average and not record.steered:  # a mean would smear a fault beyond finding
        cleaned = without_rare_faults(record)
        record, cleaning = cleaned.record, cleaned.actions
    advice = advise(
        record_options.resampled(record, options),
        max_hump=options.max_hump,
        family=FAMILIES[options.family] if options.family else None,
        clock=clock,
        device=options.device,
        bandwidth=options.bandwidth,
        max_peaking=options.max_peaking,
        sync_interval=options.sync_interval,
        **loop_options.steering_fields(options),
    )
    return replace(
        advice,
        warnings=tuple(map(with_flags, advice.warnings)),
        notes=tuple(map(with_flags, advice.notes)),
        actions=(*cleaning, *advice.actions),
    )


def _to_paste(advice: Advice) -> str:
    device = advice._device
    if device is None or advice.settings is None:
        title, lines = "In Python:", [python_for(advice.loop, advice.policy)]
    else:
        title = f"Paste these into {device.paste_into or device.name}:"
        lines = device.lines(advice.settings)
    if not advice.trusted:
        title = f"These settings are NOT TRUSTED: see the first line. {title}"
    return "\n".join([title, *lines])


def _as_json(options: argparse.Namespace, advice: Advice) -> dict[str, Any]:
    gain_margin, phase_margin = advice.margins or (None, None)
    contest = advice._evidence.contest
    return {
        "verdict": advice._title(),
        "trusted": advice.trusted,
        "warnings": advice.warnings,
        "remarks": advice._remarks(),
        "policy": family_and_parameters(advice.policy),
        "notes": advice.notes,
        "unchecked": advice.unchecked,
        "rests_on": {name: str(basis) for name, basis in advice._bases.items()},
        "rms_offset": advice.rms_offset,
        "accuracy": advice.accuracy,
        "accuracy_range": advice.accuracy_range,
        "true_accuracy": advice.true_accuracy,
        "present_accuracy": advice.present_accuracy,
        "as_read_on_same_readings": contest and asdict(contest),
        "lock_time": advice.lock_time,
        "lock_start": typical_start(advice.loop)._asdict(),
        "bound": advice.bound,
        "hump": advice.hump,
        "worst_hump": advice.worst_hump,
        "max_hump": advice.max_hump,
        "limits": asdict(advice._evidence.limits),
        "gain_margin": gain_margin,
        "phase_margin_degrees": phase_margin,
        **transfer_entry(advice._transfer),
        "holdover": [
            {"duration": duration, "rms_offset": offset, "checked": basis.is_checked}
            for duration, (offset, basis) in advice._holdover.items()
        ],
        "backtest": [
            {**asdict(trial), "ratio": trial.ratio, "kept": bool(trial.kept)}
            for trial in advice.backtest
        ],
        "device": device_entry(advice._device, advice.settings),
        "python": python_for(advice.loop, advice.policy),
        "loop": asdict(advice.loop),
        "record": record_entry(options.files, advice.record),
        "fit": fit_entry(advice.fit, advice.start, advice.actions),
    }
