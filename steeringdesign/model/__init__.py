"""The clock, the loop around it, and their numeric matrices."""

from .clock import Clock
from .loop import Loop

__all__ = ["Clock", "Loop"]
