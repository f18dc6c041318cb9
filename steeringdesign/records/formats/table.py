"""Any other text in columns, such as a counter's log or a CSV file."""

import re

from ...units import seconds_in
from ..reading import Reading
from ..source import Request, Source
from ..tables.headings import FREQUENCY_WORDS, PHASE_WORDS, heading_unit, puts_reference_first
from ..tables.whole import Table, read_table


def recognises(source: Source) -> bool:
    """Accept whatever no other format has claimed."""
    return True


def read(source: Source, request: Request) -> Reading:
    """Read one column, and take its meaning from its heading."""
    notes: list[str] = []
    table = read_table(source, request, notes)
    reading = _plain_table(table)
    if source.blocks[-1].unfolded:
        notes.append("The readings stood on one line. Each is counted here as a line of its own.")
    if puts_reference_first(table.layout.heading):
        notes.append(
            f"The heading {table.layout.heading!r} suggests reference minus clock, "
            "which needs flip_sign."
        )
    reading.notes += notes
    return reading


def _plain_table(table: Table) -> Reading:
    layout = table.layout
    heading, unit = layout.heading, heading_unit(layout.heading)
    quantity = "phase" if PHASE_WORDS.search(heading) else None
    if FREQUENCY_WORDS.search(heading) or unit == "hz":
        quantity, unit = "frequency", "Hz" if unit == "hz" else None
        if unit is None and re.search(
            r"[(\[/](?!\s*(1|-|s/s|hz/hz|frac\w*|dimensionless)\b)\s*\w", heading, re.I
        ):
            quantity = None  # a unit such as ppb, which must not pass for fractional
    elif unit and (seconds_in(unit) or 0) <= 1:
        quantity = "phase"
    else:
        unit = None
    column = f"column {layout.value}" + (f" ({heading!r})" if heading else "")
    channel = "" if table.channel is None else f", channel {table.channel!r}"
    what = f"{column} of a table{channel}"
    return Reading(
        table.rows,
        tags=table.tags,
        source=what,
        quantity=quantity,
        unit=unit,
        subject=table.channel,
    )
