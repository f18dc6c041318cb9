"""The tutorials' drawing code, kept out of the reader's way. Quantities arrive in SI units."""

import matplotlib.pyplot as plt
import numpy as np

import steeringdesign as sd

NS, NS_PER_DAY = 1e-9, 1e-9 / sd.DAY


def _figure(rows=1, columns=1, size=(6.4, 3.8), **options):
    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)[1]


def offsets(runs, **style):
    """Several runs' offsets; `runs` maps names to runs."""
    ax = _figure()
    repeated = len({run.policy.colour for run in runs.values()}) < len(runs)
    for i, (name, run) in enumerate(runs.items()):
        run.plot(
            ax,
            label=name,
            color=plt.cm.viridis(i / len(runs)) if repeated else run.policy.colour,
            **style,
        )
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, columnspacing=1)
    plt.show()


def two_noises(run, clock):
    """A run's oADEV over the two straight lines that make it up."""
    measured = run.oadev()
    taus = measured.taus[:-4]
    ax = run.oadev(taus=taus).plot(_figure(), ls="none", marker="o", color="k", label="simulated")
    white, walk = sd.Clock(white_fm=clock.white_fm), sd.Clock(random_walk_fm=clock.random_walk_fm)
    ax.plot(taus, white.allan_deviation(taus), "--", color="#56B4E9", label="white alone")
    ax.plot(taus, walk.allan_deviation(taus), ":", color="#E69F00", lw=2, label="random walk alone")
    ax.plot(taus, clock.allan_deviation(taus), color="0.5", label="both")
    ax.legend(loc="lower left")
    plt.show()


def loop_diagram():
    """Plant, evaluator and controller, and what passes between them."""
    ax = _figure(size=(7.5, 2.9))
    ax.set(xlim=(0, 10), ylim=(0, 4))
    ax.axis("off")
    box = {"boxstyle": "round,pad=0.6", "fc": "#E4ECF6", "ec": "0.3"}
    for x, y, text in [
        (1.3, 2, "PLANT\nthe clock"),
        (5, 2, "EVALUATOR\ncounter, estimator"),
        (8.7, 2, "CONTROLLER\nthe policy"),
        (5, 3.6, "reference clock"),
    ]:
        ax.text(x, y, text, ha="center", va="center", bbox=box)
    arrow = {"arrowstyle": "-|>", "color": "k", "shrinkA": 0, "shrinkB": 0}
    for start, end in [
        ((2.0, 2), (3.9, 2)),
        ((6.1, 2), (7.85, 2)),
        ((5, 3.3), (5, 2.45)),
        ((1.3, 0.6), (1.3, 1.55)),
    ]:
        ax.annotate("", end, start, arrowprops=arrow)
    ax.plot([8.7, 8.7, 1.3], [1.55, 0.6, 0.6], color="k", lw=1)
    for x, y, text in [
        (2.9, 2.15, "a pulse a day"),
        (7, 2.15, "$X_1$, $X_2$"),
        (5.8, 2.8, "a pulse a day"),
        (5, 0.72, "command $U$: a frequency step, or a drift"),
    ]:
        ax.text(x, y, text, ha="center")
    plt.show()


def knobs(change):
    """One day under each knob, for the same total change of frequency."""
    t, size = np.linspace(0, 1, 50), change / NS_PER_DAY
    left, right = _figure(1, 2, (7.5, 3))
    for label, colour, frequency, offset in [
        ("frequency step", sd.Linear.colour, size + 0 * t, size * t),
        ("drift", sd.SlidingMode.colour, size * t, size * t**2 / 2),
    ]:
        left.plot(np.r_[-0.15, 0, t], np.r_[0, 0, frequency], color=colour, label=label)
        right.plot(np.r_[-0.15, t], np.r_[0, offset], color=colour)
    left.set(xlabel="time since the command (days)", ylabel="frequency change (ns/day)")
    right.set(xlabel="time since the command (days)", ylabel="offset gained (ns)")
    left.legend(loc="lower right")
    plt.show()


def poles_and_response(loop, policy):
    """A linear design's poles, and its noise-free recovery from the loop's start."""
    left, right = _figure(1, 2, (8.5, 3.6), width_ratios=[2, 3])
    sd.closed_loop(loop, policy).plot(left)
    quiet = loop.replace(clock=sd.Clock(), reference=None)
    sd.simulate(quiet, policy, 80).plot(right, marker=".", label="without noise")
    plt.show()


def parabolas(policy):
    """The paths under each constant drift, and the two halves that end at the origin."""
    y = np.linspace(-12, 12, 200) * NS_PER_DAY
    rest = y**2 / (2 * policy.gain)
    ax = _figure(size=(6, 4.4))
    for sign, colour, label in [
        (1, "#E69F00", "U = +K, moving up"),
        (-1, "#56B4E9", "U = −K, moving down"),
    ]:
        for vertex in np.arange(-150, 151, 30) * NS:
            name = None if vertex else label
            ax.plot((vertex + sign * rest) / NS, y / NS_PER_DAY, color=colour, lw=0.9, label=name)
    ax.plot(-np.sign(y) * rest / NS, y / NS_PER_DAY, "k", lw=2.5, label="switching curve")
    ax.set(xlim=(-90, 90), ylim=(-12, 12), xlabel="offset (ns)", ylabel="frequency error (ns/day)")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")
    plt.show()


def endings(runs, first_day):
    """Frequency and offset late in noise-free runs."""
    top, bottom = _figure(2, 1, (6.4, 4.2), sharex=True)
    for (name, run), colour in zip(runs.items(), (sd.SlidingMode.colour, "k"), strict=True):
        days = run.time[first_day:] / sd.DAY
        top.plot(days, run.frequency[first_day:] / NS_PER_DAY, ".-", color=colour, lw=1, label=name)
        bottom.plot(days, run.offset[first_day:] / NS, ".-", color=colour, lw=1)
    top.set_ylabel("frequency (ns/day)")
    bottom.set(xlabel="time (days)", ylabel="offset (ns)")
    top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    plt.show()


def pairs(comparison, first, second, steps):
    """Two policies' accuracy, seed by seed."""
    x, y = (comparison.per_seed[name, steps] / NS for name in (second, first))
    ax = _figure(size=(4.6, 4.2))
    ax.plot(x, y, "o", ms=4, color=comparison.policies[first].colour, label="one seed")
    ax.axline((x.mean(), x.mean()), slope=1, color="k", lw=1, label="equal accuracy")
    ax.set(xlabel=f"{second} accuracy (ns)", ylabel=f"{first} accuracy (ns)", aspect="equal")
    ax.legend()
    plt.show()


def intervals(differences):
    """Paired differences with their confidence intervals; `differences` maps labels to them."""
    ax = _figure()
    for i, (label, d) in enumerate(differences.items()):
        x = np.arange(len(d.mean)) + 0.12 * (i - (len(differences) - 1) / 2)
        colour = plt.cm.viridis(i / len(differences))
        ax.errorbar(
            x, d.mean / NS, (d.high - d.mean) / NS, fmt="o", capsize=3, color=colour, label=label
        )
    ax.axhline(0, color="k", lw=0.8)
    ax.set_xticks(range(len(d.mean)), [f"{steps} days" for steps in d.mean.index])
    ax.set_ylabel(f"{d.first} minus {d.second} (ns), 95 % interval")
    ax.text(
        0.98, 0.04, f"below zero, {d.first} is more accurate", ha="right", transform=ax.transAxes
    )
    ax.legend(loc="upper left")
    plt.show()


def effect(xlabel, studies, log=False):
    """Rms offset against one setting, a panel for each study.

    `studies` maps titles to dicts from the setting's value to a comparison.
    """
    panels = _figure(1, len(studies), (2 + 3.4 * len(studies), 3.6), sharey=True, squeeze=False)[0]
    for ax, (title, study) in zip(panels, studies.items(), strict=True):
        x = np.array(list(study))
        for i, (name, policy) in enumerate(study[x[0]].policies.items()):
            y = np.array([result.rms_offset.loc[name].iloc[-1] for result in study.values()]) / NS
            ax.plot(x, np.ma.masked_invalid(y), "o-", ms=4, color=policy.colour, label=name)
            if np.isinf(y).any():
                lost, top = x[np.isinf(y)], {"transform": ax.get_xaxis_transform()}
                height = np.full(len(lost), 0.97 - 0.05 * i)
                ax.plot(lost, height, "x", color=policy.colour, label=f"{name} diverges", **top)
        ax.set(xlabel=xlabel, title=title, yscale="log" if log else "linear")
        ax.grid(alpha=0.25)
    if any(result.diverged for study in studies.values() for result in study.values()):
        panels[0].set_ylim(top=2 * panels[0].get_ylim()[1])
    if log:
        panels[0].yaxis.set_major_locator(plt.LogLocator(subs=(1, 2, 5)))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].yaxis.set_minor_formatter(plt.NullFormatter())
    else:
        panels[0].set_ylim(bottom=0)
    panels[0].set_ylabel("rms offset (ns)")
    panels[0].legend(fontsize="small")
    plt.show()


def frontier(result, extras):
    """A frontier, with further results marked; `extras` maps labels to them."""
    ax = result.plot(_figure(size=(8.6, 4.6)))
    for (label, one), marker in zip(extras.items(), "oX", strict=True):
        ax.plot(one.hump, one.accuracy / NS, marker, color=one.policy.colour, label=label)
    ax.set_ylim(top=22)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    plt.show()
