"""The `bayesmaint` command."""

import argparse
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from bayesmaint.base.arviz_notes import ARVIZ_NOTES
from bayesmaint.base.errors import BayesmaintWarning, DataError, as_our_fault
from bayesmaint.base.writing import write_error
from bayesmaint.cli import flags, fleet, forecasts, plan, read, screen
from bayesmaint.version import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="bayesmaint", description="From failure data or expert opinion to a replacement plan."
    )
    parser.add_argument("--version", action="version", version=f"bayesmaint {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (read, plan, forecasts, screen, fleet):
        command.register(commands)
    options = parser.parse_args(arguments, argparse.Namespace(errors=[]))
    with warnings.catch_warnings(), _without_arviz_notes():
        warnings.simplefilter("default", BayesmaintWarning)
        warnings.showwarning = _show_warning
        try:
            _print(options.run(options))
        except BrokenPipeError:
            pass  # the reader has all that it wants
        except (DataError, OSError) as error:
            options.errors.append(error)
        except KeyboardInterrupt:
            print("bayesmaint: interrupted", file=sys.stderr)
            return 130
        except Exception as error:
            traceback.print_exc()
            print(f"bayesmaint: {as_our_fault(error)}", file=sys.stderr)
            return 1
        finally:
            for failure in options.errors:
                print(f"bayesmaint: error: {flags.as_flags(str(failure))}", file=sys.stderr)
    return 2 if options.errors else 0


def _print(text: str) -> None:
    try:
        _print_in_any_alphabet(text)
    except OSError as error:
        # Python would complain again as it closes the stream.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise write_error("standard output", error) from None


def _print_in_any_alphabet(text: str) -> None:
    try:
        print(text, flush=True)
    except UnicodeEncodeError:
        # Windows gives a redirected output a code page, which lacks most alphabets.
        sys.stdout.buffer.write(f"{text}\n".encode(errors="replace"))
        sys.stdout.buffer.flush()
        print(f"The output is UTF-8, since {sys.stdout.encoding} cannot hold it.", file=sys.stderr)


@contextmanager
def _without_arviz_notes() -> Iterator[None]:
    was_disabled, ARVIZ_NOTES.disabled = ARVIZ_NOTES.disabled, True
    try:
        yield
    finally:
        ARVIZ_NOTES.disabled = was_disabled


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {flags.as_flags(str(message))}", file=sys.stderr)
