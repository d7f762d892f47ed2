"""The ways in which posreal declines, each with the exit status that the command line gives it."""


class PosrealError(Exception):
    """Base of every error that posreal raises on purpose. The message names the cause and the cure."""

    exit_status = 1


class CheckError(PosrealError):
    """A check ran and failed."""

    exit_status = 1


class InputError(PosrealError, ValueError):
    """A file, filter or argument is not usable as given."""

    exit_status = 2


class ImpossibleError(PosrealError):
    """What was asked for is proven not to exist."""

    exit_status = 3


class NotFoundError(PosrealError):
    """Nothing was found within a stated limit. It may still exist."""

    exit_status = 4


class ToolError(PosrealError):
    """An external tool is missing or failed."""

    exit_status = 5
