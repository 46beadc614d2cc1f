"""The table with which a review opens: who fails most, and whether that is more than bad luck."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.display import NotedTable, noted
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import counted, figure_text, listing, percent_text
from bayesmaint.decisions.service.actors.exposure import Exposure
from bayesmaint.decisions.service.actors.grouping import Grouping
from bayesmaint.decisions.service.actors.repeats import credible_means, failure_weights
from bayesmaint.decisions.service.actors.shrinking import Rates
from bayesmaint.decisions.service.actors.timing import Timing
from bayesmaint.plots.pareto import BLAMED, plot_pareto
from bayesmaint.records.log.history import History
from bayesmaint.records.log.maintenance_log import MaintenanceLog

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ODDS_FOR_A_CLASS = 20  # for each column that is tried
_BURSTS_SHOWN = 1.5


class BadActors(NotedTable):
    """What `bad_actors` returns: a DataFrame with `sentences`, `warnings` and a plot."""

    def plot(self, most: int = 15, ax: "Axes | None" = None) -> "Axes":
        """The Pareto of the `most` worst rows: what each had, and what is left without its luck."""
        return plot_pareto(self, most, ax)


def bad_actors(log: MaintenanceLog, by: str | None = None) -> BadActors:
    """Rank a log's units, worst first, without blaming bad luck.

    Parameters
    ----------
    log
        With `cost=`, the worst are the dearest to run. Otherwise they fail most often.
    by
        The column of the part, or any other of the log or its register. By default, the unit.

    Returns
    -------
    A table with sentences above it, and a `plot()`. `failures`, `cost`, `downtime`, `mttr` and
    `availability` are as recorded, and of failures alone. `mtbf` is one unit's running time between
    failures, drawn towards its fellows', with a 90% interval from `mtbf_lower` to `mtbf_upper`.
    `probability_worse` is the chance that it fails at least a tenth more often than they do, and
    `trend` is "worsening", "improving" or empty. `expected_failures` and `expected_cost` are what
    the same `running_time` would bring again, and `in_service` counts the units not retired.

    Examples
    --------
    >>> import pandas as pd
    >>> import bayesmaint as bm
    >>> orders = pd.DataFrame({"pump": list("ABACAADA"), "hours": range(100, 900, 100)})
    >>> bad_actors(bm.MaintenanceLog(orders, "pump", "hours", as_of=900)).index[0]
    'A'
    """
    if not isinstance(log, MaintenanceLog):
        raise TypeError(f"bad_actors needs a MaintenanceLog; got {type(log).__name__}.")
    history = log.history
    exposure = Exposure.of(history)
    if not len(exposure.position):
        raise DataError("The log has no failure, so nothing can be ranked. Check `failed_value=`.")
    if not exposure.running[exposure.position].any():
        raise DataError("The log covers no running time. Give `since=` and `as_of=`.")
    grouping = Grouping.of(history, exposure, by)
    timing = Timing(exposure, grouping, history.positions.part)
    table = _recorded(history, exposure, grouping)

    weights = failure_weights(exposure, grouping)
    running, burst = exposure.running[grouping.position], timing.burst(weights)
    evidence = np.bincount(grouping.row[grouping.cell], weights, len(table)) / burst
    like = grouping.like[grouping.cell]
    failed = np.bincount(like, minlength=grouping.like.max() + 1)
    usual = failed / np.maximum(np.bincount(grouping.like, running), 1e-300)
    of_cells = running * np.maximum(usual, 0.01 * usual[usual > 0].min())[grouping.like]
    expected = grouping.total(of_cells)
    is_seen = expected > 0
    rates, column = _with_fellows(evidence, expected / burst, grouping)

    def spread(values: Array) -> Array:
        found = np.full(len(table), np.nan)
        found[is_seen] = values
        return found

    table["expected_failures"] = expected * spread(rates.mean)
    table["expected_cost"] = table["expected_failures"] * _cost_of_one(exposure, grouping, of_cells)
    table["mtbf"] = table["running_time"] / table["expected_failures"]
    for name, probability in (("mtbf_lower", 0.95), ("mtbf_upper", 0.05)):
        table[name] = table["running_time"] / (expected * spread(rates.quantile(probability)))
    table["probability_worse"] = spread(rates.probability_worse())
    table["trend"] = timing.trends()

    has_costs = table["expected_cost"].notna().any()
    burden = table["expected_cost" if has_costs else "expected_failures"] / table["running_time"]
    # Rounded, so that the record decides between rows which only the arithmetic sets apart.
    order = np.lexsort((-table["failures"], -(burden / burden.max()).round(9).fillna(-1)))
    is_listed = (is_seen | (table["failures"] > 0)).to_numpy()
    unseen = table.index[~is_seen]
    table = table.iloc[order[is_listed[order]]][_COLUMNS]
    sentences = [
        *_findings(table, has_costs=has_costs),
        *_method(history, grouping, column, burst),
        *_gaps(history, exposure, unseen),
    ]
    plain, found = noted(table, *sentences, doubts=history.table.doubts), BadActors(table)
    found.sentences, found.warnings, found.notes = plain.sentences, plain.warnings, plain.notes
    return found


_COLUMNS = [
    *("failures", "cost", "downtime", "mtbf", "mtbf_lower", "mtbf_upper", "mttr", "availability"),
    *("probability_worse", "trend", "expected_failures", "expected_cost", "running_time"),
    "in_service",
]


def _recorded(history: History, exposure: Exposure, grouping: Grouping) -> pd.DataFrame:
    rows, row = range(len(grouping.labels)), grouping.row[grouping.cell]
    cells = pd.DataFrame(
        {
            "running_time": exposure.running[grouping.position],
            "in_service": ~history.watch.is_retired[grouping.position],
        }
    )
    units = cells.groupby([grouping.row, history.positions.unit[grouping.position]]).max()
    table = units.groupby(level=0).sum().reindex(rows, fill_value=0)
    table["failures"] = np.bincount(row, minlength=len(rows))
    for name, values in (("cost", exposure.cost), ("downtime", exposure.downtime)):
        table[name] = pd.Series(values).groupby(row).sum(min_count=1)
        if np.isfinite(values).any():
            table.loc[table["failures"] == 0, name] = 0.0
    table["mttr"] = pd.Series(exposure.repair).groupby(row).mean()
    table["availability"] = table["running_time"] / (table["running_time"] + table["downtime"])
    return table.set_axis(grouping.labels)


def _with_fellows(failures: Array, expected: Array, grouping: Grouping) -> tuple[Rates, Any]:
    """The rates of the rows that ran, and the column that clearly sorts them into kinds, if any."""
    seen = expected > 0
    best, column = Rates.of(failures[seen], expected[seen], np.zeros(seen.sum(), int)), None
    needed = best.log_evidence + np.log(_ODDS_FOR_A_CLASS * max(len(grouping.classes), 1))
    for name, codes in grouping.classes.items():
        rates = Rates.of(failures[seen], expected[seen], pd.factorize(codes[seen])[0])
        if rates.log_evidence > needed:
            best, column, needed = rates, name, rates.log_evidence
    return best, column


def _cost_of_one(exposure: Exposure, grouping: Grouping, of_cells: Array) -> Array:
    """Each row's cost of a failure, drawn towards that of its parts."""
    size, is_known = len(grouping.labels), np.isfinite(exposure.cost)
    if not is_known.any():
        return np.full(size, np.nan)
    cell, cost = grouping.cell[is_known], pd.Series(exposure.cost[is_known])
    of_like = cost.groupby(grouping.like[cell]).mean().reindex(grouping.like).fillna(cost.mean())
    usual = grouping.total(of_cells * of_like.to_numpy()) / grouping.total(of_cells).clip(1e-300)
    ratios = cost.to_numpy() / of_like.to_numpy()[cell]
    return np.asarray(usual * credible_means(ratios, grouping.row[cell], size))


def _findings(table: pd.DataFrame, *, has_costs: bool) -> list[str]:
    name, blamed = table.index.name, table[table["probability_worse"] >= BLAMED]
    if table["probability_worse"].isna().all():
        verdict = f"There is no other {name} to compare with."
    elif blamed.empty:
        verdict = f"No {name} clearly fails more often than its fellows: the order may be luck."
    else:
        share = percent_text(blamed["failures"].sum() / table["failures"].sum())
        verdict = (
            f"By {name}, {len(blamed):,} of {len(table):,} clearly "
            f"{'fails' if len(blamed) == 1 else 'fail'} more often than the rest, with {share} of "
            f"the failures: {listing(blamed.index, 5)}."
        )
    worsening = table.index[table["trend"] == "worsening"]
    measure = "cost of failures" if has_costs else "failures"
    return [
        verdict,
        f"Failing more and more often: {listing(worsening, 5)}." if len(worsening) else "",
        f"The order is by the {measure} to expect in a unit's running time.",
    ]


def _method(history: History, grouping: Grouping, column: Any, burst: float) -> list[str]:
    fellows = "all the others" if column is None else f"those of the same {column!r}"
    parts = ", part for part" if grouping.like.any() else ""
    sentences = [
        f"Each is compared with {fellows}{parts}, and its MTBF is drawn towards theirs as far as "
        f"luck could explain the gap. Times are in {history.clock.name}.",
        grouping.reading,
    ]
    if burst >= _BURSTS_SHOWN:
        sentences.append(
            f"Failures come in bursts or spells, so every {figure_text(burst, 2)} count as one "
            "piece of evidence. If repeat orders are one failure, join them with `merge_within=`."
        )
    return sentences


def _gaps(history: History, exposure: Exposure, unseen: pd.Index) -> list[str]:
    """What the log does not say, and what that does to the table."""
    sentences = []
    if history.register is None and history.names["unit"] is not None:
        sentences.append(
            "With no `register=`, any unit that had no order is missing, and the rest seem worse."
        )
    if not exposure.has_starts:
        sentences.append(
            "A unit with no known start is taken to have run from the log's first order. One that "
            "came later seems better than it is: give `installed=` or `since=`."
        )
    if len(unseen):
        sentences.append(f"With no running time, these are not ranked: {listing(unseen, 5)}.")
    for values, argument, noun, columns in (
        (exposure.cost, "cost", "cost", "the costs are"),
        (exposure.repair, "restored", "time of return", "downtime, MTTR and availability are"),
    ):
        if (blank := int(np.isnan(values).sum())) == len(values):
            sentences.append(
                f"The log gives no `{argument}=` for its failures, so {columns} blank."
            )
        elif blank:
            sentences.append(
                f"The log has no {noun} for {blank:,} of its {counted(len(values), 'failure')}, "
                "so the totals are too low."
            )
    return sentences
