"""The `posreal` command. It only parses and prints, and each command imports what it needs when it runs."""

from __future__ import annotations

import atexit
import gc
import os
import sys

import click

from posreal.base.errors import InputError, NotFoundError, PosrealError

from .checks import boards, prove, synth, verify
from .filters import info, realize
from .hardware import build
from .new import new
from .package import package
from .run import run
from .termination import Terminated, ending_tools_on_signals
from .tuning import tune

INTERRUPTED_STATUS = 130  # as a shell reports Ctrl-C
SIGNAL_STATUS = 128  # and the number of the signal, likewise
# Importing and elaborating make many objects that live on, and it is slow to search them all for garbage.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


@click.group(
    commands=[new, info, realize, build, tune, verify, prove, package, synth, run, boards],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="posreal")
def posreal() -> None:
    """Turn a transfer function into verified Verilog whose state is unsigned fixed point only.

    \b
    Exit status: 0 done, 1 a check failed, 2 bad input or usage, 3 proven impossible,
                 4 not found within a stated limit, 5 a tool is missing or failed.
    """


def main(arguments: list[str] | None = None) -> int:
    """Run a command line, and give its exit status. No error ends in a traceback unless POSREAL_DEBUG is set."""
    # The matrices are small, and one thread sums them in the same order on every machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        with ending_tools_on_signals():
            status = posreal.main(arguments, "posreal", standalone_mode=False)
        return int(status or 0)
    except click.ClickException as fault:
        fault.show()
        return InputError.exit_status
    except click.Abort:
        return _fail("interrupted", INTERRUPTED_STATUS)
    except Terminated as signal:
        return _fail("terminated", SIGNAL_STATUS + signal.number)
    except PosrealError as fault:
        return _fail(str(fault), fault.exit_status)
    except MemoryError:
        return _fail("out of memory; try a smaller filter or a lower --max-order", NotFoundError.exit_status)
    except OSError as fault:
        return _fail(f"{fault.filename or 'a file'}: {fault.strerror or fault}", InputError.exit_status)
    except Exception as fault:
        if os.environ.get("POSREAL_DEBUG"):
            raise
        message = f"a fault in posreal itself: {fault!r}. Please report it; POSREAL_DEBUG=1 shows where it arose"
        return _fail(message, PosrealError.exit_status)


def _fail(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status
