"""Design the loop that steers an atomic clock to a reference.

Quantities are in SI units, and offsets are clock minus reference.
"""

from . import symbolic
from .metrics import oadev
from .model import Clock, Loop
from .policies import (
    BangBang,
    Custom,
    FreeRunning,
    Linear,
    Policy,
    SlidingMode,
    critically_damped,
    lqg,
    place,
)
from .simulation import Controller, DivergenceError, Run, compare, simulate
from .units import DAY

__version__ = "1.0.0"
