"""The search for a `PIServo`, with free gains or in the settings that a device takes."""

from ..model import Loop
from ..policies import PIServo
from ..policies.devices.device import Device, Gains, usual_range
from .candidate import AS_ACCURATE, Candidate, Tick, lowest_hump, most_accurate
from .exact import GainSearch
from .spaces import servo_space
from .trial import trial_of


class ServoSearch:
    """The search for one loop's servo, leaving out the actuator's limits."""

    def __init__(self, loop: Loop, device: Device | None, tick: Tick) -> None:
        self._loop, self._device = loop, device
        plain = usual_range(loop.interval)
        ranges = device.ranges(loop.interval) if device else [plain, plain._replace(smoothing=None)]
        self._searches = [GainSearch(loop, servo_space(allowed), tick) for allowed in ranges]
        self._tried: dict[PIServo, Candidate] = {}

    def best(self, cap: float) -> Candidate | None:
        """Find the best servo under a cap, or None if the lowest hump is above it."""
        found = self._as_set([search.best(cap) for search in self._searches])
        best = most_accurate(found, cap)
        if best is None:  # rounding may have spoilt them all
            lowest = self.lowest()
            return lowest if lowest is not None and lowest.meets(cap) else None
        plain = most_accurate((one for one in found if not _gains_of(one).smoothing), cap)
        # Smoothing is one more thing to set, so it has to earn its place.
        return plain if plain and plain.accuracy <= AS_ACCURATE * best.accuracy else best

    def lowest(self) -> Candidate | None:
        """Find the servo with the lowest hump, however inaccurate."""
        return lowest_hump(self._as_set([search.lowest() for search in self._searches]))

    def _as_set(self, results: list[Candidate | None]) -> list[Candidate]:
        """Replace the searches' results by the device's settings near them."""
        found = [one for one in results if one is not None]
        device, interval = self._device, self._loop.interval
        if device is None:
            return found
        # A device without ranges lists all its settings, whatever it is given.
        centres = [_gains_of(one) for one in found] if self._searches else [Gains(1.0, 1.0)]
        servos = [
            PIServo.from_settings(device.name, interval, **settings)
            for centre in centres
            for settings in device.nearby(centre, interval)
        ]
        for servo in servos:
            if servo not in self._tried:
                self._tried[servo] = trial_of(self._loop, servo).candidate
        return [self._tried[servo] for servo in servos]


def _gains_of(candidate: Candidate) -> Gains:
    assert isinstance(candidate.policy, PIServo)
    return Gains(candidate.policy.kp, candidate.policy.ki, candidate.policy.smoothing)
