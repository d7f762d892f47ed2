"""Positive realizations of linear filters, and fixed-point designs that provably never overflow."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import CheckError, ImpossibleError, InputError, NotFoundError, PosrealError, ToolError

if TYPE_CHECKING:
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
    "load",
    "metzler_realization",
    "quantize",
    "realize",
]

# Imported on first use, so that the command line starts without the numeric libraries.
_HOMES = {
    "Design": "design",
    "Realization": "realization",
    "System": "system",
    "build": "pipeline",
    "load": "formats",
    "metzler_realization": "metzler_forms",
    "quantize": "pipeline",
    "realize": "solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'posreal' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
