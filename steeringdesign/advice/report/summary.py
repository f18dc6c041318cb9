"""What the page is given to show."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..._display import TableRows
from ...analysis.linear.frequency_response import Transfer
from ...fitting import NoiseFit
from ...model import Loop
from ...policies import Policy
from ...policies.devices import Device
from ...records import Record
from ..walk_forward import Trial


@dataclass(frozen=True, eq=False, kw_only=True)
class AdviceSummary:
    """A piece of advice as plain values, so that the page need not know the class that calls it."""

    # The advice in words: as it prints, and as lines of Python.
    title: str
    rows: TableRows
    remarks: Sequence[str]
    python: str

    # The device, as it applies to this record, and the response from reading to clock there.
    device: Device | None
    transfer: Transfer | None

    # As the members of `Advice` with these names.
    record: Record
    fit: NoiseFit
    start: int
    loop: Loop
    policy: Policy
    max_hump: float | None
    settings: dict[str, float] | None
    accuracy: float
    accuracy_range: tuple[float, float]
    true_accuracy: float
    bound: float
    hump: float
    worst_hump: float | None
    trusted: bool
    warnings: tuple[str, ...]
    actions: tuple[str, ...]
    backtest: tuple[Trial, ...]
