"""Real clock records: reading them, fitting their noise, and replaying policies on them."""

from .fit import NoiseFit, fit_noise
from .reader import read_record
from .record import Record
from .replaying import replay

__all__ = ["NoiseFit", "Record", "fit_noise", "read_record", "replay"]
