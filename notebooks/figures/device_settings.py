"""Figures for the PI servo and the devices that run it."""

from itertools import cycle

import matplotlib.pyplot as plt

from .common import NS, new_axes


def responses(offsets, natural_time):
    """Offsets at each second after a step in frequency; `offsets` maps damping ratios to them."""
    ax = new_axes(size=(6.4, 3.4))
    for (damping, offset), dash in zip(offsets.items(), cycle(["--", "-", "-."])):
        ax.plot(offset / NS, dash, label=f"damping ratio {damping}")
    ax.axvline(natural_time, color="0.4", ls=":", label="natural time")
    ax.set(xlabel="time (s)", ylabel="offset (ns)")
    ax.grid(alpha=0.25)
    ax.legend()
    plt.show()


def allan_deviations(predictions):
    """Predicted Allan deviations of one clock; `predictions` maps labels to predictions."""
    ax = new_axes(size=(6.4, 4.2))
    first = next(iter(predictions.values()))
    ax.loglog(first.taus, first.free_oadev, color="0.7", lw=4, label="free-running")
    for (label, found), dash in zip(predictions.items(), cycle(["-", "--", ":"])):
        ax.loglog(found.taus, found.oadev, dash, color=found.policy.colour, lw=2, label=label)
    ax.set(xlabel="averaging time (s)", ylabel="Allan deviation")
    ax.set(xlim=(1, 1e5), ylim=(1e-13, 4e-10))
    ax.grid(alpha=0.25)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    plt.show()


def true_offsets(runs, last=300):
    """The last steps of several runs, side by side; `runs` maps titles to runs."""
    axes = new_axes(1, len(runs), size=(7.6, 3), sharey=True)
    for ax, (title, run) in zip(axes, runs.items(), strict=True):
        ax.plot(run.time[:last], run.offset[-last:] / NS, color=run.policy.colour, lw=0.9)
        ax.set(title=title, xlabel="time (s)")
        ax.grid(alpha=0.25)
    axes[0].set_ylabel("true offset (ns)")
    plt.show()


def chains(errors):
    """The rms error after each hop; `errors` maps labels to them."""
    ax = new_axes(size=(6.4, 3.6))
    for (label, rms), style in zip(errors.items(), cycle(["s--", "o-"])):
        hops = range(1, len(rms) + 1)
        ax.plot(hops, [one / NS for one in rms], style, label=label)
    ax.set(
        xlabel="clock in the chain", ylabel="rms offset from the first reference (ns)", xticks=hops
    )
    ax.set_ylim(bottom=0)
    ax.grid(alpha=0.25)
    ax.legend()
    plt.show()
