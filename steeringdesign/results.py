"""The classes of the results that the package's functions return, for type hints.

Get a result from its function: the constructors are not public, and may change. `Record` and `Run`
are in the package itself.

Examples
--------
>>> from steeringdesign.results import Prediction
>>> def in_nanoseconds(prediction: Prediction) -> float:
...     return prediction.accuracy * 1e9
>>> isinstance(sd.predict(sd.paper.loop(), sd.paper.policies()["LQG"]), Prediction)
True
"""

from .advice.result import Advice
from .advice.split_test import Backtest
from .advice.walk_forward import Trial
from .analysis.linear.closed_loop import ClosedLoop
from .analysis.linear.gain_maps import PoleLocus, StabilityMap
from .analysis.linear.prediction import Prediction
from .analysis.phase_plane.planes import PhasePlane, PhasePlanes
from .analysis.sliding import BangBangAnalysis, SlidingModeAnalysis
from .fitting.result import NoiseFit
from .metrics import AllanDeviation
from .paper import AccuracyTable
from .simulation.comparison import Comparison, Difference
from .simulation.steering_job import Steering
from .symbolic.formula import Formula
from .tuning.assessment import Tuned
from .tuning.frontier import Frontier
from .tuning.sweep import Sweep

__all__ = [
    "AccuracyTable", "Advice", "AllanDeviation", "Backtest", "BangBangAnalysis", "ClosedLoop",
    "Comparison", "Difference", "Formula", "Frontier", "NoiseFit", "PhasePlane", "PhasePlanes",
    "PoleLocus", "Prediction", "SlidingModeAnalysis", "StabilityMap", "Steering", "Sweep", "Trial",
    "Tuned",
]  # fmt: skip
