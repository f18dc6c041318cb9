"""Design the loop that steers an atomic clock to a reference.

Quantities are in SI units, and offsets are clock minus reference.

To read the source, start from one of these. Each subpackage says which module to read first.

- One step of the loop: `simulation.step`, which calls on `estimators` and `policies`.
- From a log to a policy: `advice.advise`. `records` reads the log, `fitting` finds the `model` of
  its clock, and `tuning` seeks the gains, judged by `analysis`.
- A command: the module of its name in `cli`.
"""

# The library is imported on first use, so that the command line can answer --help at once.

import importlib.util
import typing

from .units import DAY

if typing.TYPE_CHECKING:
    from ._api import *  # noqa: F403

__version__ = "1.2.0"

__all__ = [
    "DAY", "BangBang", "Clock", "Compensator", "Controller", "Custom", "DivergenceError",
    "FreeRunning", "Linear", "Loop", "PIServo", "Policy", "Record", "Run", "SlidingMode",
    "advise", "closed_loop", "compare", "compare_phase_planes", "critically_damped", "fit_noise",
    "frontier", "lqg", "oadev", "paper", "phase_plane", "place", "pole_locus", "predict",
    "read_record", "replay", "simulate", "sliding_analysis", "stability_map", "steer", "sweep",
    "symbolic", "to_nlsys", "tune",
]  # fmt: skip


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not typing.TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        # A subpackage is imported alone: the library's own imports come here, half done.
        if name.isidentifier() and importlib.util.find_spec(f".{name}", __name__):
            return importlib.import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        # Every name is bound at once. What a user's law can reach is read from vars(module), and
        # must not depend on which names were used before.
        api = importlib.import_module("._api", __name__)
        globals().update({public: getattr(api, public) for public in __all__})
        return globals()[name]
