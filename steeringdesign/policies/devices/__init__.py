"""Devices that run a PI servo, a module each.

Read `device` first, for what each must give, and then `natural`, the simplest, which users
know as "loop". `linuxptp`, `prs10` and `lars` are real devices.
"""

from ..._checks import choice, positive
from ...records.daemon import Daemon
from . import lars, linuxptp, natural, prs10
from .device import Device, Gains, Settings

DEVICES = {one.DEVICE.name: one.DEVICE for one in (linuxptp, prs10, lars, natural)}
_SAME_INTERVAL = 1.02  # a log's times may put its interval this factor below the sync interval

__all__ = ["DEVICES", "Device", "Gains", "Settings", "device_for", "device_named"]


def device_named(name: str) -> Device:
    """Look up a device, or list those that there are."""
    return DEVICES[choice("device", name, tuple(DEVICES))]


def device_for(
    name: str | None, interval: float, daemon: Daemon | None, sync_interval: float | None
) -> Device | None:
    """Look up any device, as it applies to readings at an interval that a `daemon` logged."""
    if name != "linuxptp":
        if sync_interval is not None:
            raise ValueError(
                'sync_interval is for linuxptp: add device="linuxptp", or leave it out'
            )
        return None if name is None else device_named(name)

    device = linuxptp.PHC2SYS if daemon and daemon.program == "phc2sys" else linuxptp.DEVICE
    if sync_interval is None:
        if daemon and daemon.free_running:
            raise ValueError(
                "this log is from free_running 1, whose lines do not come at the sync rate, and "
                "the integral constant depends on that rate: give sync_interval, which is "
                "2^logSyncInterval s, such as sync_interval=0.0625 for 16 a second"
            )
        return device
    sync_interval = positive("sync_interval", sync_interval)
    if sync_interval > _SAME_INTERVAL * interval:
        raise ValueError(
            f"sync_interval={sync_interval:g} is longer than the {interval:g} s between readings, "
            "and each reading needs a sync message: give the time between those, not their rate"
        )
    return linuxptp.at_sync_interval(device, sync_interval)
