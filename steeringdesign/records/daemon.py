"""`Daemon`: the linuxptp program that wrote a record's log."""

from typing import NamedTuple

WRITE_PHASE_MODE = (
    "every line in state s3 has freq 0, as with write_phase_mode 1, where the hardware steers the "
    "clock and its corrections are not logged. Log again with write_phase_mode 0, or with "
    "free_running 1"
)


class Daemon(NamedTuple):
    """What advice must know of the program whose settings it gives.

    `program` is "ptp4l", "phc2sys" or "ts2phc". `free_running` marks a ptp4l log whose servo never
    ran, so that its lines need not come at the sync rate. `cautions` are whole sentences that
    advice must repeat. `writes_phase` marks a log whose corrections were left to the hardware.
    """

    program: str
    free_running: bool = False
    cautions: tuple[str, ...] = ()
    writes_phase: bool = False
