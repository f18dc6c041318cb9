"""The ``steeringdesign`` command.

Read `parser` first: it declares every command's flags. Each command is then run by the module of
its name: `reproduce`, `phase_plane`, `design`, `advise`, `replay`, `tune`, `steer` or `notebooks`.
Those are slow to import, so each waits until the flags have been accepted.

The commands share `loop_options`, `record_options`, `pi_options` and `figure_options`, which turn
flags into the library's objects, and `output` and `json_output`, which write the results.
"""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from .._display import spelled_for
from .output import printable
from .parser import build_parser


def _say(kind: str, message: object) -> None:
    one_line = printable(" ".join(str(message).split()))
    print(spelled_for(sys.stderr, f"steeringdesign: {kind}: {one_line}"), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default the process's own, and return its exit status."""
    options = build_parser().parse_args(arguments)
    try:
        command = import_module(f".{options.command.replace('-', '_')}", __name__)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            command.run(options)
    except BrokenPipeError:  # the reader, such as head, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ValueError, MemoryError) as error:
        _say("error", str(error) or "out of memory")
        return 1
    except KeyboardInterrupt:
        _say("stopped", "interrupted")
        return 130
    return 0
