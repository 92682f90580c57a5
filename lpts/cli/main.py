"""The entry point, and every way that a run can end."""

import io
import os
import sys
from collections.abc import Sequence

from lpts.cli.flags import flags_of
from lpts.cli.messages import tell
from lpts.cli.parser import parse
from lpts.cli.targets import check_targets
from lpts.errors import InputError, LptsError, spelled_for

FAILED, BAD_INPUT = 1, 2
# What a shell reports for a program that SIGINT or SIGPIPE has ended.
INTERRUPTED, PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _run(sys.argv[1:] if argv is None else argv)
        print(end="", flush=True)
    except LptsError as error:
        tell("error", str(error))
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        tell("error", "Out of memory. Use fewer values or a lower order.")
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except OSError as error:
        _discard_output()
        tell("error", f"{error}.")
        return FAILED
    return 0


def _run(argv: Sequence[str]) -> None:
    if (args := parse(argv)) is None:
        return
    check_targets(args)
    # Only now, so that help and mistakes in the flags do not wait for NumPy and pandas.
    from lpts.cli.commands import COMMANDS
    from lpts.cli.report import deliver

    with spelled_for([f"--{name}" for name in flags_of(args.command)]):
        deliver(COMMANDS[args.command], args)


def _discard_output() -> None:
    """Send stdout to the null device, or Python would retry the failed write as it exits."""
    if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
