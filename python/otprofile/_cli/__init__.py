"""The command line."""

import gc
import json
import os
import signal
import sys
import threading
from collections.abc import Sequence

_MISTAKE = 2
# A shell reports a signal as this plus its number.
_SIGNALLED = 128
_REUSED_BYTES = 2**24


def main(arguments: Sequence[str] | None = None) -> int:
    # A console may lack the letters of a column's name.
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        if arguments is None:
            _own_the_process()
        from .arguments import parser
        from .commands import COMMANDS

        args = parser().parse_args(arguments)
        report = COMMANDS[args.command](args)
        for note in report.notes:
            print(f"otprofile: note: {_one_line(note)}", file=sys.stderr)
        if args.json:
            print(json.dumps(report.facts | {"notes": report.notes}, allow_nan=False), flush=True)
        else:
            print(*map(_one_line, report.lines), sep="\n", flush=True)
    except KeyboardInterrupt:
        print("otprofile: interrupted", file=sys.stderr)
        return _SIGNALLED + signal.SIGINT
    except BrokenPipeError:
        # Python flushes stdout once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        message = str(error) or "out of memory"
        if not isinstance(error, ValueError | TypeError | OSError | MemoryError | ImportError):
            message = f"{type(error).__name__}: {error}"
        # A workbook that failed half way fails again as it is collected.
        if isinstance(error, OSError) and arguments is None:
            sys.unraisablehook = lambda _: None
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        print(f"otprofile: error: {_one_line(message)}", file=sys.stderr)
        return _MISTAKE
    return report.exit_code


def _own_the_process() -> None:
    # For Arrow's allocator. On a virtual machine, fresh huge pages made reading a third slower.
    os.environ.setdefault("MIMALLOC_ALLOW_THP", "0")
    # Once glibc has freed a block of this size, it keeps smaller ones for reuse (see mallopt(3)).
    # Otherwise each temporary column would be fetched from the kernel afresh, page by page.
    bytes(_REUSED_BYTES)
    if threading.current_thread() is threading.main_thread():
        # So that a run that is ended removes its drafts too.
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_SIGNALLED + number))
    # Nothing that is imported is garbage, so the collector need never search it.
    gc.disable()
    import pyarrow as pa

    from . import commands  # noqa: F401

    gc.freeze()
    gc.enable()
    # Arrow looks for pandas just once, and importing it would be a third of the time to start.
    sys.meta_path.insert(0, hiding := _HidingPandas())
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(hiding)


class _HidingPandas:
    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def _one_line(text: str) -> str:
    """Users' text must not break the line, or send commands to the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
