"""The proportional–integral servo that most real devices run.

It is written in velocity form, since a command is a step in frequency. With the smoothed reading
x̄, its change Δx̄ and the interval τ, the step is U = −(kp Δx̄ + ki τ x̄).
"""

import inspect
import math
import warnings
from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from .. import plotting
from .._checks import check_fields, non_negative, positive
from ..units import Array
from .base import Policy, steers_as
from .devices import Device, Gains, Settings, device_named

_SAME = 0.01  # a relative change in a gain that is too small to warn of


@dataclass(frozen=True, kw_only=True, repr=False)
class PIServo(Policy):
    """Keep the total frequency correction at −(kp x̄ + ki ∫x̄ dt), where x̄ is the smoothed reading.

    The integral includes the current reading, and the command is the step in that total. It
    works on the readings as they arrive, whatever the loop's estimator. A missed reading is
    skipped. On a schedule it runs at every reading, and each steer brings the total up to date.

    Parameters
    ----------
    kp : float
        The proportional gain, 1/s.
    ki : float
        The integral gain, 1/s².
    smoothing : float
        The time constant of a first-order lag on the readings, s; 0 for none. Each reading
        moves x̄ by the share 1 − exp(−interval / smoothing) of the way.

    See Also
    --------
    tune : Finds the best gains, for a device if you name one.
    Compensator : Any other linear law on the readings.
    Linear : Feedback on an estimated offset and frequency.

    Examples
    --------
    >>> sd.PIServo(kp=0.7, ki=0.3).settings("linuxptp", 1)
    {'pi_proportional_const': 0.7, 'pi_integral_const': 0.3}
    """

    kp: float
    ki: float
    smoothing: float = 0.0

    knob = "frequency"
    state_names = ("smoothed",)
    label = "PI"
    colour = plotting.ORANGE
    line_style = (0, (3, 1, 1, 1))
    _takes_readings = True

    def __post_init__(self) -> None:
        check_fields(self, kp=non_negative, ki=non_negative, smoothing=non_negative)

    @staticmethod
    def control_step(  # noqa: D102
        offset: float, frequency: float, parameters: Array, state: Array, interval: float
    ) -> float:
        kp, ki, smoothing = parameters[0], parameters[1], parameters[2]
        share = -math.expm1(-interval / smoothing) if smoothing else 1.0
        change = share * (offset - state[0])
        state[0] += change
        return -(kp * change + ki * interval * state[0])

    def linear_form(self, interval: float) -> tuple[ArrayLike, ...] | None:  # noqa: D102
        if not steers_as(self, PIServo):  # a subclass has changed the law
            return None
        share = -math.expm1(-interval / self.smoothing) if self.smoothing else 1.0
        integral = self.ki * interval
        from_state = self.kp * share - integral * (1 - share)
        return [1 - share], [share, 0], [from_state], [-(self.kp + integral) * share, 0]

    @classmethod
    def typical(cls, interval: float, *, rate: float, offset: float) -> dict[str, float]:  # noqa: D102
        return {"ki": rate**2, "kp": rate}

    def settings(self, device: str, interval: float) -> dict[str, float]:
        """Give the servo as a device's settings.

        A device with coarse steps gets the nearest, with a warning if that moves a gain by more
        than 1 %. `tune` with ``device=`` finds a servo that needs no rounding.

        Parameters
        ----------
        device : {"linuxptp", "prs10", "lars", "loop"}
            linuxptp, the SRS PRS10, Lars Walenius's GPSDO, or natural time and damping. Only
            linuxptp's law was checked against running code.
        interval : float
            Time between readings, s.

        Returns
        -------
        dict
            The settings, under the device's own names.

        Raises
        ------
        ValueError
            If the device cannot run this servo.
        """
        known, interval = device_named(device), positive("interval", interval)
        if not (self.kp and self.ki):
            raise ValueError(f"a device needs both gains above 0, which {self!r} has not")
        wanted = Gains(self.kp, self.ki, self.smoothing)
        settings = known.settings(wanted, interval)
        given = known.gains(interval, **settings)
        if not all(math.isclose(*pair, rel_tol=_SAME) for pair in zip(wanted, given, strict=True)):
            warnings.warn(
                f"the nearest settings for {device} run {PIServo(**given._asdict())!r}, not "
                f'{self!r}: judge them by from_settings, or use tune(..., device="{device}")',
                stacklevel=2,
            )
        return settings

    @classmethod
    def from_settings(cls, device: str, interval: float, **settings: float | str) -> Self:
        """Make the servo that a device runs with these settings.

        Parameters
        ----------
        device : {"linuxptp", "prs10", "lars", "loop"}
            The device.
        interval : float
            Time between readings, s.
        **settings
            For "linuxptp", ``pi_proportional_const`` and ``pi_integral_const``. Unless both are
            above 0 it uses its defaults, which follow ``time_stamping`` ("hardware") and its
            settings that end in ``_scale``, ``_exponent`` and ``_norm_max``. For "prs10", ``PT``
            and ``PF`` (2). For "lars", ``timeConst`` in s, ``damping`` (3) and ``filterDiv`` (2).
            For "loop", ``natural_time`` in s, ``damping`` and ``smoothing`` in s (0).

        Returns
        -------
        PIServo

        Examples
        --------
        >>> sd.PIServo.from_settings("loop", 1, natural_time=100, damping=1)
        PIServo(kp=0.02, ki=0.0001)
        """
        known, interval = device_named(device), positive("interval", interval)
        signature = inspect.signature(known.gains)
        try:
            signature.bind(interval, **settings)
        except TypeError as error:
            names = ", ".join(list(signature.parameters)[1:])
            raise TypeError(f"the settings of {device} are {names}; {error}") from None
        return cls(**known.gains(interval, **settings)._asdict())


def settings_of(device: Device, policy: Policy, interval: float) -> Settings:
    """Return the settings of a servo that was tuned for a device, and so needs no rounding."""
    assert isinstance(policy, PIServo)
    return device.settings(Gains(policy.kp, policy.ki, policy.smoothing), interval)
