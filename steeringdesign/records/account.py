"""What the user is told about the making of a record."""

import warnings
from dataclasses import dataclass, field
from typing import SupportsInt

from numpy.typing import ArrayLike

from .notes import LINES, Places, note_lines

MOST_LOST = 0.03  # of the rows, without a warning


@dataclass
class Account:
    """The `notes` for a record, and the `alerts`, which are also given as warnings.

    `rows` counts the rows that were found, and `lost` those left out, by cause.
    """

    notes: list[str] = field(default_factory=list)
    places: Places = LINES
    rows: int = 0
    lost: dict[str, int] = field(default_factory=dict)
    alerts: list[str] = field(default_factory=list)

    def note(self, what: str, lines: ArrayLike) -> None:
        """Note what befell some rows, if there are any."""
        note_lines(self.notes, what, lines, self.places)

    def lose(self, cause: str, count: SupportsInt) -> None:
        """Count rows as lost. `cause` completes "12 rows …"."""
        if int(count):
            self.lost[cause] = self.lost.get(cause, 0) + int(count)

    def alert(self, message: str) -> None:
        """Keep a warning, which is a note too."""
        self.alerts.append(message)
        self.notes.append(f"{message[0].upper()}{message[1:]}.")

    def add(self, other: "Account", name: str) -> None:
        """Take in the account of one file of several."""
        self.notes += [f"{name}: {note}" for note in other.notes]
        self.rows += other.rows
        for cause, count in other.lost.items():
            self.lose(cause, count)

    def warn(self, name: str, stacklevel: int) -> None:
        """Give the warnings. `stacklevel` counts from the caller, as in `warnings.warn`."""
        messages = list(self.alerts)
        lost = sum(self.lost.values())
        if lost > MOST_LOST * self.rows:
            causes = "; ".join(f"{count} {cause}" for cause, count in self.lost.items())
            messages.append(
                f"{lost} of {self.rows} rows ({lost / self.rows:.0%}) were left out ({causes}). "
                "The record's notes say which"
            )
        for message in messages:
            warnings.warn(f"{name}: {message}", UserWarning, stacklevel=stacklevel + 1)
