"""Runs, comparisons and live control, all through one step: estimate, decide, limit, apply.

Read `step` first. `noise` draws what disturbs a run, and `engine` sets the step up and runs it.
On those stand `run` (`simulate`), `ensemble` and `comparison` (`compare`), and `controller`,
which steers from live readings and keeps its file through `saving`. `steering_job` (`steer`) needs
no such file, since it steps through the whole `history` each time, and lets a filter `watch` it.
Both run the step as Python, on a `plain` state.
`acquisition` is the stage of the step that pulls a clock in, and `alarms` watches a live loop.
"""

from .comparison import Comparison, Difference, compare
from .controller import Controller
from .engine import DivergenceError
from .run import Run, simulate

__all__ = [
    "Comparison", "Controller", "Difference", "DivergenceError", "Run", "compare", "simulate",
]  # fmt: skip
