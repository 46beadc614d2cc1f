"""From a file and its flags to records."""

import argparse
from pathlib import Path
from typing import Any

import bayesmaint as bm
from bayesmaint.base.errors import DataError
from bayesmaint.cli import flags
from bayesmaint.jobs.models import AVERAGE, COUNT_MODELS, LIFE_MODELS, OTHER_FAMILIES
from bayesmaint.jobs.reading import Reading
from bayesmaint.tables.table import Table

LOG_OPTIONS = (
    "part",
    "kind",
    "planned_value",
    "register",
    "register_sheet",
    "merge_within",
    *("register_unit", "parent", "cost", "restored", "text", "part_words"),
)
CHART_OPTIONS = ("period", "shipped", "returns", "delay", "cumulative")
EVERY_OPTION = (
    *flags.LIFE_OPTIONS,
    *flags.COUNT_FLAGS,
    *LOG_OPTIONS,
    *CHART_OPTIONS,
    *("log", "since", "level", "installed_after", "cover"),
)
OF_READINGS = ("unit", "time", "level", "day_first")
_OF_A_LOG = (
    *LOG_OPTIONS,
    *("unit", "time", "failed_value", "installed", "since", "as_of", "day_first"),
)


def add_every_kind(parser: argparse.ArgumentParser) -> None:
    flags.add_lives(parser)
    flags.add_counts(parser)
    log = parser.add_argument_group("a log of work orders, with --unit and --time")
    log.add_argument(
        "--log",
        action="store_const",
        const=True,
        help="each row is an order; the flags below imply it",
    )
    log.add_argument("--part", metavar="COL", help="the part that was worked on")
    log.add_argument("--kind", metavar="COL", help="the kind of work; see --failed-value")
    log.add_argument(
        "--planned-value", nargs="+", metavar="VALUE", help="what marks a planned replacement"
    )
    log.add_argument("--register", metavar="FILE", help="one row for each unit, with covariates")
    log.add_argument("--register-sheet", metavar="SHEET", help="its sheet, in a workbook")
    log.add_argument("--register-unit", metavar="COL", help="its units, if not under --unit's name")
    log.add_argument("--parent", metavar="COL", help="a child order's parent, whose event it joins")
    log.add_argument(
        "--cost",
        action=flags.OneOrMore,
        metavar="COL",
        help="each order's own; repeat it to add up several",
    )
    log.add_argument("--restored", metavar="COL", help="when the unit was back in service")
    log.add_argument("--text", metavar="COL", help="free text, in which to find the part")
    log.add_argument(
        "--part-words",
        nargs="+",
        action="extend",
        metavar="PART=WORDS",
        help="such as 'seal=mech seal,gland'; or one file with the columns part and words",
    )
    log.add_argument(
        "--since", metavar="WHEN", help="the record's start: a date, a reading or a column"
    )
    log.add_argument(
        "--merge-within", type=float, metavar="AGE", help="orders so close are one event"
    )
    log.add_argument("--installed-after", metavar="DATE", help="keep the lives that began later")
    chart = parser.add_argument_group("a warranty chart")
    chart.add_argument("--period", metavar="COL", help="the period of each shipment")
    chart.add_argument("--shipped", metavar="COL", help="its number of units")
    chart.add_argument("--returns", choices=["interval", "exact"], help="default: interval")
    chart.add_argument("--cover", type=float, metavar="AGE", help="at which the warranty ends")
    chart.add_argument(
        "--cumulative", action=argparse.BooleanOptionalAction, help="each cell is a running total"
    )
    chart.add_argument("--delay", type=float, metavar="PERIODS", help="the mean wait before use")


def add_readings(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    wear = parser.add_argument_group("readings of wear, with --unit and --time")
    wear.add_argument("--level", metavar="COL", help="the measurement")
    return wear


def is_log(options: argparse.Namespace) -> bool:
    return bool(flags.given(options, ("log", *LOG_OPTIONS)))


def is_chart(options: argparse.Namespace) -> bool:
    return bool(flags.given(options, CHART_OPTIONS))


def are_counts(options: argparse.Namespace) -> bool:
    """Whether the file's own rows are failure counts. Flags that contradict that are refused."""
    model = getattr(options, "model", None)
    if is_log(options):
        return False
    names = (*flags.COUNT_FLAGS, "since")
    columns = flags.given(options, names)
    if model in (*LIFE_MODELS, *OTHER_FAMILIES, AVERAGE):
        reason = f"with --model {model}; counts take {' or '.join(COUNT_MODELS)}"
        flags.refuse(options, names, f"{reason}, and work orders take --log")
    if not columns and model not in COUNT_MODELS:
        return False
    others = tuple(name for name in (*flags.LIFE_OPTIONS, *CHART_OPTIONS) if name != "time")
    flags.refuse(options, others, "with failure counts; for work orders, add --log")
    if options.time:
        flags.refuse(options, ("start", "stop"), "with --time, which gives exact failure times")
    elif not {"start", "stop", "failures"} <= set(columns):
        raise DataError("Counts need --start, --stop and --failures; or --time for exact times.")
    else:
        flags.refuse(options, ("since",), "with --start, which says when each record begins")
    return True


def _columns(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments for lives or for counts, with those for reading the file."""
    given = flags.given(options, (*flags.LIFE_OPTIONS, *flags.COUNT_FLAGS, *flags.READ_OPTIONS))
    if options.since is None:
        return given
    try:
        return given | {"since": flags.number_or_column(options.since)}
    except argparse.ArgumentTypeError as error:
        raise DataError(f"--since: {error}.") from None


def read_log(options: argparse.Namespace) -> "bm.MaintenanceLog":
    """For a model that takes the whole log."""
    flags.refuse(options, ("installed_after",), "with a model that follows each unit's history")
    return _log(options)


def _log(options: argparse.Namespace) -> "bm.MaintenanceLog":
    own = (*_OF_A_LOG, "log", "installed_after")
    others = tuple(name for name in EVERY_OPTION if name not in own)
    flags.refuse(options, others, "with a log of work orders")
    given = flags.given(options, _OF_A_LOG + flags.READ_OPTIONS)
    if options.register is None:
        flags.refuse(options, ("register_sheet",), "without --register")
    elif sheet := given.pop("register_sheet", None):
        given["register"] = Table(options.register, sheet=sheet, decimal=options.decimal)
    if isinstance(words := given.get("part_words"), list):
        is_file = len(words) == 1 and "=" not in words[0] and Path(words[0]).suffix
        pairs = (one.partition("=") for one in words)
        given["part_words"] = words[0] if is_file else {part: own or part for part, _, own in pairs}
    return bm.MaintenanceLog(options.file, **given)


def read_readings(options: argparse.Namespace) -> "bm.Readings":
    flags.refuse(
        options, tuple(name for name in EVERY_OPTION if name not in OF_READINGS), "with --level"
    )
    return bm.Readings(options.file, **flags.given(options, OF_READINGS + flags.READ_OPTIONS))


def reading(options: argparse.Namespace) -> Reading:
    if not is_chart(options):
        flags.refuse(options, ("cover",), "without a warranty chart")
    if getattr(options, "level", None) is not None:
        return Reading(read_readings(options))
    if is_log(options):
        return Reading(_log(options), installed_after=options.installed_after)
    flags.refuse(options, ("installed_after",), "without a log; for work orders, add --log")
    if are_counts(options):
        # Exact failure times with no other column would otherwise pass for lives.
        return Reading(options.file, _columns(options) | {"unit": options.unit})
    if not is_chart(options):
        return Reading(options.file, _columns(options))
    flags.refuse(options, flags.LIFE_OPTIONS, "with a warranty chart")
    if options.period is None or options.shipped is None:
        raise DataError("A warranty chart needs --period and --shipped.")
    chart = flags.given(options, CHART_OPTIONS + flags.READ_OPTIONS)
    if options.cover is not None:
        chart["cover"] = int(options.cover) if options.cover % 1 == 0 else options.cover
    return Reading(bm.Lifetimes.from_warranty(options.file, **chart))
