"""Which command runs, and how its errors are shown."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence

from semipsd.cli.paper import paper
from semipsd.cli.parser import build_parser
from semipsd.core.errors import InputError
from semipsd.core.interruption import terminating_cleanly

INTERRUPTED = 130  # the status that shells give to Ctrl-C


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        _collect_garbage_seldom()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] == ["paper"] and arguments[1:] not in (["-h"], ["--help"]):
        return paper(arguments[1:])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = vars(build_parser().parse_args(arguments))
    try:
        with terminating_cleanly():
            from semipsd.cli.analyse import analyse

            given = {name: value for name, value in options.items() if value is not None}
            return INTERRUPTED if analyse(given) else 0
    except (InputError, OSError, MemoryError) as error:
        print(f"semipsd: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("semipsd: interrupted", file=sys.stderr)
        return INTERRUPTED


def _collect_garbage_seldom() -> None:
    """Spare a process of our own the search for cycles among the libraries' many objects."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
