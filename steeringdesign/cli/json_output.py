"""The parts of the JSON that commands share, in SI units."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.linear.frequency_response import Transfer
from ..fitting import NoiseFit
from ..policies import Compensator, Policy
from ..policies.devices import Device, Settings
from ..records import Record

WHERE_MATRICES = (
    "Its A, B, C, D and dt are in the output of --json, for "
    "sd.Compensator(control.ss(A, B, C, D, dt))."
)


def show_json(content: dict[str, Any]) -> None:
    """Print strict JSON, in which what is infinite is null."""
    print(json.dumps(_plain(content), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and math.isinf(value) else value


def record_entry(files: Sequence[Path], record: Record) -> dict[str, Any]:
    """Describe a record."""
    return {
        "file": str(files[0]),
        "files": [str(file) for file in files],
        "epochs": len(record.phase),
        "missing": int(np.isnan(record.phase).sum()),
        "interval": record.interval,
        "start_mjd": record.start_mjd,
        "notes": record.notes,
        "events": record.events.to_dict("records"),
    }


def fit_entry(fit: NoiseFit, start: int, actions: Sequence[str]) -> dict[str, Any]:
    """Describe the fit of the stretch from the index `start` on, and how that was chosen."""
    return {
        **vars(fit.clock),
        "measurement_noise": fit.measurement_noise,
        "measurement_wander": fit.measurement_wander,
        "uncertainty": fit.uncertainty,
        "unresolved": fit.unresolved,
        "start_index": start,
        "epochs": len(fit.record.phase),
        "actions": actions,
    }


def device_entry(device: Device | None, settings: Settings | None) -> dict[str, Any] | None:
    """Describe a device's settings, if there are any."""
    if device is None or settings is None:
        return None
    return {
        "name": device.name,
        "settings": settings,
        "lines": device.lines(settings),
        "interval": device.interval,
        "caution": device.caution,
    }


def transfer_entry(transfer: Transfer | None) -> dict[str, float | None]:
    """Give the bandwidth in Hz and the peaking in dB, where the loop has them."""
    bandwidth, peaking = transfer or (None, None)
    return {"bandwidth": bandwidth, "peaking": peaking}


def family_and_parameters(policy: Policy) -> dict[str, Any]:
    """Give what is needed to build a policy again."""
    if isinstance(policy, Compensator):
        matrices = zip("ABCD", policy._matrices(), strict=True)
        parameters = {**{name: one.tolist() for name, one in matrices}, "dt": policy.interval}
    else:
        parameters = policy._arguments()
    return {"family": type(policy).__name__, "parameters": parameters}
