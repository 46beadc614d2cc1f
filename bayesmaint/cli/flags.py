"""Flags that several commands take, and what they stand for."""

import argparse
import ast
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

import bayesmaint as bm
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.base.writing import check_writable
from bayesmaint.tables.output import check_table_name

LIFE_FLAGS = {
    "time": "age at failure, or at which a survivor was last seen; in a log, a date or a reading",
    "failed": "status in which 1, yes or F marks a failure",
    "censored": "status in which 1 or yes marks a survivor",
    "entry": "age at which observation began",
    "count": "number of identical units in the row",
    "lower": "last inspection that found the unit working",
    "upper": "first inspection that found it failed; blank for a survivor",
    "installed": "date of installation; in a log, a column of the register",
    "removed": "date of removal; blank for a unit still running",
    "label": "the unit's name, which ties its start-stop rows together",
    "mode": "the mode of each failure, and a blank for a survivor",
}
COUNT_FLAGS = {
    "unit": "the repairable unit, or in a log the asset, that the row belongs to",
    "start": "usage at the previous inspection",
    "stop": "usage at this inspection",
    "failures": "failures in between; with --time instead of --start and --stop, at that time",
}
LIFE_OPTIONS = (*LIFE_FLAGS, "as_of", "failed_value", "day_first")
READ_OPTIONS = ("sheet", "encoding", "decimal", "header_line", "where", "without", "skip_bad_rows")
_SEPARATED = re.compile(r"[$€£]?\s*\d+([ ,.']\d+)*\s*[$€£k]?")


def add_command(
    commands: Any, name: str, purpose: str, takes: str, *examples: str
) -> argparse.ArgumentParser:
    """Its help opens with examples, and not with a list of all its flags."""
    lines = "".join(f"\n  bayesmaint {name} {one}".rstrip() for one in examples)
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=purpose,
        usage=f"%(prog)s {takes} [options]",
        description=f"For example:{lines}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    return parser


class OneOrMore(argparse.Action):
    """One value stays itself, and several are a list, whether given together or in turn."""

    def __call__(self, parser: Any, options: Any, values: Any, flag: Any = None) -> None:
        every = [*as_list(getattr(options, self.dest, None)), *as_list(values)]
        setattr(options, self.dest, every if len(every) > 1 else every[0] if every else None)


class _Choices(argparse.Action):
    """COL=VALUE pairs as a dict of lists. A word with no = is one more value of the last column."""

    def __call__(self, parser: Any, options: Any, values: Any, flag: Any = None) -> None:
        found, column = dict(getattr(options, self.dest, None) or {}), None
        for word in values:
            if "=" in word:
                column, _, word = word.partition("=")
            if not column:
                raise argparse.ArgumentError(self, f"write it as COL=VALUE; got {word!r}")
            found[column] = [*found.get(column, []), word or None]
        setattr(options, self.dest, found)


def as_list(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]


def add_files(parser: argparse.ArgumentParser, number: str = "+", more: str = "") -> None:
    meaning = f"CSV, TSV, Excel or Parquet, read as one table{more}"
    parser.add_argument("file", nargs=number, action=OneOrMore, metavar="FILE", help=meaning)


def add_lives(parser: argparse.ArgumentParser) -> None:
    lives = parser.add_argument_group("columns of lives")
    for name, meaning in LIFE_FLAGS.items():
        lives.add_argument(f"--{name}", metavar="COL", help=meaning)
    lives.add_argument(
        "--as-of",
        metavar="DATE",
        help="the date of the records; or for a log 'last order', which retires silent units",
    )
    lives.add_argument("--failed-value", nargs="+", metavar="VALUE", help="what marks a failure")
    file = add_reading(parser)
    choice: dict[str, Any] = {"nargs": "+", "action": _Choices, "metavar": "COL=VALUE"}
    file.add_argument("--where", help="keep only such rows; COL= is a blank", **choice)
    file.add_argument("--without", help="leave them out; *CAN* matches inside a cell", **choice)
    file.add_argument(
        "--skip-bad-rows", action="store_const", const=True, help="leave out what cannot be used"
    )


def add_reading(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    file = parser.add_argument_group("reading the file")
    order = file.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_const", const=True, help="1/2 is 1 February")
    order.add_argument(
        "--month-first",
        dest="day_first",
        action="store_const",
        const=False,
        help="1/2 is January 2",
    )
    file.add_argument(
        "--sheet", action=OneOrMore, help="a workbook's sheet, or all; repeat it for several"
    )
    file.add_argument("--encoding", help="the text encoding, if it is not found by itself")
    file.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    file.add_argument("--header-line", type=int, metavar="N", help="the header's line, from 1")
    return file


def add_counts(parser: argparse.ArgumentParser) -> None:
    counts = parser.add_argument_group("columns of failure counts")
    for name, meaning in COUNT_FLAGS.items():
        counts.add_argument(f"--{name}", metavar="COL", help=meaning)


def add_fitting(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    fitting = parser.add_argument_group("fitting")
    fitting.add_argument(
        "--seed", type=int, metavar="N", help="the same seed gives the same result"
    )
    fitting.add_argument("--draws", type=int, metavar="N", help="of each chain (default: 1000)")
    return fitting


def add_outputs(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    outputs = parser.add_argument_group("output")
    outputs.add_argument("--save", type=writable, metavar="FIT.nc", help="save the fit")
    outputs.add_argument("--report", type=writable, metavar="OUT.html", help="write a report")
    outputs.add_argument(
        "--dashboard", type=writable, metavar="OUT.html", help="write ArviZ's diagnostics"
    )
    outputs.add_argument("--json", action="store_true", help="print one JSON object")
    return outputs


def as_data(table: pd.DataFrame) -> list[dict[str, Any]]:
    """For JSON."""
    return list(json.loads(table.to_json(orient="records", double_precision=15, date_format="iso")))


@contextmanager
def writing(options: argparse.Namespace) -> Iterator[None]:
    """An output that fails costs neither the result nor the others. `main` reports it last."""
    try:
        yield
    except (OSError, DataError) as error:
        options.errors.append(error)


def save_fit(options: argparse.Namespace, idata: Any) -> None:
    if options.save:
        with writing(options):
            bm.save(idata, options.save)


def write_pages(options: argparse.Namespace, idata: Any, *plans: Any) -> str:
    """Write those that were asked for, and return last lines that say where."""
    lines = ""
    if options.report:
        with writing(options):
            lines += f"\nWrote the report to {bm.report(idata, *plans, path=options.report)}"
    if options.dashboard:
        with writing(options):
            lines += f"\nWrote the dashboard to {bm.dashboard(idata, path=options.dashboard)}"
    return "" if options.json else lines


def number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        if _SEPARATED.fullmatch(text.strip()):
            message = f"{text!r} is not a plain number. Write digits alone, as in 3000 or 3000.5"
            raise argparse.ArgumentTypeError(message) from None
        return text


def writable(path: str) -> str:
    """Refuse a path that cannot be written before any time is spent fitting."""
    try:
        check_writable(path)
    except OSError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return path


def writable_table(path: str) -> str:
    try:
        check_table_name(path)
    except DataError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return writable(path)


def protect_inputs(options: argparse.Namespace) -> None:
    """Refuse to write an output over an input, or over another output."""
    paths = given(
        options,
        (
            "settings",
            "file",
            "register",
            "experts",
            "priors_from",
            "in_service",
            "save",
            "report",
            "dashboard",
            "output",
            "plot",
            "checkpoint",
        ),
    )
    seen: dict[Path, str] = {}
    for name, path in ((name, one) for name, own in paths.items() for one in as_list(own)):
        if seen.setdefault(Path(path).resolve(), name) != name and name not in (
            "register",
            "in_service",
        ):
            raise DataError(f"--{name} would overwrite {path!r}. Choose another name.")


def given(options: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    """The named options that the user set."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def refuse(options: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    """Refuse flags that would otherwise be ignored."""
    typed = (f"no_{name}" if name == "calendar" else name for name in given(options, names))
    if flags := [f"--{name.replace('_', '-')}" for name in typed]:
        raise DataError(f"{', '.join(flags)} cannot be used {reason}.")


def fit_options(options: argparse.Namespace) -> dict[str, Any]:
    quiet = {"progressbar": False} if getattr(options, "json", False) else {}
    return {"random_seed": options.seed, **given(options, ("draws",)), **quiet}


def conditions(pairs: list[str] | None) -> list[dict[str, str]] | None:
    """name=value pairs as conditions. A repeated name begins the next unit of a group."""
    units: list[dict[str, str]] = [{}]
    for pair in pairs or []:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise DataError(f"Conditions are written as name=value; got {listing([pair])}.")
        if name in units[-1]:
            units.append({})
        units[-1][name] = value
    return units if pairs else None


def _as_without(match: re.Match[str]) -> str:
    try:
        ((column, values),) = ast.literal_eval(match[1]).items()
    except (ValueError, SyntaxError):
        return match[0]
    return "--without " + " ".join(f'"{column}={"" if one is None else one}"' for one in values)


def as_flags(message: str) -> str:
    """The library's messages name arguments; here the same remedies are flags."""
    message = message.replace("day_first=True or day_first=False", "--day-first or --month-first")
    message = message.replace("read it with read_table", "give --register-sheet")
    message = message.replace("process='wiener'", "--process wiener")
    message = re.sub(
        r"priors=\{'shape': \(1.5, 3\), 'b10': \(2000, 6000\)\}",
        "--prior shape=1.5:3 b10=2000:6000",
        message,
    )
    message = re.sub(
        r"(?<!--)\bpriors_from\b", "--priors-from", message.replace("`priors=`", "--prior")
    )
    message = message.replace("calendar=False", "--no-calendar")
    message = message.replace("with MaintenanceLog", "with --log")
    message = re.sub(r"\bdecimal=('.')", r"--decimal \1", message)
    message = re.sub(r"\bcriterion='long_run'", "--criterion long-run", message)
    message = re.sub(
        r"criterion '(\w+)'", lambda one: f"criterion {one[1].replace('_', '-')}", message
    )
    message = re.sub(r"\bas_of=('last order')", r"--as-of \1", message)
    message = re.sub(r"\bwithout=(\{.*?\]\})", _as_without, message)
    message = message.replace("suggest_parts proposes those", "bayesmaint init proposes those")
    return re.sub(
        r"`([a-z_]+)=`|`(at|unit|as_of|since|sheet)`",
        lambda match: "--" + (match[1] or match[2]).replace("_", "-"),
        message,
    )
