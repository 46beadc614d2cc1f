"""The commands, and how their results and errors are shown."""

import argparse
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from bayesmaint.base.arviz_notes import ARVIZ_NOTES
from bayesmaint.base.errors import BayesmaintWarning, DataError, as_our_fault
from bayesmaint.base.writing import write_error
from bayesmaint.cli import flags, fleet, forecasts, plan, plant, read, review, screen
from bayesmaint.version import __version__

_DESCRIPTION = """\
For example, from an export of work orders to a page for the plant:
  bayesmaint init orders.csv assets.csv    # writes plant.toml, for you to check
  bayesmaint run                           # writes plant.html and plant.xlsx

Each command's own --help has its examples."""


def run(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="bayesmaint",
        description=_DESCRIPTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"bayesmaint {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (plant, read, plan, forecasts, review, screen, fleet):
        command.register(commands)
    options = parser.parse_args(arguments, argparse.Namespace(errors=[], reword=flags.as_flags))
    with warnings.catch_warnings(), _without_arviz_notes():
        warnings.simplefilter("default", BayesmaintWarning)
        warnings.showwarning = partial(_show_warning, options.reword)
        try:
            _print(options.run(options))
        except BrokenPipeError:
            pass  # the reader has all that it wants
        except (DataError, OSError) as error:
            options.errors.append(error)
        except Exception as error:
            traceback.print_exc()
            print(f"bayesmaint: {as_our_fault(error)}", file=sys.stderr)
            return 1
        finally:
            for failure in options.errors:
                print(f"bayesmaint: error: {options.reword(str(failure))}", file=sys.stderr)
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


def _show_warning(reword: Callable[[str], str], message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {reword(str(message))}", file=sys.stderr)
