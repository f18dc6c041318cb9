"""The model of a clock as it is now: which readings to fit, and which noises they need.

The latest `stretch` is cut again if a warm-up ended in it, or if its recent readings differ from
the rest. Flicker and wander are then chosen by a penalised likelihood: each is kept only if it
lowers −2 log L, by Whittle's likelihood, by more than a fixed amount. The chosen noises are
refitted by the exact likelihood where that is quick.

The checks that a record, its fit and the user's fields must pass before tuning are here too.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..fitting import NoiseFit
from ..fitting.fit_noise import from_spectral, require_enough
from ..fitting.kalman_fit import exact_fit
from ..fitting.result import model_deviation
from ..fitting.whittle_fit import MOST_MISSING, Periodogram, SpectralFit
from ..model import Clock, Loop
from ..model.clock import is_noisy
from ..policies import FreeRunning
from ..records.record import Record, part_of
from ..records.steering import has_corrections, unsteering
from ..simulation.controller import require_readings
from ..units import significant
from .stretch import Stretch, latest_stretch, present
from .symptoms import WarmUp, find_warm_up, plain_drift
from .thresholds import (
    CHANGE_OVER_HOURS,
    CHANGE_OVER_MONTHS,
    ENOUGH,
    FEWEST_AVERAGES,
    FIT_CROSSOVERS,
    FLICKER_EVIDENCE,
    LEAST_SCATTER,
    LONGEST_EXACT,
    LONGEST_EXACT_WITH_FLICKER,
    WANDER_EVIDENCE,
    YEAR,
)

_CLOCK_NOISES = {"white_fm", "random_walk_fm", "flicker_fm"}

DATA_SHEET = "give clock"
"""The remedy that a message offers; the command line puts its flags in its place."""


@dataclass(frozen=True)
class Model:
    """The `fit` of a `stretch`, its `loop`, and the `actions` that led to them.

    `since_change` is the stretch before it was cut to its recent readings. `warm_up` is one that
    still goes on.
    """

    stretch: Stretch
    fit: NoiseFit
    loop: Loop
    actions: tuple[str, ...]
    since_change: Record
    warm_up: WarmUp | None

    @property
    def holds_clock(self) -> bool:
        """False if the record shows none of a given clock's noise, and so only readings' errors."""
        return self.fit._clock_share > 0


def current_model(
    record: Record, clock: Clock | None = None, *, flicker: bool | None = None, gated: bool = False
) -> Model:
    """Fit the latest stretch of a free clock's record.

    `flicker` overrules the choice of it. A `gated` loop sets outliers aside, so none is fitted.
    """
    stretch = latest_stretch(record)
    require_enough(stretch.record)
    since_change = stretch.record
    warm_up = find_warm_up(stretch.record)
    if warm_up is not None and warm_up.is_over:
        later_half = len(present(stretch.record)) // 2
        stretch, warm_up = stretch.last(later_half, "the drift was still settling before"), None

    def fitted(stretch: Stretch) -> NoiseFit:
        has_spikes = gated and stretch.recurring
        felt = stretch.record.cleaned(steps=False) if has_spikes else stretch.record
        return _fit(felt, clock, flicker)

    fit = fitted(stretch)
    wanted = min(FIT_CROSSOVERS * crossover(fit), YEAR / record.interval)
    recent = max(ENOUGH, round(wanted))  # readings
    if why := _why_only_recent(stretch, fit, recent):
        stretch = stretch.last(recent, why)
        fit = fitted(stretch)

    # A data sheet gives limits. A clock that is plainly quieter than them has a higher hump.
    shown = fit.clock.scaled(math.sqrt(fit._clock_share or 1))
    loop = fit.loop.replace(clock=replace(shown, drift=_drift(fit, clock)))
    actions = (*stretch.actions, _describe_terms(fit, loop, clock))
    return Model(stretch, fit, loop, actions, since_change, warm_up)


def crossover(fit: NoiseFit) -> float:
    """Return the averaging time, in intervals, from which the clock outweighs its readings."""
    length = len(fit.record.phase)
    multiples = 2.0 ** np.arange(math.ceil(math.log2(length)))
    taus = multiples * fit.record.interval
    errors_win = 2 * fit.clock.allan_deviation(taus) ** 2 <= model_deviation(fit, taus) ** 2
    return float(min(2 * multiples[errors_win].max(initial=0.5), length))


def resolves_clock_noise(fit: NoiseFit) -> bool:
    """Tell whether the fit can tell any of the clock's own noises from zero."""
    fitted = _CLOCK_NOISES.intersection(fit.uncertainty)
    return any(name not in fit.unresolved for name in fitted)


# Which noises to fit, and to how many readings


class _Terms(NamedTuple):
    """Which of the optional noises a fit includes."""

    flicker: bool
    wander: bool

    @property
    def penalty(self) -> float:
        """By how much they must lower the fit's cost to be needed."""
        return self.flicker * FLICKER_EVIDENCE + self.wander * WANDER_EVIDENCE


def _terms_to_try(clock: Clock | None, flicker: bool | None) -> list[_Terms]:
    if clock is not None:
        flickers = [False]  # none of the clock's noises is fitted
    elif flicker is None:
        flickers = [False, True]
    else:
        flickers = [flicker]
    return [_Terms(*pair) for pair in product(flickers, [False, True])]


def _fit(record: Record, clock: Clock | None, flicker: bool | None) -> NoiseFit:
    """Let the periodogram choose the terms, and fit them exactly where that is quick."""
    require_enough(record)
    if clock is None and np.isnan(record.phase).mean() > MOST_MISSING:
        return exact_fit(record, bool(flicker))

    periodogram = Periodogram(record)
    fits = {
        terms: SpectralFit(
            record, periodogram, flicker=terms.flicker, wander=terms.wander, clock=clock
        )
        for terms in _terms_to_try(clock, flicker)
    }
    best = min(fits, key=lambda terms: fits[terms].cost + terms.penalty)
    longest = LONGEST_EXACT_WITH_FLICKER if best.flicker else LONGEST_EXACT
    if clock is None and not best.wander and len(record.phase) <= longest:
        return exact_fit(record, best.flicker)
    return from_spectral(record, fits[best])


def _drift(fit: NoiseFit, clock: Clock | None) -> float:
    """Return the fit's drift if it is resolved. A data sheet without one takes the record's."""
    if clock is None or clock.drift:
        return 0.0 if "drift" in fit.unresolved else fit.clock.drift
    return significant(plain_drift(fit.record), 4)


def _why_only_recent(stretch: Stretch, fit: NoiseFit, recent: int) -> str | None:
    record = stretch.record
    if stretch.recurring:  # they come unevenly, and all of them are needed to size them
        return None
    if _has_changed(record, recent):
        return "their noise differs from that of the readings before"
    spans_years = len(record.phase) * record.interval > 2 * YEAR
    if fit.measurement_wander and spans_years and len(present(record)) > 2 * recent:
        return "over years, a clock's own changes pass for wander"
    return None


def _has_changed(record: Record, recent: int) -> bool:
    """Tell whether the last readings' oADEV is off the whole stretch's, by more than chance."""
    readings = present(record)
    if len(readings) < 1.5 * recent:
        return False
    late = part_of(record, int(readings[-recent]))
    whole, part = record.oadev(), late.oadev()
    _, in_whole, in_part = np.intersect1d(whole.taus, part.taus, return_indices=True)
    multiples = part.taus[in_part] / record.interval
    with np.errstate(divide="ignore"):
        change = np.abs(np.log(part.deviation[in_part] / whole.deviation[in_whole]))
    sigmas = CHANGE_OVER_MONTHS if recent * record.interval > YEAR / 4 else CHANGE_OVER_HOURS
    scatter = np.maximum(np.sqrt(np.maximum(multiples, 2) / (2 * recent)), LEAST_SCATTER)
    well_measured = multiples <= recent / FEWEST_AVERAGES
    return bool(np.any(well_measured & (change > sigmas * scatter)))


def _describe_terms(fit: NoiseFit, loop: Loop, clock: Clock | None) -> str:
    if clock is not None:
        errors = "white noise and wander" if loop.measurement_wander else "white noise"
        text = f"Held the clock as given, and fitted the readings' {errors}."
        if 0 < fit._clock_share < 1:
            text += (
                f" Scaled its noise to {fit._clock_share**0.5:.0%}, as the record shows no more."
            )
        return text if loop.clock.drift == clock.drift else f"{text} Took the record's drift."
    terms = {
        "flicker": loop.clock.flicker_fm,
        "wander": loop.measurement_wander,
        "drift": loop.clock.drift,
    }
    needed = [name for name, level in terms.items() if level]
    if not needed:
        return "Fitted no flicker, wander or drift, since the readings need none."
    return f"Fitted {' and '.join(needed)} too, since the readings need it."


# Checks before tuning


def free_record(record: Record) -> Record:
    """Return the free clock: the record itself, or the one that its logged corrections give."""
    if has_corrections(record):
        return record.unsteered()
    _require_free(record)
    return record


def model_to_tune(record: Record, flicker: bool, loop_fields: Mapping[str, Any]) -> Model:
    """Model a free clock as `advise` does. Without `flicker`, the fit chooses that too."""
    model = current_model(record, flicker=flicker or None, gated=is_gated(loop_fields))
    require_tunable(model.fit)
    return model


def is_gated(loop_fields: Mapping[str, Any]) -> bool:
    """Tell whether a loop with these fields sets outliers aside."""
    return loop_fields.get("outlier_limit") is not None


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
