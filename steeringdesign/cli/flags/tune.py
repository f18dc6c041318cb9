"""Tune every family for a clock, given by its noise levels or a record, against the bound."""

import argparse

from .choices import DEVICES
from .loop import add_clock, add_steering
from .record import add_files, add_record
from .tuning import add_cap, add_families


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument
    add_files(parser, "a record to fit", required=False)
    add_cap(parser)
    add_families(parser, default="all or, with --device, PI")
    add("--order", type=int, metavar="N", help="most poles of the compensator beyond a PI's")
    add("--device", choices=DEVICES, help="tune the PI for this, and print its settings")
    add("--json", action="store_true", help="print JSON, in SI units")
    add_clock(parser)
    add_steering(parser)
    add_record(parser)
