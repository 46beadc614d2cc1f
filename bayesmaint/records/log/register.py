"""A log's register, and the choice of rows that it shares with the log."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.records.log.positions import register_codes
from bayesmaint.tables.selection import Rule, plain_word
from bayesmaint.tables.table import ReadOptions, Table, TableLike


def read_tables(
    table: TableLike,
    register: TableLike | None,
    key: Any,
    columns: dict[str, Any],
    options: ReadOptions,
) -> tuple[Table, Table | None, dict[str, Any]]:
    """The chosen rows of the log and of its register, and the names of the log's columns."""
    if register is None:
        log, names = Table(table, **options).with_arguments(**columns)
        return log, None, names
    rules = list(Rule.all_of(options.get("where"), options.get("without")))
    log, names = Table(table, **options | {"where": None, "without": None}).with_arguments(
        **columns
    )
    units = _read_register(register, names["unit"], key, options)
    if rules:
        log, units = _chosen_rows(log, units, names, rules)
    return log, units, names


def _read_register(register: TableLike, unit: Any, key: Any, options: ReadOptions) -> Table:
    """With its `key` under the name of the log's `unit`."""
    try:
        table = Table(register, encoding=options.get("encoding"), decimal=options.get("decimal"))
        if key is None and not table.has(unit) and unit not in table.frame:
            raise DataError(
                f"There is no column {unit!r}. Name the one that holds the units in "
                f"`register_unit=`. It has {', '.join(map(repr, table.frame.columns[:20]))}."
            )
        key = table.find(unit if key is None else key)
        table = table.using(key)
    except DataError as error:
        hint = (
            " For the register's own, read it with read_table." if "`sheet=`" in str(error) else ""
        )
        raise DataError(f"In the register: {error}{hint}") from None
    names = {table.find(unit): f"given {unit}"} if table.has(unit) else {}
    names[key] = key if table.has(unit) and table.find(unit) == key else unit
    table.frame = table.frame.rename(columns=names)
    table.typing = {names.get(name, name): one for name, one in table.typing.items()}
    return table


def _chosen_rows(
    log: Table, register: Table, names: dict[str, Any], rules: list[Rule]
) -> tuple[Table, Table]:
    """A rule acts on the table that holds its values. A unit goes from both, or from neither."""
    whole, unit = (log, register), names["unit"]
    with silenced():
        codes, units = log.coded_labels(unit)
        listed, known = register.coded_labels(unit)
    of_order, of_row = (
        pd.Series(register_codes(codes, units, known), log.positions),
        pd.Series(listed, register.positions),
    )
    for rule in rules:
        on_log, on_register = (_held(table, rule) for table in whole)
        if on_log and on_register and not _is_shared(*whole, rule.column, names, of_order, listed):
            # An order's status is not its unit's, whatever they are called.
            is_open = rule.argument == "without"
            on_register = [one for one in on_register if is_open and one not in on_log and one]
        unheld = [one for one in rule.values if one not in on_log and one not in on_register]
        is_of_log = bool(on_log) or not (
            on_register or register.has(rule.column) and not log.has(rule.column)
        )
        if on_register or not is_of_log:
            register = _with_rule(register, rule, on_register + unheld * (not is_of_log))
        if is_of_log:
            before, log = of_order[log.positions], _with_rule(log, rule, on_log + unheld)
            gone = _whole_units(before, of_order[log.positions].to_numpy())
            is_gone = np.isin(of_row[register.positions], gone)
            register = register.without(is_gone, f"a unit whose orders all have {rule.reason}")
    lost = np.setdiff1d(listed, of_row[register.positions])
    is_lost = np.isin(of_order[log.positions], lost[lost >= 0])
    return log.without(is_lost, "an order on a unit that was not chosen"), register


def _is_shared(
    log: Table,
    register: Table,
    column: Any,
    names: dict[str, Any],
    of_order: pd.Series,
    listed: Array,
) -> bool:
    """Whether a column means the same in both tables."""
    if log.find(column) in [log.find(names[one]) for one in ("unit", "part") if names[one]]:
        return True
    own, theirs = (
        one.frame[one.find(column)].astype(object).map(plain_word) for one in (log, register)
    )
    of_unit = theirs.groupby(listed).first().reindex(of_order.to_numpy())
    return bool((own.to_numpy() == of_unit.to_numpy()).mean() > 0.9)


def _held(table: Table, rule: Rule) -> list[Any]:
    if not table.has(rule.column):
        return []
    column = table.frame[table.find(rule.column)].drop_duplicates()
    return [one for one in rule.values if not replace(rule, values=[one]).unwanted(column)[1]]


def _with_rule(table: Table, rule: Rule, values: list[Any]) -> Table:
    options: Any = {rule.argument: {rule.column: values}}
    return Table(table, **options)


def _whole_units(before: pd.Series, after: Array) -> Array:
    """The units that lost every order, if the rule chose by unit, as one on a site does."""
    sizes = before[before >= 0].value_counts()
    lost = sizes.sub(pd.Series(after).value_counts(), fill_value=0).reindex(sizes.index)
    is_by_unit = ((lost == 0) | (lost == sizes)).all() and lost.sum() >= 2 * (lost > 0).sum()
    return lost.index[lost > 0].to_numpy() if is_by_unit else np.empty(0, int)
