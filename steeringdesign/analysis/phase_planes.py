"""The phase plane of one policy, and of several together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import plotting
from .._checks import instance
from .._display import Report, Rows
from ..model import Loop
from ..plotting import Style
from ..policies import BangBang, Policy
from ..policies.base import named_policies
from ..simulation import Run, simulate
from ..units import NS, Array, format_frequency, format_offset
from . import portrait
from .trajectories import checked_starts, default_starts, trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class PhasePlane(Report):
    """A policy's paths in the plane of offset and frequency, from `phase_plane`.

    Attributes
    ----------
    loop : Loop
        The loop drawn.
    policy : Policy
        Its policy.
    trajectories : tuple of Run
        A noise-free run from each start.
    """

    loop: Loop
    policy: Policy
    trajectories: tuple[Run, ...]

    @property
    def surface(self) -> Array:
        """Rows of offset (s) and frequency on S = 0 or, lacking an S, where the command flips."""
        return portrait.surface_points(self.policy, _view(self.trajectories, zoom=False))

    def plot(
        self, ax: Axes | None = None, *, cloud: bool = False, zoom: bool = False, flow: bool = True
    ) -> Axes:
        """Draw the surface, the command regions, the flow and the trajectories.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.
        cloud : bool
            Add the states that a noisy run visits once it has settled.
        zoom : bool
            Close in on the first trajectory's chatter, or on the cloud if there is one.
        flow : bool
            Draw the direction of one step from each state, as the law would take it from
            the true state.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = plotting.axes(ax, (5.6, 4.6))
        clouds = _clouds([self]) if cloud else []
        plane = self._shown(zoom)
        plane._draw(ax, _view(plane.trajectories, zoom, clouds), clouds, flow, self.policy.colour)
        ax.set_title(self.policy.label, loc="left", weight="bold")
        return ax

    def _shown(self, zoom: bool) -> PhasePlane:
        # Near the origin several trajectories would bury each other.
        return replace(self, trajectories=self.trajectories[:1]) if zoom else self

    def _draw(
        self, ax: Axes, view: portrait.View, clouds: list[Run], flow: bool, colour: str
    ) -> None:
        portrait.regions(ax, self.policy, view)
        if flow:
            portrait.flow(ax, self.loop, self.policy, view)
        portrait.surface(ax, self.policy, view, plotting.BLACK)
        portrait.paths(ax, self.trajectories, view, colour, "sampled trajectory")
        for run in clouds:
            portrait.cloud(ax, run, "0.25", "with noise")
        portrait.frame(ax, view)
        portrait.legend(ax)

    def _title(self) -> str:
        return f"Phase plane of {self.policy!r}"

    def _rows(self) -> Rows:
        rows: Rows = [("start offset", "start frequency", "steps", "last offset")]
        for run in self.trajectories:
            start = format_offset(run.offset[0]), format_frequency(run.frequency[0])
            rows.append((*start, str(len(run.command)), format_offset(run.offset[-1])))
        return rows


@dataclass(frozen=True, repr=False, eq=False)
class PhasePlanes(Report):
    """Several policies from the same starts, from `compare_phase_planes`.

    Attributes
    ----------
    planes : dict
        A `PhasePlane` for each name.
    """

    planes: dict[str, PhasePlane]

    def plot(
        self, ax: Any = None, *, overlay: bool = False, cloud: bool = False, zoom: bool = False
    ) -> np.ndarray:
        """Draw the planes on shared axes, and each policy's S against time from the first start.

        Parameters
        ----------
        ax : array of matplotlib.axes.Axes, optional
            Where to draw: two rows and a column for each policy or, with `overlay`, one
            for the plane and then one for each policy. A new figure by default.
        overlay : bool
            Draw all surfaces and trajectories in one plane, not side by side.
        cloud : bool
            Add the states that a noisy run visits once it has settled.
        zoom : bool
            Close in on the first trajectory's chatter, or on the clouds if there are any.

        Returns
        -------
        numpy.ndarray of matplotlib.axes.Axes
        """
        planes, count = [plane._shown(zoom) for plane in self.planes.values()], len(self.planes)
        names = [plotting.literal(str(name)) for name in self.planes]
        colours = plotting.distinct(plane.policy.colour for plane in planes)
        clouds = _clouds(planes) if cloud else []
        view = _view([run for plane in planes for run in plane.trajectories], zoom, clouds)
        grid = _layout(ax, count, overlay)
        histories = grid[1:] if overlay else grid[1]
        span = max(plane.trajectories[0].time[-1] for plane in planes)
        for i, (plane, name, colour) in enumerate(zip(planes, names, colours, strict=True)):
            if overlay:
                portrait.surface(grid[0], plane.policy, view, colour, name)
                portrait.paths(grid[0], plane.trajectories, view, colour, f"{name} trajectory")
                if cloud:
                    portrait.cloud(grid[0], clouds[i], colour, f"{name} with noise")
            else:
                plane._draw(grid[0, i], view, clouds[i : i + 1], True, colour)
                grid[0, i].set_title(name, loc="left", weight="bold")
            _history(histories[i], plane, span, colour, name)
        if overlay:
            portrait.frame(grid[0], view)
            portrait.legend(grid[0])
        else:
            for other in grid[0, 1:]:
                other.sharex(grid[0, 0])
                other.sharey(grid[0, 0])
        return grid

    def _title(self) -> str:
        return "Phase planes from the same starts"

    def _rows(self) -> Rows:
        return [(str(name), repr(plane.policy)) for name, plane in self.planes.items()]


def _layout(ax: Any, count: int, overlay: bool) -> np.ndarray:
    if not overlay:
        return plotting.axes_grid(ax, 2, count, (4.5 * count, 6.0), height_ratios=[5, 2])
    if ax is not None:
        return plotting.axes_grid(ax, 1, count + 1, (0, 0))[0]
    figure = plotting.new_figure((9.0, 4.6))
    cells = figure.add_gridspec(count, 2, width_ratios=[3, 2])
    places = [cells[:, 0], *(cells[i, 1] for i in range(count))]
    return np.array([figure.add_subplot(place) for place in places])


def _history(ax: Axes, plane: PhasePlane, span: float, colour: str, name: str) -> None:
    """Draw S against time from the first start; the offset, for a policy without an S."""
    first, policy = plane.trajectories[0], plane.policy
    run = first
    if np.abs(first.offset[-1]) < 0.1 * np.abs(first.offset).max():  # settled, so safe to extend
        run = simulate(first.loop, policy, round(span / plane.loop.interval))
    values, label = run.offset / NS, plotting.OFFSET_LABEL
    if hasattr(policy, "surface"):
        unit, size = ("ns", NS) if isinstance(policy, BangBang) else ("ns/day", plotting.NS_PER_DAY)
        values, label = policy.surface(run.offset, run.frequency) / size, f"S ({unit})"
    ax.axhline(0, color="k", ls=(0, (5, 2)), lw=0.8)
    style: Style = {
        "color": colour,
        "lw": 1.0,
        "marker": "." if len(values) < 200 else "none",
        "ms": 3.5,
    }
    start = f"{first.offset[0] / NS:.3g} ns, {first.frequency[0] / plotting.NS_PER_DAY:.3g} ns/day"
    ax.plot(run.time / plotting.time_axis(ax, span), values, label=f"{name} from {start}", **style)
    ax.set_ylabel(label)
    ax.legend(fontsize=7.5)


def _clouds(planes: Sequence[PhasePlane]) -> list[Run]:
    settled = (plane.loop.replace(initial_offset=0.0, initial_frequency=0.0) for plane in planes)
    return [simulate(loop, plane.policy, 3000) for loop, plane in zip(settled, planes, strict=True)]


def _view(runs: Sequence[Run], zoom: bool, clouds: Sequence[Run] = ()) -> portrait.View:
    def extent(some: Sequence[Run], share: float) -> Array:
        tails = [
            np.abs([run.offset, run.frequency])[:, -int(share * len(run.offset)) - 1 :]
            for run in some
        ]
        return np.max([tail.max(axis=1) for tail in tails], axis=0)

    half = 1.15 * extent(runs, 1.0)
    noise = 1.1 * extent(clouds, 0.9) if clouds else np.zeros(2)
    if zoom and noise.all():
        half = noise
    elif zoom:
        half = np.maximum(2.0 * extent(runs, 0.1), half / 200)
    else:
        half = np.maximum(half, noise)
    return float(half[0] or NS), float(half[1] or NS / runs[0].loop.interval)


def _planes(
    loop: Loop, policies: Sequence[Policy], starts: Any, steps: int | None
) -> list[PhasePlane]:
    instance("loop", loop, Loop)
    points = default_starts(loop, policies) if starts is None else checked_starts(starts)
    return [
        PhasePlane(loop, policy, tuple(trajectory(loop, policy, start, steps) for start in points))
        for policy in policies
    ]


def phase_plane(
    loop: Loop,
    policy: Policy,
    *,
    starts: Iterable[tuple[float, float]] | None = None,
    steps: int | None = None,
) -> PhasePlane:
    """Trace a policy in the plane of offset and frequency.

    Each trajectory is `simulate` on the same loop with its noise switched off.

    Parameters
    ----------
    loop : Loop
        The clocks, and how they are measured and steered.
    policy : Policy
        The steering law.
    starts : list of (float, float), optional
        Pairs of offset (s) and fractional frequency. By default, the loop's own start and
        a few more on the loop's scale.
    steps : int, optional
        The length of each trajectory; by default, until it settles.

    Returns
    -------
    PhasePlane

    Examples
    --------
    >>> ax = sd.phase_plane(sd.paper.loop(), sd.paper.policies()["SMC"]).plot()
    """
    return _planes(loop, [instance("policy", policy, Policy)], starts, steps)[0]


def compare_phase_planes(
    loop: Loop,
    policies: Mapping[str, Policy],
    *,
    starts: Iterable[tuple[float, float]] | None = None,
    steps: int | None = None,
) -> PhasePlanes:
    """Trace several policies from the same starts, to draw side by side or overlaid.

    Parameters
    ----------
    loop : Loop
        The clocks, and how they are measured and steered.
    policies : dict
        Policies by name.
    starts : list of (float, float), optional
        Pairs of offset (s) and fractional frequency, as for `phase_plane`.
    steps : int, optional
        The length of each trajectory; by default, until it settles.

    Returns
    -------
    PhasePlanes
    """
    named = named_policies(policies)
    return PhasePlanes(
        dict(zip(named, _planes(loop, list(named.values()), starts, steps), strict=True))
    )
