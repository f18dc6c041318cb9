"""The public names. The package imports this on first use, since it takes seconds."""

from . import paper, symbolic
from .advice.advise import advise
from .analysis.linear.closed_loop import closed_loop
from .analysis.linear.gain_maps import pole_locus, stability_map
from .analysis.linear.prediction import predict
from .analysis.phase_plane.planes import compare_phase_planes, phase_plane
from .analysis.sliding import sliding_analysis
from .analysis.to_nlsys import to_nlsys
from .fitting.fit_noise import fit_noise
from .fitting.replay import replay
from .metrics import oadev
from .model import Clock, Loop
from .policies import (
    BangBang,
    Compensator,
    Custom,
    FreeRunning,
    Linear,
    PIServo,
    Policy,
    SlidingMode,
    critically_damped,
    lqg,
    place,
)
from .records import Record, read_record
from .simulation import Controller, DivergenceError, Run, compare, simulate
from .simulation.steering_job import steer
from .tuning.frontier import frontier
from .tuning.sweep import sweep
from .tuning.tune import tune
from .units import DAY
