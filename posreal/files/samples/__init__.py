"""Sample files: CSV, NPY and WAV samples streamed through a core."""

from .processor import Core
from .run import Summary, run_file

__all__ = ["Core", "Summary", "run_file"]
