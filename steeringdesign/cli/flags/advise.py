"""Recommend a policy for a recorded clock, and test that advice on the record's past."""

import argparse
from pathlib import Path

from .choices import DEVICES
from .loop import add_data_sheet, add_steering
from .record import add_files, add_record
from .tuning import add_cap, add_family


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add_files(parser, "a free clock's record or a servo's log")
    add_cap(parser)
    add_family(parser, default="the compensator or, on a schedule, LQG")
    add("--device", choices=DEVICES, help="tune a PI for this, and print its settings")
    add("--json", action="store_true", help="print JSON, in SI units")
    add("--out", type=Path, metavar="PAGE.html", help="write a self-contained report")
    add_data_sheet(parser)
    add_steering(parser)
    add_record(parser, cleaning=False)
