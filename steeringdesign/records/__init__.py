"""Real clock records, and the reading of their files.

Read `record` first: it holds `Record`, a phase on an even grid. Its methods draw on:

- `gaps`: where the phase is unknown, and thinning it to a longer interval.
- `events`: outliers, steps and other changes, found and removed.
- `cleaning`: the faults that a user chooses, taken out.
- `free_clock`: a servo's corrections, taken back out.
- `scale_check`: whether a log bears out the scale of its corrections.
- `plot`: the figure.

`steering` words the warnings about steered records, and `daemon` holds what is known of the
program that wrote a log. `io` reads files into rows with time tags,
`grid` puts those rows on even epochs, and `notes` tells the user what befell each row.
"""

from .io.reader import read_record
from .record import Record

__all__ = ["Record", "read_record"]
