"""The model to tune for, taken from a record, and the fields that a user sets on its loop."""

from collections.abc import Mapping
from typing import Any

from ..fitting import NoiseFit
from ..model import Clock, Loop
from ..model.clock import is_noisy
from ..policies import FreeRunning
from ..records.record import Record
from ..records.steering import has_corrections, unsteering
from ..simulation.controller import require_readings
from .modelling import Model, current_model, resolves_clock_noise

DATA_SHEET = "give clock"
"""The mend that a message offers; the command line puts its flags in its place."""


def free_record(record: Record) -> Record:
    """Return the free clock: the record itself, or the one that its logged corrections give."""
    if has_corrections(record):
        return record.unsteered()
    _require_free(record)
    return record


def model_to_tune(record: Record, flicker: bool) -> Model:
    """Model a free clock as `advise` does. Without `flicker`, the fit chooses that too."""
    model = current_model(record, flicker=flicker or None)
    require_tunable(model.fit)
    return model


def require_tunable(found: NoiseFit) -> None:
    """Refuse a fit in which a free clock's noise does not show."""
    _require_free(found.record)
    if not (resolves_clock_noise(found) and is_noisy(found.clock)):
        raise ValueError(
            "the fit finds no clock noise to tune for: use a longer record, or use advise and "
            f"{DATA_SHEET}, with the noise from its data sheet"
        )


def require_fields(loop_fields: Mapping[str, Any], interval: float, user: str) -> None:
    """Refuse, before the slow work, fields that no loop on a record could have."""
    require_readings(Loop(Clock(), interval).replace(**loop_fields), FreeRunning(), user)


def wander_notes(fitted: Loop, loop_fields: Mapping[str, Any]) -> list[str]:
    """Say what a reader must know when they put their own wander on a fitted loop."""
    if not loop_fields.get("measurement_wander"):
        return []
    if fitted.measurement_wander:
        return ["The wander that you gave replaces the one that was fitted."]
    return [
        "The fit took any wander for the clock's noise, so the one that you gave may count twice."
    ]


def _require_free(record: Record) -> None:
    if record.steered:
        raise ValueError(
            f"the record is of a steered clock, and tuning needs a free one: {unsteering(record)}"
        )
