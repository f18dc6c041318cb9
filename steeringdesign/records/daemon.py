"""`Daemon`: the linuxptp program that wrote a record's log."""

from typing import NamedTuple


class Daemon(NamedTuple):
    """What advice must know of the program whose settings it gives.

    `program` is "ptp4l", "phc2sys" or "ts2phc". `free_running` marks a ptp4l log whose servo never
    ran, so that its lines need not come at the sync rate. `cautions` are whole sentences that
    advice must repeat.
    """

    program: str
    free_running: bool = False
    cautions: tuple[str, ...] = ()
