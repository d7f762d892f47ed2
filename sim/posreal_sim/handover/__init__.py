"""A core for someone who has a simulator and no posreal."""

from .folder import package

__all__ = ["package"]
