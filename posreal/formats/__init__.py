"""Filter files, as design tools and people save them."""

from .command_line import typed
from .files import read
from .reading import Reading

__all__ = ["Reading", "read", "typed"]
