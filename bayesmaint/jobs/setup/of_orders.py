"""The keys that say what the columns of a log and of its register are."""

import re
from typing import Any

from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, figure_text, listing
from bayesmaint.jobs.setup import vocabulary
from bayesmaint.jobs.setup.columns import Columns, by_header, share_of, shared_key, values_like
from bayesmaint.jobs.setup.entries import Entry, as_arguments
from bayesmaint.records.log.families import unused_parent
from bayesmaint.records.log.statuses import NO, OrderStatuses
from bayesmaint.records.log.unused import NAMES_A_BREAKDOWN
from bayesmaint.records.slips import NAMES_RETIREMENT
from bayesmaint.records.text.suggestions import suggest_parts
from bayesmaint.tables.names import fold, squeezed
from bayesmaint.tables.selection import plain_word
from bayesmaint.tables.table import Table

_UNIT = "The asset that an order was for."
_KIND = "The kind of work."
_MANY = 0.05  # of the orders, which are too many to leave out for a kind that is not known


def entries_of_orders(log: Columns, register: Columns | None) -> list[Entry]:
    time = _time(log)
    kinds, statuses, parent = _kinds(log), _statuses(log), _parent(log)
    units, costs = _units(log, register), cost_entries(log, has_orders=True)
    found = [*units, time, *kinds, *statuses, *parent, *costs, *_restored(log)]
    found += [] if register is None else _of_register(register, has_dates=bool(log.dates))
    return found + _parts(log, as_arguments(found))


def _units(log: Columns, register: Columns | None) -> list[Entry]:
    if register is not None and (shared := shared_key(log, register)):
        name, key, sign = shared
        entry = log.take("unit", _UNIT, name, sign, by_header(vocabulary.UNITS, log.labels()))
        register.free.remove(key)
        return [entry] if fold(key) == fold(name) else [entry, Entry("register_unit", key)]
    codes = [
        name
        for name in log.labels()
        if log[name].nunique() > 1 and log[name].dtype.kind != "f"
        if share_of(log, re.compile(r"\S*( \S*)?\d\w?").fullmatch, name) > 0.9
    ]
    named = [name for name in log.free if name not in log.dates]
    if headed := by_header(vocabulary.UNITS[:1], log.labels()):
        # A process unit holds many assets.
        named = [max(headed, key=lambda name: log[name].nunique())]
    best = log.best("unit", _UNIT, vocabulary.UNITS, named, likely=[*headed, *codes])
    found = [best or log.blank("unit", _UNIT, codes or log.labels())]
    if register is not None:
        meaning = "The register's column of those assets, though none has the log's names."
        found.append(register.blank("register_unit", meaning, register.free))
    return found


def _time(log: Columns) -> Entry:
    if not log.dates:
        meaning = "The meter's reading at each order, since no column holds dates."
        usage = by_header(vocabulary.METERS, log.numbers(), vocabulary.NO_METERS)
        meters = log.best("time", meaning, vocabulary.METERS, usage)
        return meters or log.blank("time", meaning, log.numbers())
    meaning = "When the part failed or was replaced."
    if usage := by_header(vocabulary.METERS, log.numbers(), vocabulary.NO_METERS):
        meaning += f" If parts wear by use, give the meter {usage[0]!r} instead."
    real = [name for name in log.dates if not re.fullmatch(vocabulary.NO_TIMES, squeezed(name))]
    filled = [name for name in real if log[name].count() > len(log.table) / 2] or real or log.dates
    found = log.best("time", meaning, vocabulary.TIMES, filled, likely=filled)
    return found or log.blank("time", meaning, log.dates)


def _restored(log: Columns) -> list[Entry]:
    ends = by_header(
        [r".*(end|finish|restor|complet).*|up"], [one for one in log.dates if one in log.free]
    )
    if not ends:
        return []
    reason = f"If {ends[0]!r} is when the unit was back in service, it gives the times down."
    return [Entry("restored", ends[0], reason, is_offer=True)]


def _kinds(log: Columns) -> list[Entry]:
    def known(name: Any) -> float:
        """The share of the orders that are plainly failures or planned work, if some fail."""
        failed, planned = (
            values_like(log[name], one) for one in (vocabulary.FAILURES, vocabulary.PLANNED_WORK)
        )
        return float(log[name].isin(failed + planned).mean()) if failed or name in named else 0

    fitting = [name for name in log.labels() if log[name].nunique() <= 40]
    fitting = by_header([".*"], fitting, vocabulary.NO_KINDS)
    named = by_header(vocabulary.KINDS, fitting)
    telling = sorted(
        (one for one in fitting if known(one) > 0.1),
        key=lambda one: -known(one) - 0.5 * (one in named),
    )
    flags = [
        one
        for one in fitting
        if NAMES_A_BREAKDOWN.fullmatch(squeezed(one)) and log[one].nunique() <= 2
    ]
    if flags and not (
        telling and telling[0] in named and values_like(log[telling[0]], vocabulary.PLANNED_WORK)
    ):
        return _of_a_flag(log, flags[0], telling) + _not_work(log, fitting)
    if not telling and not named:
        reason = "No column shows the kind of work, so every order is a failure. If one does:"
        offers = ("kind", "type"), ("failed_value", ["CM"]), ("planned_value", ["PM"])
        return [Entry("log", True, "Each row is a work order.")] + [
            Entry(key, value, reason if key == "kind" else "", is_offer=True)
            for key, value in offers
        ]
    name = (telling or named)[0]
    failed, planned = (
        values_like(log[name], one) for one in (vocabulary.FAILURES, vocabulary.PLANNED_WORK)
    )
    planned = [one for one in planned if one not in failed]
    sign = "Its values say so." if telling else "Its header says so."
    entry = log.take("kind", _KIND, name, sign, [*telling, *named])
    meaning = "The kinds that are a failure, and those that are a planned replacement."
    known_kinds = failed + planned + values_like(log[name], vocabulary.OTHER_WORK)
    unknown = log[name][~log[name].isin(known_kinds)].value_counts().max()
    if not failed or unknown > _MANY * len(log.table):
        reason = f"{meaning} The file does not show which: write a list from {log.shown(name)}."
        return [
            entry,
            Entry("failed_value", "", reason),
            Entry("planned_value", planned or [""], is_offer=not planned),
        ]
    if rest := [one for one in log[name].value_counts().index if one not in failed + planned]:
        meaning += f" These others are left out: {listing(rest, 12)}. Add any that renews a part."
    if any(fold(one) in ("pm01", "pm02") for one in failed + planned):
        meaning += " PM01 and PM02 are read as SAP delivers them, which a site may have changed."
    return [
        entry,
        Entry("failed_value", failed, meaning),
        Entry("planned_value", planned or ["PM"], is_offer=not planned),
    ]


def _of_a_flag(log: Columns, name: Any, others: list[Any]) -> list[Entry]:
    values = [None] * bool(log[name].isna().any()) + log[name].value_counts().index.tolist()
    clear = ["" if one is None else one for one in values if plain_word(one) in NO]
    reason = "An order with the flag is a failure, and one without it a planned replacement."
    return [
        log.take("kind", _KIND, name, "It flags breakdowns.", others),
        Entry("failed_value", [one for one in values if plain_word(one) not in NO], reason),
        Entry("planned_value", clear or [""], is_offer=not clear),
    ]


def _not_work(log: Columns, fitting: list[Any]) -> list[Entry]:
    """Beside a flag, an inspection would pass for a planned replacement."""
    reason = "These orders renew nothing, so the lack of a flag does not make them replacements."
    return [
        Entry("without", values, reason, inner=name)
        for name in by_header(vocabulary.KINDS, [one for one in fitting if one in log.free])
        if (
            values := [
                one for one in values_like(log[name], vocabulary.OTHER_WORK) if fold(one) != "m1"
            ]
        )
    ]


def _statuses(log: Columns) -> list[Entry]:
    found = []
    for name in list(log.free):
        if (statuses := OrderStatuses.of(log[name])) is None:
            continue
        log.free.remove(name)
        if statuses.is_unclear or (statuses.not_done and not statuses.done):
            reason = (
                f"The statuses that mean that the work was done. Some are not known, so write a "
                f"list from {name!r}, which holds {log.shown(name)}."
            )
            found.append(Entry("where", "", reason, inner=name))
        elif statuses.not_done:
            reason = (
                f"{counted(sum(statuses.not_done.values()), 'order')} were cancelled or are not "
                f"yet done. {name!r} holds {log.shown(name)}."
            )
            found.append(Entry("without", statuses.to_leave_out(), reason, inner=name))
    return found


def _parent(log: Columns) -> list[Entry]:
    if (name := unused_parent(log.table, log.free)) is None:
        return []
    meaning = "A child order's parent, whose event it joins."
    return [log.take("parent", meaning, name, "Its values are other orders' numbers.", [])]


def cost_entries(table: Columns, *, has_orders: bool) -> list[Entry]:
    planned = by_header([r"(planned|preventive|pm|replacement)cost"], table.numbers())
    failure = by_header([r"(failure|breakdown|corrective|cm|unplanned)cost"], table.numbers())
    meanings = "What a planned replacement costs.", "What a failure costs, with lost production."
    keys = "planned_cost", "failure_cost"
    if planned and failure:
        each = zip(keys, meanings, (planned, failure), strict=True)
        return [
            table.take(key, meaning, own[0], "Its header says so.", own)
            for key, meaning, own in each
        ]
    if has_orders and (own := by_header(vocabulary.COSTS, table.numbers(), vocabulary.NO_COSTS)):
        meaning = "Each order's own cost, from which each part's planned and failure costs follow."
        reason = (
            "Orders leave out lost production. To count it, state each part's cost of a failure."
        )
        return [
            _cost(table, meaning, own),
            Entry("failure_cost", 5000, reason, inner="name of a part", is_offer=True),
        ]
    how = (
        "No column gives it. Write a number, or one for each part, as in { seal = 400, belt = 90 }."
    )
    return [Entry(key, "", f"{meaning} {how}") for key, meaning in zip(keys, meanings, strict=True)]


def _cost(table: Columns, meaning: str, own: list[Any]) -> Entry:
    shares = by_header([vocabulary.SHARES_OF_COST], own)
    whole = [name for name in own if name not in shares]
    whole = by_header(vocabulary.COSTS[:1], whole) or whole or (own if len(own) == 1 else [])
    if len(whole) == 1:
        return table.take("cost", meaning, whole[0], "Its header says so.", own)
    if whole:
        return table.blank("cost", meaning, own)
    table.free = [name for name in table.free if name not in shares]
    return Entry("cost", shares, f"{meaning} No column gives a total, so these are added up.")


def _of_register(register: Columns, *, has_dates: bool) -> list[Entry]:
    if not has_dates:
        meaning = "The register's column of each meter's present reading."
        usage = by_header(vocabulary.METERS, register.numbers(), vocabulary.NO_METERS)
        return list(filter(None, [register.best("as_of", meaning, vocabulary.METERS, usage)]))
    found, dates = [], [name for name in register.dates if name in register.free]
    if retired := [name for name in dates if NAMES_RETIREMENT.search(fold(name))]:
        meaning = "The register's column of when each unit left service."
        found.append(register.take("as_of", meaning, retired[0], "Its header says so.", retired))
    if dates := by_header(
        [".*"], [one for one in dates if one not in retired], vocabulary.NO_INSTALLED
    ):
        meaning = "The register's column of when each unit was new."
        best = register.best("installed", meaning, vocabulary.INSTALLED, dates, likely=dates)
        found.insert(0, best or register.blank("installed", meaning, dates))
    return found


def _parts(log: Columns, given: dict[str, Any]) -> list[Entry]:
    texts = [name for name in log.words() if log.is_prose(name)]
    names = [name for name in log.labels() if name not in texts]
    varied = [name for name in names if name in log.words() and log[name].nunique() > 1]
    if "unit" in given:
        varied = [one for one in varied if log[one].groupby(log[given["unit"]]).nunique().max() > 1]
    meaning = "The part that was replaced."
    # A name of a crew or a priority varies too, so the values must be parts' or show in the text.
    varied = by_header([".*"], varied, vocabulary.NO_PARTS)
    is_usual = re.compile(vocabulary.USUAL_PARTS, re.IGNORECASE).fullmatch
    likely = [
        one
        for one in varied
        if share_of(log, is_usual, one) > 0.3 or (texts and _is_in_text(log, one, texts))
    ]
    if entry := log.best("part", meaning, vocabulary.PARTS, names, likely=likely):
        return [entry]
    if texts := by_header(vocabulary.TEXTS, texts) or texts:
        meaning = "No column names the part, so it is looked for in this free text."
        entry = log.take("text", meaning, texts[0], "", texts)
        return [entry, *_words(log.table, texts[0], given)]
    if varied:
        return [
            log.blank("part", f"{meaning} Without one, each order renews the whole unit.", varied)
        ]
    return [
        Entry(
            "part",
            "part",
            "No column names a part, so each order renews the whole unit.",
            is_offer=True,
        )
    ]


def _is_in_text(log: Columns, name: Any, texts: list[Any]) -> bool:
    pairs = log.table.frame[[name, texts[0]]].dropna().head(2000).astype(str).to_numpy()
    return sum(fold(part) in fold(text) for part, text in pairs) > len(pairs) / 3


def _words(table: Table, text: Any, given: dict[str, Any]) -> list[Entry]:
    meaning = (
        "Each part, and the words that name it. Correct these: delete what is no part, join what "
        "is one, and add what is missing."
    )
    choices: Any = {"without": given.get("without")}
    try:
        parts = suggest_parts(Table(table, **choices), text, cost=given.get("cost"))
    except DataError as error:
        parts, meaning = None, f"{meaning} {error}"
    if parts is None or parts.empty:
        return [Entry("part_words", "", f'{meaning} Write them as {{ seal = ["mech seal"] }}.')]
    found = list[Entry]()
    for row in parts.to_dict("records"):
        cost = f", costing {figure_text(row['cost'])}" if "cost" in given else ""
        seen = f"{counted(row['orders'], 'order')}{cost}, such as {row['example']!r}."
        reason = seen if found else f"{meaning} {seen}"
        words = [one.strip() for one in row["words"].split(",")]
        found.append(Entry("part_words", words, reason.strip(), inner=row["part"]))
    return found
