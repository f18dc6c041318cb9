"""A controller's file. docs/reference/steering.md describes the format, which is kept for good.

Read `document` first, for the whole file. `policy` and `memory` write and read their own
sections, and `json_file` has the disk and the checks on single values.
"""

from .document import Snapshot, load, save

__all__ = ["Snapshot", "load", "save"]
