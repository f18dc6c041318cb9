"""What each past trial promised, and what it delivered."""

from matplotlib.figure import Figure

from ... import plotting
from ..result import Advice
from ..walk_forward import CLOSE
from .canvas import offset_unit

_HALF_BAND = 0.2  # of the space between trials


def draw_backtest(figure: Figure, advice: Advice) -> None:
    """Draw the trials in order, and then the present promise with its range."""
    ax = figure.subplots()
    name, unit = offset_unit(advice.accuracy)
    dash: plotting.Style = {"marker": "_", "ls": "", "ms": 26, "mew": 2, "color": plotting.BLACK}
    for number, trial in enumerate(advice.backtest, 1):
        if trial.promised is None or trial.delivered is None:
            where = ax.get_xaxis_transform()
            ax.text(number, 0.5, "failed", color=plotting.VERMILION, ha="center", transform=where)
            continue
        promised = trial.promised / unit
        ax.plot(number, promised, label="promised", **dash)
        sides = [number - _HALF_BAND, number + _HALF_BAND]
        label = f"within a factor of {CLOSE:g}"
        ax.fill_between(sides, promised / CLOSE, promised * CLOSE, color="0.88", lw=0, label=label)
        delivered = trial.delivered / unit
        if trial.kept:
            ax.plot(number, delivered, "o", color=plotting.GREEN, ms=8, label="delivered: kept")
        else:
            label = "delivered: missed"
            ax.plot(number, delivered, "X", color=plotting.VERMILION, ms=8, label=label)

    now = len(advice.backtest) + 1
    low, high = (end / unit for end in advice.accuracy_range)
    sides = [now - _HALF_BAND, now + _HALF_BAND]
    ax.fill_between(sides, low, high, color=plotting.SKY, alpha=0.4, lw=0, label="likely range")
    ax.plot(now, advice.accuracy / unit, label="promised", **dash)

    ax.set(yscale="log", xlim=(0.5, now + 0.5), ylabel=f"accuracy as read, σ ({name})")
    ax.set_xticks(range(1, now + 1), [*(f"trial {number}" for number in range(1, now)), "now"])
    plotting.plain_log_ticks(ax.yaxis, *ax.get_ylim())
    handles, labels = ax.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(once.values(), once.keys(), loc="outside right upper", frameon=False)
