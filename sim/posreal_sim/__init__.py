"""Simulation and proof of a build folder, and a bench to hand over with it."""

from typing import TYPE_CHECKING

from posreal.base.lazy import lazy_names

if TYPE_CHECKING:
    from .handover import package
    from .proof import prove
    from .verification import verify

__all__ = ["package", "prove", "verify"]
__getattr__ = lazy_names(__name__, {"package": "handover", "prove": "proof", "verify": "verification"})
