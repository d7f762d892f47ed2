"""The content of a filter file, as every reader is given it."""

from dataclasses import dataclass
from functools import cached_property

from posreal.base.errors import InputError

from ..text import decode, plain
from .limits import check_table


@dataclass(frozen=True)
class FilterFile:
    """The bytes of a file, decoded when a reader first asks for text. Asking a binary file raises `InputError`."""

    data: bytes
    suffix: str  # in lower case, with its dot

    @cached_property
    def verbatim_text(self) -> str:
        """With its typographic marks, which a quoted name should keep."""
        return decode(self.data)

    @cached_property
    def long_text(self) -> str:
        """With ASCII in place of typographic marks. Whoever parses this must limit its size."""
        text = plain(self.verbatim_text)
        if not text.strip():
            raise InputError('the file is empty; write a filter in it, such as {"b": [0.1], "a": [1, -0.9]}')
        return text

    @cached_property
    def text(self) -> str:
        """The same, checked to be short enough to parse line by line. Most readers want this one."""
        check_table(self.long_text)
        return self.long_text
