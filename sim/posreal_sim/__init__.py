"""Simulation and proof of a build folder."""

from typing import TYPE_CHECKING

from posreal.base.lazy import lazy_names

if TYPE_CHECKING:
    from .proof import prove
    from .verification import verify

__all__ = ["prove", "verify"]
__getattr__ = lazy_names(__name__, {"prove": "proof", "verify": "verification"})
