"""The `bayesmaint` command. It imports next to nothing until it is ready for Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        with _leaving_at_once():
            from bayesmaint.cli.commands import run
        return run(arguments)
    except KeyboardInterrupt:
        print("bayesmaint: interrupted", file=sys.stderr)
        return _INTERRUPTED


@contextmanager
def _leaving_at_once() -> Iterator[None]:
    """Compiled libraries turn a Ctrl-C during their import into errors of their own."""
    before = signal.getsignal(signal.SIGINT)
    if (
        threading.current_thread() is not threading.main_thread()
        or before is not signal.default_int_handler
    ):
        yield
        return

    def leave(*_: object) -> None:
        os.write(2, b"bayesmaint: interrupted\n")
        os._exit(_INTERRUPTED)

    signal.signal(signal.SIGINT, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
