"""Positive realizations of linear filters, and fixed-point designs that provably never overflow."""

from typing import TYPE_CHECKING

from .base.errors import CheckError, ImpossibleError, InputError, NotFoundError, PosrealError, ToolError
from .base.lazy import lazy_names

if TYPE_CHECKING:
    from . import filters, ipr
    from .datapath.design import Design
    from .files.filters import load
    from .pipeline import build, quantize, tune
    from .realizations.driver import realize
    from .realizations.metzler_forms import metzler_realization
    from .realizations.realization import Realization
    from .systems.system import System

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
    "filters",
    "ipr",
    "load",
    "metzler_realization",
    "quantize",
    "realize",
    "tune",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Design": "datapath.design",
        "Realization": "realizations.realization",
        "System": "systems.system",
        "build": "pipeline",
        "filters": "filters",
        "ipr": "ipr",
        "load": "files.filters",
        "metzler_realization": "realizations.metzler_forms",
        "quantize": "pipeline",
        "realize": "realizations.driver",
        "tune": "pipeline",
    },
)


def __dir__() -> list[str]:
    return __all__
