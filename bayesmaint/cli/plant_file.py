"""plant.toml, as the flags of `bayesmaint fleet` that its keys are named for."""

import argparse
import datetime
import re
import tomllib
from pathlib import Path
from typing import Any

from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing, suggestion
from bayesmaint.cli import flags, fleet
from bayesmaint.tables.encodings import decode

_PATHS = ("file", "register", "part_words", "output", "report", "checkpoint", "priors_from")
_TABLES = ("where", "without", "part_words")


def options_of(path: Path) -> dict[str, Any]:
    """Every option of the command, as the file sets it or by default."""
    text, given = _read(path)
    parser = argparse.ArgumentParser(add_help=False)
    fleet.add_flags(parser)
    actions = {
        _plain(name): action
        for action in parser._actions  # noqa: SLF001
        for name in action.option_strings or [action.dest]
    }
    options, seen = {action.dest: action.default for action in actions.values()}, dict[str, str]()
    # `calendar = false` is as clear as `no_calendar = true`.
    actions["calendar"] = argparse.BooleanOptionalAction(["--calendar"], "calendar")
    for key, value in given.items():
        if (action := actions.get(_plain(key))) is None:
            nearest = suggestion(_plain(key), actions).partition("The choices")[0]
            raise DataError(
                f"{path.name} has a key {key!r} that is not known. {nearest}Its keys are the flags "
                "of bayesmaint fleet."
            )
        if seen.setdefault(action.dest, key) != key:
            raise DataError(f"{path.name} sets both {seen[action.dest]!r} and {key!r}. Keep one.")
        _check_filled(path.name, text, key, value, set(actions))
        try:
            options[action.dest] = _value(action, value, path.parent)
        except (ValueError, TypeError, argparse.ArgumentTypeError) as error:
            raise DataError(f"In {path.name}, {key} cannot be {value!r}: {error}.") from None
    if options["file"] is None:
        raise DataError(f'{path.name} needs the export, as in file = "orders.csv".')
    return options


def _read(path: Path) -> tuple[str, dict[str, Any]]:
    if not path.is_file():
        raise DataError(f"There is no file at {str(path)!r}. Make one with: bayesmaint init FILE")
    text = re.sub(r"\r\n?", "\n", decode(path.read_bytes(), path.name, None, []))
    if thousands := re.search(
        r'(?m)^[^#"\n]*(?:"[^"]*"[^#"\n]*)*=\s*([1-9]\d{0,2}\.\d{3})(?!\d)', text
    ):
        raise DataError(
            f"In {path.name}, {thousands[1]} could be thousands or a fraction. Write digits alone, "
            "or give the fraction one more digit."
        )
    try:
        return text, tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()
        hint = 'Write text in straight quotes, as in unit = "pump", and numbers as in 9000 or 2.5.'
        if "overwrite" in str(error) or "twice" in str(error):
            hint = "That key is set earlier too. Keep one."
        elif "\\" in line:
            hint = "Write a path with / in place of each backslash."
        raise DataError(
            f"{path.name} cannot be read: {error}. The line is {line!r}. {hint}"
        ) from None


def _plain(key: str) -> str:
    return re.sub(r"[-\s]", "_", key.strip().lstrip("-").lower())


def _check_filled(name: str, text: str, key: str, value: Any, keys: set[str]) -> None:
    inner = value if isinstance(value, dict) else {}
    if strays := [
        one
        for one, own in inner.items()
        if _plain(key) == "part_words" and _plain(one) in keys and not isinstance(own, list)
    ]:
        raise DataError(
            f"In {name}, {listing(strays)} stands under [{key}]. Move it above that line."
        )
    if value in ("", []) or "" in inner.values():
        whole = key + "".join(f".{one}" for one, own in list(inner.items()) if own == "")[:80]
        above = re.search(rf"((?:^# .*\n)+)^{re.escape(key)}\b.*= *\"\"", text, re.MULTILINE)
        comment = "" if above is None else " ".join(re.sub("(?m)^# ", "", above[1]).split())
        raise DataError(
            f"In {name}, {whole} is blank. Fill it in, or delete its line. {comment}".strip()
        )


def _value(action: argparse.Action, value: Any, folder: Path) -> Any:
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise ValueError("it is true or false, without quotes")
        if action.const is None or action.dest == "day_first":
            return value == (action.const is not False)
        return action.const if value else None
    if isinstance(value, dict):
        if action.dest == "at":
            return [f"{name}={one}" for name, one in value.items()]
        if action.dest == "prior":
            return [
                f"{name}={':'.join(map(str, flags.as_list(one)))}" for name, one in value.items()
            ]
        if action.dest not in _TABLES and action.type is None:
            raise ValueError("it takes one value")
        return value
    if action.dest in ("where", "without"):
        raise ValueError(f'write it by column, as in {action.dest}.status = ["closed"]')
    each = [_word(action, one, folder) for one in flags.as_list(value)]
    if len(each) > 1 and action.nargs != "+" and action.dest not in ("sheet", "cost"):
        raise ValueError("it takes one value")
    return each if len(each) > 1 or (action.nargs == "+" and action.dest != "file") else each[0]


def _word(action: argparse.Action, value: Any, folder: Path) -> Any:
    if isinstance(value, bool | list | dict):
        raise ValueError("it takes a number, or text in quotes")
    text = value.isoformat() if isinstance(value, datetime.date) else str(value)
    if action.dest in _PATHS:
        text = str(folder / Path(text).expanduser())
    if action.choices is not None:
        text = text.lower().replace("_", "-")
        if text not in map(str, action.choices):
            raise ValueError(suggestion(text, action.choices).rstrip("."))
    try:
        return action.type(text) if callable(action.type) else text
    except ValueError:
        raise ValueError(f"it takes a {'whole ' if action.type is int else ''}number") from None


def as_keys(message: str) -> str:
    """The library's messages name arguments; here the same remedies are keys."""
    message = flags.as_flags(message).replace(
        "--day-first or --month-first", "day_first = true or false"
    )
    message = re.sub(r'--without((?: "[^"]*")+)', _as_without, message)
    message = re.sub(
        r"--([a-z-]+) '([^']*)'", lambda one: f'{one[1].replace("-", "_")} = "{one[2]}"', message
    )
    return re.sub(
        r"(?<!read )--([a-z][a-z-]+)", lambda one: f"`{one[1].replace('-', '_')}`", message
    )


def _as_without(match: re.Match[str]) -> str:
    pairs = [one.partition("=") for one in re.findall(r'"([^"]*)"', match[1])]
    values = ", ".join(f'"{one[2]}"' for one in pairs)
    return f'without."{pairs[0][0]}" = [{values}]'
