"""Poles, margins and the python-control system of a linear loop.

The poles are the eigenvalues of the state matrix over one steering period. The margins, the
bandwidth and the peaking come from `frequency_response`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import plotting
from ..._checks import instance
from ..._display import Report, TableRows
from ...estimators import ESTIMATORS
from ...estimators.filtering import steady_filter
from ...linear_theory.model import LinearModel, eigenvalues, form_of
from ...model import Loop
from ...model.loop import LIMITS, steering_period
from ...model.state_space import FREQUENCY
from ...policies import Policy
from ...units import Array, format_duration, format_number
from ..to_nlsys import signal_names
from .frequency_response import Transfer, format_bandwidth, margins, transfer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ORIGIN = 1e-6  # rounding scatters a repeated pole at 0 about this far


def closed_loop(loop: Loop, policy: Policy) -> ClosedLoop:
    """Find the poles and margins of a loop under a linear policy.

    The estimator, the delay and the schedule are included, the Kalman filter at its steady gain.

    Parameters
    ----------
    loop : Loop
        The clocks, and how they are measured and steered.
    policy : Policy
        `Linear`, or any policy with a linear form.

    Returns
    -------
    ClosedLoop

    See Also
    --------
    predict : The long-run accuracy and hump of one policy, from theory.
    stability_map : Stability and accuracy over the plane of the two linear gains.
    pole_locus : The poles of LQG designs as the steer weight varies.
    to_nlsys : Any loop and policy as a python-control nonlinear system.

    References
    ----------
    K. J. Åström and R. M. Murray, *Feedback Systems: An Introduction for Scientists and Engineers*
    (2008) (second-hand).

    Examples
    --------
    >>> result = sd.closed_loop(sd.paper.loop(), sd.paper.policies()["LQG"])
    >>> print(f"{result.gain_margin:.3f}, {result.phase_margin:.2f}°")
    4.897, 54.04°
    """
    instance("loop", loop, Loop)
    form = form_of(loop, instance("policy", policy, Policy))
    if form is None:
        raise TypeError(
            f"policy must be Linear, or have a linear_form, to have poles, not {policy!r}: "
            "use sliding_analysis, predict or simulate"
        )
    model, tau = LinearModel(loop, form), steering_period(loop)
    poles = model.poles
    angle = np.abs(np.angle(poles))
    with np.errstate(divide="ignore"):
        decay = -np.log(np.abs(poles))
        time_constants = np.where(decay > 0, tau / decay, np.inf)

    ringing_period, damping = None, 1.0
    # Rounding splits a double real pole into a pair that barely turns.
    ringing = np.flatnonzero((np.abs(poles) > _ORIGIN) & (angle > 1e-3 * np.abs(decay)))
    if len(ringing):
        slowest = ringing[0]
        ringing_period = float(2 * np.pi * tau / angle[slowest])
        damping = float(decay[slowest] / np.hypot(decay[slowest], angle[slowest]))

    found = margins(model) if model.stable() else None
    return ClosedLoop(
        loop,
        policy,
        poles,
        stable=model.stable(),
        time_constants=time_constants,
        ringing_period=ringing_period,
        damping=damping,
        gain_margin=found.gain if found else None,
        phase_margin=found.phase if found else None,
        delay_margin=found.delay * tau if found else None,
        _model=model,
    )


@dataclass(frozen=True, repr=False, eq=False)
class ClosedLoop(Report):
    """The dynamics of a linear loop, from `closed_loop`.

    An unstable loop has no margins, and a loop with no complex or negative pole no ringing
    period: they are then None.

    Attributes
    ----------
    loop : Loop
        The loop analysed.
    policy : Policy
        Its policy.
    poles : numpy.ndarray
        The eigenvalues, the estimator's and the delay's among them, slowest first. On a
        schedule they are for the whole time from one steer to the next.
    stable : bool
        Whether all lie inside the unit circle.
    time_constants : numpy.ndarray
        For each pole, the time to decay by e, s; inf if it does not decay.
    ringing_period : float or None
        The period of the slowest oscillating mode, s.
    damping : float
        That mode's damping ratio; 1 if nothing rings.
    gain_margin : float or None
        The factor by which the actuator's gain may rise.
    phase_margin : float or None
        The phase shift that the actuator may add, degrees.
    delay_margin : float or None
        The further, uncompensated, delay that the loop can take, s.

    See Also
    --------
    closed_loop : The function that returns it.
    predict : The long-run accuracy and hump of one policy, from theory.

    Examples
    --------
    >>> result = sd.closed_loop(sd.paper.loop(), sd.paper.policies()["LQG"])
    >>> print(f"{result.stable}, damping {result.damping:.2f}")
    True, damping 0.73
    """

    loop: Loop
    policy: Policy
    poles: np.ndarray
    stable: bool
    time_constants: Array
    ringing_period: float | None
    damping: float
    gain_margin: float | None
    phase_margin: float | None
    delay_margin: float | None
    _model: LinearModel = field(kw_only=True)

    @property
    def bandwidth(self) -> float | None:
        """The frequency in Hz at which the gain from reading to clock first falls by 3 dB.

        That is to half the power. Below it the clock follows its reference, and the readings'
        errors too. It is inf if the gain does not fall so far below the Nyquist frequency, and
        None if the loop is unstable, or acts on the true state and so takes no readings.
        """
        return None if self._transfer is None else self._transfer.bandwidth

    @property
    def peaking(self) -> float | None:
        """The greatest gain from reading to clock, dB; None where `bandwidth` is.

        It is never below 0. Along a chain of clocks, the peaking of each adds up.
        """
        return None if self._transfer is None else self._transfer.peaking

    @cached_property
    def _transfer(self) -> Transfer | None:
        takes_readings = self._model.estimator is not ESTIMATORS["true_state"]
        return transfer(self._model) if self.stable and takes_readings else None

    @property
    def kalman_gain(self) -> Array | None:
        """The Kalman filter's steady gain, or None if the policy is not fed by that filter.

        These are the shares of an innovation that go to the offset, to the frequency (1/s), and
        then to each lag of the readings' wander. python-control's ``dlqe`` returns A times them.
        """
        if self._model.estimator is not ESTIMATORS["kalman"]:
            return None
        gain = steady_filter(self.loop).gain.copy()
        gain[FREQUENCY] /= self.loop.interval  # that filter counts time in intervals
        return gain

    @cached_property
    def system(self) -> Any:
        """The loop as a python-control ``StateSpace`` in SI units, that steps from steer to steer.

        The inputs are ``phase_noise`` (s) and ``frequency_noise``, which are added to the
        state each interval, and ``reading_error`` (s). The outputs are ``offset`` (s),
        ``frequency`` and ``command``. On a schedule, the inputs keep their values through all
        the intervals of a step, and the outputs are those at its steer.
        """
        import control  # slow to import, and most work does not need it

        model, tau = self._model, self.loop.interval
        size = len(model.matrix)
        to_si = np.array([1.0, 1 / tau, *np.ones(size - 2)])
        inputs = np.zeros((size, 3))
        for step in model.steps:
            added = np.column_stack([np.eye(size, 2) / to_si[:, None], step.update[:, -1]])
            inputs = step.matrix @ inputs + added
        command = model.steps[0].steer / model.steer_per_command
        return control.ss(
            model.matrix * to_si[:, None] / to_si,
            inputs * to_si[:, None],
            np.vstack([np.eye(2, size), command[:-1] / to_si]),
            np.diag([0, 0, command[-1]]),
            dt=steering_period(self.loop),
            **signal_names(size - 2),
        )

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the poles in the unit circle.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        **style
            Passed to Matplotlib's ``plot``, such as ``label`` or ``color``.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = unit_circle(ax)
        style = plotting.line(self.policy, style, label="poles", marker="x", mew=2, ls="none")
        ax.plot(self.poles.real, self.poles.imag, **style)
        ax.legend(loc="upper left")
        return ax

    def __getstate__(self) -> dict[str, Any]:
        # python-control's systems cannot be pickled, and this one is soon built again.
        return {name: value for name, value in vars(self).items() if name != "system"}

    def _title(self) -> str:
        return f"Closed loop of {self.policy!r}: {'stable' if self.stable else 'UNSTABLE'}"

    def _rows(self) -> TableRows:
        shown = [p for p in self.poles if p.imag > -_ORIGIN and abs(p) > _ORIGIN]
        poles = ", ".join(map(_format_pole, shown[:4])) + (", …" if len(shown) > 4 else "")
        period = self.ringing_period
        rows: TableRows = [
            ("poles", poles or "0"),
            ("largest modulus", format_number(abs(self.poles[0]), 6)),
            ("ringing period", "none" if period is None else format_duration(period)),
            ("damping", format_number(self.damping, 3)),
        ]
        if self.gain_margin and self.phase_margin and self.delay_margin:
            rows += [
                ("slowest time constant", format_duration(self.time_constants[0])),
                ("gain margin", format_number(self.gain_margin)),
                ("phase margin", f"{format_number(self.phase_margin)}°"),
                ("delay margin", format_duration(self.delay_margin)),
            ]
        if self._transfer is not None:
            rows += [
                ("bandwidth", format_bandwidth(self._transfer.bandwidth)),
                ("peaking", f"{self._transfer.peaking:.3g} dB"),
            ]
        return rows

    def _remarks(self) -> Sequence[str]:
        return (*self._whose_poles(), *limit_notes(self.loop))

    def _whose_poles(self) -> tuple[str, ...]:
        """Tell the filter's poles from the policy's, since a user chose only the second."""
        if len(self._model.parts) == 1 or not self.stable:
            return ()
        policy, kalman = (
            format_duration(_slowest_time_constant(part) * steering_period(self.loop))
            for part in self._model.parts
        )
        return (
            f"The poles are the policy's, with a time constant of {policy}, and the Kalman "
            f"filter's, with one of {kalman}.",
        )


def transfer_of(loop: Loop, policy: Policy) -> Transfer | None:
    """Return the bandwidth and the peaking, or None if the loop is not linear or has none."""
    return None if form_of(loop, policy) is None else closed_loop(loop, policy)._transfer


def _slowest_time_constant(matrix: Array) -> float:
    """Return the longest time constant of a stable matrix, in its steps."""
    largest = np.abs(eigenvalues(matrix)).max()
    return -1 / math.log(largest) if largest > _ORIGIN else 0.0


def _format_pole(pole: complex) -> str:
    return f"{pole.real:.6g}" + (f" ± {pole.imag:.4g}j" if pole.imag > _ORIGIN else "")


def limit_notes(loop: Loop) -> tuple[str, ...]:
    """Say which of the loop's limits linear theory leaves out."""
    return tuple(
        f"Approximate: {name}={getattr(loop, name):g} is left out; simulate to see its effect."
        for name in LIMITS
        if getattr(loop, name)
    )


def unit_circle(ax: Axes | None) -> Axes:
    """Return axes of the complex plane with the unit circle drawn once."""
    from matplotlib.patches import Circle

    ax = plotting.axes(ax, (4.8, 4.4))
    if not any(patch.get_gid() == "unit circle" for patch in ax.patches):
        ax.add_patch(Circle((0, 0), 1, fc="0.96", ec="0.4", zorder=0, gid="unit circle"))
        ax.axhline(0, color="0.8", lw=0.6, zorder=0.5)
        ax.axvline(0, color="0.8", lw=0.6, zorder=0.5)
    ax.set(xlabel="real part", ylabel="imaginary part", aspect="equal")
    return ax
