"""Accuracy and stability of a record of offsets."""

from .allan import AllanDeviation, oadev

__all__ = ["AllanDeviation", "oadev"]
