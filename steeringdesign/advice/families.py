"""Tuning several families alike, so that they can be compared."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .._checks import choice
from ..model import Loop
from ..policies import BangBang, Compensator, Linear, PIServo, Policy, SlidingMode
from ..policies.devices import Device
from ..tuning import Tuned
from ..tuning.response_limits import NO_LIMITS, ResponseLimits
from ..tuning.tune import (
    NO_CAP,
    cap_of,
    no_policy,
    require_within_limits,
    search_family,
    with_notes,
)

FAMILIES: dict[str, type[Policy]] = {
    "LQG": Linear,
    "BB": BangBang,
    "SMC": SlidingMode,
    "PI": PIServo,
    "compensator": Compensator,
}
PAPERS_FAMILIES = ("LQG", "BB", "SMC")

_TIE = 1.001  # accuracies within this ratio count as equal


@dataclass(frozen=True)
class TunedFamilies:
    """Each family's nearest policy, by name.

    `lowest_caps` holds the lowest cap met by each family that misses the one asked for.
    `failures` says which families have no policy at all.
    """

    max_hump: float | None
    results: dict[str, Tuned]
    lowest_caps: dict[str, float]
    failures: list[str]

    @property
    def within(self) -> list[str]:
        """The families that meet the cap."""
        return [name for name in self.results if name not in self.lowest_caps]

    @property
    def uses_estimator(self) -> bool:
        """Whether any policy works on estimates. The PI and the compensator take readings."""
        return any(not tuned.policy._takes_readings for tuned in self.results.values())

    @property
    def remarks(self) -> list[str]:
        """What was left out or out of reach."""
        return self.failures + [
            f"{name} cannot reach a hump of {self.max_hump:g}: shown is its policy for the lowest "
            f"cap that it meets, {cap:.3f}."
            for name, cap in self.lowest_caps.items()
        ]

    def winner(self) -> str | None:
        """Name the most accurate of the paper's families, if any meets the cap."""
        names = [name for name in self.within if name in PAPERS_FAMILIES]
        return min(names, key=self._assured_accuracy, default=None)

    def best(self) -> str:
        """Name the most accurate of all. A tie goes to the winner, and then to the PI."""
        winner = self.winner()
        names = [name for name in self.within if name == winner or name not in PAPERS_FAMILIES]
        least = min(map(self._assured_accuracy, names))
        return next(name for name in names if self._assured_accuracy(name) <= _TIE * least)

    def _assured_accuracy(self, name: str) -> float:
        # A simulated figure must win by more than its sampling error.
        return self.results[name].accuracy + 3 * self.results[name].uncertainty


def in_order(names: Iterable[str]) -> list[str]:
    """Check the names of some families, and put them in the order of `FAMILIES`."""
    given = [names] if isinstance(names, str) else names
    chosen = {choice("families", name, tuple(FAMILIES)) for name in given}
    if not chosen:
        raise ValueError(f"families is empty: name some of {', '.join(FAMILIES)}")
    return [name for name in FAMILIES if name in chosen]


def tune_all(
    loop: Loop,
    max_hump: float | None,
    names: Iterable[str],
    order: int | None = None,
    device: Device | None = None,
    limits: ResponseLimits = NO_LIMITS,
) -> TunedFamilies:
    """Tune the named families. `order` is for the compensator; `device` and `limits` for the PI."""
    cap = cap_of(max_hump)
    results = {}
    lowest_caps = {}
    failures = []
    for name in in_order(names):
        family = FAMILIES[name]
        its_order = order if family is Compensator else None
        its_device = device if family is PIServo else None
        its_limits = limits if family is PIServo else NO_LIMITS
        search = search_family(loop, family, cap, its_order, its_device, its_limits)
        require_within_limits(search, loop, cap, its_device, its_limits)
        if search.tuned is None:
            failures.append(f"{name}: {no_policy(family, its_device)}.")
            continue
        if search.lowest_cap is not None:
            lowest_caps[name] = search.lowest_cap
        # A cap that is out of reach has its own remark, and is not missed by sampling error.
        its_cap = cap if search.reached else NO_CAP
        results[name] = with_notes(search.tuned, loop, its_cap, its_device, its_limits)
    return TunedFamilies(max_hump, results, lowest_caps, failures)


def listed(names: Sequence[str]) -> str:
    """Write names as "LQG, BB and SMC"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
