"""Sample files: CSV, NPY and WAV samples streamed through a core."""

from .run import Summary, run_file
from .runnable_core import RunnableCore

__all__ = ["RunnableCore", "Summary", "run_file"]
