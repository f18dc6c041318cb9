"""Any other text in columns, such as a counter's log or a CSV file."""

from ..parsing import ParsedFile, ParseOptions, Source
from ..tables.headings import (
    FREQUENCY_WORDS,
    PHASE_WORDS,
    has_unconverted_unit,
    heading_fraction,
    heading_unit,
    may_be_fractional,
    puts_reference_first,
    quantity_by_unit,
)
from ..tables.read import read_table


def recognises(source: Source) -> bool:
    """Accept whatever no other format has claimed."""
    return True


def read(source: Source, options: ParseOptions) -> ParsedFile:
    """Read one column, and take its meaning from its heading."""
    notes: list[str] = []
    table = read_table(source, options, notes)
    heading = table.layout.heading
    if source.blocks[-1].unfolded:
        notes.append("The readings stood on one line. Each is counted here as a line of its own.")
    if puts_reference_first(heading):
        notes.append(
            f"The heading {heading!r} suggests reference minus clock, which needs flip_sign."
        )
    is_unconverted = has_unconverted_unit(heading)
    if is_unconverted:
        notes.append(f"The unit or scale in the heading {heading!r} was not applied.")

    quantity, unit = (None, None) if is_unconverted else _quantity_and_unit(heading)
    column = f"column {table.layout.value}" + (f" ({heading!r})" if heading else "")
    channel = "" if table.channel is None else f", channel {table.channel!r}"
    return ParsedFile(
        table.rows,
        tags=table.tags,
        source=f"{column} of a table{channel}",
        quantity=quantity,
        unit=unit,
        subject=table.channel,
        steered=table.rows.corrections is not None,
        unconverted=heading if is_unconverted else None,
        notes=notes,
    )


def _quantity_and_unit(heading: str) -> tuple[str | None, str | None]:
    """Return what a heading says that the values are. What is None is for the user to give."""
    unit = heading_unit(heading)
    if unit == "hz":
        return "frequency", "Hz"
    if fraction := heading_fraction(heading):
        return "frequency", fraction
    if FREQUENCY_WORDS.search(heading):
        return ("frequency" if may_be_fractional(heading) else None), None
    if quantity_by_unit(heading) == "phase":
        return "phase", unit
    return ("phase" if PHASE_WORDS.search(heading) else None), None
