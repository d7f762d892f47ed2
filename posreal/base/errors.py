"""The ways in which posreal declines, each with the exit status that the command line gives it."""


class PosrealError(Exception):
    """Base of every error that posreal raises on purpose. The message names the cause and the cure.

    `exit_status` is what the command line exits with.

    >>> from posreal import PosrealError, System
    >>> try:
    ...     System(b=[])
    ... except PosrealError as error:
    ...     print(error.exit_status, error)
    2 b is empty; give at least one coefficient
    """

    exit_status = 1


class CheckError(PosrealError):
    """A check, such as a simulation or a proof, ran and failed.

    >>> from posreal import CheckError
    >>> CheckError.exit_status
    1
    """

    exit_status = 1


class InputError(PosrealError, ValueError):
    """A file, filter or argument is not usable as given. It is also a `ValueError`.

    >>> from posreal import InputError, System
    >>> try:
    ...     System(b=[1], a=[0])
    ... except InputError as error:
    ...     print(error)
    the denominator a is zero; give it a nonzero coefficient
    """

    exit_status = 2


class ImpossibleError(PosrealError):
    """What was asked for is proven not to exist.

    >>> from posreal import ImpossibleError, System, realize
    >>> try:
    ...     realize(System(b=[1, -1]), strict=True)
    ... except ImpossibleError as error:
    ...     print(error.exit_status)
    3
    """

    exit_status = 3


class NotFoundError(PosrealError):
    """Nothing was found within a stated limit. It may still exist.

    >>> from posreal import NotFoundError, System, realize
    >>> try:
    ...     realize(System(b=[1, 1, 1, 1]), max_order=2)
    ... except NotFoundError as error:
    ...     print(error.exit_status)
    4
    """

    exit_status = 4


class ToolError(PosrealError):
    """An external tool, such as a simulator or a synthesizer, is missing or failed.

    >>> from posreal import ToolError
    >>> ToolError.exit_status
    5
    """

    exit_status = 5
