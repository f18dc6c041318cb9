"""Read a record, fit its noise, and show what each tuned policy would have done."""

import argparse
from pathlib import Path

from .figure import add_figure
from .loop import add_steering
from .record import add_files, add_record
from .tuning import add_cap, add_families


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add_files(parser, "an unsteered clock's record")
    parser.add_argument("--json", action="store_true", help="print JSON, in SI units")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write figures and CSV here")
    add_cap(parser)
    add_families(parser, default="LQG, BB and SMC")
    add_steering(parser)
    add_record(parser)
    add_figure(parser)
