"""Positive realizations of linear filters, and fixed-point designs that provably never overflow."""

from typing import TYPE_CHECKING

from .errors import CheckError, ImpossibleError, InputError, NotFoundError, PosrealError, ToolError
from .lazy import lazy_names

if TYPE_CHECKING:
    from . import ipr
    from .design import Design
    from .formats import load
    from .metzler_forms import metzler_realization
    from .pipeline import build, quantize
    from .realization import Realization
    from .solve import realize
    from .system import System

__all__ = [
    "CheckError",
    "Design",
    "ImpossibleError",
    "InputError",
    "NotFoundError",
    "PosrealError",
    "Realization",
    "System",
    "ToolError",
    "build",
    "ipr",
    "load",
    "metzler_realization",
    "quantize",
    "realize",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Design": "design",
        "Realization": "realization",
        "System": "system",
        "build": "pipeline",
        "ipr": "ipr",
        "load": "formats",
        "metzler_realization": "metzler_forms",
        "quantize": "pipeline",
        "realize": "solve",
    },
)


def __dir__() -> list[str]:
    return __all__
