"""Simulation and proof of a build folder."""

from .prove import prove
from .verify import verify

__all__ = ["prove", "verify"]
