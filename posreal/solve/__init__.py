"""From a filter to checked realizations."""

from .driver import candidates, judge, realize
from .options import GIVEN

__all__ = ["GIVEN", "candidates", "judge", "realize"]
